//! From an optimal point to a basis (Megiddo, 1991; Bixby and Saltzman, 1994).
//!
//! Each unknown loses its reduced cost or its distance from its bound, whichever is less. A basis is chosen among those that are
//! away from their bounds. Then *dual pushes* take the reduced costs of basic unknowns to zero, and *primal pushes* take
//! nonbasic ones to their bounds. A push that is blocked makes an exchange. None changes the objective.

use krylos_core::Result;
use krylos_program::BasisStatus::{Basic, Free};
use krylos_program::Point;

use crate::form::TOLERANCE;
use crate::primal::largest_of_first;
use crate::state::Simplex;

/// A smaller entry of the tableau blocks no push. What that violates is left to the simplex steps.
const LEAST_BLOCKING: f64 = 1e-5;

impl Simplex {
    /// Finds a basis that is optimal, or nearly, if `point` is.
    ///
    /// # Errors
    /// If it is cancelled, or memory is short.
    pub fn cross_over(&mut self, point: &Point) -> Result<()> {
        let order = self.take_point(point);
        let inner = order.partition_point(|&k| self.statuses[k as usize] == Free);
        self.choose_basis(&order[..inner])?;
        for &k in order[inner..].iter().rev() {
            self.cancellation.check()?;
            if self.statuses[k as usize] == Basic {
                self.push_dual(k as usize)?;
            }
        }
        for &k in &order[..inner] {
            self.cancellation.check()?;
            if self.statuses[k as usize] == Free {
                self.push_primal(k as usize)?;
            }
        }
        Ok(())
    }

    /// Makes the point complementary. Gives the unknowns, from those that are furthest inside to those with the largest reduced
    /// costs.
    fn take_point(&mut self, point: &Point) -> Vec<u32> {
        let (m, form) = (self.form.rows.rows(), &self.form);
        self.values.fill(0.0);
        for (k, x) in (m..).zip(&point.x) {
            self.values[k] = x / form.units[k];
        }
        let mut slacks = vec![0.0; m];
        form.rows.apply(&self.values, &mut slacks);
        self.values[..m].copy_from_slice(&slacks);
        let mut ratios = Vec::with_capacity(self.values.len());
        for (k, y) in form
            .short_rows
            .take_multipliers(&point.y)
            .into_iter()
            .enumerate()
        {
            let ([lower, upper], cost) = (
                self.bounds[k],
                -y * self.form.units[k] / self.form.objective_unit,
            );
            self.values[k] = self.values[k].max(lower).min(upper);
            let side = self.nearer_side(k);
            let distance = (self.bounds[k][side] - self.values[k]).abs();
            let price = if lower == upper {
                cost.abs()
            } else {
                (cost * [1.0, -1.0][side]).max(0.0)
            };
            let ratio = (distance + f64::EPSILON * TOLERANCE) / (price + f64::EPSILON * TOLERANCE);
            if ratio >= 1.0 && lower < upper {
                (self.statuses[k], self.reduced_costs[k]) = (Free, 0.0);
                ratios.push((ratio, k as u32));
            } else {
                self.rest(k, side);
                self.reduced_costs[k] = cost;
                ratios.push((ratio.min(0.5), k as u32));
            }
        }
        ratios.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        ratios.into_iter().map(|own| own.1).collect()
    }

    fn push_dual(&mut self, basic: usize) -> Result<()> {
        let cost = self.reduced_costs[basic];
        if cost.abs() <= 1e-3 * self.tolerance(1, basic) {
            return Ok(());
        }
        self.compute_row(basic);
        let points = Vec::from_iter(self.breakpoints(-cost.signum(), LEAST_BLOCKING));
        let Some(block) = largest_of_first(points.iter(), cost.abs(), |point| {
            [point.step, point.reach, point.pivot]
        }) else {
            self.step_costs(basic, cost);
            return Ok(());
        };
        self.step_costs(basic, cost.signum() * block.step);
        self.reduced_costs[block.unknown] = 0.0;
        self.exchange([basic, block.unknown], self.nearer_side(basic), block.pivot)
            .map(drop)
    }

    /// An unknown without bounds goes either way until it is blocked, and else to zero.
    fn push_primal(&mut self, nonbasic: usize) -> Result<()> {
        let side = self.nearer_side(nonbasic);
        let way = self.bounds[nonbasic][side] - self.values[nonbasic];
        if way.abs() > 1e-3 * self.tolerance(0, nonbasic) {
            self.lu
                .column(&self.form.columns, nonbasic, &mut self.column);
            let signs = if way.is_finite() {
                &[way.signum()][..]
            } else {
                &[-1.0, 1.0]
            };
            let blocks = signs.iter().filter_map(|&sign| {
                Some((sign, self.ratio_test(sign, way.abs(), LEAST_BLOCKING)?))
            });
            if let Some((sign, block)) = blocks.min_by(|a, b| a.1.step.total_cmp(&b.1.step)) {
                self.step_values(nonbasic, sign * block.step);
                return self
                    .exchange([block.unknown, nonbasic], block.side, block.pivot)
                    .map(drop);
            }
            self.step_values(
                nonbasic,
                if way.is_finite() {
                    way
                } else {
                    -self.values[nonbasic]
                },
            );
        }
        self.rest(nonbasic, side);
        Ok(())
    }
}
