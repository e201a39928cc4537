//! What crossover and the simplex method take from a solve, and give to it. It carries no promise.

use krylos_core::Result;

use super::Tracker;
use crate::judge::{Origin, Verdict};
use crate::{Basis, BasisStatus, Point, Program, Status};

/// The program that an engine was last given, and its best point with that point's error. They are kept only for crossover.
pub(super) struct Reduced {
    pub(super) program: Program<'static>,
    pub(super) best: Option<(Point, f64)>,
}

#[doc(hidden)]
impl Tracker<'_> {
    /// Whether crossover follows, so that polishing would be wasted.
    pub fn wants_vertex(&self) -> bool {
        self.limits.vertex
    }

    /// The best point, unless none has been judged or there is a ray.
    pub fn best(&self) -> Option<&Point> {
        (self.best.error.is_finite() && !self.has_ray()).then_some(&self.solution.point)
    }

    /// The reduced program with its best point, if that is as good as any.
    pub fn take_reduced(&mut self) -> Option<(Program<'static>, Point)> {
        let Reduced { program, best } = self.reduced.take()?;
        let (point, _) = best.filter(|best| best.1 <= self.best.error.max(self.tol()))?;
        Some((program, point))
    }

    /// The basis of the given program that a vertex of the reduced one stands for.
    pub fn restore_basis(&self, mut vertex: Point) -> Vec<BasisStatus> {
        self.postsolve.restore(&mut vertex, 1.0);
        vertex.basis.unwrap_or_default()
    }

    /// Proposes each side of a ray, of the reduced program if `is_reduced`. Says whether there is now a proof.
    pub fn propose_simplex_ray(&mut self, mut ray: Point, is_reduced: bool) -> Result<bool> {
        if is_reduced {
            self.postsolve.restore(&mut ray, 0.0);
        }
        self.judge_rays(ray)?;
        self.decided_at = 0;
        Ok(self.has_ray())
    }

    /// Proposes a basic solution of the given program, which takes the place of any other point if it is optimal. Says whether
    /// it is.
    pub fn propose_vertex(&mut self, mut vertex: Point) -> Result<bool> {
        let (program, tol, mut rows) = (
            self.problem.program(),
            self.tol(),
            vertex.basis.take().unwrap_or_default(),
        );
        let (accuracy, verdict) =
            (self.judge).assess(program, &mut vertex, tol, &Verdict::NONE, Origin::Given)?;
        if verdict.error <= tol {
            let sign = if program.is_negated != program.swaps_sides() {
                1.0
            } else {
                -1.0
            };
            let mut prices = Vec::from_iter(vertex.y.iter().map(|y| sign * y + 0.0));
            let columns = rows.split_off(program.rows());
            (self.solution.reduced_costs, self.solution.basis) = (
                prices.split_off(program.rows()),
                Some(Basis { columns, rows }),
            );
            self.solution.prices = prices;
            *self.candidate = vertex;
            self.accept(accuracy, verdict);
            self.report(accuracy);
        }
        Ok(self.outcome == Some(Status::Optimal) && self.solution.basis.is_some())
    }

    /// Adds to the count of exchanges in a basis.
    pub fn count_pivots(&mut self, pivots: usize) {
        *self.solution.pivots.get_or_insert(0) += pivots;
    }
}
