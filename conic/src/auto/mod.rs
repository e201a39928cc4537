//! The choice between ADMM and the interior-point method.
//!
//! The interior-point method takes a predictable time, and ADMM does not. So ADMM goes first where its
//! steps are far cheaper, for as long as its progress promises an end before the other's. Work is counted
//! in rough nanoseconds and never by a clock, so a solve is reproducible.

mod patience;

use krylos_core::{Cancellation, ErrorKind, Result};
use krylos_dense::packed;
pub(crate) use patience::{Effort, Patience};
use serde::{Deserialize, Serialize};

use crate::interior::{Run, semidefinite};
use crate::presolve::{Depth, Reduced};
use crate::projection::semidefinite_work;
use crate::solvers::{Admm, ConicSolver, InteriorPoint, Point, Tracker, Workspace};
use crate::{Cone, Problem, Status};

const FLOPS_PER_NANOSECOND: f64 = 25.0;
const USUAL_ITERATIONS: f64 = 18.0;
/// ADMM is tried on semidefinite blocks if the interior-point method takes as long as so many projections,
/// and long enough to repay a second set-up.
const MIN_PROJECTIONS: f64 = 90.0;
const MIN_WORK: f64 = 1e7;
/// It is tried on other programs if a factorisation takes this long.
const LONG_FACTORIZATION: f64 = 1e10;
/// The solves that ADMM is given there, from a warm start, and after the other method has stalled.
const MATRIX_FREE_SOLVES: f64 = 2000.0;
const WARM_SOLVES: f64 = 100.0;
const RESCUE_SOLVES: f64 = 5000.0;
/// The work that it is given at least, after a stall on semidefinite blocks.
const RESCUE_WORK: f64 = 2e7;
const UNLIMITED: f64 = f64::INFINITY;

const WARM: &str = "admm goes first, from a warm start";
const SLOW: &str = "admm is slow here; changing to the interior-point method";

/// `auto`: the interior-point method, or ADMM where that looks like being faster or alone fits in memory.
/// If the one disappoints the other goes on, and the best point of both is kept.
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
        match problem.stored() {
            Some(_) => Ok(Box::new(Both {
                interior: Run::new(InteriorPoint::default()),
                admm: None,
                is_warm: false,
            })),
            None => Admm::default().setup(problem, cancellation),
        }
    }
}

struct Both<'a> {
    interior: Run,
    admm: Option<Box<dyn Workspace<'a> + 'a>>,
    /// Whether ADMM ended the last solve, and so would start the next one near its answer.
    is_warm: bool,
}

fn is_open(tracker: &Tracker) -> bool {
    tracker.status().is_none()
}

impl<'a> Both<'a> {
    fn try_admm(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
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
        let limit = tracker.max_iterations;
        tracker.patience = Some(Patience::new(tracker.effort(), allowed));
        let outcome = admm.solve(problem, start, tracker);
        tracker.patience = None;
        if !is_last {
            tracker.max_iterations = limit;
        }
        self.is_warm = tracker.outcome == Some(Status::Optimal);
        match outcome {
            Err(error) if error.kind() == ErrorKind::Numerical => self.admm = None,
            outcome => outcome?,
        }
        Ok(())
    }

    /// Says whether it fitted, in memory and in `allowed_work`.
    fn try_interior(
        &mut self,
        reduced: &mut Reduced,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<bool> {
        (self.interior.allowed_work, self.is_warm) = (allowed_work, false);
        match self.interior.try_all(reduced, tracker) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Gives whether the interior-point method fitted, and what ADMM may spend if it stalled.
    fn try_both(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<(bool, Effort)> {
        let blocks = problem
            .cones()
            .filter(|block| block.0 == Cone::Semidefinite);
        let projection: f64 = blocks
            .map(|block| semidefinite_work(packed::order(block.1.len())))
            .sum();
        if projection > 0.0 {
            return self.try_both_on_blocks(problem, start, projection, tracker);
        }
        if start.is_some() || self.is_warm {
            self.try_admm(problem, start, [WARM_SOLVES, UNLIMITED], WARM, tracker)?;
            if !is_open(tracker) {
                return Ok((true, [0.0; 2]));
            }
            tracker.note(SLOW);
        }
        let mut reduced = Reduced::new(problem, Depth::Quick, tracker.cancellation())?;
        let mut has_fitted = self.try_interior(&mut reduced, LONG_FACTORIZATION, tracker)?;
        if !has_fitted {
            self.try_admm(
                problem,
                None,
                [MATRIX_FREE_SOLVES, UNLIMITED],
                "admm goes first: a factorisation would take long",
                tracker,
            )?;
            has_fitted = is_open(tracker) && self.try_interior(&mut reduced, UNLIMITED, tracker)?;
        }
        Ok((has_fitted, [RESCUE_SOLVES, UNLIMITED]))
    }

    /// The same with semidefinite blocks, where one `projection` on them all takes so much work.
    fn try_both_on_blocks(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
        projection: f64,
        tracker: &mut Tracker,
    ) -> Result<(bool, Effort)> {
        let is_warm = start.is_some() || self.is_warm;
        let mut reduced = Reduced::new(problem, Depth::Quick, tracker.cancellation())?;
        // Counting the work takes a presolve, and is needless where the Schur complement is a small part.
        let count_work = |problem: &Problem| -> Result<f64> {
            Ok(USUAL_ITERATIONS * semidefinite::iteration_work(problem)? / FLOPS_PER_NANOSECOND)
        };
        let may_pay = is_warm || !semidefinite::has_few_constraints(reduced.problem());
        let work = may_pay.then(|| count_work(reduced.problem())).transpose()?;
        let least = MIN_WORK.max(MIN_PROJECTIONS * projection);
        if let Some(work) = work.filter(|&work| is_warm || work >= least) {
            let why = if is_warm {
                WARM
            } else {
                "admm goes first: its steps are far cheaper on these blocks"
            };
            self.try_admm(problem, start, [UNLIMITED, work], why, tracker)?;
            if is_open(tracker) {
                tracker.note(SLOW);
            }
        }
        let has_fitted = is_open(tracker) && self.try_interior(&mut reduced, UNLIMITED, tracker)?;
        let work = match work {
            None if is_open(tracker) => count_work(reduced.problem())?,
            known => known.unwrap_or(0.0),
        };
        Ok((has_fitted, [UNLIMITED, work.max(RESCUE_WORK)]))
    }
}

impl<'a> Workspace<'a> for Both<'a> {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        match self.try_both(problem, start, tracker)? {
            _ if !is_open(tracker) => Ok(()),
            (false, _) => self.try_admm(
                problem,
                None,
                [UNLIMITED; 2],
                "the interior-point method does not fit in memory; admm goes on",
                tracker,
            ),
            (true, allowed) => {
                let best = &tracker.solution;
                let best = (tracker.best_error <= 1e-3).then(|| Point {
                    x: best.x.clone(),
                    y: best.y.clone(),
                    slack: best.slack.clone(),
                });
                self.try_admm(
                    problem,
                    best.as_ref(),
                    allowed,
                    "the interior-point method has stalled; admm goes on",
                    tracker,
                )
            }
        }
    }

    fn update(&mut self, problem: &Problem<'a>, matrices: bool) -> Result<bool> {
        if let Some(mut admm) = self.admm.take()
            && admm.update(problem, matrices)?
        {
            self.admm = Some(admm);
        }
        Ok(true)
    }
}
