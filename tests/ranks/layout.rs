//! Matrices dealt out unevenly.

use std::ops::Range;

use krylos::mpi::{DistributedMatrix, Ranks};
use krylos::sprs::CsMat;
use krylos::{Scalar, gallery};

pub(crate) const ORDER: usize = 144;

/// Parts that grow with the rank; from three ranks on, rank 1 has none.
pub(crate) fn uneven(ranks: &Ranks, len: usize) -> Range<usize> {
    let weight = |rank| {
        if rank == 1 && ranks.count() > 2 {
            0
        } else {
            1 + 2 * rank
        }
    };
    let before = |rank| (0..rank).map(weight).sum::<usize>();
    let boundary = |rank| len * before(rank) / before(ranks.count());
    boundary(ranks.rank())..boundary(ranks.rank() + 1)
}

/// A well-conditioned grid problem with a varying diagonal, Hermitian if `velocity` is 0.
pub(crate) fn grid<T: Scalar>(velocity: f64) -> CsMat<T> {
    let mut matrix = gallery::convection_diffusion::<T>(2, 12, velocity).unwrap();
    for (i, mut row) in matrix.outer_iterator_mut().enumerate() {
        for (j, value) in row.iter_mut() {
            *value += match j.cmp(&i) {
                std::cmp::Ordering::Equal => T::from_real(1.0 + (i % 3) as f64),
                side => T::from_parts(0.0, 0.2 * f64::from(side as i8)),
            };
        }
    }
    matrix
}

pub(crate) fn distribute<T: Scalar>(ranks: &Ranks, whole: &CsMat<T>) -> DistributedMatrix<T> {
    DistributedMatrix::new(ranks, whole.slice_outer(uneven(ranks, whole.rows()))).unwrap()
}
