//! Empty and free rows, rows of one entry, and fixed variables (Andersen and Andersen, 1995).

use super::draft::{CROSSED, Draft};

/// A chain of fixed variables is not followed once it magnifies errors this much, in x and so in y. More
/// removes longer chains, at a loss of accuracy.
const MAX_GROWTH: f64 = 1e3;

pub(super) fn reduce(draft: &mut Draft, k: usize) -> bool {
    let constraint = draft.constraints[k];
    let [lower, upper] = constraint.bounds;
    if !draft.is_row(k) {
        return fix_if_equal(draft, k - draft.bounds_of(0));
    }
    let first = draft.a.row(k).next();
    match first {
        None if lower.max(-upper) > CROSSED * constraint.shift => {
            draft.contradict(&[], &[(k, if lower > 0.0 { -1.0 } else { 1.0 })]);
            false
        }
        Some((variable, value)) if !constraint.is_free() => {
            let is_merged = draft.count(k) == 1 && draft.merge(draft.bounds_of(variable), k, value);
            if is_merged {
                fix_if_equal(draft, variable);
            }
            is_merged
        }
        _ => {
            draft.remove_row(k);
            true
        }
    }
}

fn fix_if_equal(draft: &mut Draft, variable: usize) -> bool {
    let own = draft.constraints[draft.bounds_of(variable)];
    let is_fixed = own.is_equality() && own.growth <= MAX_GROWTH;
    if is_fixed {
        draft.fix(variable, own.bounds[0]);
    }
    is_fixed
}
