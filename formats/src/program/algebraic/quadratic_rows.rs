//! Moving a formulation's quadratic rows to its cones.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use krylos_program::matrix::Csr;

use super::formulation::{FREE, Formulation, Monomial, QuadraticRow};
use super::names::NameStore;
use super::restate::{Constraint, Fault};
use crate::scan::Lines;

/// Moves the quadratic rows to the cones. Returns each with the first row of its cone, and the factor from
/// that row's multiplier to its own.
pub(super) fn restate_rows(
    given: &mut Formulation,
    a: &mut Csr,
    rows: &mut [[f64; 2]],
    variables: &[[f64; 2]],
    lines: &Lines,
) -> Result<Vec<(usize, usize, f64)>> {
    let mut quadratic_rows = std::mem::take(&mut given.quadratic_rows);
    quadratic_rows
        .iter_mut()
        .for_each(|row| merge(&mut row.terms));
    quadratic_rows.retain(|row| !row.terms.is_empty() && rows[row.row as usize] != FREE);
    if quadratic_rows.is_empty() {
        return Ok(Vec::new());
    }
    let bytes = 24 * a.values.len() + 40 * (rows.len() + variables.len());
    ensure_memory(bytes as u64, "the program").map_err(|error| error.at(lines.name()))?;
    let mut is_linear = vec![true; rows.len()];
    quadratic_rows
        .iter()
        .for_each(|row| is_linear[row.row as usize] = false);
    let ranges = implied_ranges(a, rows, &is_linear, variables);

    let mut restated = Vec::new();
    for QuadraticRow {
        row,
        line,
        mut terms,
    } in quadratic_rows
    {
        let i = row as usize;
        let mut attempt = || {
            let (sign, rhs) = match std::mem::replace(&mut rows[i], FREE) {
                [f64::NEG_INFINITY, upper] => (1.0, upper),
                [lower, f64::INFINITY] => (-1.0, -lower),
                _ => return Err(not_convex("it is quadratic, and an equality or a range")),
            };
            terms.iter_mut().for_each(|term| term.2 *= sign);
            let constraint = Constraint {
                terms: std::mem::take(&mut terms),
                linear: a
                    .row(i)
                    .map(|(j, value)| (j as u32, sign * value))
                    .collect(),
                rhs,
                ranges: &ranges,
            };
            let cone = constraint
                .restate()?
                .map_err(|fault| refusal(fault, sign, &given.column_names))?;
            restated.push((i, given.cones.vertex.len(), -sign * cone.multiplier));
            given
                .cones
                .push(given.row_names.get(row), cone.cone, &cone.forms)
        };
        attempt().map_err(|error| {
            lines.locate(
                line,
                error.at(format_args!("row {}", given.row_names.quoted(row))),
            )
        })?;
    }
    let mut linear = Csr::zeros(0, a.columns);
    (0..rows.len()).for_each(|i| linear.push_row(a.row(i).filter(|_| is_linear[i])));
    *a = linear;
    Ok(restated)
}

/// Sorts the terms, each with i ≤ j, and leaves one of each that is not zero.
fn merge(terms: &mut Vec<Monomial>) {
    terms
        .iter_mut()
        .for_each(|(i, j, _)| (*i, *j) = (*i.min(j), *i.max(j)));
    terms.sort_unstable_by_key(|term| (term.0, term.1));
    terms.dedup_by(|next, kept| {
        let is_repeated = (next.0, next.1) == (kept.0, kept.1);
        kept.2 += if is_repeated { next.2 } else { 0.0 };
        is_repeated
    });
    terms.retain(|term| term.2 != 0.0);
}

/// The variables' bounds, narrowed by the linear rows of one entry, as which modelling tools also write them.
fn implied_ranges(
    a: &Csr,
    rows: &[[f64; 2]],
    is_linear: &[bool],
    variables: &[[f64; 2]],
) -> Vec<[f64; 2]> {
    let mut ranges = variables.to_vec();
    for i in (0..rows.len()).filter(|&i| is_linear[i] && a.span(i).len() == 1) {
        for (j, value) in a.row(i).filter(|entry| entry.1 != 0.0) {
            let [first, second] = rows[i].map(|bound| bound / value);
            let [lower, upper] = ranges[j];
            ranges[j] = [lower.max(first.min(second)), upper.min(first.max(second))];
        }
    }
    ranges
}

fn not_convex(cause: &str) -> Error {
    Error::input(format!("the constraint is not convex: {cause}"))
}

fn refusal(fault: Fault, sign: f64, columns: &NameStore) -> Error {
    let curvature = if sign > 0.0 { "positive" } else { "negative" };
    not_convex(&match fault {
        Fault::NotConvex => format!(
            "its quadratic part is not {curvature} semidefinite, and it is no cone such as x² + y² ≤ t² or x² ≤ s·t"
        ),
        Fault::UnknownSign(j) => format!(
            "it could be a cone only if bounds kept variable {} to one side",
            columns.quoted(j)
        ),
    })
}
