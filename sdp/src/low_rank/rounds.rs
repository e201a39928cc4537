//! The engine's rounds. Each improves the factor, looks at the slack's least eigenvalue, and then proposes a point or
//! changes the rank.

use krylos_core::{Bracket, ErrorKind, Result};
use krylos_dense::simd::WIDTH;
use krylos_program::{Program, Stall, Tracker, cost};

use super::answer::{self, Start};
use super::errors::Errors;
use super::growth::Growth;
use super::model::Model;
use super::multipliers::Multipliers;
use super::newton::Newton;
use super::rank::narrowed;
use super::state::State;
use super::structure::NONE;
use super::sweeps::Sweeps;

/// A round has at least so many sweeps, or this share of those before it.
const SWEEPS: (usize, f64) = (20, 0.4);
/// Newton steps take over after so many sweeps at one rank.
const MAX_SWEEPS: usize = 20_000;
/// The share of the sweeps that still count once the rank has grown.
const REMEMBERED: f64 = 0.2;
/// A negative eigenvalue shows a want of rank once it is so many times the gradient.
const CLEARLY: f64 = 3.0;
/// Sweeps would have removed it within so many times the reciprocal of its root, unless it is far above the gradient.
const OVERDUE: (f64, f64) = (3.5, 30.0);
/// Newton steps add columns only below this infeasibility, or after so many rounds. Earlier ones would vanish again.
const SETTLED: (f64, usize) = (1e-2, 10);
/// A point is proposed if the least eigenvalue seems to need only this share of the shift that is allowed.
const MARGIN: f64 = 0.75;
/// Lanczos steps: at least so many; for each sweep of a column; for a Newton product; and to resolve 1 beside 1.
const LOOK: (usize, f64, f64, f64) = (30, 0.04, 0.7, 6.0);
/// A column is dropped below this share of the error, and of the largest column. Those that new ones will replace go
/// sooner.
const VANISHED: [[f64; 2]; 2] = [[0.1, 1e-9], [0.01, 1e-2]];
/// In an answer that is this share of the tolerance.
const UNMISSED: f64 = 0.003;
/// The refusals in a row after which the rank grows, though no negative eigenvalue has been seen.
const MAX_REFUSALS: usize = 3;

/// Why the rounds have ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// The tracker has a status.
    Decided,
    /// The work that was allowed is spent. They can go on.
    Paused,
    Stalled,
    /// More columns are needed than are allowed, or fit in memory.
    RankLimit,
}

/// What improves the factor.
enum Means {
    Sweeps(Sweeps),
    Newton(Box<Multipliers>),
}

pub(super) struct Rounds {
    pub(super) model: Model,
    pub(super) state: State,
    newton: Newton,
    means: Means,
    pub(super) max_rank: usize,
    /// The errors must meet this share of the tolerance. It falls whenever the judge finds them larger.
    strictness: f64,
    /// Points in a row whose slack the judge found indefinite.
    refusals: usize,
    /// How far the least eigenvalue was last seen below zero.
    deficit: f64,
    /// The rounds so far, and since the rank last grew.
    count: usize,
    at_this_rank: usize,
    stall: Stall<4>,
    /// The latest point that the judge has taken.
    pub(super) proposed: Option<Start>,
    work: f64,
}

impl Rounds {
    pub(super) fn new(model: Model, state: State, newton: Newton, max_rank: usize) -> Self {
        let by_newton = || Means::Newton(Box::new(Multipliers::new(&model)));
        Self {
            means: Sweeps::new(&model).map_or_else(by_newton, Means::Sweeps),
            model,
            state,
            newton,
            max_rank,
            strictness: 1.0,
            refusals: 0,
            deficit: 0.0,
            count: 0,
            at_this_rank: 0,
            stall: Stall::default(),
            proposed: None,
            work: 0.0,
        }
    }

    /// The [work](cost) of the slack's product with one vector.
    fn vector_work(&self) -> f64 {
        cost::OPERATION * (self.model.cost.entries() + 2 * self.model.order()) as f64
    }

    /// That of a sweep, or of a product with the Hessian.
    pub(super) fn step_work(&self) -> f64 {
        let passes = if matches!(self.means, Means::Sweeps(_)) {
            1.0
        } else {
            10.0
        };
        passes * self.vector_work() * (1.0 + self.state.v.width as f64 / WIDTH as f64)
    }

    pub(super) fn run(
        &mut self,
        program: &Program,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<Ending> {
        while tracker.status().is_none() {
            if self.work > allowed_work {
                return Ok(Ending::Paused);
            }
            match self.round(program, tracker) {
                Ok(None) => {}
                Ok(Some(ending)) => return Ok(ending),
                Err(error) => match error.kind() {
                    ErrorKind::Limit if self.count > 0 => return Ok(Ending::RankLimit),
                    ErrorKind::Numerical => return Ok(Ending::Stalled),
                    ErrorKind::Cancelled => break,
                    _ => return Err(error),
                },
            }
        }
        Ok(Ending::Decided)
    }

    fn round(&mut self, program: &Program, tracker: &mut Tracker) -> Result<Option<Ending>> {
        let steps = self.improve(program, tracker)?;
        (self.count, self.at_this_rank) = (self.count + 1, self.at_this_rank + 1);
        self.trim(program, self.strictness * tracker.tol())?;
        let (tol, errors) = (
            self.strictness * tracker.tol(),
            Errors::of(program, &self.model, &self.state),
        );
        let (allowed, gradient) = (errors.allowed_shift(&self.state, tol), self.state.gradient);
        if !gradient.is_finite() {
            return Ok(Some(Ending::Stalled));
        }
        let harmful = (CLEARLY * gradient).max(MARGIN * allowed);
        let least = self.look(steps, [MARGIN * allowed, harmful], tracker)?;
        self.deficit = (-least.upper).max(0.0);
        self.report(&errors, tracker);
        if tracker.cancellation().reason().is_some() {
            return Ok(None);
        }

        if errors.are_within(tol) && gradient <= allowed && self.deficit <= MARGIN * allowed {
            // A smaller shift gives a better bound, if it is still sure to pass.
            let shift = (-least.lower)
                .max(4.0 * gradient)
                .min(allowed)
                .max(0.1 * allowed);
            match self.propose(program, shift, tracker)? {
                f64::INFINITY => self.refusals += 1,
                error => self.strictness *= (0.5 * tracker.tol() / error).clamp(0.01, 0.5),
            }
        }
        if tracker.status().is_some() {
            return Ok(None);
        }
        let lacks_rank = self.deficit > harmful && self.is_overdue(&errors)
            || self.refusals >= MAX_REFUSALS && CLEARLY * gradient < 0.1 * allowed;
        let error = errors
            .infeasibility
            .max((errors.gap + self.deficit * self.state.mass) / errors.size);
        self.narrow(error.max(tol), lacks_rank)?;
        if lacks_rank && self.state.v.rank >= self.max_rank {
            return Ok(Some(Ending::RankLimit));
        } else if lacks_rank {
            self.widen(&least, allowed, tracker)?;
        }
        // A round of Newton steps does less than an iteration of an interior-point method.
        let is_due = matches!(self.means, Means::Sweeps(_)) || self.count.is_multiple_of(5);
        let measures = [
            errors.infeasibility,
            gradient,
            self.deficit,
            errors.gap / errors.size,
        ];
        let is_stalled = is_due
            && self
                .stall
                .is_reached(measures.map(|own| own.max(1e-3 * tol)), false);
        Ok((is_stalled || !error.is_finite()).then_some(Ending::Stalled))
    }

    /// Takes sweeps or Newton steps, and leaves the state measured. Gives the Lanczos steps that they are worth.
    fn improve(&mut self, program: &Program, tracker: &mut Tracker) -> Result<f64> {
        if matches!(&self.means, Means::Sweeps(sweeps) if sweeps.done >= MAX_SWEEPS) {
            self.means = Means::Newton(Box::new(Multipliers::new(&self.model)));
        }
        let (each, width) = (self.step_work(), self.state.v.width as f64);
        let (steps, solves, worth) = match &mut self.means {
            Means::Sweeps(sweeps) => {
                let count = SWEEPS.0.max((SWEEPS.1 * sweeps.done as f64) as usize);
                sweeps.relax(&self.model, &mut self.state, count, tracker.cancellation());
                (count, 0, LOOK.1 * width * sweeps.done as f64)
            }
            Means::Newton(multipliers) => {
                let at = (program, &self.model, &mut self.state);
                let descent = multipliers.advance(
                    &mut self.newton,
                    at,
                    self.deficit,
                    tracker.cancellation(),
                )?;
                (
                    descent.products,
                    descent.steps,
                    LOOK.2 * descent.products as f64,
                )
            }
        };
        tracker.count(1, solves, 0);
        self.work += steps as f64 * each;
        Ok(worth)
    }

    /// Brackets the least eigenvalue of W⁻¹S, until it is seen to be `harmless`, or about how `harmful`. It looks longer
    /// once the judge has refused a point.
    fn look(
        &mut self,
        steps: f64,
        [harmless, harmful]: [f64; 2],
        tracker: &Tracker,
    ) -> Result<Bracket> {
        let steps =
            (steps.min(LOOK.3 / harmful.sqrt()) as usize).max(LOOK.0) << self.refusals.min(6);
        let least = Bracket::of(
            &self.state.scaled_slack().into_operator()?,
            steps,
            &mut |least| {
                least.lower >= -harmless
                    || least.upper < -2.0 * harmful && least.lower > 4.0 * least.upper
                    || tracker.cancellation().reason().is_some()
            },
        )?;
        self.work += 2.0 * least.iterations as f64 * self.vector_work();
        Ok(least)
    }

    /// Whether a negative eigenvalue has had its time to go by itself.
    fn is_overdue(&self, errors: &Errors) -> bool {
        match &self.means {
            Means::Sweeps(sweeps) => {
                let is_late = sweeps.done as f64 * self.deficit.sqrt() >= OVERDUE.0;
                self.at_this_rank > 1 && (is_late || self.deficit > OVERDUE.1 * self.state.gradient)
            }
            Means::Newton(_) => errors.violation < SETTLED.0 || self.at_this_rank >= SETTLED.1,
        }
    }

    fn report(&self, errors: &Errors, tracker: &mut Tracker) {
        let deficit = self.deficit.max(self.state.gradient);
        let objectives = [deficit * self.state.mass - errors.bound, -self.state.cost];
        let is_bounded = !self.model.manifold.spheres.contains(&NONE);
        let violations = [if is_bounded { 0.0 } else { deficit }, errors.infeasibility];
        tracker.report_estimate(objectives.map(|value| value * self.model.unit), violations);
    }

    /// Gives the judge's error, which is infinite if S + `shift`·W is indefinite.
    fn propose(&mut self, program: &Program, shift: f64, tracker: &mut Tracker) -> Result<f64> {
        let point = answer::point(program, &self.model, &self.state, shift)?;
        let factors = point
            .factors
            .iter()
            .map(|factor| factor.v.clone())
            .collect();
        let start = Start {
            x: point.x.clone(),
            y: point.y.clone(),
            factors,
        };
        let error = tracker.propose_reduced(point, false)?;
        if error.is_finite() {
            (self.proposed, self.refusals) = (Some(start), 0);
        }
        Ok(error)
    }

    /// Proposes the state as it is, with a shift that is safe.
    pub(super) fn conclude(&mut self, program: &Program, tracker: &mut Tracker) -> Result<()> {
        /// The Lanczos steps that bound the shift: after a limit at least so many, or as many as take this work.
        const STEPS: (usize, f64) = (25, 1e9);
        const MAX_STEPS: usize = 3000;
        if self.count == 0 || !self.state.gradient.is_finite() {
            return Ok(());
        }
        if let (Means::Sweeps(sweeps), 0) = (&mut self.means, self.at_this_rank) {
            // New columns have just shaken the factor.
            sweeps.relax(
                &self.model,
                &mut self.state,
                SWEEPS.0,
                tracker.cancellation(),
            );
        }
        let (token, scaled) = (
            tracker.cancellation().clone(),
            self.state.scaled_slack().into_operator()?,
        );
        let steps = STEPS.0.max((STEPS.1 / self.vector_work()) as usize);
        let least = Bracket::of(&scaled, MAX_STEPS, &mut |least| {
            least.lower >= 1.5 * least.upper
                || least.iterations >= steps && token.reason().is_some()
        })?;
        for factor in [1.2, 10.0] {
            if self
                .propose(program, factor * (-least.lower).max(1e-14), tracker)?
                .is_finite()
            {
                break;
            }
        }
        Ok(())
    }

    /// Near the end of Newton's steps, drops the columns that the answer would not miss, and measures the state again.
    fn trim(&mut self, program: &Program, tol: f64) -> Result<()> {
        let Self {
            model,
            state,
            means,
            ..
        } = self;
        if let Means::Newton(own) = means
            && state.gradient <= 10.0 * tol
            && Errors::of(program, model, state).are_within(tol)
            && let Some(narrow) = narrowed(
                model,
                &state.v,
                UNMISSED * tol,
                [state.v.rank, state.v.rank - 1],
            )?
        {
            state.v = narrow;
            own.lagrangian.evaluate(model, state, &mut state.v.blank()?);
        }
        Ok(())
    }

    /// Drops the columns that hold too little to matter at this `error`.
    fn narrow(&mut self, error: f64, lacks_rank: bool) -> Result<()> {
        let (v, [share, most]) = (&self.state.v, VANISHED[usize::from(lacks_rank)]);
        let widest = match &self.means {
            Means::Newton(_) => v.rank,
            // Looking costs as much as a sweep for every few columns, and only a narrower row would repay it.
            Means::Sweeps(sweeps) if lacks_rank || sweeps.done < 2 * v.width => 0,
            Means::Sweeps(_) => v.width - WIDTH,
        };
        if widest > 0
            && let Some(narrow) =
                narrowed(&self.model, v, most.min(share * error), [v.rank, widest])?
        {
            self.state.v = narrow;
        }
        Ok(())
    }

    fn widen(&mut self, least: &Bracket, allowed: f64, tracker: &Tracker) -> Result<()> {
        let (model, max_rank, seed) = (&self.model, self.max_rank, self.count as u64);
        let growth = Growth {
            model,
            least,
            max_rank,
            seed,
            cancellation: tracker.cancellation(),
        };
        (self.refusals, self.at_this_rank) = (0, 0);
        let steps = match &mut self.means {
            Means::Sweeps(sweeps) => {
                let steps = (sweeps.done / 10).max(2);
                growth.for_sweeps(&mut self.state, allowed, steps)?;
                sweeps.done = (REMEMBERED * sweeps.done as f64) as usize;
                self.stall.forget();
                steps
            }
            Means::Newton(own) => growth.for_newton(&mut self.state, &mut own.lagrangian)?,
        };
        self.work += steps as f64 * self.step_work();
        Ok(())
    }
}
