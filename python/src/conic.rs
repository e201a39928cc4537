//! Programs, and their solvers.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use krylos::conic::io::{ReadOptions, Source, read_problem};
use krylos::conic::{self, Cone, ConicConfig, Update};
use krylos::memory::ensure_memory;
use krylos::{LinearOperator, config, sdp};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::answer::{self, Answer, Output, Rows as Listed};
use crate::callable::Callable;
use crate::convert::{exception, exclusive, to_json};
use crate::findings::{self, Findings, findings};
use crate::interrupt::Interrupt;
use crate::operator::Operator;
use crate::pool;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Compressed<'py> = (
    Bound<'py, PyArray1<usize>>,
    Bound<'py, PyArray1<u32>>,
    Output<'py>,
);

/// The report, x, the findings, the rows unless they are put off, and what gives them and the factors on demand.
type Solved<'py> = (
    String,
    Output<'py>,
    Findings<'py>,
    Option<Listed<'py>>,
    Option<Answer>,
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
    inner: conic::Problem<'static>,
    source: Option<Arc<Source>>,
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

/// A solver set up on its own copy of a program.
#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct ConicSolver {
    inner: Mutex<conic::Solver<'static>>,
    source: Option<Arc<Source>>,
    interrupt: [Interrupt; 1],
}

#[pymethods]
impl ConicSolver {
    #[new]
    fn new(py: Python, problem: &Problem, config: &str) -> PyResult<Self> {
        let config = ConicConfig::from_json(config).map_err(exception)?;
        let interrupt = [Interrupt::default()];
        let setup = || {
            problem
                .inner
                .program()
                .require_room(1, 6, "a copy of the program")?;
            let solver = config.setup_with(problem.inner.clone(), &interrupt[0].cancellation())?;
            Ok(if answer::is_put_off(&problem.inner) {
                solver.without_rows()
            } else {
                solver
            })
        };
        Ok(Self {
            inner: Mutex::new(pool::run(py, &interrupt, setup)?),
            source: problem.source.clone(),
            interrupt,
        })
    }

    /// Replaces what is given of q, lower and upper, and of P and A.
    fn update(
        &self,
        py: Python,
        vectors: [Option<Input>; 3],
        p: Option<&Operator>,
        a: Option<&Operator>,
    ) -> PyResult<()> {
        let solver = &mut *exclusive(&self.inner)?;
        let [q, lower, upper] =
            (vectors.each_ref()).map(|vector| vector.as_ref().map(Input::as_slice).transpose());
        let [p, a] = [p, a].map(|matrix| matrix.map(Operator::get::<f64>).transpose());
        let (q, lower, upper, p, a) = (q?, lower?, upper?, p?, a?);
        pool::run(py, &self.interrupt, || {
            let mut update = Update::default();
            update = q.map_or(update, |q| update.q(q));
            update = lower.map_or(update, |lower| update.lower(lower));
            update = upper.map_or(update, |upper| update.upper(upper));
            update = p.as_ref().map_or(update, |p| update.p(p));
            update = a.as_ref().map_or(update, |a| update.a(a));
            solver.update(update)
        })
    }

    fn warm_start(&self, x: Input, y: Input) -> PyResult<()> {
        let mut solver = exclusive(&self.inner)?;
        (solver.warm_start(x.as_slice()?, y.as_slice()?)).map_err(exception)
    }

    fn warm_start_basis(&self, numbers: [PyReadonlyArray1<u8>; 2]) -> PyResult<()> {
        let basis = findings::basis(numbers)?;
        exclusive(&self.inner)?
            .warm_start_basis(&basis)
            .map_err(exception)
    }

    fn warm_start_factors(
        &self,
        x: Input,
        scalar_y: Input,
        factors: Vec<PyReadonlyArray2<f64>>,
    ) -> PyResult<()> {
        let factors = factors
            .iter()
            .map(|factor| factor.as_array().to_shared())
            .collect();
        let mut solver = exclusive(&self.inner)?;
        (solver.warm_start_factors(x.as_slice()?, scalar_y.as_slice()?, factors)).map_err(exception)
    }

    fn solve<'py>(&self, py: Python<'py>, monitor: Option<Py<PyAny>>) -> PyResult<Solved<'py>> {
        let (solver, monitor) = (&mut *exclusive(&self.inner)?, monitor.map(Callable::new));
        let (solution, arrays, answer) = pool::run(py, &self.interrupt, || {
            let solution = match &monitor {
                Some(monitor) => solver.solve_monitored(|progress| monitor.monitor(progress))?,
                None => solver.solve()?,
            };
            let (solution, problem) = (solution.clone(), solver.problem());
            // A y that is too large for the memory is left out, with a warning.
            let source = self
                .source
                .as_ref()
                .filter(|_| solution.y.len() == problem.rows());
            let arrays = source.map(|source| source.arrays(&solution)).transpose()?;
            let answer = Answer::of(problem, &solution, &self.source);
            Ok((solution, arrays.unwrap_or_default(), answer))
        })?;
        let (report, x) = (
            to_json(&solution).map_err(exception)?,
            PyArray1::from_slice(py, &solution.x),
        );
        let is_put_off = answer.as_ref().is_some_and(Answer::is_put_off);
        Ok((
            report,
            x,
            findings(py, &solution)?,
            (!is_put_off).then(|| answer::rows(py, solution, arrays)),
            answer,
        ))
    }
}
