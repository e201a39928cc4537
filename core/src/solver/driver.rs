//! The one driver: it runs any recurrence in cycles, and owns every decision to stop.

use std::sync::Arc;
use std::time::Instant;

use super::judge::{Judge, Verdict, finite_norm};
use super::outlook::Outlook;
use super::stopping::Monitor;
use crate::kernels::power_of_two;
use crate::space::{Ballot, Vote};
use crate::{
    Hooks, Iterate, Norm, Operator, Progress, Recurrence, Report, Result, Scalar, Status, Step,
    Stopping, System, Vector,
};

/// Cycles in a row that may pass without progress before the solve gives up.
const PATIENCE: usize = 3;
/// The least relative decrease over a cycle that counts as progress.
const PROGRESS: f64 = 1e-6;

/// A recurrence with everything that a solve needs, allocated once.
pub(super) struct Driver<'a, T: Scalar> {
    system: System<'a, T>,
    ballot: Arc<Ballot>,
    recurrence: Box<dyn Recurrence<T>>,
    work: Work<T>,
    image: Vector<T>,
}

struct Work<T> {
    /// The iterate from which the cycle started.
    base: Vector<T>,
    /// The recurrence's own iterate.
    correction: Vector<T>,
    /// The correction at the cycle's lowest estimate, if the estimates are not monotone.
    lowest: Vector<T>,
    /// The iterate last judged, and its residual.
    trial: Vector<T>,
    residual: Vector<T>,
}

/// What a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// An answer: the iterate with the least residual.
    Answer,
    /// A direction for an outer method: the last iterate, which has the better error even where it
    /// has the worse residual.
    Direction,
}

/// How a cycle ended.
enum End {
    /// As the method planned.
    Restart,
    /// By drift, breakdown or divergence: the solve ends with this status unless a new cycle helps.
    Trouble(Status),
    Final(Status),
}

impl<'a, T: Scalar> Driver<'a, T> {
    pub(super) fn new(
        operator: &Operator<'a, T>,
        preconditioner: Option<Operator<'a, T>>,
        method: &dyn Iterate<T>,
    ) -> Result<Self> {
        let (space, ballot) = crate::LinearOperator::space(operator).with_ballot();
        let system = System::new(operator.clone(), preconditioner, space.clone());
        let recurrence = space.in_step(|| space.agree(method.recurrence(&system)))?;
        let work = Work {
            base: system.vector(),
            correction: system.vector(),
            lowest: system.vector(),
            trial: system.vector(),
            residual: Vector::zeros(system.nrows()),
        };
        Ok(Self {
            image: system.vector(),
            system,
            ballot,
            recurrence,
            work,
        })
    }

    pub(super) fn solve(
        &mut self,
        stopping: &Stopping,
        purpose: Purpose,
        (b, x): (&[T], &mut [T]),
        hooks: Hooks<T>,
    ) -> Result<Report> {
        let began = Instant::now();
        let system = &self.system;
        system.reset();
        self.ballot.clear();
        self.recurrence.reset();
        let mut judge = Judge {
            system,
            b,
            norm: stopping.norm,
            criterion: hooks.criterion,
            image: &mut self.image,
        };
        let (reference, threshold) = judge.reference(stopping)?;
        let mut run = Run {
            system,
            ballot: &self.ballot,
            recurrence: &mut *self.recurrence,
            work: &mut self.work,
            judge,
            monitor: hooks.monitor,
            stopping,
            purpose,
            began,
            reference,
            threshold,
            x,
            best: reference,
            latest: reference,
            iterations: 0,
        };
        let status = run.cycles()?;
        Ok(Report {
            status,
            iterations: run.iterations,
            residual: run.best.residual,
            relative_residual: relative(run.best.residual, reference.residual),
            norm: run.judge.name(),
            relative_norm: relative(run.best.measure, reference.measure),
            operator_calls: system.operator_calls.get(),
            preconditioner_calls: system.preconditioner_calls.get(),
            setup_seconds: 0.0,
            solve_seconds: began.elapsed().as_secs_f64(),
        })
    }
}

fn relative(size: f64, reference: f64) -> f64 {
    if reference > 0.0 {
        size / reference
    } else {
        size
    }
}

/// One solve in progress.
struct Run<'s, 'a, 'c, T: Scalar> {
    system: &'s System<'a, T>,
    ballot: &'s Ballot,
    recurrence: &'s mut dyn Recurrence<T>,
    work: &'s mut Work<T>,
    judge: Judge<'s, 'a, 'c, T>,
    monitor: Option<&'c mut Monitor<'c>>,
    stopping: &'s Stopping,
    purpose: Purpose,
    began: Instant,
    reference: Verdict,
    threshold: f64,
    /// The user's vector, which always holds the iterate that `best` describes.
    x: &'s mut [T],
    best: Verdict,
    /// Describes `work.trial`.
    latest: Verdict,
    iterations: usize,
}

impl<T: Scalar> Run<'_, '_, '_, T> {
    fn cycles(&mut self) -> Result<Status> {
        self.judge_first_guess()?;
        self.notify(self.latest.measure, true);
        if let Some(status) = self.reason_to_stop() {
            return Ok(status);
        }
        let (mut records, mut setbacks) = ([f64::INFINITY; 2], 0);
        let (mut excuse, mut may_rescale) =
            (Status::Stagnated, self.recurrence.is_scale_invariant());
        loop {
            let outlook = self.start_cycle()?;
            // A cycle has helped if either the judged norm or the method's own is at a new low.
            let sizes = [self.latest.measure, outlook.start_in_own_norm()];
            let helped = (0..2).any(|k| sizes[k] < records[k] * (1.0 - PROGRESS));
            records = [0, 1].map(|k| records[k].min(sizes[k]));
            setbacks = if helped { 0 } else { setbacks + 1 };
            if setbacks == PATIENCE {
                return Ok(excuse);
            }

            let before = self.iterations;
            let trouble = match self.cycle(outlook)? {
                End::Final(status) => return Ok(status),
                End::Restart => None,
                End::Trouble(status) => Some(status),
            };
            excuse = trouble.unwrap_or(Status::Stagnated);
            let rescaled =
                trouble.is_some() && std::mem::take(&mut may_rescale) && self.rescale()?;
            if self.is_least_squares()? {
                return Ok(Status::LeastSquares);
            }
            if !rescaled && (excuse == Status::Diverged || self.iterations == before) {
                return Ok(excuse);
            }
        }
    }

    fn judge_first_guess(&mut self) -> Result<()> {
        let (space, work) = (self.system.space(), &mut *self.work);
        let guess = finite_norm(self.system, "the first guess", self.x)?;
        if guess > 0.0 && self.reference.residual > 0.0 {
            self.latest = self.judge.recompute(self.x, T::ZERO, &mut work.residual)?;
        }
        // Zero replaces a guess so large that its residual overflows, and solves b = 0 exactly.
        if guess == 0.0 || self.reference.residual == 0.0 || !self.latest.residual.is_finite() {
            space.zero(self.x);
            space.copy(self.judge.b, &mut work.residual);
            self.latest = match self.judge.criterion {
                Some(_) => (self.judge).measure(self.x, &work.residual, self.reference.residual)?,
                None => self.reference,
            };
        }
        self.best = self.latest;
        space.copy(self.x, &mut work.trial);
        Ok(())
    }

    /// Starts the recurrence on the residual of the iterate last judged, scaled to about 1.
    fn start_cycle(&mut self) -> Result<Outlook> {
        let (space, work) = (self.system.space(), &mut *self.work);
        let scale = power_of_two::<T>(self.latest.residual);
        std::mem::swap(&mut work.base, &mut work.trial);
        space.scale(T::from_real(scale.recip()), &mut work.residual);
        space.zero(&mut work.correction);
        self.recurrence.start(self.system, &work.residual)?;
        let own_norm = self.recurrence.own_norm();
        let mut outlook = Outlook::new(scale, self.latest, own_norm, self.judge.is_plain());
        outlook.calibrate(self.guide(outlook.first()), self.latest, self.threshold);
        Ok(outlook)
    }

    fn cycle(&mut self, mut outlook: Outlook) -> Result<End> {
        loop {
            let step = (self.recurrence).step(self.system, &mut self.work.correction)?;
            self.system.space().check_failure()?;
            let (estimate, end) = match step {
                Step::Continue(estimate) => (estimate, None),
                Step::Restart(estimate) => (estimate, Some(End::Restart)),
                Step::Breakdown => return self.close(&outlook, End::Trouble(Status::Breakdown)),
                Step::OutOfMemory => return self.close(&outlook, End::Final(Status::MemoryLimit)),
            };
            self.iterations += 1;
            if outlook.has_diverged::<T>(estimate) {
                self.notify(outlook.predict(estimate), false);
                return self.close(&outlook, End::Trouble(Status::Diverged));
            }
            if outlook.is_worth_keeping(estimate) {
                (self.recurrence).flush(self.system, &mut self.work.correction)?;
                (self.system.space()).copy(&self.work.correction, &mut self.work.lowest);
            }

            let (guide, spent) = (self.guide(estimate), outlook.is_spent::<T>(estimate));
            let every = self.stopping.check_every;
            let check = outlook.is_on_plateau(estimate)
                || end.is_some()
                || spent
                || outlook.is_due(guide)
                || self.iterations == self.stopping.max_iterations
                || every.is_some_and(|every| self.iterations.is_multiple_of(every));
            if !check {
                self.notify(outlook.predict(guide), false);
                match self.reason_to_stop() {
                    Some(status) => return self.close(&outlook, End::Final(status)),
                    None => continue,
                }
            }

            self.judge_correction(&outlook)?;
            self.notify(self.latest.measure, true);
            if let Some(status) = self.reason_to_stop() {
                return self.conclude(&outlook, End::Final(status));
            }
            if spent || outlook.has_drifted(estimate, self.latest) {
                return self.conclude(&outlook, End::Trouble(Status::Stagnated));
            }
            match end {
                Some(end) => return self.conclude(&outlook, end),
                None => outlook.calibrate(guide, self.latest, self.threshold),
            }
        }
    }

    /// The method's number that best predicts the judged norm.
    fn guide(&self, estimate: f64) -> f64 {
        match self.stopping.norm {
            Norm::Normal => self.recurrence.normal_residual().unwrap_or(estimate),
            _ => estimate,
        }
    }

    /// Ends a cycle whose last iterate has not been judged.
    fn close(&mut self, outlook: &Outlook, end: End) -> Result<End> {
        self.judge_correction(outlook)?;
        self.conclude(outlook, end)
    }

    /// Ends a cycle whose last iterate has been judged, going back to a clearly better one if the
    /// cycle passed through it.
    fn conclude(&mut self, outlook: &Outlook, mut end: End) -> Result<End> {
        if !self.latest.measure.is_finite() {
            end = End::Trouble(Status::Diverged);
        }
        let unsolved = self.best.measure > self.threshold;
        if unsolved && self.purpose == Purpose::Answer && outlook.kept_better_than(self.latest) {
            std::mem::swap(&mut self.work.correction, &mut self.work.lowest);
            self.judge_as_it_is(outlook)?;
        }
        if self.best.measure <= self.threshold {
            end = End::Final(Status::Converged);
        }
        Ok(match (end, self.reason_to_stop()) {
            (End::Restart | End::Trouble(_), Some(status)) => End::Final(status),
            (end, _) => end,
        })
    }

    fn judge_correction(&mut self, outlook: &Outlook) -> Result<()> {
        (self.recurrence).flush(self.system, &mut self.work.correction)?;
        self.judge_as_it_is(outlook)
    }

    /// Judges base + correction, and hands it to the user if it is the best so far.
    fn judge_as_it_is(&mut self, outlook: &Outlook) -> Result<()> {
        let (space, work) = (self.system.space(), &mut *self.work);
        let (scale, gain) = (outlook.scale(), self.system.gain());
        let read = [&work.base[..], &work.correction];
        // Zero times an element is zero unless the element is not finite, which A may not notice.
        let [poison] =
            space.reduce_locally([&mut work.trial], read, move |[trial], [base, step]| {
                *trial = base + step.times(scale).times(gain);
                [trial.times(0.0)]
            });
        self.latest = self
            .judge
            .recompute(&work.trial, poison, &mut work.residual)?;
        let improved = self.latest.measure < self.best.measure * (1.0 - 8.0 * T::EPSILON);
        let wanted = improved || self.purpose == Purpose::Direction;
        if self.latest.measure <= self.threshold || (wanted && self.latest.measure.is_finite()) {
            space.copy(&work.trial, self.x);
            self.best = self.latest;
        }
        Ok(())
    }

    /// Looks for an extreme scale of A or M⁻¹, and makes ready to start a cycle either way.
    fn rescale(&mut self) -> Result<bool> {
        let work = &mut *self.work;
        let rescaled =
            (self.system).rescale(&mut work.base, &mut work.lowest, &mut work.residual)?;
        if rescaled {
            self.system.space().copy(self.x, &mut work.trial);
        }
        self.latest = self
            .judge
            .recompute(&work.trial, T::ZERO, &mut work.residual)?;
        Ok(rescaled)
    }

    fn is_least_squares(&mut self) -> Result<bool> {
        // At an extreme scale Aᴴr can underflow, and would pass for zero.
        if self.recurrence.normal_residual().is_none() || self.system.gain() != 1.0 {
            return Ok(false);
        }
        let at_x = self.judge.norm_of(Norm::Normal, &self.work.residual, 0.0)?;
        let at_zero = self.judge.norm_of(Norm::Normal, self.judge.b, 0.0)?;
        // A consistent but ill-conditioned system can meet the first test alone.
        let gain = at_zero / self.reference.residual;
        let is_orthogonal = at_x <= T::EPSILON.sqrt() * gain * self.latest.residual;
        Ok(at_x <= self.stopping.rtol * at_zero && is_orthogonal)
    }

    /// Tells the monitor, and casts this rank's votes to stop.
    fn notify(&mut self, residual: f64, recomputed: bool) {
        if let Some(monitor) = &mut self.monitor {
            let progress = Progress {
                iteration: self.iterations,
                residual,
                relative_residual: relative(residual, self.reference.measure),
                recomputed,
            };
            if monitor(&progress).is_break() {
                self.ballot.cast(Vote::Monitor);
            }
        }
        let is_past = |limit| self.began.elapsed().as_secs_f64() >= limit;
        if self.stopping.time_limit.is_some_and(is_past) {
            self.ballot.cast(Vote::TimeLimit);
        }
    }

    fn reason_to_stop(&self) -> Option<Status> {
        if self.best.measure <= self.threshold {
            return Some(Status::Converged);
        }
        match self.ballot.outcome() {
            Some(Vote::Monitor) => Some(Status::Stopped),
            Some(Vote::TimeLimit) => Some(Status::TimeLimit),
            None if self.iterations >= self.stopping.max_iterations => Some(Status::IterationLimit),
            None => None,
        }
    }
}
