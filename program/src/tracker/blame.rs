//! Naming what a ray blames. It carries no promise.

use krylos_core::{Cancellation, Result};

use super::Tracker;
use crate::rows::Quantity;
use crate::{Conflict, MemberKind, Point, Share, shares};

/// The members that a solution lists, and the least share that they have beside the largest.
const LISTED: (usize, f64) = (5, 1e-3);

#[doc(hidden)]
impl Tracker<'_> {
    /// Whether it has been shown that no x is feasible (true), or that no y is.
    pub fn refutes_x(&self) -> Option<bool> {
        let by_ray = self
            .outcome
            .filter(|_| self.has_ray())
            .map(|status| status == self.infeasible(true));
        by_ray.or(self
            .refutation
            .as_ref()
            .map(|refutation| refutation.refutes_x))
    }

    /// The shares in that proof, from the largest down. There are none if it was by forced zeros.
    pub fn shares(&mut self) -> Result<Vec<Share>> {
        let program = self.problem.program();
        if !self.has_ray() {
            let crossed = (0..program.lower.len()).find(|&k| program.lower[k] > program.upper[k]);
            return Ok(Vec::from_iter(
                crossed.map(|index| Share { index, share: 1.0 }),
            ));
        }
        let units = self.judge.units(program, &Cancellation::default())?;
        let ray = self.problem.squares.given_point(&self.solution.point, 0.0);
        Ok(match self.refutes_x() {
            Some(true) => shares::of_constraints(program, &units, &ray.y),
            _ => shares::of_variables(program, &units, &ray),
        })
    }

    /// The shares in the multipliers `y`, if they too prove that no x is feasible. The solution keeps its own proof.
    pub fn shares_in(&mut self, y: Vec<f64>) -> Result<Option<Vec<Share>>> {
        let program = self.problem.program();
        let mut ray = Point {
            y,
            ..Point::zeros(program)
        };
        self.problem
            .squares
            .apply(Quantity::Multipliers, &mut ray.y);
        let error = self
            .judge
            .infeasibility(program, &mut ray, self.limits.tol)?;
        let units = self.judge.units(program, &Cancellation::default())?;
        self.problem.squares.undo(Quantity::Multipliers, &mut ray.y);
        Ok(error.map(|_| shares::of_constraints(program, &units, &ray.y)))
    }

    /// Gives the solution the conflict of the constraints with these shares.
    pub fn set_conflict(&mut self, shares: &[Share], irreducible: bool) {
        let mut members = self.problem.constraint_members(shares);
        members.sort_by_key(|member| (member.kind == MemberKind::Bounds, member.index));
        self.solution.conflict = Some(Conflict {
            members,
            irreducible,
        });
    }

    pub(super) fn list_largest_shares(&mut self) -> Result<()> {
        if let Some(refutes_x) = self.refutes_x() {
            let shares = self.shares()?;
            let is_large = |own: &&Share| own.share.abs() >= LISTED.1 * shares[0].share.abs();
            let largest = &shares[..shares.iter().take(LISTED.0).take_while(is_large).count()];
            self.solution.largest_shares = match refutes_x {
                true => self.problem.constraint_members(largest),
                false => self.problem.variable_members(largest),
            };
        }
        Ok(())
    }
}
