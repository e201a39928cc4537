//! Rows whose variables' bounds decide them: they cannot reach a bound, or can meet it in one way only, or not at all
//! (Brearley, Mitra and Williams, 1975).

use super::draft::{CROSSED, Draft, ROUNDING, scaled};

/// A row forces a variable only if the variable can move it by this many times the rounding error.
const CLEARLY: f64 = 1e6;

pub(super) fn reduce(draft: &mut Draft, row: usize) -> bool {
    if !draft.is_row(row) || draft.count(row) < 2 {
        return false;
    }
    let ([least, most], own) = (draft.activities.range(row, None), draft.constraints[row]);
    let ([lower, upper], margin) = (own.bounds, ROUNDING * own.shift);
    let is_implied = [least >= lower, most <= upper];
    if is_implied == [true; 2] {
        draft.remove_row(row);
        return true;
    }
    if least >= upper - margin || most <= lower + margin {
        return force(draft, row, usize::from(least >= upper - margin));
    }
    let kept = [0, 1].map(|side| match is_implied[side] {
        true => [f64::NEG_INFINITY, f64::INFINITY][side],
        false => own.bounds[side],
    });
    if kept != own.bounds {
        draft.set_bounds(row, kept);
    }
    kept != own.bounds
}

/// Fixes the variables of a row that only just meets its bound on this `side`, or notes the ray if it cannot.
fn force(draft: &mut Draft, row: usize, side: usize) -> bool {
    let (own, sign) = (draft.constraints[row], [-1.0, 1.0][side]);
    let (mut excess, mut size, mut narrowest) =
        (-sign * own.bounds[side], own.shift, f64::INFINITY);
    for (j, value) in draft.a.row(row) {
        let [least, most] = scaled(draft.bounds(j), sign * value);
        let shift = value.abs() * draft.constraints[draft.bounds_of(j)].shift;
        (excess, size) = (excess + least, size + least.abs().max(shift));
        narrowest = narrowest.min(most - least);
    }
    if excess > CROSSED * size {
        let bounds = (draft.a.row(row)).map(|(j, value)| (draft.bounds_of(j), -sign * value));
        let ray = Vec::from_iter(bounds.chain([(row, sign)]));
        draft.contradict(&[], &ray);
    }
    let is_forced = excess.abs() <= ROUNDING * size && narrowest > CLEARLY * ROUNDING * size;
    if is_forced {
        draft.force(row, side);
    }
    is_forced
}
