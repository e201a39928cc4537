//! What is asked of a point whose blocks are factors. VV' is semidefinite as it stands, and the slack is sparse.

use krylos_core::{Cancellation, Result};

use super::sparse_definite::Checker;
use crate::{Factor, Point, Program, SlackCheck, TraceBounds, Units};

/// How all the slacks were shown to be semidefinite, if they were.
pub(super) fn check_slacks(
    factors: &[Factor],
    checker: &mut Checker,
    cancellation: &Cancellation,
) -> Result<Option<SlackCheck>> {
    let mut weakest = SlackCheck::Factorization;
    for (block, Factor { pattern, slack, .. }) in factors.iter().enumerate() {
        match checker.check((block, pattern), slack, cancellation)? {
            None => return Ok(None),
            Some(SlackCheck::Factorization) => {}
            Some(check) => weakest = check,
        }
    }
    Ok(Some(weakest))
}

/// By how much the `violations` of the constraints could make the objective at x a false bound on the optimum. That
/// is exact for the multipliers that [`TraceBounds`] bound. The others are taken to be as large as the point's.
pub(super) fn price_of_violations(
    program: &Program,
    units: &Units,
    point: &Point,
    violations: &[f64],
) -> f64 {
    // By Gershgorin's theorem, a diagonal that is at least as large as the violations.
    let mut diagonal = vec![0.0; violations.len()];
    (program.intervals()).for_each(|k| diagonal[k] = violations[k].abs());
    for (row, [a, b]) in program.blocks.iter().flat_map(|block| block.heads()) {
        let (size, ratio) = (
            violations[row].abs(),
            (units.rows[a] / units.rows[b]).sqrt(),
        );
        diagonal[a] += size * ratio;
        diagonal[b] += if a == b { 0.0 } else { size / ratio };
    }
    let (bounds, mut prices) = (TraceBounds::of(program), vec![0.0_f64; program.variables()]);
    let mut unbounded = 0.0;
    for (k, size) in diagonal.into_iter().enumerate() {
        match bounds.bound_on(k) {
            Some((variable, weight)) => prices[variable] = prices[variable].max(size / weight),
            None => unbounded += size * point.y[k].abs(),
        }
    }
    unbounded + prices.iter().sum::<f64>()
}
