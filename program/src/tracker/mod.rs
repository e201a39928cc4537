//! The one place where a solve's status is set. Engines only propose points and rays.

mod blame;
mod course;
mod engines;
mod vertex;

use std::ops::ControlFlow;
use std::time::Instant;

use krylos_core::{Cancellation, Result};

use crate::budget::{Budget, Effort};
use crate::judge::{MAX_RAY_ERROR, Origin, Verdict};
use crate::presolve::Postsolve;
use crate::rows::{Problem, RowPoint, check_length};
use crate::{Accuracy, Judge, PathStep, Point, Progress, Refutation, Solution, Status};

/// A ray whose error is small only beside its own terms ends the solve once so many iterations have not halved
/// that error. More finds a smaller one more often, and delays the answer where rounding allows none.
const RAY_PATIENCE: usize = 3;

/// A point is far from the origin if the length about it is below this share of its size.
const FAR_FROM_ORIGIN: f64 = 1e-3;

/// Such a point, with its length and its error.
struct Centre {
    x: Vec<f64>,
    length: f64,
    error: f64,
}

/// Is told of each point, and may end the solve.
pub type Monitor<'m> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'm;

/// When a solve ends.
pub struct Limits {
    /// The bound on the errors.
    pub tol: f64,
    /// The limit on iterations, if there is one.
    pub max_iterations: Option<usize>,
    /// With the deadline.
    pub cancellation: Cancellation,
    /// Whether it goes on from an optimal point to a vertex.
    pub vertex: bool,
}

/// Has what an engine finds judged on the problem as given, keeps the best, and knows the limits.
pub struct Tracker<'t> {
    problem: &'t Problem<'t>,
    judge: &'t mut Judge,
    solution: &'t mut Solution,
    /// The point that is being judged. It changes places with the solution's if it is better.
    candidate: &'t mut Point,
    monitor: Option<&'t mut Monitor<'t>>,
    #[doc(hidden)]
    pub limits: Limits,
    began: Instant,
    /// The way back from the program that an engine was last given.
    postsolve: Postsolve,
    reduced: Option<vertex::Reduced>,
    solver: &'static str,
    note: String,
    step: PathStep,
    best: Verdict,
    centre: Option<Centre>,
    /// Whether the origin has been moved, or the engine has suggested that.
    is_centred: bool,
    /// Set once the solve is decided. A ray can still take the place of an optimal point.
    outcome: Option<Status>,
    /// Whether the best point is a polished one, whose place only another such can take.
    is_polished: bool,
    is_stopped: bool,
    /// The limit that another rank has reached.
    shared_limit: Option<Status>,
    /// The iteration from which the outcome holds. Until then an engine may find a better ray.
    decided_at: usize,
    /// A proof of infeasibility, beside which no point is optimal.
    refutation: Option<Refutation>,
    budget: Option<Budget>,
    work: f64,
}

impl Tracker<'_> {
    /// The tolerance.
    pub fn tol(&self) -> f64 {
        self.limits.tol
    }

    /// The token that long work should check.
    pub fn cancellation(&self) -> &Cancellation {
        &self.limits.cancellation
    }

    /// Says which solver is at work from now on.
    pub fn set_solver(&mut self, solver: &'static str) {
        (self.solver, self.step) = (solver, PathStep::default());
    }

    /// Adds to the counts of iterations, of linear solves and of factorisations.
    pub fn count(&mut self, iterations: usize, linear_solves: usize, factorizations: usize) {
        self.solution.iterations += iterations;
        self.solution.linear_solves += linear_solves;
        self.solution.factorizations += factorizations;
    }

    /// Why the solve is over, if it is: it is decided, or a limit has been reached.
    pub fn status(&self) -> Option<Status> {
        match self.limit() {
            None if self.solution.iterations < self.decided_at => None,
            limit => self.outcome.or(limit),
        }
    }

    fn limit(&self) -> Option<Status> {
        let is_spent =
            (self.limits.max_iterations).is_some_and(|most| self.solution.iterations >= most);
        let is_over_budget = self
            .budget
            .as_ref()
            .is_some_and(|budget| budget.is_exceeded);
        (self.is_stopped.then_some(Status::Stopped))
            .or(self.shared_limit)
            .or_else(|| self.cancellation().reason().map(Status::from))
            .or(is_spent.then_some(Status::IterationLimit))
            .or(is_over_budget.then_some(Status::Stalled))
    }

    /// Has a point judged, and keeps it if it is the best. Gives its error, which meets the tolerance
    /// only if the point is optimal.
    pub fn propose(&mut self, point: &RowPoint) -> Result<f64> {
        self.import(point, 1.0)?;
        self.judge_candidate(true, Origin::Given)
    }

    /// Checks whether `ray.y` proves that no x is feasible.
    pub fn propose_infeasibility(&mut self, ray: &RowPoint) -> Result<bool> {
        self.import(ray, 0.0)?;
        self.judge_ray(true)
    }

    /// Checks whether `ray.x`, with its slack, proves that the objective is unbounded.
    pub fn propose_unboundedness(&mut self, ray: &RowPoint) -> Result<bool> {
        self.import(ray, 0.0)?;
        self.judge_ray(false)
    }

    fn import(&mut self, RowPoint { x, y, slack, .. }: &RowPoint, reach: f64) -> Result<()> {
        check_length("x", x, self.problem.variables(), "variable")?;
        check_length("y", y, self.problem.rows(), "row")?;
        check_length("the slack", slack, self.problem.rows(), "row")?;
        self.candidate.x.clone_from(x);
        self.problem.import([y, slack], reach, self.candidate);
        Ok(())
    }

    fn judge_candidate(&mut self, is_reported: bool, origin: Origin) -> Result<f64> {
        let (program, tol) = (self.problem.program(), self.tol());
        let (accuracy, mut verdict) =
            self.judge
                .assess(program, self.candidate, tol, &self.best, origin)?;
        let token = &self.limits.cancellation;
        (self.judge).assess_factors(program, self.candidate, &mut verdict, &self.best, token)?;
        let verdicts = (&mut verdict, &self.best);
        (self.judge).assess_traces(program, self.candidate, verdicts, tol, token)?;
        if let Some(view) = verdict.view
            && view.share < FAR_FROM_ORIGIN
            && origin != Origin::Given
            && self
                .centre
                .as_ref()
                .is_none_or(|centre| verdict.error < centre.error)
        {
            self.centre = Some(Centre {
                x: self.candidate.x.clone(),
                length: view.length,
                error: verdict.error,
            });
        }
        if verdict.beats(&self.best) && (!self.is_polished || self.wants_digits()) {
            self.is_polished = false;
            self.accept(accuracy, verdict);
        }
        if is_reported {
            self.report(accuracy);
        }
        let effort = self.effort();
        (self.budget.iter_mut()).for_each(|budget| budget.observe(effort, verdict.error, tol));
        Ok(verdict.error)
    }

    /// Makes the candidate's complementarity exact, and keeps it if it is then optimal.
    fn judge_polished(&mut self) -> Result<bool> {
        let (program, tol) = (self.problem.program(), self.tol());
        self.judge.snap(program, self.candidate)?;
        let (accuracy, verdict) =
            (self.judge).assess(program, self.candidate, tol, &Verdict::NONE, Origin::Given)?;
        if verdict.error <= tol {
            self.accept(accuracy, verdict);
            self.is_polished = true;
        }
        Ok(verdict.error <= tol)
    }

    fn accept(&mut self, accuracy: Accuracy, verdict: Verdict) {
        if !self.has_ray() {
            self.keep(accuracy);
            (self.best, self.solution.slack_check) = (verdict, verdict.slack_check);
            if verdict.error <= self.tol() && self.refutation.is_none() {
                self.outcome = Some(Status::Optimal);
            }
        }
    }

    fn has_ray(&self) -> bool {
        self.outcome.is_some_and(Status::is_infeasible)
    }

    fn judge_ray(&mut self, refutes_x: bool) -> Result<bool> {
        let (program, tol) = (self.problem.program(), self.tol());
        let error = match refutes_x {
            _ if self.has_ray() && self.is_decided() => None,
            true => self.judge.infeasibility(program, self.candidate, tol)?,
            false => self.judge.unboundedness(program, self.candidate, tol)?,
        };
        let earlier = self.solution.certificate_error.unwrap_or(f64::INFINITY);
        if let Some(error) =
            error.filter(|&error| error < 0.5 * earlier || error <= MAX_RAY_ERROR.min(tol))
        {
            let accuracy = self.judge.measure(program, &mut self.candidate.clone())?;
            self.keep(accuracy);
            self.solution.certificate_error = Some(error);
            self.decided_at = if error <= MAX_RAY_ERROR.min(tol) {
                0
            } else {
                self.solution.iterations + RAY_PATIENCE
            };
            self.outcome = Some(self.infeasible(refutes_x));
        }
        Ok(error.is_some())
    }

    fn infeasible(&self, refutes_x: bool) -> Status {
        match refutes_x != self.problem.program().swaps_sides() {
            true => Status::PrimalInfeasible,
            false => Status::DualInfeasible,
        }
    }

    fn keep(&mut self, accuracy: Accuracy) {
        std::mem::swap(self.candidate, &mut self.solution.point);
        (self.solution.solver, self.solution.accuracy) = (self.solver, accuracy);
        self.solution.slack_check = None;
    }

    fn report(&mut self, accuracy: Accuracy) {
        let progress = Progress {
            iteration: self.solution.iterations,
            accuracy,
            solver: self.solver,
            linear_solves: self.solution.linear_solves,
            seconds: self.began.elapsed().as_secs_f64(),
            note: &self.note,
            step: self.step,
            inner_iterations: self.solution.inner_iterations,
        };
        self.is_stopped |=
            (self.monitor.as_mut()).is_some_and(|monitor| monitor(&progress).is_break());
        self.note.clear();
    }

    fn effort(&self) -> Effort {
        [self.solution.linear_solves as f64, self.work]
    }
}
