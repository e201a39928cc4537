//! An operator, real or complex, as a Python object.

use std::any::Any;

use krylos::{LinearOperator, Named, NearNullSpace, Preconditioner, Result, Scalar, check, config};
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::convert::{exception, readable, writable};
use crate::interrupt::Interrupt;
use crate::pool;

/// A matrix, a callable or a preconditioner that is set up.
#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct Operator {
    inner: Box<dyn Any + Send + Sync>,
    pub(crate) is_complex: bool,
    /// Reaches whatever was set up on this operator, inner solves included.
    pub(crate) interrupt: Interrupt,
}

impl Operator {
    pub(crate) fn new<T: Scalar>(inner: krylos::Operator<'static, T>) -> Self {
        Self::watching(inner, Interrupt::default())
    }

    fn watching<T: Scalar>(inner: krylos::Operator<'static, T>, interrupt: Interrupt) -> Self {
        Self {
            inner: Box::new(inner.with_cancellation(&interrupt.cancellation())),
            is_complex: T::IS_COMPLEX,
            interrupt,
        }
    }

    pub(crate) fn get<T: Scalar>(&self) -> PyResult<krylos::Operator<'static, T>> {
        let inner = self.inner.downcast_ref().cloned();
        inner.ok_or_else(|| PyTypeError::new_err("real and complex operators cannot be mixed"))
    }

    pub(crate) fn run<V: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<V> + Send,
    ) -> PyResult<V> {
        pool::run(py, std::slice::from_ref(&self.interrupt), work)
    }

    fn derived<T: Scalar>(&self, inner: Result<krylos::Operator<'static, T>>) -> PyResult<Self> {
        let inner = inner.map_err(exception)?;
        Ok(Self::watching(inner, self.interrupt.clone()))
    }
}

#[pymethods]
impl Operator {
    /// y ← Ax, or Aᴴx.
    fn apply(&self, x: &Bound<PyAny>, y: &Bound<PyAny>, adjoint: bool) -> PyResult<()> {
        let py = x.py();
        with_scalar!(self.is_complex, T => {
            let (a, x, mut y) = (self.get::<T>()?, readable(x)?, writable(y)?);
            let (x, y) = (x.as_slice()?, y.as_slice_mut()?);
            self.run(py, || if adjoint { a.apply_adjoint(x, y) } else { a.apply(x, y) })
        })
    }

    /// The preconditioner that `recipe` sets up on this operator.
    fn precondition(&self, py: Python, recipe: &str) -> PyResult<Self> {
        let recipe: Named<dyn Preconditioner> = config::from_json(recipe).map_err(exception)?;
        with_scalar!(self.is_complex, T => {
            let a = self.get::<T>()?;
            self.derived(Ok(self.run(py, || a.precondition(&recipe))?))
        })
    }

    /// This operator with near-null `vectors`, each a row.
    fn with_near_null_space(
        &self,
        vectors: PyReadonlyArray2<f64>,
        block_size: usize,
    ) -> PyResult<Self> {
        let vectors = vectors.as_array();
        let vectors: Vec<_> = vectors.outer_iter().map(|row| row.to_vec()).collect();
        with_scalar!(self.is_complex, T => {
            let a = self.get::<T>()?;
            self.derived(NearNullSpace::new(vectors, block_size).and_then(|space| a.with_near_null_space(space)))
        })
    }

    /// This operator with its nodes' coordinates along each of the `axes`, and perhaps a discrete gradient.
    fn with_mesh(&self, axes: PyReadonlyArray2<f64>, gradient: Option<&Self>) -> PyResult<Self> {
        let axes = Vec::from_iter(axes.as_array().outer_iter().map(|row| row.to_vec()));
        let axes = Vec::from_iter(axes.iter().map(Vec::as_slice));
        let gradient = gradient.map(Self::get::<f64>).transpose()?;
        with_scalar!(self.is_complex, T => {
            let a = self.get::<T>()?;
            self.derived(match gradient {
                Some(gradient) => a.with_gradient(gradient, &axes),
                None => a.with_coordinates(&axes),
            })
        })
    }

    /// A + shift·I.
    fn shifted(&self, py: Python, shift: f64) -> PyResult<Self> {
        with_scalar!(self.is_complex, T => {
            let a = self.get::<T>()?;
            self.derived(Ok(self.run(py, || a.shifted(T::from_real(shift)))?))
        })
    }

    /// How far this operator is from Hermitian, relative to its size.
    fn hermitian_error(&self, py: Python) -> PyResult<f64> {
        with_scalar!(self.is_complex, T => {
            let a = self.get::<T>()?;
            self.run(py, || check::hermitian_error(a))
        })
    }

    /// This operator, which methods will take to be Hermitian without a test.
    fn assumed_hermitian(&self) -> PyResult<Self> {
        with_scalar!(self.is_complex, T => {
            self.derived(Ok(self.get::<T>()?.assumed_hermitian()))
        })
    }
}
