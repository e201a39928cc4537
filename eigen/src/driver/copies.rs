//! Whether an eigenvalue has been missed.
//!
//! From b starting vectors, a method sees only b copies of a repeated eigenvalue. So one that has been found b times
//! may have more. A factorisation settles the matter by counting. Without one, the method looks again from new vectors.

use krylos_core::{ErrorKind, Result, Scalar};

use super::Pair;
use crate::which::Target;
use crate::{Estimate, Problem, Task};

/// Values that differ by less than so many tolerances may look like one to a method.
const CLUSTER: f64 = 100.0;
/// Eigenvalues are counted up to so many tolerances before the last, and no nearer than this share of its size.
const MARGIN: f64 = 16.0;
const LEAST_MARGIN: f64 = 1e-9;
/// The most copies that one further round looks for.
const MAX_SOUGHT: usize = 8;

/// What a further round looks for: up to `count` eigenvalues whose ranks are at most `rank`.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    pub(super) rank: f64,
    pub(super) count: usize,
}

/// The ranks of the `entered` values that have come as often as the method's block allows.
pub(super) fn suspects<T: Scalar>(
    task: &Task<T>,
    entered: &[Estimate],
    copies: usize,
    doubt: Option<Doubt>,
) -> Vec<f64> {
    // A round that has found all that it looked for may have left others.
    let is_full = doubt.is_some_and(|doubt| entered.len() >= doubt.count);
    let is_suspect = |one: &&Estimate| {
        let radius = CLUSTER
            * task
                .asked(one.value)
                .max(CLUSTER * task.rounding(one.value));
        is_full
            || entered
                .iter()
                .filter(|other| (other.value - one.value).norm() <= radius)
                .count()
                >= copies
    };
    entered
        .iter()
        .filter(is_suspect)
        .map(|estimate| task.rank(estimate.value))
        .collect()
}

/// What is left to look for, given the `suspects`. A guess that is `unprobed` may have lacked any eigenvector.
pub(super) fn doubt<T: Scalar>(
    task: &Task<T>,
    pairs: &[Pair<T>],
    suspects: &[f64],
    is_unprobed: bool,
) -> Option<Doubt> {
    let last = pairs.last()?;
    let cutoff = task.rank(last.value);
    // More copies of the last value would change nothing.
    let matters = suspects
        .iter()
        .copied()
        .filter(|&rank| rank < cutoff - task.slack(last.value, 2.0 * last.threshold));
    let rank = if is_unprobed {
        cutoff
    } else {
        matters.max_by(f64::total_cmp)?
    };
    Some(Doubt {
        rank,
        count: pairs.len().min(MAX_SOUGHT),
    })
}

/// What is missing by a count of inertia, or `None` if there is no factorisation to count by.
pub(super) fn missing<'a, T: Scalar>(
    problem: &Problem<'a, T>,
    task: &Task<'a, T>,
    pairs: &[Pair<T>],
) -> Result<Option<Option<Doubt>>> {
    let inverse = task
        .inverse
        .as_ref()
        .filter(|inverse| inverse.below().is_some() && task.is_hermitian && task.ranking.is_none());
    let (Some(inverse), Target::Near(centre), Some(last)) = (inverse, task.target, pairs.last())
    else {
        return Ok(None);
    };
    let weighted = task.apply_b(&last.parts)?;
    let floor = task.floor(last.value, &last.parts, task.norm(&weighted))?;
    task.pool.give(weighted);
    let mut margin = MARGIN
        * last
            .threshold
            .max(floor)
            .max(LEAST_MARGIN * last.value.norm());
    for _ in 0..3 {
        let mut radius = task.rank(last.value);
        for rank in pairs.iter().rev().map(|pair| task.rank(pair.value)) {
            radius = if rank > radius - 0.5 * margin {
                rank - margin
            } else {
                radius
            };
        }
        if radius <= 0.0 {
            return Ok(Some(None));
        }
        let found = pairs
            .iter()
            .filter(|pair| task.rank(pair.value) < radius)
            .count();
        let count = |side: f64| inverse.count_below(problem, centre.re + side * radius);
        match count(1.0).and_then(|upper| Ok(upper.saturating_sub(count(-1.0)?))) {
            Ok(count) if count == found => return Ok(Some(None)),
            Ok(count) if count > found => {
                return Ok(Some(Some(Doubt {
                    rank: radius,
                    count: (count - found).min(pairs.len()),
                })));
            }
            Err(error) if error.kind() == ErrorKind::Limit => break,
            Err(error) if error.kind() != ErrorKind::Numerical => return Err(error),
            // The point is within rounding error of an eigenvalue.
            _ => margin *= CLUSTER,
        }
    }
    Ok(None)
}
