//! The beginning and the end of a solve.

use std::time::Instant;

use krylos_core::Result;

use super::{Limits, Monitor, Tracker};
use crate::judge::Verdict;
use crate::presolve::Postsolve;
use crate::rows::Problem;
use crate::{Judge, PathStep, Point, Refutation, Solution, Status};

#[doc(hidden)]
impl<'t> Tracker<'t> {
    /// Begins a solve, whose report goes to `solution`. `candidate` is room for a point.
    pub fn new(
        problem: &'t Problem<'t>,
        (judge, candidate): &'t mut (Judge, Point),
        solution: &'t mut Solution,
        limits: Limits,
        monitor: Option<&'t mut Monitor<'t>>,
    ) -> Self {
        (solution.iterations, solution.inner_iterations) = (0, 0);
        (solution.linear_solves, solution.factorizations) = (0, 0);
        (
            solution.solver,
            solution.certificate_error,
            solution.unbounded,
        ) = ("", None, None);
        (solution.conflict, solution.basis, solution.pivots) = (None, None, None);
        solution.largest_shares.clear();
        solution.reduced_costs.clear();
        solution.prices.clear();
        solution.warnings.clear();
        Self {
            problem,
            judge,
            solution,
            candidate,
            monitor,
            limits,
            began: Instant::now(),
            postsolve: Postsolve::default(),
            reduced: None,
            solver: "none",
            note: String::new(),
            step: PathStep::default(),
            best: Verdict::NONE,
            centre: None,
            is_centred: false,
            outcome: None,
            is_polished: false,
            is_stopped: false,
            shared_limit: None,
            decided_at: 0,
            refutation: None,
            budget: None,
            work: 0.0,
        }
    }

    /// Says whether a constraint's bounds are crossed. The problem is then infeasible, and has no ray.
    pub fn refute_bounds(&mut self) -> bool {
        self.refutation = self.problem.crossed_bounds().map(|reason| Refutation {
            refutes_x: true,
            reason,
        });
        if self.refutation.is_some() {
            self.solver = "presolve";
        }
        self.refutation.is_some()
    }

    /// Has the judge look for forced zeros, and says whether they prove the problem infeasible. That is
    /// then the status, unless a ray is found.
    pub fn refute(&mut self) -> Result<bool> {
        self.refutation = self
            .judge
            .refute(self.problem.program(), &self.limits.cancellation)?;
        Ok(self.refutation.is_some())
    }

    /// Ends the solve, and completes the solution. Its y and slack are left empty unless `lists_rows`.
    pub fn finish(mut self, lists_rows: bool) -> Result<()> {
        self.list_largest_shares()?;
        let mut status = self.outcome.or(self.limit()).unwrap_or(Status::Stalled);
        let refutation = self.refutation.take().filter(|_| !status.is_infeasible());
        if self.solution.solver.is_empty() || refutation.is_some() {
            *self.candidate = Point::zeros(self.problem.program());
            let accuracy = self.judge.measure(self.problem.program(), self.candidate)?;
            self.keep(accuracy);
        }
        if let Some(Refutation { refutes_x, reason }) = refutation {
            status = self.infeasible(refutes_x);
            (self.solution.warnings).push(format!(
                "No ray certifies this status, so the vectors are zero. It is proved otherwise: {reason}."
            ));
        }
        if status == Status::Optimal && self.solution.accuracy.error() > self.tol() {
            (self.solution.warnings).push("An error is above the tolerance, but only by the rounding of terms that are far larger than their sum. In the program's own units it is within the tolerance.".into());
        }
        self.solution.squares.clone_from(&self.problem.squares);
        let Solution {
            x,
            y,
            scalar_y,
            slack,
            point,
            squares,
            certificate_error,
            warnings,
            ..
        } = self.solution;
        let reach = f64::from(certificate_error.is_none());
        let point = &*squares.given_point(point, reach);
        x.clone_from(&point.x);
        if self.problem.program().matrices().next().is_some() {
            self.problem.export_scalars(point, scalar_y);
        }
        if lists_rows && let Err(error) = self.problem.export(point, reach, [y, slack]) {
            warnings.push(format!("y and the slack are left out: {error}."));
        }
        self.solution.status = match status {
            Status::Stalled => status.given_error(self.best.full_error(), self.tol()),
            _ => status,
        };
        self.solution.solve_seconds = self.began.elapsed().as_secs_f64();
        Ok(())
    }
}
