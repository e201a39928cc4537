//! Products, adjoints and Schur complements.

use super::{Direction, apply_in_both_directions};
use crate::{
    Error, LinearOperator, Operator, Properties, Result, Scalar, Scratch, Space, SparseMatrix,
};

impl<'a, T: Scalar> Operator<'a, T> {
    /// A·right.
    #[inline(never)]
    pub fn product(&self, right: &Self) -> Result<Self> {
        if self.ncols() != right.nrows() {
            let message = format!("cannot multiply {self:?} by {right:?}");
            return Err(Error::shape(message));
        }
        let space = Space::shared([self.space(), right.space()]);
        Ok(Self::wrap(Product {
            left: self.clone().in_space(&space),
            right: right.clone().in_space(&space),
            scratch: Scratch::default(),
        }))
    }

    /// Aᴴ.
    #[inline(never)]
    pub fn adjoint(&self) -> Result<Self> {
        self.require_adjoint("an adjoint")?;
        Ok(Self::wrap(Adjoint(self.clone())))
    }

    /// D − C·A⁻¹·B, the Schur complement of A in [A B; C D]. `a_inverse` can be a factorisation or
    /// [`Solver::into_inverse`](crate::Solver::into_inverse).
    pub fn schur_complement(a_inverse: &Self, b: &Self, c: &Self, d: &Self) -> Result<Self> {
        let coupling = c.product(a_inverse)?.product(b)?;
        Self::combination([(T::ONE, d.clone()), (-T::ONE, coupling)])
    }
}

struct Product<'a, T> {
    left: Operator<'a, T>,
    right: Operator<'a, T>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Product<'_, T> {
    fn apply_in(&self, direction: Direction, x: &[T], y: &mut [T]) -> Result<()> {
        let (first, second) = direction.order(&self.right, &self.left);
        let mut between = self.scratch.take(self.left.ncols());
        direction.apply(first, x, &mut between)?;
        direction.apply(second, &between, y)
    }
}

impl<T: Scalar> LinearOperator<T> for Product<'_, T> {
    apply_in_both_directions!();

    fn nrows(&self) -> usize {
        self.left.nrows()
    }

    fn ncols(&self) -> usize {
        self.right.ncols()
    }

    fn name(&self) -> &str {
        "a product of operators"
    }

    fn properties(&self) -> Properties {
        Properties::composed([self.left.properties(), self.right.properties()])
    }

    fn space(&self) -> Space {
        self.left.space()
    }

    fn apply_lanes(&self, x: &[crate::Lanes<T>], y: &mut [crate::Lanes<T>]) -> Result<bool> {
        let mut between = self.scratch.take(crate::LANES * self.left.ncols());
        let between = between.as_chunks_mut().0;
        Ok(self.right.apply_lanes(x, between)? && self.left.apply_lanes(between, y)?)
    }

    fn entries(&self) -> Option<SparseMatrix<T>> {
        self.left.entries()?.product(&self.right.entries()?).ok()
    }

    /// Without forming the product, which can be dense where its factors are not.
    fn diagonal(&self) -> Option<Vec<T>> {
        let (left, right) = (self.left.entries()?, self.right.entries()?);
        let mut diagonal = vec![T::ZERO; self.nrows().min(self.ncols())];
        for (i, k, value) in left.triplets() {
            let (columns, values) = right.row(k);
            if let Ok(at) = columns.binary_search(&(i as u32)) {
                diagonal[i] += value * values[at];
            }
        }
        Some(diagonal)
    }
}

struct Adjoint<'a, T>(Operator<'a, T>);

impl<T: Scalar> LinearOperator<T> for Adjoint<'_, T> {
    fn nrows(&self) -> usize {
        self.0.ncols()
    }

    fn ncols(&self) -> usize {
        self.0.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<()> {
        self.0.apply_adjoint(x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
        self.0.apply(x, y)
    }

    fn name(&self) -> &str {
        "the adjoint of an operator"
    }

    fn properties(&self) -> Properties {
        self.0.properties()
    }

    fn space(&self) -> Space {
        self.0.space()
    }

    fn entries(&self) -> Option<SparseMatrix<T>> {
        Some(self.0.entries()?.adjoint().clone())
    }

    fn row_sizes(&self) -> Option<Vec<f64>> {
        let (entries, mut sizes) = (
            self.0.row_sizes().and_then(|_| self.0.entries())?,
            vec![0.0; self.nrows()],
        );
        entries
            .triplets()
            .for_each(|(_, j, entry)| sizes[j] += entry.modulus());
        Some(sizes)
    }

    fn local_block(&self) -> Option<SparseMatrix<T>> {
        Some(self.0.local_block()?.adjoint().clone())
    }

    fn diagonal(&self) -> Option<Vec<T>> {
        Some(self.0.diagonal()?.into_iter().map(T::conj).collect())
    }
}
