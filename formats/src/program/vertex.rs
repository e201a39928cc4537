//! What a vertex adds to a solution's file. NumPy gets its statuses as numbers.

use krylos_core::{Error, Result};
use krylos_program::rows::NameList;
use krylos_program::{Basis, BasisStatus, Solution};

use super::npz;
use crate::numpy::Arrays;

const RATES: [&str; 2] = ["reduced_costs", "prices"];
const STATUSES: [&str; 2] = ["basis_columns", "basis_rows"];

/// Whether only a vertex has this key or array.
pub(super) fn has_key(key: &str) -> bool {
    ["basis", "pivots"]
        .iter()
        .chain(&RATES)
        .chain(&STATUSES)
        .any(|own| *own == key)
}

/// The solution if it is a vertex, and the file's format has names. Only such a format keeps its rows as they are.
pub(super) fn to_write<'s>(
    solution: &'s Solution,
    names: &[(&str, &NameList)],
) -> Option<&'s Solution> {
    (solution.basis.is_some() && !names.is_empty()).then_some(solution)
}

pub(super) fn arrays(vertex: &Solution) -> impl Iterator<Item = (&str, &[f64])> {
    RATES
        .into_iter()
        .zip([&vertex.reduced_costs[..], &vertex.prices])
}

pub(super) fn numbered(basis: &Basis) -> impl Iterator<Item = (&'static str, Vec<f64>)> {
    let numbers = |statuses: &Vec<BasisStatus>| {
        statuses
            .iter()
            .map(|&status| f64::from(status as u8))
            .collect()
    };
    STATUSES
        .into_iter()
        .zip([&basis.columns, &basis.rows].map(numbers))
}

pub(super) fn read_numbered(arrays: &Arrays) -> Result<Option<Basis>> {
    let read = |name: &str| {
        let status = |number: f64| {
            let found = BasisStatus::ALL
                .into_iter()
                .find(|&status| f64::from(status as u8) == number);
            found.ok_or_else(|| {
                Error::input(format_args!(
                    "{name} has {number}, but a status is 0, 1, 2 or 3"
                ))
            })
        };
        npz::vector(arrays, name)?
            .map(|numbers| numbers.into_iter().map(status).collect::<Result<_>>())
            .transpose()
    };
    Ok(match (read(STATUSES[0])?, read(STATUSES[1])?) {
        (None, None) => None,
        (columns, rows) => Some(Basis {
            columns: columns.unwrap_or_default(),
            rows: rows.unwrap_or_default(),
        }),
    })
}
