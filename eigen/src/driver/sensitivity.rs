//! Whether the eigenvalues of a general problem can be believed.
//!
//! If a matrix is far from normal, numbers that are nowhere near its eigenvalues can have tiny residuals. Which of
//! them a search ends at is chance. So values that seem sensitive must be found twice, from other vectors and with a
//! finer tolerance, or else on a balanced matrix where they are not sensitive.

use std::sync::Arc;

use krylos_core::{Complex64, ErrorKind, Result, Status};

use super::balance::Balanced;
use super::rounds::Tally;
use super::{Found, Pair, search};
use crate::which::Target;
use crate::{Completeness, EigenConfig, EigenScalar, Problem, Task};

/// A value is sensitive above this condition number.
const SENSITIVE: f64 = 100.0;
/// Each further search has this share of the last one's tolerance.
const TIGHTER: f64 = 1e-4;
const FURTHER_SEARCHES: u64 = 3;
/// Two values agree within this share of their size, whatever `rtol` is.
const BEARABLE: f64 = 1e-6;
/// Rounding splits a double eigenvalue by about the root of its size. Within so many of those, a value is zero.
const SPLIT: f64 = 16.0;
/// A shift that was found as a value is moved by so many times the distance at which values agree.
const MOVE: f64 = 8.0;
/// Values that are equally wanted are different eigenvalues if they are this share of their size apart.
const APART: f64 = 1e-2;

#[inline(never)]
pub(super) fn confirmed_search<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    target: Target,
    tally: &mut Tally,
) -> Result<Found<T>> {
    if problem.is_hermitian() || problem.is_for_vectors {
        return search(config, problem, target, f64::INFINITY, tally);
    }
    match (search(config, problem, target, SENSITIVE, tally), target) {
        // Such a matrix can seem singular at every shift.
        (Err(error), Target::Near(point)) if error.kind() == ErrorKind::Numerical => {
            let Ok(Some(balanced)) = Balanced::of(problem, point) else {
                return Err(error);
            };
            let config = &tightened(config);
            let first = search(config, &balanced.problem, target, SENSITIVE, tally)?;
            let found = confirm(config, &balanced.problem, target, first, tally)?;
            let task = Task::new(
                problem,
                target,
                [config.rtol / TIGHTER, config.atol / TIGHTER],
            )?;
            Ok(settled(
                config,
                balanced.restore(&task, problem, found, &[])?,
                tally,
            ))
        }
        (first, _) => confirm(config, problem, target, first?, tally),
    }
}

fn tightened(config: &EigenConfig) -> EigenConfig {
    EigenConfig {
        rtol: TIGHTER * config.rtol.min(BEARABLE),
        atol: TIGHTER * config.atol,
        ..config.clone()
    }
}

/// With the status that follows if some pairs have been refused.
fn settled<T>(config: &EigenConfig, mut found: Found<T>, tally: &Tally) -> Found<T> {
    if found.converged() < config.count && found.report.converged() {
        found.report.completeness = Completeness::Unchecked;
        found.report.status = match tally.iterations < config.max_iterations {
            true => Status::Stagnated,
            false => Status::IterationLimit,
        };
    }
    found
}

#[inline(never)]
fn confirm<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    target: Target,
    first: Found<T>,
    tally: &mut Tally,
) -> Result<Found<T>> {
    let is_suspect = |found: &Found<T>| found.condition > SENSITIVE;
    if !is_suspect(&first) && first.report.shift.is_none() {
        return Ok(first);
    }
    let task = Task::new(problem, target, [config.rtol, config.atol])?;
    // Where the inverse is huge, a search returns its shift, whatever that is.
    let echo = |found: &Found<T>| {
        let shift = found.report.shift.map(|[re, im]| Complex64::new(re, im))?;
        let is_at = |pair: &Pair<T>| (pair.value - shift).norm() <= allowed(&task, pair, 0.0);
        found
            .pairs
            .iter()
            .find(|pair| is_at(pair))
            .map(|pair| allowed(&task, pair, 0.0))
    };
    if !is_suspect(&first) && echo(&first).is_none() {
        return Ok(first);
    }
    let balanced = match first.pairs.first() {
        Some(pair) if !is_cut_short(config, &first, tally) => Balanced::of(problem, pair.value),
        _ => Ok(None),
    };
    let balanced = balanced.or_else(|error| match error.kind() {
        ErrorKind::Numerical | ErrorKind::Limit | ErrorKind::Cancelled => Ok(None),
        _ => Err(error),
    })?;
    let mut posed = balanced
        .as_ref()
        .map_or(problem, |own| &own.problem)
        .clone();
    posed.start.clear();
    let zero = SPLIT * task.epsilon.sqrt() * posed.sizes()?.0.small;

    let (mut finer, mut searches) = (config.clone(), vec![first]);
    let mut distances = vec![f64::INFINITY; searches[0].pairs.len()];
    for seed in 1..=FURTHER_SEARCHES {
        let last = &searches[searches.len() - 1];
        if is_cut_short(config, last, tally) || seed > 1 && !last.report.converged() {
            break;
        }
        if last.report.converged() || balanced.is_some() {
            finer = tightened(&finer);
        }
        posed.seed = seed;
        let mut moved = target;
        if let (Target::Near(point), Some(radius), None) =
            (target, echo(&searches[0]), &posed.inverse)
        {
            moved = Target::Near(point - MOVE * seed as f64 * radius);
            (posed.ranking).get_or_insert(Arc::new(move |value| (value - point).norm()));
        }
        let next = search(&finer, &posed, moved, f64::INFINITY, tally)?;
        if next.pairs.is_empty() {
            let status = next.report.status;
            searches
                .iter_mut()
                .for_each(|found| found.report.status = status);
            break;
        }
        distances = match balanced.is_some() && !is_suspect(&next) && echo(&next).is_none() {
            true => vec![0.0; next.pairs.len()],
            false => disagreements(&task, [&next.pairs, &last.pairs], zero),
        };
        searches.truncate(1);
        searches.push(next);
        if distances.iter().all(|&distance| distance == 0.0) {
            break;
        }
    }

    let (first, further) = (searches.remove(0), searches.pop());
    let mut found = match (further, &balanced) {
        (None, _) => first,
        (Some(found), Some(balanced)) => balanced.restore(&task, problem, found, &first.pairs)?,
        (Some(found), None) => found,
    };
    for (pair, distance) in found.pairs.iter_mut().zip(&distances) {
        pair.threshold = match *distance == 0.0 {
            true => pair.threshold.max(task.asked(pair.value)),
            false => f64::NAN,
        };
    }
    let is_doubted = |distance: &f64| *distance > 0.0 && distance.is_finite();
    found.report.disagreement = distances.into_iter().filter(is_doubted).reduce(f64::max);
    tally.operator_calls += task.a.calls.get();
    Ok(settled(config, found, tally))
}

fn is_cut_short<T>(config: &EigenConfig, found: &Found<T>, tally: &Tally) -> bool {
    matches!(found.report.status, Status::Stopped | Status::TimeLimit)
        || tally.iterations >= config.max_iterations
}

/// The distance within which another value agrees with this one. Values up to `zero` count as zero.
fn allowed<T: EigenScalar>(task: &Task<T>, pair: &Pair<T>, zero: f64) -> f64 {
    match pair.value.norm() {
        size if size <= zero => 2.0 * zero,
        size => (BEARABLE * size)
            .max(task.asked(pair.value))
            .max(pair.threshold),
    }
}

/// The distance from each of the `pairs` to the `earlier` ones, or 0 if they agree. Of values that are equally wanted,
/// the two searches may have found different ones.
fn disagreements<T: EigenScalar>(
    task: &Task<T>,
    [pairs, earlier]: [&[Pair<T>]; 2],
    zero: f64,
) -> Vec<f64> {
    let own = |(index, pair): (usize, &Pair<T>)| {
        let (value, others) = (
            pair.value,
            earlier.iter().filter(|other| other.has_converged()),
        );
        let distance = others
            .map(|other| (other.value - value).norm())
            .fold(f64::INFINITY, f64::min);
        let allowed = allowed(task, pair, zero);
        let is_tied = earlier.get(index).is_some_and(|other| {
            other.has_converged()
                && distance > APART * value.norm()
                && (task.rank(other.value) - task.rank(value)).abs() <= task.slack(value, allowed)
        });
        if distance <= allowed || is_tied {
            0.0
        } else {
            distance
        }
    };
    pairs.iter().enumerate().map(own).collect()
}
