//! The choice among the engines. [`on_factors`] decides on the low-rank one, [`by_products`] on the first-order one, and
//! [`Again`] on the ways from an earlier answer.
//!
//! The interior-point method takes a predictable time, and ADMM does not. So ADMM goes first where its
//! steps are far cheaper, for as long as its progress promises an end before the other's. Both are priced in
//! [work](cost), so a solve is reproducible.

use std::any::Any;

use krylos_conic::Admm;
use krylos_core::{Cancellation, ErrorKind, Result};
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Effort, Program, Status, Tracker, cost};
use krylos_sdp::low_rank::Start;
use serde::{Deserialize, Serialize};

use super::again::Again;
use super::attempts::{Attempts, Prepared};
use super::first_order::FirstOrder;
use super::interior_point::InteriorPoint;
use super::{by_products, on_factors};

/// The iterations that the interior-point method is expected to take.
const USUAL_ITERATIONS: f64 = 18.0;
/// ADMM is tried on semidefinite blocks if the interior-point method takes as long as so many projections,
/// and long enough to repay a second set-up. Less wins on more programs, and wastes a try on more.
const MIN_PROJECTIONS: f64 = 90.0;
const MIN_WORK: f64 = 2.5e8;
/// The solves that ADMM is given if it ended the last solve, and after the other method has stalled. More lets it finish more programs,
/// and delays the answer where it cannot.
const WARM_SOLVES: f64 = 100.0;
const RESCUE_SOLVES: f64 = 5000.0;
/// The work that it is given at least, after a stall on semidefinite blocks.
const RESCUE_WORK: f64 = 5e8;
/// It goes on from the other method's best point if the error of that is below this, and otherwise afresh.
const USEFUL_ERROR: f64 = 1e-3;
const UNLIMITED: f64 = f64::INFINITY;

const WARM: &str = "admm goes first, from a warm start";
const SLOW: &str = "admm is slow here; changing to the interior-point method";

/// `auto`: the interior-point method, or else `low-rank`, `first-order` or ADMM where that looks like being faster or alone fits in
/// memory. If one disappoints another goes on, and the best point of all is kept.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

#[typetag::serde(name = "auto")]
impl ConicSolver for Auto {
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>> {
        match problem.program().stored() {
            Some(_) => Ok(Box::new(Both {
                interior: InteriorPoint::default().attempts(),
                again: InteriorPoint::default().again(true),
                admm: None,
                is_warm: false,
                factored: None,
            })),
            None if problem.program().space().ranks() > 1 => {
                FirstOrder::default().setup(problem, cancellation)
            }
            None => Admm::default().setup(problem, cancellation),
        }
    }

    fn runs_on_ranks(&self) -> bool {
        true
    }
}

struct Both<'a> {
    interior: Attempts,
    again: Again,
    admm: Option<Box<dyn Workspace<'a> + 'a>>,
    /// Whether ADMM ended the last solve, and so would start the next one near its answer.
    is_warm: bool,
    /// Where the low-rank engine ended, if it ran.
    factored: Option<Start>,
}

fn is_open(tracker: &Tracker) -> bool {
    tracker.status().is_none()
}

impl<'a> Both<'a> {
    fn try_admm(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        allowed: Effort,
        why: &str,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let is_last = allowed == [UNLIMITED; 2];
        let admm = match self.admm.take().map_or_else(
            || Admm::default().setup(problem, tracker.cancellation()),
            Ok,
        ) {
            Err(error)
                if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Numerical) && !is_last =>
            {
                return Ok(());
            }
            admm => self.admm.insert(admm?),
        };
        tracker.note(why);
        let limit = tracker.limits.max_iterations;
        tracker.set_budget(Some(allowed));
        let outcome = admm.solve(problem, start, tracker);
        tracker.set_budget(None);
        if !is_last {
            tracker.limits.max_iterations = limit;
        }
        self.is_warm = tracker.status() == Some(Status::Optimal);
        match outcome {
            Err(error) if error.kind() == ErrorKind::Numerical => self.admm = None,
            outcome => outcome?,
        }
        Ok(())
    }

    /// Says whether it fitted, in memory and in `allowed_work`.
    fn try_interior<'p>(
        &mut self,
        program: &'p Program<'p>,
        first: Option<Prepared<'p>>,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<bool> {
        self.is_warm = false;
        let first = first.map_or_else(|| self.interior.prepare(program, tracker), Ok)?;
        match self.interior.run(program, first, allowed_work, tracker) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Gives what ADMM may spend after that, unless the interior-point method did not fit.
    fn try_both(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<Option<Effort>> {
        if self.is_warm {
            self.try_admm(problem, start, [WARM_SOLVES, UNLIMITED], WARM, tracker)?;
            if !is_open(tracker) {
                return Ok(None);
            }
            tracker.note(SLOW);
        }
        let program = problem.program();
        let longest = by_products::longest_factorization(program, tracker.tol());
        let mut has_fitted = self.try_interior(program, None, longest, tracker)?;
        let work = self.interior.sparse.work();
        if !has_fitted && work.is_finite() {
            let presolved = self.interior.prepare(program, tracker)?.presolved;
            self.interior.sparse.start = by_products::attempt(presolved, work, tracker)?;
            has_fitted =
                is_open(tracker) && self.try_interior(program, None, UNLIMITED, tracker)?;
            self.interior.sparse.start = None;
        }
        Ok(has_fitted.then_some([RESCUE_SOLVES, UNLIMITED]))
    }

    /// The same with semidefinite blocks. The interior-point method may have been prepared already.
    fn try_both_on_blocks<'p>(
        &mut self,
        problem: &'p Problem<'a>,
        (start, first): (Option<&RowPoint>, Option<Prepared<'p>>),
        tracker: &mut Tracker,
    ) -> Result<Option<Effort>> {
        let (program, is_warm) = (problem.program(), start.is_some() || self.is_warm);
        let projection: f64 = program
            .matrices()
            .map(|block| cost::projection(block.0.order()))
            .sum();
        let first = first.map_or_else(|| self.interior.prepare(program, tracker), Ok)?;
        let work = USUAL_ITERATIONS * first.work();
        if is_warm || work >= MIN_WORK.max(MIN_PROJECTIONS * projection) {
            let why = if is_warm {
                WARM
            } else {
                "admm goes first: its steps are far cheaper on these blocks"
            };
            self.try_admm(problem, start, [UNLIMITED, work], why, tracker)?;
            if !is_open(tracker) {
                return Ok(None);
            }
            tracker.note(SLOW);
        }
        let has_fitted = self.try_interior(program, Some(first), UNLIMITED, tracker)?;
        // One projection on a large sparse block can cost more than the whole solve so far.
        let allowed = work.max(RESCUE_WORK);
        Ok(has_fitted.then_some([UNLIMITED, if projection <= allowed { allowed } else { 0.0 }]))
    }

    /// Solves by the two engines that hold dense blocks.
    fn try_dense<'p>(
        &mut self,
        problem: &'p Problem<'a>,
        (start, first): (Option<&RowPoint>, Option<Prepared<'p>>),
        tracker: &mut Tracker,
    ) -> Result<()> {
        let allowed = match problem.program().matrices().next() {
            Some(_) => self.try_both_on_blocks(problem, (start, first), tracker)?,
            None => self.try_both(problem, start, tracker)?,
        };
        match allowed {
            _ if !is_open(tracker) => Ok(()),
            Some([_, 0.0]) => Ok(()),
            Some(allowed) => {
                let why = "the interior-point method has stalled; admm goes on";
                self.try_admm(
                    problem,
                    tracker.best_point(USEFUL_ERROR).as_ref(),
                    allowed,
                    why,
                    tracker,
                )
            }
            None if problem.program().matrices().next().is_none() => {
                tracker
                    .note("the interior-point method does not fit in memory; first-order goes on");
                FirstOrder::default().solve(problem, None, tracker)
            }
            None => {
                let why = "the interior-point method does not fit in memory; admm goes on";
                self.try_admm(problem, None, [UNLIMITED; 2], why, tracker)
            }
        }
    }
}

impl<'a> Workspace<'a> for Both<'a> {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        if !self.is_warm && self.again.attempt(problem, start, tracker)? {
            return Ok(());
        }
        let mut first = None::<Prepared>;
        let price = &mut |tracker: &mut Tracker| {
            let prepare = || self.interior.prepare(problem.program(), tracker);
            match first.take().map_or_else(prepare, Ok) {
                Err(error) if error.kind() == ErrorKind::Limit => Ok(UNLIMITED),
                prepared => Ok(USUAL_ITERATIONS * first.insert(prepared?).work()),
            }
        };
        let has_factor = on_factors::attempt(problem, (start, &mut self.factored), price, tracker)?;
        if has_factor && !is_open(tracker) {
            return Ok(());
        }
        let start = start.filter(|start| start.factors.is_empty());
        match self.try_dense(problem, (start, first), tracker) {
            Err(error) if has_factor && error.kind() == ErrorKind::Limit => {
                tracker.warn(format!(
                    "low-rank could not finish, and no other solver fits: {error}."
                ));
                Ok(())
            }
            outcome => outcome.map(|()| self.again.learn(problem.program(), tracker)),
        }
    }

    fn takes_factors(&self) -> bool {
        true
    }

    fn linearization(&mut self) -> Option<&mut dyn Any> {
        self.again
            .linearization
            .as_mut()
            .map(|own| own as &mut dyn Any)
    }

    fn update(&mut self, problem: &Problem<'a>, matrices: bool) -> Result<bool> {
        self.again.update(matrices);
        if let Some(mut admm) = self.admm.take()
            && admm.update(problem, matrices)?
        {
            self.admm = Some(admm);
        }
        Ok(true)
    }
}
