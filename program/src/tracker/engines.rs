//! What the built-in engines and the code that runs them use. It carries no promise.

use std::sync::Arc;

use krylos_core::{Result, Space, counted};

use super::vertex::Reduced;
use super::{Centre, FAR_FROM_ORIGIN, Tracker};
use crate::budget::{Budget, Effort};
use crate::judge::Origin;
use crate::matrix::max_norm;
use crate::presolve::Presolved;
use crate::rows::RowPoint;
use crate::{PathStep, Point, Program, Status, Units};

/// An engine starts again about its first point only if that has an element of this size. Below it the offset
/// costs no digits that matter.
const MIN_OFFSET: f64 = 1e4;
/// The length about that point is at least this share of its size, so that rounding stays small beside it.
const MIN_SHARE: f64 = 1e-6;
/// The log says what presolve leaves of a program with more nonzeros than this.
const NOTED_ENTRIES: usize = 1000;

#[doc(hidden)]
impl Tracker<'_> {
    /// Whether the answer has been found, or the monitor has ended the solve.
    pub fn is_decided(&self) -> bool {
        self.outcome.is_some() && self.solution.iterations >= self.decided_at || self.is_stopped
    }

    /// Whether there is an optimal point or a ray.
    pub fn has_outcome(&self) -> bool {
        self.outcome.is_some()
    }

    /// Whether there is a [`status`](Self::status) on any of these ranks. A limit that one has reached then holds for all.
    pub fn is_over_on(&mut self, space: &Space) -> bool {
        const LIMITS: [Status; 2] = [Status::TimeLimit, Status::Stopped];
        let status = self.status();
        let code = status.map_or(0, |own| {
            LIMITS
                .iter()
                .position(|&limit| limit == own)
                .map_or(1, |at| at + 2)
        });
        let code = space.max(code as f64) as usize;
        self.shared_limit = code.checked_sub(2).map(|at| LIMITS[at]);
        code > 0
    }

    /// The iterations that the limit on them still allows.
    pub fn iterations_left(&self) -> usize {
        (self.limits.max_iterations).map_or(usize::MAX, |most| {
            most.saturating_sub(self.solution.iterations)
        })
    }

    /// A point in the layout of rows, as the program has it.
    pub fn point_of(&mut self, point: &RowPoint) -> Result<Point> {
        self.import(point, 1.0)?;
        Ok(std::mem::take(self.candidate))
    }

    /// Whether anybody is told of the points.
    pub fn is_monitored(&self) -> bool {
        self.monitor.is_some()
    }

    /// Whether there is neither a ray nor a limit, so that an engine may go on to polish its point.
    pub fn may_improve(&self) -> bool {
        !(self.has_ray() && self.is_decided()) && self.limit().is_none()
    }

    /// The program's own units.
    pub fn units(&mut self) -> Result<Arc<Units>> {
        (self.judge).fresh_units(self.problem.program(), &self.limits.cancellation)
    }

    /// The same, but with the ratios of earlier data if those were much alike.
    pub fn kept_units(&mut self) -> Result<Arc<Units>> {
        (self.judge).units(self.problem.program(), &self.limits.cancellation)
    }

    /// Has a point judged that stands on an active set. Unless that `is_final`, the monitor is only told of it.
    pub fn propose_exact(&mut self, point: &RowPoint, is_final: bool) -> Result<()> {
        if is_final {
            return self.propose(point).map(drop);
        }
        self.import(point, 1.0)?;
        let accuracy = self.judge.measure(self.problem.program(), self.candidate)?;
        self.report(accuracy);
        Ok(())
    }

    /// Sets `point` to the answer of the solve before, and says whether that was optimal. Nothing may have been proposed yet.
    pub fn recall(&self, point: &mut RowPoint) -> bool {
        let (earlier, RowPoint { x, y, slack, .. }) = (&self.solution.point, point);
        x.clone_from(&earlier.x);
        self.solution.status == Status::Optimal
            && self.problem.export(earlier, 1.0, [y, slack]).is_ok()
    }

    /// Whether the best point is optimal, but with an objective so far below its unit that more digits of it
    /// are worth looking for.
    pub fn wants_digits(&self) -> bool {
        self.outcome == Some(Status::Optimal)
            && self.may_improve()
            && self.best.view.is_some_and(|view| !view.is_resolved)
    }

    /// Takes an engine's first point, whose distance from the bounds is a `share` of its size. Says whether the
    /// engine should stop, so that the origin can move there.
    pub fn suggest_centre(&mut self, point: impl FnOnce() -> Point, share: f64) -> Result<bool> {
        if share.is_nan() || share >= FAR_FROM_ORIGIN || self.is_centred || self.postsolve.is_dual {
            return Ok(false);
        }
        let mut point = point();
        self.postsolve.restore(&mut point, 1.0);
        if (MIN_OFFSET..f64::MAX).contains(&max_norm(&point.x)) {
            let units = self.units()?;
            let size = (point.x.iter().zip(&units.columns))
                .fold(0.0, |most, (x, unit)| (x.abs() / unit).max(most));
            let length = size * share.max(MIN_SHARE);
            (self.centre, self.is_centred) = (
                Some(Centre {
                    x: point.x,
                    length,
                    error: f64::INFINITY,
                }),
                true,
            );
        }
        Ok(self.is_centred)
    }

    /// Whether an attempt has ended at once, for the origin to move.
    pub fn has_suggested_centre(&self) -> bool {
        (self.centre.as_ref()).is_some_and(|centre| centre.error.is_infinite())
    }

    /// A better origin, with the units about it: the best x that was seen to be far from the given one or, if
    /// the program has powers, the best of all.
    pub fn centre(&mut self) -> Result<Option<(Vec<f64>, Units)>> {
        let program = self.problem.program();
        let takes_best = program.has_powers() && !self.has_suggested_centre();
        let (x, length) = match self.centre.take() {
            _ if takes_best && self.best.error.is_finite() => (
                self.solution.point.x.clone(),
                self.best.view.map_or(1.0, |view| view.length),
            ),
            Some(Centre { x, length, .. }) => (x, length),
            None => return Ok(None),
        };
        let units = self
            .units()?
            .about(program, &x, length, self.cancellation())?;
        self.is_centred = true;
        Ok(Some((x, units)))
    }

    /// From now on, reduced points are those of `presolved`'s program. Proposes its ray, if it has one.
    pub fn enter(&mut self, presolved: &mut Presolved) -> Result<()> {
        self.postsolve = std::mem::take(&mut presolved.postsolve);
        presolved.notes.iter().for_each(|note| self.note(note));
        let reduced = presolved.reduced.as_ref();
        let is_noted = |program: &&Program| {
            let given = self.problem.program().entry_count();
            program.cones().next().is_none()
                && given > NOTED_ENTRIES
                && given != program.entry_count()
        };
        if let Some(program) = reduced.filter(|_| self.is_monitored()).filter(is_noted) {
            let [variables, rows] = [
                (program.variables(), "variable"),
                (program.rows(), "constraint"),
            ]
            .map(|own| counted(own.0, own.1));
            self.note(&format!(
                "presolve leaves {variables}, {rows} and {}",
                counted(program.entry_count(), "nonzero")
            ));
        }
        let kept = reduced.filter(|_| self.wants_vertex()).cloned();
        self.reduced = kept.map(|program| Reduced {
            program,
            best: None,
        });
        presolved
            .ray
            .take()
            .map_or(Ok(()), |ray| self.judge_rays(ray))
    }

    /// [`propose`](Self::propose) for a point of the reduced program. The monitor is told if `is_reported`.
    pub fn propose_reduced(&mut self, point: Point, is_reported: bool) -> Result<f64> {
        self.judge_reduced(point, is_reported, Origin::Path)
    }

    /// The same for a point of an engine that follows no central path. The monitor is not told.
    pub fn propose_off_path(&mut self, point: Point, is_last: bool) -> Result<f64> {
        self.judge_reduced(point, false, Origin::Iterate { is_last })
    }

    fn judge_reduced(
        &mut self,
        mut point: Point,
        is_reported: bool,
        origin: Origin,
    ) -> Result<f64> {
        let copy = self.reduced.as_ref().map(|_| point.clone());
        self.postsolve.restore(&mut point, 1.0);
        *self.candidate = point;
        let error = self.judge_candidate(is_reported, origin);
        *self.candidate = Point::default();
        let error = error?;
        if let (Some(Reduced { best, .. }), Some(copy)) = (&mut self.reduced, copy)
            && best.as_ref().is_none_or(|best| error < best.1)
        {
            *best = Some((copy, error));
        }
        Ok(error)
    }

    /// Proposes a point of the reduced program whose complementarity is exact, but for rounding. Says whether
    /// it is optimal, and so has been kept.
    pub fn propose_polished(&mut self, mut point: Point) -> Result<bool> {
        self.postsolve.restore(&mut point, 1.0);
        *self.candidate = point;
        self.judge_polished()
    }

    /// Puts an optimal point exactly at its active bounds, and clears its other multipliers, if it stays optimal.
    pub fn snap(&mut self) -> Result<()> {
        if self.outcome == Some(Status::Optimal)
            && !self.is_polished
            && !self.wants_vertex()
            && self.solution.point.factors.is_empty()
            && self.problem.program().intervals().next().is_some()
        {
            self.candidate.copy_from(&self.solution.point);
            self.judge_polished()?;
        }
        Ok(())
    }

    /// Proposes each side of a point of the reduced program as a ray.
    pub fn propose_reduced_rays(&mut self, mut ray: Point) -> Result<()> {
        self.postsolve.restore(&mut ray, 0.0);
        self.judge_rays(ray)
    }

    pub(super) fn judge_rays(&mut self, ray: Point) -> Result<()> {
        *self.candidate = ray;
        if !self.judge_ray(true)? {
            self.judge_ray(false)?;
        }
        *self.candidate = Point::default();
        Ok(())
    }

    /// Tells the monitor what an engine makes of its own iterate: the reduced program's primal and dual
    /// objective without its constant, and their infeasibilities. It has no bearing on the status.
    pub fn report_estimate(&mut self, mut objectives: [f64; 2], mut errors: [f64; 2]) {
        objectives = objectives
            .map(|value| (value + self.postsolve.constant) * self.postsolve.objective_unit);
        if self.postsolve.is_dual {
            objectives = [-objectives[1], -objectives[0]];
            errors.reverse();
        }
        self.report(self.problem.program().accuracy(objectives, errors));
    }

    /// Describes the step, in the reduced program, that led to the next point.
    pub fn set_step(&mut self, mut step: PathStep, inner_iterations: usize) {
        if self.postsolve.is_dual != self.problem.program().swaps_sides() {
            step.lengths.reverse();
        }
        step.mu *= self.postsolve.objective_unit;
        self.step = step;
        self.solution.inner_iterations += inner_iterations;
    }

    /// Adds a sentence to the solution's warnings.
    pub fn warn(&mut self, warning: String) {
        self.solution.warnings.push(warning);
    }

    /// Adds to what the monitor is told next.
    pub fn note(&mut self, note: &str) {
        (self.note).extend([if self.note.is_empty() { "" } else { "\n" }, note]);
    }

    /// The iterations so far.
    pub fn iterations(&self) -> usize {
        self.solution.iterations
    }

    /// The work that has been [spent](Self::spend) so far.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Adds to the [work](crate::cost) that counts against a budget.
    pub fn spend(&mut self, work: f64) {
        self.work += work;
    }

    /// From now on an engine is given up, as stalled, once it looks like needing more than is `allowed`.
    pub fn set_budget(&mut self, allowed: Option<Effort>) {
        self.budget = allowed.map(|allowed| Budget::new(self.effort(), allowed));
    }

    /// The best point so far, if its error is at most `most`.
    pub fn best_point(&self, most: f64) -> Option<RowPoint> {
        (self.best.error <= most).then_some(())?;
        let (mut best, point) = (RowPoint::default(), &self.solution.point);
        best.x.clone_from(&point.x);
        (self
            .problem
            .export(point, 1.0, [&mut best.y, &mut best.slack]))
        .ok()?;
        Some(best)
    }
}
