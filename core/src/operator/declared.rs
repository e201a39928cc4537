//! An operator with facts that its maker knows, and that the algebra cannot see.

use crate::{LinearOperator, Operator, Properties, Result, Scalar, Space, SparseMatrix, Structure};

impl<'a, T: Scalar> Operator<'a, T> {
    /// This operator, which methods will take to be Hermitian without a test.
    #[inline(never)]
    #[must_use]
    pub fn assumed_hermitian(self) -> Self {
        let known = self.properties();
        match known.hermitian {
            true => self,
            false => self.declared(None, known.with_hermitian(true), None),
        }
    }

    /// This operator with other `properties`, and perhaps another name and a structure.
    #[must_use]
    pub fn declared(
        self,
        name: Option<&'static str>,
        properties: Properties,
        structure: Option<Structure<'a, T>>,
    ) -> Self {
        let declared = Self::wrap(Declared {
            operator: self.clone(),
            name,
            properties,
            structure,
        });
        declared.succeeding(&self)
    }
}

struct Declared<'a, T> {
    operator: Operator<'a, T>,
    name: Option<&'static str>,
    properties: Properties,
    structure: Option<Structure<'a, T>>,
}

impl<T: Scalar> LinearOperator<T> for Declared<'_, T> {
    fn nrows(&self) -> usize {
        self.operator.nrows()
    }

    fn ncols(&self) -> usize {
        self.operator.ncols()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<()> {
        self.operator.apply(x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
        match self.properties.hermitian {
            true => self.operator.apply(x, y),
            false => self.operator.apply_adjoint(x, y),
        }
    }

    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T> {
        self.operator.apply_dot(x, y)
    }

    fn apply_lanes(&self, x: &[crate::Lanes<T>], y: &mut [crate::Lanes<T>]) -> Result<bool> {
        self.operator.apply_lanes(x, y)
    }

    fn name(&self) -> &str {
        self.name.unwrap_or_else(|| self.operator.name())
    }

    fn properties(&self) -> Properties {
        self.properties
    }

    fn space(&self) -> Space {
        self.operator.space()
    }

    fn entries(&self) -> Option<SparseMatrix<T>> {
        self.operator.entries()
    }

    fn diagonal(&self) -> Option<Vec<T>> {
        self.operator.diagonal()
    }

    fn row_sizes(&self) -> Option<Vec<f64>> {
        self.operator.row_sizes()
    }

    fn structure<'s>(&self) -> Option<Structure<'s, T>>
    where
        Self: 's,
    {
        self.structure.clone()
    }
}
