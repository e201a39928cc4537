//! The parts of a semidefinite program's solution that are made only on demand.

use std::sync::Arc;

use krylos::conic::io::Source;
use krylos::conic::{Cone, Problem, Solution};
use krylos::memory::ensure_memory;
use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;

use crate::pool;

/// A program with more rows than this may have far more of them than entries.
const MANY_ROWS: usize = 1 << 20;

pub(crate) type Output<'py> = Bound<'py, PyArray1<f64>>;
/// y, the slack, and the vectors as the program's file lays them out, each with its name.
pub(crate) type Rows<'py> = (Output<'py>, Output<'py>, Vec<(&'static str, Output<'py>)>);

/// Whether the rows of this problem's solutions are listed only when they are asked for.
pub(crate) fn is_put_off(problem: &Problem) -> bool {
    let program = problem.program();
    problem.rows() > MANY_ROWS.max(4 * program.lower.len()) && program.is_linear_or_semidefinite()
}

pub(crate) fn rows<'py>(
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
    pub(crate) fn of(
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

    pub(crate) fn is_put_off(&self) -> bool {
        self.problem.is_some()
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
