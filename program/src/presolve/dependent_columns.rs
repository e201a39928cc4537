//! Free variables whose columns are empty, or are combinations of others. They are the dependent
//! constraints of a semidefinite program in standard form. Each is fixed at zero, unless its cost is not
//! the same combination of the others', which gives a ray.

use krylos_core::Result;

use super::dependence::{Dependences, Search};
use super::draft::Draft;
use crate::Program;
use crate::matrix::Csr;

pub(super) fn reduce(draft: &mut Draft, tol: f64) -> Result<bool> {
    let is_free =
        |&j: &usize| draft.is_linear(j) && draft.constraints[draft.bounds_of(j)].is_free();
    let free = draft.variables().filter(is_free);
    let (mut removed, used): (Vec<usize>, Vec<usize>) =
        free.partition(|&j| draft.a.column(j).next().is_none());
    if let Some(&j) = removed.iter().find(|&&j| draft.q[j].abs() > tol) {
        draft.contradict(&[(j, -draft.q[j].signum())], &[]);
    }
    let mut columns = Csr::zeros(0, draft.program.rows());
    used.iter()
        .for_each(|&j| columns.push_row(draft.a.column(j)));
    let costs = Vec::from_iter(used.iter().map(|&j| draft.q[j]));
    if let Some(found) = Dependences::find(&columns, &costs, Search::Thorough, draft.cancellation)?
    {
        if let Some(x) = found.worst_contradiction(|row| tol * (row.terms + row.norm.min(1.0))) {
            draft.contradict(&Vec::from_iter(x.map(|(k, x)| (used[k], x))), &[]);
        }
        removed.extend(found.rows.iter().map(|row| used[row.index]));
    }
    for &variable in &removed {
        draft.cancellation.check()?;
        draft.fix(variable, 0.0);
    }
    Ok(!removed.is_empty())
}

/// Whether two sweeps leave a column that may depend on others. One cannot if it has a row to itself, apart
/// from the columns that cannot. This spares most programs the memory of a draft.
pub(super) fn may_apply(program: &Program) -> bool {
    let mut is_open = vec![true; program.variables()];
    let is_free = |k: usize| program.lower[k].is_infinite() && program.upper[k].is_infinite();
    program.bounds().for_each(|(k, j)| is_open[j] &= is_free(k));
    for row in (0..2).flat_map(|_| 0..program.rows()) {
        let mut open = program
            .entries(row)
            .filter(|&(j, value)| value != 0.0 && is_open[j]);
        if let (Some((j, _)), None, false) = (open.next(), open.next(), is_free(row)) {
            drop(open);
            is_open[j] = false;
        }
    }
    is_open.contains(&true)
}
