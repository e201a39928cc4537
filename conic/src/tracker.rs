//! The one place where a solve's status is decided. Solvers only propose points and rays.

use std::ops::ControlFlow;
use std::time::Instant;

use krylos_core::{Cancellation, Result};

use crate::auto::{Effort, Patience};
use crate::check::{Checker, swaps_sides};
use crate::solvers::Point;
use crate::{Accuracy, Problem, Progress, Solution, Status};

pub(crate) type Monitor<'m> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'm;

/// Checks what a solver finds against the problem as given, keeps the best, and knows the limits.
pub struct Tracker<'t> {
    pub(crate) problem: &'t Problem<'t>,
    pub(crate) checker: &'t mut Checker,
    pub(crate) solution: &'t mut Solution,
    pub(crate) monitor: &'t mut Monitor<'t>,
    pub(crate) cancellation: Cancellation,
    pub(crate) began: Instant,
    pub(crate) tol: f64,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) solver: &'static str,
    pub(crate) note: String,
    pub(crate) best_error: f64,
    /// Set once the solve is decided, or the monitor has ended it.
    pub(crate) outcome: Option<Status>,
    /// For a solver that `auto` is only trying.
    pub(crate) patience: Option<Patience>,
    /// The rough nanoseconds that ADMM has spent.
    pub(crate) work: f64,
}

impl Tracker<'_> {
    /// The tolerance.
    pub fn tol(&self) -> f64 {
        self.tol
    }

    /// The token that long work should check.
    pub fn cancellation(&self) -> &Cancellation {
        &self.cancellation
    }

    /// Says which solver is at work from now on.
    pub fn set_solver(&mut self, solver: &'static str) {
        self.solver = solver;
    }

    /// Adds to the counts of iterations, of linear solves and of factorisations.
    pub fn count(&mut self, iterations: usize, linear_solves: usize, factorizations: usize) {
        self.solution.iterations += iterations;
        self.solution.linear_solves += linear_solves;
        self.solution.factorizations += factorizations;
    }

    /// Why the solve is over, if it is: it is decided, or a limit has been reached.
    pub fn status(&self) -> Option<Status> {
        let is_spent = self
            .max_iterations
            .is_some_and(|most| self.solution.iterations >= most);
        (self
            .outcome
            .or_else(|| self.cancellation.reason().map(Status::from)))
        .or(is_spent.then_some(Status::IterationLimit))
        .or(self
            .patience
            .as_ref()
            .filter(|patience| patience.is_lost)
            .map(|_| Status::Stalled))
    }

    /// Checks a point, and keeps it if it is the best. Gives its error, which meets the tolerance only
    /// if the point is optimal.
    pub fn propose(&mut self, point: &mut Point) -> Result<f64> {
        let (accuracy, error) = self.check(point)?;
        self.report(accuracy);
        let effort = self.effort();
        if let Some(patience) = &mut self.patience {
            patience.observe(effort, error, self.tol);
        }
        Ok(error)
    }

    /// [`propose`](Self::propose), without telling the monitor.
    pub(crate) fn check(&mut self, point: &mut Point) -> Result<(Accuracy, f64)> {
        let accuracy = self.checker.measure(self.problem, point)?;
        let mut error = accuracy.error();
        if error <= self.tol.sqrt().max(self.tol) && error < self.best_error {
            error = error.max(krylos_sdp::shared::row_error(
                self.checker.worst_violation(self.problem, point),
                self.tol,
            ));
        }
        if error <= self.tol && !self.checker.is_inside_cones(self.problem, point, self.tol) {
            error = f64::INFINITY;
        }
        // A solver may hand its best point over only once the monitor has stopped it.
        if matches!(self.outcome, None | Some(Status::Stopped))
            && (error < self.best_error || self.solution.solver.is_empty() && error.is_finite())
        {
            self.keep(point);
            (self.best_error, self.solution.accuracy) = (error, accuracy);
            self.outcome = (error <= self.tol)
                .then_some(Status::Optimal)
                .or(self.outcome);
        }
        Ok((accuracy, error))
    }

    pub(crate) fn effort(&self) -> Effort {
        [self.solution.linear_solves as f64, self.work]
    }

    /// Adds to what the monitor is told next.
    pub(crate) fn note(&mut self, note: &str) {
        self.note
            .extend([if self.note.is_empty() { "" } else { "\n" }, note]);
    }

    /// Tells the monitor of a point.
    pub(crate) fn report(&mut self, accuracy: Accuracy) {
        let progress = Progress {
            iteration: self.solution.iterations,
            accuracy,
            solver: self.solver,
            linear_solves: self.solution.linear_solves,
            seconds: self.began.elapsed().as_secs_f64(),
            note: &self.note,
        };
        if (self.monitor)(&progress).is_break() {
            self.outcome.get_or_insert(Status::Stopped);
        }
        self.note.clear();
    }

    /// Checks whether `ray.y` proves that no x is feasible.
    pub fn propose_infeasibility(&mut self, ray: &mut Point) -> Result<bool> {
        let error = self.checker.infeasibility(self.problem, ray, self.tol)?;
        self.certify(ray, error, !swaps_sides(self.problem))
    }

    /// Checks whether `ray.x`, with its slack, proves that the objective is unbounded.
    pub fn propose_unboundedness(&mut self, ray: &mut Point) -> Result<bool> {
        let error = self.checker.unboundedness(self.problem, ray, self.tol)?;
        self.certify(ray, error, swaps_sides(self.problem))
    }

    /// Takes the SDP solver's word, unless there is a ray, that no x is feasible, or else no y.
    pub(crate) fn accept_refutation(
        &mut self,
        refutes_x: bool,
        warnings: Vec<String>,
    ) -> Result<()> {
        if self.outcome.is_none() {
            self.certify(
                &mut Point::zeros(self.problem),
                Some(0.0),
                refutes_x != swaps_sides(self.problem),
            )?;
            self.solution.certificate_error = None;
            self.solution.warnings.extend(warnings);
        }
        Ok(())
    }

    fn certify(
        &mut self,
        ray: &mut Point,
        error: Option<f64>,
        refutes_primal: bool,
    ) -> Result<bool> {
        if error.is_none() || self.outcome.is_some() {
            return Ok(false);
        }
        self.keep(ray);
        self.solution.accuracy = self.checker.measure(self.problem, ray)?;
        self.solution.certificate_error = error;
        self.outcome = Some(if refutes_primal {
            Status::PrimalInfeasible
        } else {
            Status::DualInfeasible
        });
        Ok(true)
    }

    fn keep(&mut self, point: &Point) {
        self.solution.x.copy_from_slice(&point.x);
        self.solution.y.copy_from_slice(&point.y);
        self.solution.slack.copy_from_slice(&point.slack);
        self.solution.solver = self.solver;
    }

    /// The status of a solve whose solver has returned.
    pub(crate) fn finish(&mut self) -> Result<Status> {
        let status = self.status().unwrap_or(Status::Stalled);
        if self.solution.solver.is_empty() {
            let mut origin = Point::zeros(self.problem);
            self.problem
                .cones()
                .flat_map(|block| block.1)
                .for_each(|i| origin.slack[i] = self.problem.lower[i]);
            self.solution.accuracy = self.checker.measure(self.problem, &mut origin)?;
            self.keep(&origin);
        }
        Ok(match status {
            Status::Stalled => status.given_error(self.best_error, self.tol),
            _ => status,
        })
    }
}
