//! Variables whose reduced cost has one sign at every dual solution, so that they are at a bound.
//!
//! A variable without a bound on one side, which one row alone stops there, bounds that row's multiplier (Andersen and
//! Andersen, 1995).

use krylos_core::Result;

use super::draft::{Draft, scaled};

/// A reduced cost below this share of its terms is zero.
const ROUNDING: f64 = 4e-15;
const NONE: usize = usize::MAX;

pub(super) fn reduce(draft: &mut Draft) -> Result<bool> {
    let by_sign = |draft: &Draft, row: usize| {
        let bounds = draft.constraints[row].bounds;
        [0, 1].map(|side| match bounds[side].is_finite() {
            true => [f64::NEG_INFINITY, f64::INFINITY][side],
            false => 0.0,
        })
    };
    // Each multiplier's bounds, and the variables that give them.
    let mut prices =
        Vec::from_iter((0..draft.program.rows()).map(|row| (by_sign(draft, row), [NONE; 2])));
    let plain = Vec::from_iter(
        draft
            .variables()
            .filter_map(|j| draft.plain_variable(draft.bounds_of(j))),
    );
    let mut has_prices = false;
    for (&j, side) in plain.iter().flat_map(|j| [(j, 0), (j, 1)]) {
        let mut blocking = draft.blocking(j, side);
        if draft.bounds(j)[side].is_infinite()
            && let (Some((row, value)), None) = (blocking.next(), blocking.next())
        {
            let (price, end) = (-draft.q[j] / value, side ^ usize::from(value > 0.0));
            let (bounds, sources) = &mut prices[row];
            if [price > bounds[0], price < bounds[1]][end] {
                (bounds[end], sources[end], has_prices) = (price, j, true);
            }
        }
    }
    let mut has_changed = false;
    for j in plain.into_iter().filter(|_| has_prices) {
        let (mut range, mut sizes) = ([draft.q[j]; 2], [draft.q[j].abs(); 2]);
        for (row, value) in draft.a.column(j) {
            let (bounds, sources) = prices[row];
            let is_void =
                |k: usize| k == j || k != NONE && draft.constraints[draft.bounds_of(k)].is_removed;
            let bounds = [0, 1].map(|end| {
                if is_void(sources[end]) {
                    by_sign(draft, row)[end]
                } else {
                    bounds[end]
                }
            });
            for (end, term) in scaled(bounds, value).into_iter().enumerate() {
                (range[end], sizes[end]) = (range[end] + term, sizes[end] + term.abs());
            }
        }
        let is_held = |&side: &usize| {
            let cost = [range[0], -range[1]][side];
            cost.is_finite() && cost >= -ROUNDING * sizes[side] && draft.bounds(j)[side].is_finite()
        };
        if let Some(side) = (0..2).find(is_held) {
            draft.fix(j, draft.bounds(j)[side]);
            has_changed = true;
        }
    }
    Ok(has_changed)
}
