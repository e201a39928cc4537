//! Primal simplex steps, with the ratio test and the weights of Harris (1973).
//!
//! A value outside its bounds is mended by shifting the bound, so no first phase is needed.

use krylos_core::Result;
use krylos_program::BasisStatus::{Basic, Free, Lower, Upper};

use crate::optimize::{LEAST_PIVOT, Outcome, PERTURBATION, Run, is_consistent};
use crate::pricing::Pricing;
use crate::state::{Simplex, entry_of, squared_norm};

/// A basic unknown that reaches a bound as another moves.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) unknown: usize,
    pub(crate) side: usize,
    /// Its entry of the column.
    pub(crate) pivot: f64,
    /// How far the other can move.
    pub(crate) step: f64,
}

impl Simplex {
    /// The reduced cost of an unknown that would gain by moving, unless it is within the tolerance.
    #[inline]
    pub(crate) fn excess(&self, k: usize) -> f64 {
        let cost = self.reduced_costs[k];
        let gain = match self.statuses[k] {
            Basic => 0.0,
            Lower => -cost,
            Upper => cost,
            Free => cost.abs(),
        };
        if gain > self.tolerance(1, k) && !self.is_fixed(k) {
            cost
        } else {
            0.0
        }
    }

    /// What stops the unknown of the latest column from moving by `longest` with this `sign`. Of those that tie within the
    /// tolerance, it is that with the largest pivot.
    pub(crate) fn ratio_test(&self, sign: f64, longest: f64, least: f64) -> Option<Block> {
        let blocks = self
            .column
            .iter()
            .filter(|entry| entry.1.abs() >= least)
            .map(|&(k, pivot)| {
                let (unknown, side) = (k as usize, usize::from(sign * pivot < 0.0));
                let step = (self.values[unknown] - self.bounds[unknown][side]) / (sign * pivot);
                Block {
                    unknown,
                    side,
                    pivot,
                    step: step.max(0.0),
                }
            });
        largest_of_first(blocks, longest, |block| {
            [
                block.step,
                block.step + self.tolerance(0, block.unknown) / block.pivot.abs(),
                block.pivot,
            ]
        })
    }

    /// Steps until the reduced costs are feasible.
    pub(crate) fn primal_steps(&mut self, run: &mut Run) -> Result<Outcome> {
        let mut pricing = Pricing::new(self.values.len());
        self.restart_primal(&mut pricing);
        while let Some(entering) = pricing.choose(|k| self.excess(k)) {
            if !run.may_step(self, pricing.count())? {
                return Ok(Outcome::Spent);
            }
            self.lu
                .column(&self.form.columns, entering, &mut self.column);
            let (sign, range) = (
                -self.reduced_costs[entering].signum(),
                self.bounds[entering][1] - self.bounds[entering][0],
            );
            let block = self.ratio_test(sign, range, LEAST_PIVOT);
            if block.is_none() && range.is_finite() {
                self.step_values(entering, sign * range);
                self.rest(entering, usize::from(sign > 0.0));
                continue;
            }
            let block = block.map(|block| {
                self.compute_row(block.unknown);
                (block, entry_of(&self.row, entering))
            });
            if !self.lu.is_fresh() && block.is_none_or(|own| !is_consistent(own.0.pivot, own.1)) {
                self.refresh()?;
                self.restart_primal(&mut pricing);
                continue;
            }
            let Some((
                Block {
                    unknown: leaving,
                    side,
                    pivot,
                    step,
                },
                _,
            )) = block.filter(|own| own.0.pivot * own.1 > 0.0)
            else {
                return Ok(Outcome::Unbounded(entering));
            };
            let weight = (1.0 + squared_norm(&self.column)) / (pivot * pivot);
            for &(k, entry) in &self.row {
                pricing.weights[k as usize] =
                    pricing.weights[k as usize].max(entry * entry * weight);
            }
            pricing.weights[leaving] = weight.max(1.0);
            self.step_values(entering, sign * step);
            self.widen(leaving, 0.0);
            self.step_costs(leaving, self.reduced_costs[entering] / pivot);
            self.reduced_costs[entering] = 0.0;
            if self.exchange([leaving, entering], side, pivot)? {
                pricing.review(
                    self.row
                        .iter()
                        .map(|entry| entry.0 as usize)
                        .chain([leaving]),
                    |k| self.excess(k),
                );
            } else {
                self.recompute();
                self.restart_primal(&mut pricing);
            }
            if run.has_stalled(step) {
                self.perturb_bounds();
            }
        }
        Ok(Outcome::Done)
    }

    fn restart_primal(&mut self, pricing: &mut Pricing) {
        for k in 0..self.values.len() {
            if self.shortfall(k) != 0.0 {
                self.widen(k, 0.0);
            }
        }
        pricing.review(0..self.values.len(), |k| self.excess(k));
    }

    /// Shifts an unknown's bounds so that its value is within them by this `margin`. A fixed one stays fixed.
    fn widen(&mut self, k: usize, margin: f64) {
        let ([lower, upper], value) = (self.bounds[k], self.values[k]);
        self.bounds[k] = if lower == upper {
            [value; 2]
        } else {
            [lower.min(value - margin), upper.max(value + margin)]
        };
    }

    /// Breaks ties, by moving the bounds away from the basic unknowns.
    fn perturb_bounds(&mut self) {
        for k in Vec::from_iter(self.lu.basics()) {
            let margin = PERTURBATION * (1.0 + self.random.f64()) * (1.0 + self.values[k].abs());
            self.widen(k, margin);
        }
    }
}

/// Harris's two passes. Of the `blocks` that come before any is violated, gives the one with the largest pivot, unless none is
/// violated within a step of `longest`. Each `measure` is a block's step, the step that violates it, and its pivot.
pub(crate) fn largest_of_first<B>(
    blocks: impl Iterator<Item = B> + Clone,
    longest: f64,
    measure: impl Fn(&B) -> [f64; 3],
) -> Option<B> {
    let reach = blocks
        .clone()
        .fold(f64::INFINITY, |least, block| least.min(measure(&block)[1]));
    let ties = blocks.filter(|block| reach < longest && measure(block)[0] <= reach);
    ties.max_by(|a, b| measure(a)[2].abs().total_cmp(&measure(b)[2].abs()))
}
