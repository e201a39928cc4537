//! A product with a matrix, whose elements are used while they are still in the cache.

use krylos_core::{LinearOperator, Operator, Result, SparseMatrix, join};
use krylos_dense::simd::vectorised;

/// The elements that are formed at once.
const TILE: usize = 512;
/// A part with fewer entries and rows than this is left to one thread.
const GRAIN: usize = 30_000;
/// Parts start at multiples of this, where the matrix's slices do.
const ALIGNMENT: usize = 64;

pub(super) enum Product<'a> {
    Stored(SparseMatrix<f64>),
    /// With room for the whole product.
    Free(Operator<'a, f64>, Vec<f64>),
}

impl<'a> Product<'a> {
    pub(super) fn free(operator: Operator<'a, f64>) -> Self {
        let room = vec![0.0; operator.nrows()];
        Self::Free(operator, room)
    }

    pub(super) fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        match self {
            Self::Stored(matrix) => matrix.apply(x, y),
            Self::Free(operator, _) => operator.apply(x, y),
        }
    }

    /// Calls `update` on runs of the product with `x`, with the number of the first element and the same run of `written`.
    pub(super) fn fused<const W: usize>(
        &mut self,
        x: &[f64],
        written: [&mut [f64]; W],
        update: impl Fn(usize, &[f64], [&mut [f64]; W]) + Sync,
    ) -> Result<()> {
        match self {
            Self::Stored(matrix) => {
                let pointers = matrix.csr().into_raw_storage().0;
                share(
                    0,
                    written,
                    &|row| pointers[row] + row,
                    &|first, mut written| {
                        let (mut tile, count) = ([0.0; TILE], written[0].len());
                        for start in (0..count).step_by(TILE) {
                            let tile = &mut tile[..TILE.min(count - start)];
                            matrix.apply_rows(first + start, x, tile);
                            let runs = written
                                .each_mut()
                                .map(|own| &mut own[start..][..tile.len()]);
                            vectorised!(update(first + start, tile, runs));
                        }
                    },
                );
            }
            Self::Free(operator, room) => {
                operator.apply(x, room)?;
                elementwise(room, written, update);
            }
        }
        Ok(())
    }
}

/// [`Product::fused`] for a product that is at hand.
pub(super) fn elementwise<const W: usize>(
    product: &[f64],
    written: [&mut [f64]; W],
    update: impl Fn(usize, &[f64], [&mut [f64]; W]) + Sync,
) {
    share(0, written, &|row| row, &|first, written| {
        vectorised!(update(
            first,
            &product[first..][..written[0].len()],
            written
        ));
    });
}

type Job<'j, const W: usize> = dyn Fn(usize, [&mut [f64]; W]) + Sync + 'j;

/// Runs `job` on parts of about equal work, which is `before` each row.
fn share<const W: usize>(
    first: usize,
    mut written: [&mut [f64]; W],
    before: &(dyn Fn(usize) -> usize + Sync),
    job: &Job<W>,
) {
    let (mut early, mut late) = (first, first + written[0].len());
    let (work, middle) = (
        before(late) - before(early),
        before(early).midpoint(before(late)),
    );
    if work < GRAIN || late - early < 2 * ALIGNMENT || rayon::current_num_threads() == 1 {
        return job(first, written);
    }
    while late - early >= 2 * ALIGNMENT {
        let cut = early + ((late - early) / 2).next_multiple_of(ALIGNMENT);
        *(if before(cut) <= middle {
            &mut early
        } else {
            &mut late
        }) = cut;
    }
    let cut = if early > first { early } else { late };
    let front = written
        .each_mut()
        .map(|own| own.split_off_mut(..cut - first).unwrap_or_default());
    join(
        || share(first, front, before, job),
        || share(cut, written, before, job),
    );
}
