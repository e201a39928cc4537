//! Which iterates are handed to the judge or polished, and when progress has ended.
//!
//! Taking an iterate back to the given data and judging it costs about as much as two solves. So unless a
//! monitor watches, that waits until the gap is small.

use krylos_core::Result;
use krylos_program::{Stall, Tracker};

use super::form::Form;
use super::newton::Vectors;
use super::path::Path;
use super::polish::{HEAVY_WORK, is_partition_clear, polish};

/// A direction with this many times its allowed error counts as inaccurate, for the rule on stalls.
const INACCURATE: f64 = 100.0;
/// An iterate is judged if its gap is within this many times the tolerance. Without cones, one whose error is
/// may be polished early, which saves a step if it succeeds and wastes one if not.
const NEAR: f64 = 100.0;
/// If an optimal point cannot be polished, the path goes on for so many steps, without cones and with them,
/// for as long as they have this length. More polishes more degenerate programs, and delays the others.
const MAX_FURTHER_STEPS: [usize; 2] = [3, 1];
const MIN_FURTHER_LENGTH: f64 = 0.5;
/// It takes up to so many if the objective needs more digits, or a factorisation takes less
/// [work](krylos_program::cost) than the second, about 0.4 ms.
const MAX_CHEAP_STEPS: usize = 12;
const CHEAP_WORK: f64 = 1e7;

pub(super) struct Proposals<'f> {
    form: &'f Form,
    polishes: bool,
    stall: Stall<4>,
    /// The residual and μ at the start.
    first: [f64; 2],
    /// The least error that the engine has estimated, and that iterate unless it has been judged.
    least: f64,
    unjudged: Option<Vectors>,
    has_polished_early: bool,
    further_steps: usize,
}

fn sizes(path: &Path) -> [f64; 2] {
    [path.residuals.norms.iter().sum(), path.residuals.mu]
}

impl<'f> Proposals<'f> {
    pub(super) fn new(form: &'f Form, path: &Path, polishes: bool) -> Self {
        Self {
            form,
            polishes,
            stall: Stall::default(),
            first: sizes(path),
            least: f64::INFINITY,
            unjudged: None,
            has_polished_early: false,
            further_steps: 0,
        }
    }

    /// Takes note of the path's iterate, and says whether it is the last.
    pub(super) fn is_over(&mut self, path: &mut Path, tracker: &mut Tracker) -> Result<bool> {
        let (iterate, [residual, mu]) = (&path.iterate, sizes(path));
        let gap = path.residuals.relative_gap(self.form, iterate);
        let estimate = gap.max(residual / (iterate.tau * self.first[0].max(1.0)));
        let is_near = gap <= NEAR * tracker.tol();
        let mut error = f64::INFINITY;
        if is_near || tracker.is_monitored() {
            let judged = self.propose(iterate, true, tracker)?;
            error = if is_near { judged } else { error };
        }
        if estimate < self.least {
            (self.least, self.unjudged) = (
                estimate,
                (!is_near && !tracker.is_monitored()).then(|| iterate.clone()),
            );
        }
        if path.may_follow_ray() {
            tracker.propose_reduced_rays(
                self.form.restore([&iterate.x, &iterate.z, &iterate.s], 1.0),
            )?;
        }
        // A fall in the residuals or in μ is progress too, down to rounding level.
        let measures = [
            error,
            estimate.max(1e-16),
            (residual / self.first[0]).max(1e-16),
            (mu / self.first[1]).max(1e-20),
        ];
        let has_stalled = self.stall.is_reached(measures, path.error > INACCURATE);

        let (is_optimal, has_cones) = (
            error <= tracker.tol() || self.further_steps > 0,
            !self.form.cones.is_empty(),
        );
        let is_early = !is_optimal
            && !has_cones
            && !self.has_polished_early
            && error <= NEAR * tracker.tol()
            && is_partition_clear(self.form, path);
        self.has_polished_early |= is_early;
        if self.polishes
            && (is_optimal || is_early)
            && !tracker.wants_digits()
            && tracker.may_improve()
            && polish(self.form, path, tracker)?
        {
            return Ok(true);
        }
        self.further_steps += usize::from(is_optimal);
        let is_cheap = path.newton.factor.work()[0] <= CHEAP_WORK;
        let most = match is_cheap || tracker.wants_digits() {
            true => MAX_CHEAP_STEPS,
            false if !has_cones && path.newton.factor.work()[0] > HEAVY_WORK => 0,
            false => MAX_FURTHER_STEPS[usize::from(has_cones)],
        };
        let may_go_on = (self.polishes && !path.newton.factor.iterates() || tracker.wants_digits())
            && self.further_steps <= most
            && path.steps.iter().all(|&step| step >= MIN_FURTHER_LENGTH);
        Ok(has_stalled || !tracker.may_improve() || is_optimal && !may_go_on)
    }

    /// Forgets the progress so far, after the iterate has been moved on purpose.
    pub(super) fn forget(&mut self) {
        self.stall.forget();
    }

    /// Proposes the best iterate, unless that has been done.
    pub(super) fn finish(self, tracker: &mut Tracker) -> Result<()> {
        match self.unjudged.as_ref().filter(|_| !tracker.is_decided()) {
            Some(iterate) => self.propose(iterate, false, tracker).map(drop),
            None => Ok(()),
        }
    }

    fn propose(&self, iterate: &Vectors, is_reported: bool, tracker: &mut Tracker) -> Result<f64> {
        let vectors = [&iterate.x[..], &iterate.z, &iterate.s];
        tracker.propose_reduced(self.form.restore(vectors, iterate.tau.recip()), is_reported)
    }
}
