//! Rounds of one method. A round searches beside the pairs that are accepted, until the judge accepts its own too.
//!
//! A later round repairs pairs that rounding has spoilt, or looks for eigenvalues that may have been missed.

use std::time::Instant;

use krylos_core::{Budget, LinearOperator, Result, Scalar, Status, StopReason};

use super::copies::{self, Doubt};
use super::judge::{self, Pair};
use super::shift::Distant;
use super::standing::standing;
use crate::config::Monitor;
use crate::orthonormal::Orthonormal;
use crate::{Completeness, EigenConfig, EigenScalar, Estimate, Problem, Progress, Stage, Task};

/// Rounds in a row that may bring no gain.
const IDLE_ROUNDS: usize = 3;
/// The pairs are judged after this many steps without progress, whatever their estimates.
const PATIENCE: usize = 50;
/// The first block has at least this share of a budget.
const LEAST_SHARE: f64 = 0.25;
/// A round is given up once its condition number is so many times what is bearable.
const HOPELESS: f64 = 100.0;

/// What is counted over all stages.
pub(super) struct Tally<'m> {
    monitor: &'m mut Monitor<'m>,
    pub(super) iterations: usize,
    pub(super) operator_calls: usize,
    pub(super) preconditioner_calls: usize,
    pub(super) setup_seconds: f64,
}

impl<'m> Tally<'m> {
    pub(super) fn new(monitor: &'m mut Monitor<'_>) -> Self {
        Self {
            monitor,
            iterations: 0,
            operator_calls: 0,
            preconditioner_calls: 0,
            setup_seconds: 0.0,
        }
    }

    /// Drops the task's preconditioner and inverse, and counts their calls.
    pub(super) fn release<T>(&mut self, task: &mut Task<T>) {
        let solvers = [
            task.preconditioner.take(),
            task.inverse.take().map(|inverse| inverse.solver),
        ];
        self.preconditioner_calls += solvers
            .iter()
            .flatten()
            .map(|solver| solver.calls.get())
            .sum::<usize>();
    }
}

/// The status on which all ranks agree, if the token asks any of them to stop.
pub(super) fn cancelled<T: Scalar>(problem: &Problem<T>) -> Option<Status> {
    let own = problem.a.cancellation().reason().map_or(0.0, |reason| {
        if reason == StopReason::TimeLimit {
            1.0
        } else {
            2.0
        }
    });
    [None, Some(Status::TimeLimit), Some(Status::Stopped)][problem.a.space().max(own) as usize]
}

pub(super) struct Rounds<'r, 'a, 'm, T> {
    pub(super) config: &'r EigenConfig,
    pub(super) problem: &'r Problem<'a, T>,
    pub(super) stage: &'r Stage,
    pub(super) task: &'r mut Task<'a, T>,
    pub(super) tally: &'r mut Tally<'m>,
    pub(super) budget: Option<Budget>,
    /// −1 if the shift is below the whole spectrum, and 1 if it is above.
    pub(super) side: Option<f64>,
    /// Whether it may be brought nearer, and what the last round ended to ask for that.
    pub(super) may_approach: bool,
    pub(super) distant: Option<Distant>,
    /// The iterations before this stage.
    earlier: usize,
    /// The best pairs so far, with the most wanted first.
    pub(super) pairs: Vec<Pair<T>>,
    /// The largest condition number that a round has ended with.
    pub(super) condition: f64,
    pub(super) bearable: f64,
}

impl<'r, 'a, 'm, T: EigenScalar> Rounds<'r, 'a, 'm, T> {
    pub(super) fn new(
        config: &'r EigenConfig,
        problem: &'r Problem<'a, T>,
        stage: &'r Stage,
        task: &'r mut Task<'a, T>,
        tally: &'r mut Tally<'m>,
    ) -> Self {
        let (budget, earlier) = (stage.budget.clone(), tally.iterations);
        Self {
            config,
            problem,
            stage,
            task,
            tally,
            budget,
            side: None,
            may_approach: true,
            distant: None,
            earlier,
            pairs: Vec::new(),
            condition: 1.0,
            bearable: f64::INFINITY,
        }
    }

    pub(super) fn run(&mut self) -> Result<(Status, Completeness)> {
        let (count, is_guessed) = (self.config.count, !self.problem.start.is_empty());
        let (mut doubt, mut suspects, mut idle, mut record) =
            (None, Vec::new(), 0, (0, f64::INFINITY, f64::INFINITY));
        loop {
            let held = self.lock(doubt)?;
            if let Some(status) = self.round(&held, doubt, &mut suspects)? {
                return Ok((status, Completeness::Unchecked));
            }
            let converged = self
                .pairs
                .iter()
                .filter(|pair| pair.has_converged())
                .count();
            let ranks: f64 = self
                .pairs
                .iter()
                .map(|pair| self.task.rank(pair.value))
                .sum();
            let margin: f64 = self
                .pairs
                .iter()
                .map(|pair| self.task.slack(pair.value, pair.threshold))
                .sum();
            let excess = judge::excess(&self.pairs);
            let has_gained = converged > record.0
                || excess.max(1.0) < 0.5 * record.1
                || ranks < record.2 - margin;
            idle = if has_gained { 0 } else { idle + 1 };
            record = (
                converged.max(record.0),
                excess.min(record.1),
                ranks.min(record.2),
            );

            if converged < count {
                doubt = None;
                self.improve_inverse()?;
            } else if !self.config.check_count {
                return Ok((Status::Converged, Completeness::Unchecked));
            } else {
                let began = Instant::now();
                let proof = copies::missing(self.problem, self.task, &self.pairs);
                self.tally.setup_seconds += began.elapsed().as_secs_f64();
                let is_unprobed = is_guessed && doubt.is_none();
                let (next, completeness) = match proof? {
                    Some(next) => (next, Completeness::Inertia),
                    None => (
                        copies::doubt(self.task, &self.pairs, &suspects, is_unprobed),
                        Completeness::RandomStart,
                    ),
                };
                if next.is_none() {
                    return Ok((Status::Converged, completeness));
                }
                doubt = next;
                suspects.clear();
            }
            if idle == IDLE_ROUNDS {
                return Ok((Status::Stagnated, Completeness::Unchecked));
            }
        }
    }

    /// Locks the pairs that have converged, and starts from the others. Returns the ranks of the former.
    fn lock(&mut self, doubt: Option<Doubt>) -> Result<Vec<f64>> {
        let task = &mut *self.task;
        task.pool.give(
            task.locked
                .drain(task.constraints..)
                .chain(task.start.drain(..)),
        );
        let (mut accepted, mut held) = (Vec::new(), Vec::new());
        for pair in &self.pairs {
            let copies = pair.parts.iter().map(|part| task.pool.copy(part));
            match pair.has_converged() {
                true => {
                    accepted.extend(copies);
                    held.push(task.rank(pair.value));
                }
                false => task.start.extend(copies),
            }
        }
        if self.pairs.is_empty() {
            task.start
                .extend(self.problem.start.iter().map(|guess| task.pool.copy(guess)));
        }
        task.orthonormalize(&mut accepted, 0)?;
        task.locked.extend(accepted);
        task.count = doubt
            .map_or(self.config.count - held.len(), |doubt| doubt.count)
            .min(task.room());
        task.strictness.set(1.0);
        Ok(held)
    }

    /// Runs the method beside the locked pairs, whose ranks are `held`, and merges what it finds with them. Adds to
    /// `suspects` the ranks of the values of which it may have missed copies. Returns a status if it had to stop.
    fn round(
        &mut self,
        held: &[f64],
        doubt: Option<Doubt>,
        suspects: &mut Vec<f64>,
    ) -> Result<Option<Status>> {
        let may_approach = self.may_approach && self.side.is_some() && held.is_empty();
        let Self {
            config,
            problem,
            task,
            tally,
            budget,
            earlier,
            pairs,
            distant,
            condition,
            bearable,
            ..
        } = self;
        let task = &**task;
        if task.count == 0 {
            return Ok(None);
        }
        let mut iteration = T::search(&*self.stage.method).start(task)?;
        let (is_gradual, mut share) = (T::search(&*self.stage.method).is_preconditioned(), 1.0);
        let first_step = tally.iterations;
        let (mut last_excess, mut record, mut deadline) = (
            f64::INFINITY,
            (0, f64::INFINITY),
            tally.iterations + PATIENCE,
        );
        loop {
            let mut stop = cancelled(problem).or_else(|| {
                let spent = ((tally.iterations - *earlier) as f64 / share) as usize;
                let is_spent = |budget: &mut Budget| {
                    spent >= budget.iterations && {
                        budget.revise(problem.a.cancellation());
                        spent >= budget.iterations
                    }
                };
                (tally.iterations >= config.max_iterations || budget.as_mut().is_some_and(is_spent))
                    .then_some(Status::IterationLimit)
            });
            let is_exhausted = stop.is_none() && !iteration.step()?;
            let standing = standing(task, iteration.estimates(), config.count, held, doubt);
            // Such a method converges a block at a time, so each block has its share of the budget.
            if is_gradual {
                share = ((held.len() + standing.converged + iteration.copies()) as f64
                    / config.count as f64)
                    .clamp(LEAST_SHARE, 1.0);
            }
            if stop.is_none() && !is_exhausted {
                tally.iterations += 1;
                let relative_residual =
                    standing
                        .leading
                        .map_or(1.0, |Estimate { value, residual }| {
                            residual
                                / value
                                    .norm()
                                    .max(task.tolerance(value))
                                    .max(f64::MIN_POSITIVE)
                        });
                let converged = (held.len() + standing.converged).min(config.count);
                let flow = (tally.monitor)(&Progress {
                    iteration: tally.iterations,
                    converged,
                    relative_residual,
                    estimates: iteration.estimates(),
                });
                stop = (task.space().max(flow.is_break().into()) > 0.0).then_some(Status::Stopped);
            }

            let leading = standing
                .leading
                .map_or(f64::INFINITY, |estimate| estimate.residual);
            let patience = PATIENCE.max((tally.iterations - *earlier) / 2);
            if standing.converged > record.0 || leading < 0.5 * record.1 {
                (record, deadline) = ((standing.converged, leading), tally.iterations + patience);
            }
            let is_contested = standing.is_contested && config.check_count && !is_exhausted;
            let seems_done = standing.excess <= 1.0 && !is_contested || is_exhausted;
            *distant = Distant::of(task, iteration.estimates(), tally.iterations - first_step)
                .filter(|_| may_approach);
            let may_wait = tally.iterations < deadline || doubt.is_some() || is_contested;
            if !seems_done && stop.is_none() && may_wait && distant.is_none() {
                continue;
            }
            deadline = tally.iterations + patience;
            if standing.entering == 0 || doubt.is_some() && !seems_done {
                if seems_done || stop.is_some() {
                    return Ok(stop.filter(|_| !seems_done));
                }
                continue;
            }

            let mut basis = Vec::from_iter(
                task.locked[task.constraints..]
                    .iter()
                    .map(|vector| task.pool.copy(vector)),
            );
            basis.extend(iteration.basis(standing.entering)?);
            task.pool.give(pairs.drain(..).flat_map(|pair| pair.parts));
            let orthonormal = Orthonormal {
                locked: &task.locked[..task.constraints],
                ..task.orthonormal()
            };
            orthonormal.sift(&mut basis, 0, 0)?;
            *pairs = judge::extract(task, basis, config.count)?;

            let excess = judge::excess(pairs);
            let has_passed =
                excess <= 1.0 && (seems_done || pairs.len() == config.count && !is_contested);
            let is_over = has_passed || seems_done && (is_exhausted || excess > 0.5 * last_excess);
            if !task.is_hermitian {
                let own = iteration.condition(standing.entering)?;
                if own.is_finite() && own > HOPELESS * *bearable && !is_over {
                    stop = stop.or(Some(Status::Stagnated));
                }
                if is_over || stop.is_some() {
                    *condition = condition.max(own);
                }
            }
            if is_over {
                let entered = &iteration.estimates()[..standing.entering];
                suspects.extend(copies::suspects(task, entered, iteration.copies(), doubt));
                return Ok(stop.filter(|_| !has_passed));
            }
            if stop.is_some() || distant.is_some() {
                return Ok(stop);
            }
            if seems_done {
                last_excess = excess;
                task.strictness.set(
                    task.strictness.get() * (standing.excess / (2.0 * excess)).clamp(1e-3, 0.5),
                );
            }
        }
    }
}
