//! Variables that their cost lets go one way, where at most one row stands against them.

use super::draft::Draft;

pub(super) fn reduce(draft: &mut Draft, constraint: usize) -> bool {
    let Some(j) = draft.plain_variable(constraint) else {
        return false;
    };
    if draft.q[j] == 0.0 && draft.count(constraint) == 0 {
        draft.absorb(j, draft.bounds(j));
        return true;
    }
    [-1.0, 1.0].into_iter().enumerate().any(|(side, sign)| {
        if sign * draft.q[j] > 0.0 {
            return false;
        }
        let mut blocking = draft.blocking(j, side);
        let rows = [blocking.next(), blocking.next()];
        drop(blocking);
        match rows {
            [None, _] => release(draft, j, side),
            [Some((row, value)), None] if draft.q[j] != 0.0 => {
                tighten(draft, row, (j, value), side)
            }
            _ => false,
        }
    })
}

/// With no such row it goes to its bound. Without a bound it is a ray or, if it costs nothing, meets all its rows.
fn release(draft: &mut Draft, variable: usize, side: usize) -> bool {
    match draft.bounds(variable)[side] {
        bound if bound.is_finite() => draft.fix(variable, bound),
        _ if draft.q[variable] == 0.0 => draft.absorb(variable, draft.bounds(variable)),
        bound => {
            draft.contradict(&[(variable, bound.signum())], &[]);
            return false;
        }
    }
    true
}

/// If only that `row` stops it, the row is active in every solution.
fn tighten(draft: &mut Draft, row: usize, (variable, value): (usize, f64), side: usize) -> bool {
    let (mut bounds, sign) = (draft.bounds(variable), [-1.0, 1.0][side]);
    let is_implied =
        || sign * draft.implied_bounds(row, (variable, value))[side] <= sign * bounds[side];
    if draft.constraints[row].is_equality() || bounds[side].is_finite() && !is_implied() {
        return false;
    }
    bounds[side] = sign * f64::INFINITY;
    draft.set_bounds(draft.bounds_of(variable), bounds);
    let active = draft.constraints[row].bounds[side ^ usize::from(value < 0.0)];
    draft.set_bounds(row, [active; 2]);
    true
}
