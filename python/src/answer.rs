//! A program's solution on its way to Python, and the parts of a semidefinite one that are made only on demand.

use std::sync::Arc;

use krylos::conic::io::Source;
use krylos::conic::{Cone, Problem, Solution};
use krylos::memory::ensure_memory;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{exception, to_json};
use crate::findings::{Findings, findings};
use crate::pool;

/// A program with more rows than this may have far more of them than entries.
const MANY_ROWS: usize = 1 << 20;

pub(crate) type Input<'py> = PyReadonlyArray1<'py, f64>;
pub(crate) type Output<'py> = Bound<'py, PyArray1<f64>>;
/// y, the slack, and the vectors as the program's file lays them out, each with its name.
pub(crate) type Rows<'py> = (Output<'py>, Output<'py>, Vec<(&'static str, Output<'py>)>);

/// The status, the solver, the objectives and errors, the counts, the seconds and the warnings.
type Report = (
    String,
    &'static str,
    [f64; 5],
    [usize; 3],
    [f64; 2],
    Vec<String>,
);
/// The report, x, and the rows unless they are put off. If there is more: the whole report as JSON with the findings, and what
/// gives the rows and the factors on demand.
pub(crate) type Solved<'py> = (
    Report,
    Output<'py>,
    Option<Rows<'py>>,
    Option<(String, Findings<'py>)>,
    Option<Answer>,
);

/// What is made of a solution without the GIL.
pub(crate) struct Outcome {
    solution: Solution,
    arrays: Vec<(&'static str, Vec<f64>)>,
    answer: Option<Answer>,
}

impl Outcome {
    pub(crate) fn of(
        solution: Solution,
        problem: &Problem<'static>,
        source: &Option<Arc<Source>>,
    ) -> krylos::Result<Self> {
        // A y that is too large for the memory is left out, with a warning.
        let listing = source
            .as_ref()
            .filter(|_| solution.y.len() == problem.rows());
        Ok(Self {
            arrays: listing
                .map(|source| source.arrays(&solution))
                .transpose()?
                .unwrap_or_default(),
            answer: Answer::of(problem, &solution, source),
            solution,
        })
    }

    pub(crate) fn into_python(self, py: Python) -> PyResult<Solved> {
        let Self {
            mut solution,
            arrays,
            answer,
        } = self;
        let has_more = solution.status.is_infeasible()
            || solution.pivots.is_some()
            || solution.basis.is_some()
            || solution.slack_check.is_some();
        let more = match has_more {
            true => Some((
                to_json(&solution).map_err(exception)?,
                findings(py, &solution)?,
            )),
            false => None,
        };
        let errors = solution.accuracy;
        let report = (
            solution.status.to_string(),
            solution.solver,
            [
                errors.primal_objective,
                errors.dual_objective,
                errors.pinf,
                errors.dinf,
                errors.gap,
            ],
            [
                solution.iterations,
                solution.linear_solves,
                solution.factorizations,
            ],
            [solution.setup_seconds, solution.solve_seconds],
            std::mem::take(&mut solution.warnings),
        );
        let (x, is_put_off) = (
            PyArray1::from_slice(py, &solution.x),
            answer
                .as_ref()
                .is_some_and(|answer| answer.problem.is_some()),
        );
        Ok((
            report,
            x,
            (!is_put_off).then(|| rows(py, solution, arrays)),
            more,
            answer,
        ))
    }
}

/// Whether the rows of this problem's solutions are listed only when they are asked for.
pub(crate) fn is_put_off(problem: &Problem) -> bool {
    let program = problem.program();
    problem.rows() > MANY_ROWS.max(4 * program.lower.len()) && program.is_linear_or_semidefinite()
}

fn rows<'py>(
    py: Python<'py>,
    solution: Solution,
    arrays: Vec<(&'static str, Vec<f64>)>,
) -> Rows<'py> {
    let arrays = arrays
        .into_iter()
        .map(|(name, array)| (name, PyArray1::from_vec(py, array)));
    (
        PyArray1::from_vec(py, solution.y),
        PyArray1::from_vec(py, solution.slack),
        arrays.collect(),
    )
}

#[pyclass(frozen, module = "krylos._native")]
pub(crate) struct Answer {
    solution: Solution,
    /// The problem as it was solved, if the rows are yet to be listed.
    problem: Option<Problem<'static>>,
    source: Option<Arc<Source>>,
}

impl Answer {
    /// There is none for a program without a semidefinite cone.
    fn of(
        problem: &Problem<'static>,
        solution: &Solution,
        source: &Option<Arc<Source>>,
    ) -> Option<Self> {
        problem
            .program()
            .has_cone(|cone| cone == Cone::Semidefinite)
            .then(|| Self {
                solution: solution.clone(),
                problem: (is_put_off(problem) && solution.y.is_empty()).then(|| problem.clone()),
                source: source.clone(),
            })
    }
}

#[pymethods]
impl Answer {
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        let (solution, arrays) = pool::run(py, &[], || {
            let mut solution = self.solution.clone();
            self.problem
                .iter()
                .try_for_each(|problem| problem.list_rows(&mut solution))?;
            let arrays = self.source.as_ref().map(|source| source.arrays(&solution));
            Ok((solution, arrays.transpose()?.unwrap_or_default()))
        })?;
        Ok(rows(py, solution, arrays))
    }

    /// The factor of each semidefinite cone, and the multipliers of the other rows.
    fn factors<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Vec<Bound<'py, PyArray2<f64>>>, Output<'py>)> {
        let factors = pool::run(py, &[], || {
            let factors = self.solution.factors()?;
            let elements: usize = factors.iter().map(|factor| factor.len()).sum();
            ensure_memory(8 * elements as u64, "a copy of the factors").map(|()| factors)
        })?;
        let factors = factors
            .iter()
            .map(|factor| PyArray2::from_array(py, factor));
        Ok((
            factors.collect(),
            PyArray1::from_slice(py, &self.solution.scalar_y),
        ))
    }
}
