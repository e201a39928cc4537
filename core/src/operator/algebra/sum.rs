//! Linear combinations: sums, differences, multiples and shifts.

use super::{Direction, apply_in_both_directions};
use crate::{
    Error, LinearOperator, Operator, Properties, Result, Scalar, Scratch, Space, SparseMatrix,
};

/// Σ weight·term, with at least one term.
struct Combination<'a, T> {
    terms: Vec<(T, Operator<'a, T>)>,
    space: Space,
    scratch: Scratch<T>,
}

impl<'a, T: Scalar> Operator<'a, T> {
    /// Σ weight·term.
    pub fn combination(terms: impl IntoIterator<Item = (T, Self)>) -> Result<Self> {
        let terms: Vec<_> = terms.into_iter().collect();
        let Some((_, first)) = terms.first() else {
            return Err(Error::shape("a sum needs at least one term"));
        };
        let shape = |term: &Self| (term.nrows(), term.ncols());
        match terms.iter().find(|(_, term)| shape(term) != shape(first)) {
            Some((_, other)) => Err(Error::shape(format!("cannot add {first:?} and {other:?}"))),
            None => Ok(Combination::of(terms)),
        }
    }

    /// factor·A.
    #[must_use]
    pub fn scaled(&self, factor: T) -> Self {
        Combination::of(vec![(factor, self.clone())])
    }

    /// A + shift·I.
    pub fn shifted(&self, shift: T) -> Result<Self> {
        let identity = Self::identity(self.require_square("a shift")?);
        Self::combination([(T::ONE, self.clone()), (shift, identity)])
    }
}

impl<'a, T: Scalar> Combination<'a, T> {
    #[inline(never)]
    fn of(mut terms: Vec<(T, Operator<'a, T>)>) -> Operator<'a, T> {
        let space = Space::shared(terms.iter().map(|(_, term)| term.space()));
        for (_, term) in &mut terms {
            *term = term.clone().in_space(&space);
        }
        Operator::wrap(Self {
            terms,
            space,
            scratch: Scratch::default(),
        })
    }

    fn apply_in(&self, direction: Direction, x: &[T], y: &mut [T]) -> Result<()> {
        let (weight, first) = &self.terms[0];
        direction.apply(first, x, y)?;
        let mut pending = direction.weight(*weight);
        for (weight, term) in &self.terms[1..] {
            let mut image = self.scratch.take(y.len());
            direction.apply(term, x, &mut image)?;
            self.space
                .axpby(direction.weight(*weight), &image, pending, y);
            pending = T::ONE;
        }
        if pending != T::ONE {
            self.space.scale(pending, y);
        }
        Ok(())
    }

    fn assemble(
        &self,
        part: impl Fn(&Operator<T>) -> Option<SparseMatrix<T>>,
    ) -> Option<SparseMatrix<T>> {
        let parts = self.terms.iter().map(|(_, term)| part(term));
        let parts: Vec<_> = parts.collect::<Option<_>>()?;
        let weights = self.terms.iter().map(|term| term.0);
        SparseMatrix::weighted_sum(&Vec::from_iter(weights.zip(&parts))).ok()
    }
}

impl<T: Scalar> LinearOperator<T> for Combination<'_, T> {
    apply_in_both_directions!();

    fn nrows(&self) -> usize {
        self.terms[0].1.nrows()
    }

    fn ncols(&self) -> usize {
        self.terms[0].1.ncols()
    }

    fn name(&self) -> &str {
        "a linear combination of operators"
    }

    fn properties(&self) -> Properties {
        let hermitian =
            |(weight, term): &(T, Operator<T>)| weight.im() == 0.0 && term.properties().hermitian;
        Properties::composed(self.terms.iter().map(|(_, term)| term.properties()))
            .with_hermitian(self.terms.iter().all(hermitian))
    }

    fn space(&self) -> Space {
        self.space.clone()
    }

    fn entries(&self) -> Option<SparseMatrix<T>> {
        self.assemble(|term| term.entries())
    }

    fn row_sizes(&self) -> Option<Vec<f64>> {
        let mut sum = Vec::new();
        for (weight, term) in &self.terms {
            let sizes = term.row_sizes()?;
            sum.resize(sizes.len(), 0.0);
            (sum.iter_mut().zip(sizes)).for_each(|(sum, size)| *sum += weight.modulus() * size);
        }
        Some(sum)
    }

    fn local_block(&self) -> Option<SparseMatrix<T>> {
        self.assemble(|term| term.local_block())
    }

    fn diagonal(&self) -> Option<Vec<T>> {
        let mut sum = vec![T::ZERO; self.nrows().min(self.ncols())];
        for (weight, term) in &self.terms {
            let diagonal = term.diagonal().filter(|d| d.len() == sum.len())?;
            self.space.axpy(*weight, &diagonal, &mut sum);
        }
        Some(sum)
    }
}
