//! Solving again: the short ways from an earlier answer, and what a sequence of solves has shown of them.
//!
//! The active-set method goes first, and then the interior-point method near that answer, without presolve. Each is given up
//! once it has cost as much as the ways after it. One that has lost more [work](krylos_program::cost) than it has saved is left
//! out for a while.

use krylos_conic::{Linearization, SparseEngine};
use krylos_core::{ErrorKind, Result};
use krylos_program::cost::OPERATION;
use krylos_program::presolve::{self, Presolved};
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Cone, Program, Tracker};

use super::{attempts, by_products};

/// The share of a way's savings that is remembered after each try.
const MEMORY: f64 = 0.8;
/// A way that keeps losing is still tried once in so many solves.
const MAX_WAIT: usize = 64;
/// The operations, for each entry and each constraint, that come before the first iteration: near an answer, and afresh.
const SET_UP: [f64; 2] = [20.0, 150.0];
/// Near an answer the path may take this many iterations more than it took afresh, which is at first taken to be the second.
const EXTRA_ITERATIONS: usize = 5;
const USUAL_ITERATIONS: usize = 25;

const CURVED_SHARE: f64 = 0.9;

/// What one way has been worth.
#[derive(Default)]
struct Record {
    savings: f64,
    /// The solves that it still sits out, and those that it did last time.
    wait: usize,
    last_wait: usize,
}

impl Record {
    fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        is_due
    }

    /// Takes note of a try that has `spent` this much, and if it `has_ended` the solve has saved the `rest`.
    fn note(&mut self, has_ended: bool, spent: f64, rest: Option<f64>) {
        let saved = if has_ended {
            rest.unwrap_or(2.0 * spent)
        } else {
            0.0
        };
        self.savings = MEMORY * self.savings + saved - spent;
        self.wait = match self.savings < 0.0 {
            true => (2 * self.last_wait).clamp(1, MAX_WAIT),
            false => 0,
        };
        (self.savings, self.last_wait) = (self.savings.max(0.0), self.wait.max(self.last_wait / 2));
    }
}

pub(super) struct Again {
    /// None if the active-set method is ruled out.
    pub(super) linearization: Option<Linearization>,
    path: SparseEngine,
    polishes: bool,
    earlier: RowPoint,
    /// Whether the data have changed since that answer.
    is_changed: bool,
    /// Those of the active-set method and of the path.
    records: [Record; 2],
    /// The work of the latest solve that the first of them did not end, and of the latest afresh, with its iterations.
    rest: Option<f64>,
    afresh: Option<(f64, usize)>,
    /// The tracker's work and iterations when these ways were left.
    left_at: Option<(f64, usize)>,
}

fn set_up_work(program: &Program, operations: f64) -> f64 {
    let entries = program
        .stored()
        .map_or(0, |(p, a)| p.values.len() + a.values.len());
    OPERATION * operations * (entries + program.lower.len()) as f64
}

/// A way that fails or does not fit ends itself, and not the solve.
fn as_failure(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Numerical) => Ok(()),
        outcome => outcome,
    }
}

fn has_ended(tracker: &Tracker) -> bool {
    tracker.status().is_some() && !tracker.wants_digits()
}

impl Again {
    pub(super) fn new(path: SparseEngine, polishes: bool, has_active_sets: bool) -> Self {
        Self {
            linearization: has_active_sets.then(Linearization::default),
            path,
            polishes,
            earlier: RowPoint::default(),
            is_changed: false,
            records: Default::default(),
            rest: None,
            afresh: None,
            left_at: None,
        }
    }

    /// Takes note of new vectors, and of new values in the matrices if `matrices`.
    pub(super) fn update(&mut self, matrices: bool) {
        self.is_changed = true;
        self.linearization
            .iter_mut()
            .for_each(|own| own.update(matrices));
    }

    /// Tries from the user's `start`, or else from the last answer. Says whether that has ended the solve.
    pub(super) fn attempt(
        &mut self,
        problem: &Problem,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<bool> {
        let program = problem.program();
        self.left_at = None;
        if program.has_cone(|cone| cone == Cone::Semidefinite) || tracker.wants_vertex() {
            return Ok(false);
        }
        let (mut earlier, is_changed) = (
            std::mem::take(&mut self.earlier),
            std::mem::take(&mut self.is_changed),
        );
        let may_stand = start.is_some() || !is_changed;
        let start = start.or(tracker.recall(&mut earlier).then_some(&earlier));
        let outcome = self.try_ways(problem, start, may_stand, tracker);
        (self.earlier, self.left_at) = (earlier, Some((tracker.work(), tracker.iterations())));
        outcome.map(|()| has_ended(tracker))
    }

    /// The start `may_stand` as the answer unless it is that to other data, from which the new one can be far.
    fn try_ways(
        &mut self,
        problem: &Problem,
        start: Option<&RowPoint>,
        may_stand: bool,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let program = problem.program();
        let longest =
            |tracker: &Tracker| by_products::longest_factorization(program, tracker.tol());
        if let Some(linearization) = &mut self.linearization
            && program.cones().next().is_none()
            && (start.is_some() || suits_empty_set(program))
            && self.records[0].is_due()
        {
            let allowed = self.rest.unwrap_or_else(|| longest(tracker));
            as_failure(linearization.solve_by_active_sets(problem, start, allowed, tracker))?;
            let spent = tracker.work().max(set_up_work(program, 1.0));
            self.records[0].note(has_ended(tracker), spent, self.rest);
            if has_ended(tracker) {
                return Ok(());
            }
            if self.afresh.is_none() {
                // This may be the only solve, and then its memory is better used for the other factor.
                *linearization = Linearization::default();
            }
            tracker.note("the active set has not settled; changing to the interior-point method");
        }
        if let Some(start) = start.filter(|_| may_stand) {
            tracker.set_solver("warm-start");
            tracker.propose(start)?;
            if tracker.has_outcome() {
                return Ok(());
            }
        }
        if let Some(start) = start
            && self.records[1].is_due()
        {
            let (before, (afresh, iterations)) = (tracker.work(), self.afresh.unzip());
            let allowed =
                longest(tracker).min(afresh.unwrap_or(f64::INFINITY) / EXTRA_ITERATIONS as f64);
            let limit = tracker.limits.max_iterations;
            let most =
                tracker.iterations() + iterations.unwrap_or(USUAL_ITERATIONS) + EXTRA_ITERATIONS;
            tracker.limits.max_iterations = Some(limit.unwrap_or(most).min(most));
            let outcome = self.follow_path(program, start, allowed, tracker);
            tracker.limits.max_iterations = limit;
            as_failure(outcome)?;
            let spent = tracker.work() - before + set_up_work(program, SET_UP[0]);
            self.records[1].note(has_ended(tracker), spent, afresh);
            match has_ended(tracker) {
                true => self.rest = Some(spent),
                false => {
                    tracker.note("the warm start has not led to the solution; starting afresh")
                }
            }
        }
        Ok(())
    }

    fn follow_path(
        &mut self,
        program: &Program,
        start: &RowPoint,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let own = tracker.kept_units()?;
        let units = if own.differ_from_given() {
            (*own).clone()
        } else {
            own.as_given(program)
        };
        let (mut restated, mut point) = (
            Presolved::in_units(program, &units, None)?,
            tracker.point_of(start)?,
        );
        presolve::in_units(program, &units, &mut point);
        self.path.start = Some(point);
        tracker.set_solver(attempts::NAME);
        tracker.note("starting near the earlier point, without presolve");
        tracker.enter(&mut restated)?;
        self.path.solve(
            restated.program(),
            program.cones().next().is_some(),
            allowed_work,
            tracker,
        )?;
        if self.polishes {
            tracker.snap()
        } else {
            Ok(())
        }
    }

    /// Takes note of what the solve has cost since [`attempt`](Self::attempt) failed to end it.
    pub(super) fn learn(&mut self, program: &Program, tracker: &Tracker) {
        if let Some((work, iterations)) = self.left_at.take().filter(|_| tracker.has_outcome()) {
            let work = tracker.work() - work + set_up_work(program, SET_UP[1]);
            (self.rest, self.afresh) =
                (Some(work), Some((work, tracker.iterations() - iterations)));
        }
    }
}

/// Whether the active-set method is likely to be the quicker even without a start: the objective is curved in nearly every
/// variable, or there is no set to find.
fn suits_empty_set(program: &Program) -> bool {
    let Some(p) = program.p.stored().filter(|_| program.is_quadratic()) else {
        return false;
    };
    let is_settled = |k: usize| {
        program.lower[k] == program.upper[k]
            || (-program.lower[k]).min(program.upper[k]).is_infinite()
    };
    let curved = (0..p.rows()).filter(|&j| p.get(j, j) > 0.0).count();
    curved as f64 >= CURVED_SHARE * p.rows() as f64 || program.intervals().all(is_settled)
}
