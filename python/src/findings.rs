//! What a solution has beyond its report and its vectors: a vertex's basis and rates, and a conflict's members.

use krylos::conic::{Basis, BasisStatus, Solution};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::answer::Output;
use crate::convert::{exception, to_json};

/// The statuses of the columns and of the rows, by their numbers, and then the reduced costs and the prices.
type Vertex<'py> = ([Bound<'py, PyArray1<u8>>; 2], [Output<'py>; 2]);
/// The vertex, and the conflict's members as JSON.
pub(crate) type Findings<'py> = (Option<Vertex<'py>>, Option<String>);

pub(crate) fn findings<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Findings<'py>> {
    let numbered = |statuses: &Vec<BasisStatus>| {
        PyArray1::from_iter(py, statuses.iter().map(|&status| status as u8))
    };
    let vertex = solution.basis.as_ref().map(|basis| {
        let rates = [&solution.reduced_costs, &solution.prices]
            .map(|rates| PyArray1::from_slice(py, rates));
        ([&basis.columns, &basis.rows].map(numbered), rates)
    });
    let members = solution
        .conflict
        .as_ref()
        .map(|conflict| to_json(&conflict.members));
    Ok((vertex, members.transpose().map_err(exception)?))
}

pub(crate) fn basis(numbers: [PyReadonlyArray1<u8>; 2]) -> PyResult<Basis> {
    let status = |&number: &u8| BasisStatus::ALL.get(usize::from(number)).copied();
    let [columns, rows] =
        numbers.map(|numbers| numbers.as_array().iter().map(status).collect::<Option<_>>());
    let (columns, rows) = columns
        .zip(rows)
        .ok_or_else(|| PyValueError::new_err("a status has no such number"))?;
    Ok(Basis { columns, rows })
}
