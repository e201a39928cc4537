//! Equalities that the others imply or contradict.

use krylos_core::Result;

use super::dependence::{Dependences, Search};
use super::draft::{Draft, LEAST_VALUE};
use crate::matrix::Csr;

/// A dependent row is implied if the others leave it a relative residual below this, and contradicted if
/// they leave one above the second. In between it stays, and the engine meets it as closely as it can.
const IMPLIED: f64 = 1e-11;
const CONTRADICTED: f64 = 1e-7;
/// A quick search is made only if the rows in question have at most this share of all entries.
const QUICK_SHARE: usize = 8;

pub(super) fn reduce(draft: &mut Draft, is_thorough: bool) -> Result<bool> {
    let equalities = Vec::from_iter(
        draft
            .intervals()
            .filter(|&k| draft.constraints[k].is_equality()),
    );
    let mut matrix = Csr::zeros(0, draft.q.len());
    equalities
        .iter()
        .for_each(|&k| matrix.push_row(draft.entries(k)));
    let sides = Vec::from_iter(equalities.iter().map(|&k| draft.constraints[k].bounds[0]));
    let entries = draft.program.entry_count();
    let search = match is_thorough {
        true => Search::Thorough,
        false => Search::UpTo((entries + draft.program.bounded.len()) / QUICK_SHARE),
    };
    let Some(found) = Dependences::find(&matrix, &sides, search, draft.cancellation)? else {
        return Ok(false);
    };
    if let Some(y) =
        found.worst_contradiction(|row| CONTRADICTED * (row.terms + LEAST_VALUE * row.norm))
    {
        draft.contradict(&[], &Vec::from_iter(y.map(|(k, y)| (equalities[k], y))));
    }
    let implied = found
        .rows
        .iter()
        .filter(|row| row.residual <= IMPLIED * row.terms);
    let rows = Vec::from_iter(
        implied
            .map(|row| equalities[row.index])
            .filter(|&k| k < draft.bounds_of(0)),
    );
    rows.iter().for_each(|&row| draft.remove_row(row));
    Ok(!rows.is_empty())
}
