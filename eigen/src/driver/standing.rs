//! What a round's estimates say of its progress.

use krylos_core::Scalar;

use super::copies::Doubt;
use crate::{Estimate, Task};

/// A search for missed copies ends once the next pair's residual is this share of its distance from them. A copy could
/// then have been missed only if the random start held less than that share of it.
const SETTLED: f64 = 1e-4;
/// An estimate keeps its place once its residual is this share of its distance from the wanted ones.
const PLACED: f64 = 0.01;

/// How a round's estimates stand.
pub(super) struct Standing {
    /// The number that belong among the wanted.
    pub(super) entering: usize,
    /// The number of those that meet their tolerances.
    pub(super) converged: usize,
    /// The largest residual over its tolerance, and the first estimate that is above it.
    pub(super) excess: f64,
    pub(super) leading: Option<Estimate>,
    /// Whether an estimate that is not wanted may yet pass the last one that is.
    pub(super) is_contested: bool,
}

pub(super) fn standing<T: Scalar>(
    task: &Task<T>,
    estimates: &[Estimate],
    count: usize,
    held: &[f64],
    doubt: Option<Doubt>,
) -> Standing {
    let mut standing = Standing {
        entering: 0,
        converged: 0,
        excess: 0.0,
        leading: None,
        is_contested: is_contested(task, estimates),
    };
    for index in 0..task.count {
        let Some(&estimate) = estimates
            .get(index)
            .filter(|estimate| estimate.value.is_finite())
        else {
            standing.excess = f64::INFINITY;
            break;
        };
        let (rank, mut tolerance) = (task.rank(estimate.value), task.tolerance(estimate.value));
        let slack = task.slack(estimate.value, task.asked(estimate.value).max(tolerance));
        let enters = held
            .get(count - 1 - index)
            .is_none_or(|&displaced| rank < displaced - slack);
        if let Some(doubt) = doubt.filter(|_| !enters) {
            tolerance = tolerance.max(
                SETTLED * (rank - doubt.rank) * tolerance / task.slack(estimate.value, tolerance),
            );
        }
        if standing.excess <= 1.0 {
            standing.leading = Some(estimate);
        }
        standing.excess = standing
            .excess
            .max(estimate.residual / tolerance.max(f64::MIN_POSITIVE));
        if !enters {
            break;
        }
        standing.entering += 1;
        standing.converged += usize::from(estimate.residual <= tolerance);
    }
    standing
}

/// In a general problem, values that stand apart converge long before a crowd that reaches further. So the first
/// estimate that is still on the move must be further from the wanted ones than its residual.
fn is_contested<T: Scalar>(task: &Task<T>, estimates: &[Estimate]) -> bool {
    let Some(([.., last], others)) = estimates.split_at_checked(task.count) else {
        return false;
    };
    let reach = |other: &Estimate| {
        task.slack(other.value, other.residual)
            / (task.rank(other.value) - task.rank(last.value)).abs()
    };
    !task.is_hermitian
        && task.inverse.is_none()
        && others
            .iter()
            .filter(|other| other.residual > task.tolerance(other.value))
            .map(reach)
            .find(|&reach| reach > PLACED)
            .is_some_and(|reach| reach > 1.0)
}
