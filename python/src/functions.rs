//! exp(tA)v, and systems that differ by a shift.

use krylos::SolverConfig;
use krylos::eigen::{self, Exponential};
use pyo3::prelude::*;

use crate::convert::{exception, joined, readable, to_json};
use crate::operator::Operator;

/// The joined vectors, the estimates of their errors, and the number of products.
#[pyfunction]
pub(crate) fn exponential(
    a: &Operator,
    v: &Bound<PyAny>,
    times: Vec<f64>,
    rtol: f64,
    max_iterations: usize,
) -> PyResult<(Py<PyAny>, Vec<f64>, usize)> {
    let (py, settings) = (
        v.py(),
        Exponential::default()
            .rtol(rtol)
            .max_iterations(max_iterations),
    );
    with_scalar!(a.is_complex, T => {
        let (operator, v) = (a.get::<T>()?, readable::<T>(v)?);
        let v = v.as_slice()?;
        let trajectory = a.run(py, || settings.apply(operator, v, &times))?;
        Ok((joined(py, trajectory.vectors), trajectory.errors, trajectory.operator_calls))
    })
}

/// The joined solutions, and their reports.
#[pyfunction]
pub(crate) fn solve_shifted(
    a: &Operator,
    shifts: &Bound<PyAny>,
    b: &Bound<PyAny>,
    config: &str,
) -> PyResult<(Py<PyAny>, String)> {
    let (py, config) = (b.py(), SolverConfig::from_json(config).map_err(exception)?);
    with_scalar!(a.is_complex, T => {
        let (operator, shifts, b) = (a.get::<T>()?, readable::<T>(shifts)?, readable::<T>(b)?);
        let (shifts, b) = (shifts.as_slice()?, b.as_slice()?);
        let solved = a.run(py, || eigen::solve_shifted(&config, operator, shifts, b))?;
        let (solutions, reports): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
        Ok((joined(py, solutions), to_json(&reports).map_err(exception)?))
    })
}
