//! Orthonormalising a block against a basis, in the inner product of B.
//!
//! A pass is one Gram matrix and one update: classical Gram-Schmidt, with the block's own Cholesky factor found by
//! Pythagoras (Carson, Lund and Rozložník, 2021). Passes are repeated until no vector loses much of its length
//! (Daniel, Gragg, Kaufman and Stewart, 1976). A first pass over the newest vectors alone takes most of the
//! cancellation, so one pass over the whole basis is usually enough.

use krylos_core::small::{Matrix, dot};
use krylos_core::{Error, Result, Scalar, Vector};

use crate::blocks::{Counted, Pool, views, views_mut};

const MAX_PASSES: usize = 10;
/// No more than this share of a dependent vector is left by rounding.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// A vector that keeps a smaller share of its square is only reduced, and is measured again in the next pass.
const MEASURABLE: f64 = 1e-8;
/// One that keeps this share needs no further pass.
const SETTLED: f64 = 0.5;

pub(crate) struct Orthonormal<'o, 'a, T> {
    pub(crate) pool: &'o Pool<T>,
    /// B, unless it is the identity.
    pub(crate) metric: Option<&'o Counted<'a, T>>,
    /// Orthonormal vectors that are projected out, and get no coordinates.
    pub(crate) locked: &'o [Vector<T>],
}

impl<T: Scalar> Orthonormal<'_, '_, T> {
    /// Orthonormalises the vectors of `basis` from `from` on, and returns their old selves' coordinates in the new
    /// basis. Most of each lies along the vectors from `recent` on. A dependent one is replaced by a random one,
    /// or dropped once the basis spans everything.
    #[inline(never)]
    pub(crate) fn extend(
        &self,
        basis: &mut Vec<Vector<T>>,
        from: usize,
        recent: usize,
    ) -> Result<Matrix<T>> {
        let wanted = basis.len();
        let coordinates = self.sift(basis, from, recent)?;
        let independent = basis.len();
        if independent == wanted {
            return Ok(coordinates);
        }
        basis.extend((independent..wanted).map(|_| self.pool.random()));
        self.sift(basis, independent, 0)?;
        let mut padded = Matrix::zeros(basis.len(), coordinates.columns());
        padded.set_part((0, 0), &coordinates);
        Ok(padded)
    }

    /// The same, but every dependent vector is dropped.
    #[inline(never)]
    pub(crate) fn sift(
        &self,
        basis: &mut Vec<Vector<T>>,
        from: usize,
        recent: usize,
    ) -> Result<Matrix<T>> {
        let width = basis.len() - from;
        // The old block is [earlier, block]·[along; own].
        let (mut along, mut own) = (
            Matrix::zeros(from, width),
            Matrix::<T>::identity(width, width),
        );
        let (mut lengths, mut is_kept) = (Vec::new(), vec![true; width]);
        for pass in 0..MAX_PASSES {
            let start = if pass == 0 { recent } else { 0 };
            let locked = if start == 0 { self.locked } else { &[] };
            let (earlier, block) = basis.split_at_mut(from);
            let others = [views(locked), views(&earlier[start..])].concat();
            let (top, gram) = (others.len(), self.gram(&others, block)?);
            let square = |j: usize| gram[(top + j, j)].re();
            if pass == 0 {
                lengths.extend((0..width).map(|j| square(j).abs().sqrt()));
            }
            for (j, is_kept) in is_kept.iter_mut().enumerate() {
                let carries = |share: f64| {
                    (j..width).any(|k| {
                        own[(j, k)].modulus() * square(j).abs().sqrt() > share * lengths[k]
                    })
                };
                if square(j) < 0.0 && carries(MEASURABLE.sqrt()) {
                    return Err(indefinite());
                }
                *is_kept &= square(j) > 0.0 && carries(ROUNDING);
            }

            let shared = gram.part(0..top, 0..width);
            let (factor, inverse, is_settled) =
                factor(&shared, &gram.part(top..top + width, 0..width), &is_kept);
            let mut weights = Matrix::zeros(top + width, width);
            weights.set_part((0, 0), &shared.times(&inverse));
            weights
                .entries_mut()
                .iter_mut()
                .for_each(|weight| *weight = -*weight);
            weights.set_part((top, 0), &inverse);
            self.pool
                .space
                .multiply(&others, &mut views_mut(block), &weights);

            let gained = shared.part(locked.len()..top, 0..width).times(&own);
            for j in 0..width {
                (along.column_mut(j)[start..]
                    .iter_mut()
                    .zip(gained.column(j)))
                .for_each(|(sum, &more)| *sum += more);
            }
            own = factor.times(&own);
            if is_settled && start == 0 {
                break;
            }
        }

        let kept = Vec::from_iter((0..width).filter(|&j| is_kept[j]));
        for (vector, is_kept) in basis.split_off(from).into_iter().zip(is_kept) {
            if is_kept {
                basis.push(vector)
            } else {
                self.pool.give([vector])
            }
        }
        let entry = |i: usize, j| {
            if i < from {
                along[(i, j)]
            } else {
                own[(kept[i - from], j)]
            }
        };
        Ok(Matrix::from_fn(basis.len(), width, entry))
    }

    /// [others, block]ᴴ·B·block.
    fn gram(&self, others: &[&[T]], block: &[Vector<T>]) -> Result<Matrix<T>> {
        let weighted = self
            .metric
            .map(|b| b.images(self.pool, block))
            .transpose()?;
        let gram = (self.pool.space).gram(
            &[others, &views(block)].concat(),
            &views(weighted.as_deref().unwrap_or(block)),
        );
        self.pool.give(weighted.into_iter().flatten());
        self.pool.space.check_failure()?;
        match gram.entries().iter().all(|entry| entry.is_finite()) {
            true => Ok(gram),
            false => Err(Error::numerical(
                "a product with the operator is not finite, or is above 1e150; check the operator, or scale it down",
            )),
        }
    }
}

pub(crate) fn indefinite() -> Error {
    Error::unsupported(
        "B has a negative eigenvalue, so the eigenvalues may be complex; solve this as a general problem, by krylov-schur",
    )
}

/// The Cholesky factor R of `own` − `shared`ᴴ`shared` on the columns that are kept, R⁻¹, and whether both are accurate.
fn factor<T: Scalar>(
    shared: &Matrix<T>,
    own: &Matrix<T>,
    is_kept: &[bool],
) -> (Matrix<T>, Matrix<T>, bool) {
    let width = own.rows();
    let (mut factor, mut inverse) = (
        Matrix::<T>::zeros(width, width),
        Matrix::zeros(width, width),
    );
    let (mut is_unit, mut is_settled) = (vec![false; width], true);
    for j in (0..width).filter(|&j| is_kept[j]) {
        let left = |factor: &Matrix<T>, i: usize| {
            own[(i, j)]
                - dot(shared.column(i), shared.column(j))
                - dot(&factor.column(i)[..i], factor.column(j))
        };
        inverse[(j, j)] = T::ONE;
        for i in (0..j).filter(|&i| is_unit[i]) {
            factor[(i, j)] = left(&factor, i).times(factor[(i, i)].re().recip());
            inverse.subtract_column(factor[(i, j)], i, j);
        }
        let (square, left) = (own[(j, j)].re(), left(&factor, j).re());
        is_unit[j] = left > MEASURABLE * square;
        is_settled &= left > SETTLED * square;
        let pivot = if is_unit[j] { left } else { square }.sqrt();
        factor[(j, j)] = T::from_real(pivot);
        inverse.divide_column(j, pivot);
    }
    (factor, inverse, is_settled)
}
