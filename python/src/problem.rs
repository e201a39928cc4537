//! Programs.

use std::path::PathBuf;
use std::sync::Arc;

use krylos::conic::io::{ReadOptions, Source, read_problem};
use krylos::conic::{self, Cone};
use krylos::memory::ensure_memory;
use krylos::{LinearOperator, config, sdp};
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::answer::{Input, Output};
use crate::convert::exception;
use crate::operator::Operator;
use crate::pool;

type Compressed<'py> = (
    Bound<'py, PyArray1<usize>>,
    Bound<'py, PyArray1<u32>>,
    Output<'py>,
);

/// Consecutive rows of a program.
#[derive(FromPyObject)]
enum Rows<'py> {
    /// A, lower and upper.
    Bounded(PyRef<'py, Operator>, Input<'py>, Input<'py>),
    /// A, lower, and as JSON each cone with its number of rows.
    Cones(PyRef<'py, Operator>, Input<'py>, String),
}

/// A program that has been checked.
#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct Problem {
    pub(crate) inner: conic::Problem<'static>,
    pub(crate) source: Option<Arc<Source>>,
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        p: Option<&Operator>,
        q: Input,
        constant: f64,
        constraints: (Vec<Rows>, Option<[Input; 2]>),
        names: [Option<Vec<String>>; 2],
        curvature_tolerance: Option<f64>,
    ) -> PyResult<Self> {
        let (py, q, (rows, bounds)) = (q.py(), q.as_slice()?, constraints);
        let linear = conic::Problem::builder(q.len()).linear(q);
        let mut builder =
            (linear.and_then(|linear| linear.constant(constant))).map_err(exception)?;
        if let Some(tolerance) = curvature_tolerance {
            builder = builder.curvature_tolerance(tolerance);
        }
        let [column_names, row_names] = names;
        if let Some(names) = column_names {
            builder = builder.column_names(names).map_err(exception)?;
        }
        builder = builder.row_names(row_names.unwrap_or_default());
        if let Some(p) = p.map(Operator::get).transpose()? {
            builder = pool::run(py, &[], || builder.quadratic(p))?;
        }
        for part in &rows {
            let (Rows::Bounded(a, lower, _) | Rows::Cones(a, lower, _)) = part;
            let (a, lower) = (a.get()?, lower.as_slice()?);
            builder = match part {
                Rows::Bounded(.., upper) => {
                    let upper = upper.as_slice()?;
                    pool::run(py, &[], || builder.rows(a, lower, upper))?
                }
                Rows::Cones(.., cones) => pool::run(py, &[], || {
                    builder.cones(&config::from_json::<Vec<(Cone, usize)>>(cones)?, a, lower)
                })?,
            };
        }
        if let Some([lower, upper]) = &bounds {
            builder = (builder.bounds(lower.as_slice()?, upper.as_slice()?)).map_err(exception)?;
        }
        let inner = pool::run(py, &[], || builder.build())?;
        Ok(Self {
            inner,
            source: None,
        })
    }

    #[staticmethod]
    fn read(
        py: Python,
        path: PathBuf,
        relax: bool,
        upper_triangle: bool,
        assume_convex: bool,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        (options.relax, options.upper_triangle) = (relax, upper_triangle);
        options.assume_convex = assume_convex;
        let (inner, source) = pool::run(py, &[], || read_problem(path, options))?;
        let source = Some(Arc::new(source));
        Ok(Self { inner, source })
    }

    /// From the order of each block, which is negative for a linear one as in SDPA's files, the right-hand sides, and
    /// the matrix, block, row and column of each of the `values`, by ascending matrix.
    #[staticmethod]
    fn semidefinite(
        orders: Vec<i64>,
        rhs: Input,
        places: PyReadonlyArray2<u32>,
        values: Input,
        maximizes: bool,
    ) -> PyResult<Self> {
        let (py, rhs, places, values) = (
            rhs.py(),
            rhs.as_slice()?,
            places.as_slice()?,
            values.as_slice()?,
        );
        let (inner, source) = pool::run(py, &[], || {
            ensure_memory(72 * values.len() as u64, "the program")?;
            let mut builder = sdp::Problem::builder(orders.iter().map(|&order| match order {
                ..0 => sdp::Cone::Linear(order.unsigned_abs() as usize),
                _ => sdp::Cone::Semidefinite(order as usize),
            }));
            let mut entries = places.as_chunks::<4>().0.iter().zip(values).peekable();
            for matrix in 0..=rhs.len() {
                let (mut terms, sign) = match matrix {
                    0 => (builder.objective(), if maximizes { -1.0 } else { 1.0 }),
                    _ => (builder.constraint(rhs[matrix - 1]), 1.0),
                };
                while let Some((place, value)) =
                    entries.next_if(|entry| entry.0[0] as usize == matrix)
                {
                    let [_, block, row, column] = place.map(|index| index as usize);
                    terms = terms.entry(block, row, column, sign * value)?;
                }
            }
            Source::of(&builder.build()?)
        })?;
        Ok(Self {
            inner: inner.negated(maximizes),
            source: Some(Arc::new(source)),
        })
    }

    /// A copy whose reports give the objective the other sign.
    fn negated(&self) -> Self {
        Self {
            inner: self.inner.clone().negated(true),
            source: self.source.clone(),
        }
    }

    /// The order of each block of a program in standard form, negative if it is a vector.
    fn blocks(&self) -> Vec<i64> {
        let cones = self.source.iter().flat_map(|source| source.cones());
        cones
            .map(|cone| if cone.is_diagonal() { -1 } else { 1 } * cone.order() as i64)
            .collect()
    }

    /// The numbers of rows and of variables.
    fn shape(&self) -> (usize, usize) {
        (self.inner.rows(), self.inner.variables())
    }

    /// A copy of q.
    fn q<'py>(&self, py: Python<'py>) -> Output<'py> {
        PyArray1::from_slice(py, self.inner.q())
    }

    /// Copies of lower and upper.
    fn bounds<'py>(&self, py: Python<'py>) -> PyResult<[Output<'py>; 2]> {
        self.inner.listed().map_err(exception)?;
        let vectors = [self.inner.lower(), self.inner.upper()];
        Ok(vectors.map(|vector| PyArray1::from_slice(py, vector)))
    }

    /// The row pointers, columns and values of A, or of P, if it has entries.
    fn entries<'py>(&self, py: Python<'py>, of_a: bool) -> PyResult<Option<Compressed<'py>>> {
        let entries = pool::run(py, &[], || {
            let matrix = if of_a { self.inner.a() } else { self.inner.p() };
            Ok(matrix?.entries())
        })?;
        Ok(entries.map(|matrix| {
            let csr = matrix.csr();
            (
                PyArray1::from_slice(py, &csr.proper_indptr()),
                PyArray1::from_slice(py, csr.indices()),
                PyArray1::from_slice(py, csr.data()),
            )
        }))
    }

    /// The names of the rows, or of the variables.
    fn names(&self, of_rows: bool) -> PyResult<Vec<&str>> {
        let names = self.inner.names();
        let list = if of_rows {
            names.rows()
        } else {
            names.columns()
        };
        ensure_memory(100 * list.len() as u64, "the list of names").map_err(exception)?;
        Ok(list.iter().collect())
    }

    /// What was doubtful in the file.
    fn warnings(&self) -> Vec<String> {
        let source = self.source.as_ref();
        source.map_or(Vec::new(), |source| source.warnings().to_vec())
    }

    fn describe(&self) -> String {
        self.inner.to_string()
    }
}
