//! Variables that an equality gives in terms of others: those of an equality with two entries, and those whose bounds the
//! rows imply. Also slack variables, which have one row and no cost.

use super::draft::Draft;
use crate::row_list::FREE;

/// No entry of the equality is more than so many times the pivot, and no chain of substitutions multiplies a variable by
/// more than the second number. More removes more, at a loss of accuracy.
const MAX_RATIO: f64 = 1e3;
const MAX_GAIN: f64 = 1e4;
/// The entries that are there already are counted only where there could be at most so many.
const MAX_COUNTED: usize = 200;

/// Each slack keeps a copy of its row, so those of longer rows stay. Several of one row are parallel, and are joined.
const MAX_SLACK_ROW: usize = 200;

/// Of the two variables, that with the shorter column goes, and its bounds become the other's.
pub(super) fn doubleton(draft: &mut Draft, row: usize) -> bool {
    if !draft.is_row(row) || draft.count(row) != 2 || !draft.constraints[row].is_equality() {
        return false;
    }
    let mut entries = Vec::from_iter(draft.a.row(row));
    entries.sort_by_key(|entry| draft.a.column(entry.0).len());
    let mut pairs = [[entries[0], entries[1]], [entries[1], entries[0]]].into_iter();
    let Some([gone, kept]) = pairs.find(|[gone, kept]| {
        draft.plain_variable(draft.bounds_of(gone.0)).is_some()
            && is_stable(draft, row, *gone)
            && gone.1.abs() <= MAX_RATIO * kept.1.abs()
    }) else {
        return false;
    };
    draft.eliminate(row, gone);
    draft.absorb(gone.0, draft.bounds(gone.0));
    if !draft.constraints[row].is_removed {
        draft.merge(draft.bounds_of(kept.0), row, kept.1);
    }
    true
}

/// The variable goes with its shortest equality, if that leaves no more entries.
pub(super) fn implied_free(draft: &mut Draft, constraint: usize) -> bool {
    let Some(j) = draft.plain_variable(constraint) else {
        return false;
    };
    let [lower, upper] = draft.bounds(j);
    let mut is_implied = [lower == FREE[0], upper == FREE[1]];
    let mut shortest = None::<(usize, usize, f64)>;
    for (row, value) in draft.a.column(j) {
        let [least, most] = draft.implied_bounds(row, (j, value));
        is_implied = [
            is_implied[0] || least >= lower,
            is_implied[1] || most <= upper,
        ];
        let length = draft.a.row(row).len();
        if draft.constraints[row].is_equality() && shortest.is_none_or(|(best, ..)| length < best) {
            shortest = Some((length, row, value));
        }
    }
    let Some((length, row, value)) = shortest.filter(|_| is_implied == [true; 2]) else {
        return false;
    };
    if !adds_no_entries(draft, row, j) {
        return false;
    }
    draft.spend(length);
    let is_stable = is_stable(draft, row, (j, value));
    if is_stable {
        draft.eliminate(row, (j, value));
        draft.absorb(j, FREE);
    }
    is_stable
}

pub(super) fn slack(draft: &mut Draft, constraint: usize) -> bool {
    let is_slack = |&j: &usize| {
        draft.q[j] == 0.0
            && draft.count(constraint) == 1
            && draft
                .a
                .column(j)
                .all(|(row, _)| draft.count(row) <= MAX_SLACK_ROW)
    };
    let variable = draft.plain_variable(constraint).filter(is_slack);
    variable.map(|j| draft.absorb(j, draft.bounds(j))).is_some()
}

fn is_stable(draft: &Draft, row: usize, (variable, pivot): (usize, f64)) -> bool {
    let most = pivot.abs() * MAX_RATIO.min(MAX_GAIN / draft.gains[variable]);
    (draft.a.row(row)).all(|(j, value)| j == variable || value.abs() <= most)
}

fn adds_no_entries(draft: &Draft, row: usize, variable: usize) -> bool {
    let (across, down) = (draft.a.row(row), draft.a.column(variable));
    let (most, removed) = (
        (across.len() - 1) * (down.len() - 1),
        across.len() + down.len() - 1,
    );
    let pairs = down.flat_map(|(i, _)| across.clone().map(move |(j, _)| (i, j)));
    let mut added = pairs.filter(|&(i, j)| draft.a.get(i, j) == 0.0);
    most <= removed || most <= MAX_COUNTED && added.nth(removed).is_none()
}
