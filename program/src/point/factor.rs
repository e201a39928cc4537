//! A semidefinite block of a point, as a tall factor and a sparse slack.

use std::sync::Arc;

use krylos_dense::{packed, simd};
use ndarray::ArcArray2;

use super::Piece;
use crate::Pattern;

/// The multiplier Y = VV' of a semidefinite block, and its slack. Neither is ever dense.
#[derive(Clone, Debug)]
pub struct Factor {
    /// V, stored by rows.
    pub v: ArcArray2<f64>,
    /// The slack on the block's rows, measured from the cone's vertex. It is zero elsewhere.
    pub slack: Vec<f64>,
    /// That of the block.
    pub pattern: Arc<Pattern>,
}

impl Factor {
    /// Sets the multipliers and the slack of the block's rows.
    pub(crate) fn sample(&self, y: &mut [f64], slack: &mut [f64]) {
        negated_entries(&self.v, self.pattern.positions(), y);
        slack.copy_from_slice(&self.slack);
    }

    /// Writes the whole slack, packed.
    pub(crate) fn whole_slack(&self, slack: &mut [f64]) {
        slack.fill(0.0);
        let entries = self.pattern.positions().zip(&self.slack);
        entries.for_each(|((i, j), &value)| slack[packed::index(self.v.nrows(), i, j)] = value);
    }

    pub(crate) fn to_piece(&self) -> Piece {
        let n = self.v.nrows();
        let [mut multiplier, mut slack] = [(); 2].map(|()| vec![0.0; packed::length(n)]);
        negated_entries(&self.v, packed::positions(n), &mut multiplier);
        multiplier.iter_mut().for_each(|entry| *entry = -*entry);
        self.whole_slack(&mut slack);
        Piece::whole(n, multiplier, slack)
    }
}

/// Writes the entries of −VV' at these `positions`, times √2 off the diagonal.
pub(crate) fn negated_entries(
    v: &ArcArray2<f64>,
    positions: impl Iterator<Item = (usize, usize)>,
    entries: &mut [f64],
) {
    let (rank, v) = (v.ncols(), v.as_standard_layout());
    let v = v.as_slice().unwrap_or_default();
    simd::vectorised!(for (entry, (i, j)) in entries.iter_mut().zip(positions) {
        let product = simd::dot(&v[i * rank..][..rank], &v[j * rank..][..rank]);
        *entry = 0.0 - packed::weight(i, j) * product;
    })
}

/// A factor of `sign` times a packed matrix that is semidefinite, by Cholesky's method with pivoting. It leaves out
/// what is below `share` of each entry on the diagonal.
pub fn factor_of(matrix: &[f64], sign: f64, share: f64) -> ArcArray2<f64> {
    let n = packed::order(matrix.len());
    let entry = |i: usize, j: usize| sign * matrix[packed::index(n, i, j)] / packed::weight(i, j);
    let diagonal = Vec::from_iter((0..n).map(|i| entry(i, i)));
    let (mut left, mut columns) = (diagonal.clone(), Vec::<f64>::new());
    let floor = f64::EPSILON * diagonal.iter().copied().fold(0.0, f64::max);
    let is_open = |i: usize, left: &[f64]| left[i] > floor.max(share * diagonal[i]);
    while let Some(j) = (0..n)
        .filter(|&i| is_open(i, &left))
        .max_by(|&a, &b| left[a].total_cmp(&left[b]))
    {
        let mut column = Vec::from_iter((0..n).map(|i| entry(i, j)));
        simd::vectorised!(for done in columns.chunks(n) {
            simd::axpy(&mut column, -done[j], done);
        });
        let root = left[j].sqrt();
        for (value, left) in column.iter_mut().zip(&mut left) {
            *value /= root;
            *left -= *value * *value;
        }
        left[j] = 0.0;
        columns.append(&mut column);
    }
    ArcArray2::from_shape_fn((n, columns.len() / n.max(1)), |(i, k)| columns[i + k * n])
}
