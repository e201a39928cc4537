//! Dual simplex steps, with steepest edges (Forrest and Goldfarb, 1992) and a ratio test that flips bounds (Koberstein, 2005).
//!
//! A reduced cost of the wrong sign is mended by shifting the cost, so no first phase is needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use krylos_core::Result;
use krylos_program::BasisStatus::{Basic, Free, Lower, Upper};

use crate::lu::Sparse;
use crate::optimize::{LEAST_PIVOT, Outcome, PERTURBATION, Run, is_consistent};
use crate::pricing::Pricing;
use crate::state::{Simplex, entry_of, squared_norm};

/// A row is chosen again if its weight was too small by this factor.
const WEIGHT_ERROR: f64 = 4.0;
const LEAST_WEIGHT: f64 = 1e-4;

/// An unknown whose reduced cost reaches zero as the dual step grows.
#[derive(Clone, Copy)]
pub(crate) struct Breakpoint {
    pub(crate) unknown: usize,
    /// Its entry of the row.
    pub(crate) pivot: f64,
    /// The step at which it does.
    pub(crate) step: f64,
    /// That at which it passes its tolerance.
    pub(crate) reach: f64,
}

impl Simplex {
    /// By how much a basic unknown must rise to meet its bounds, unless that is within the tolerance.
    #[inline]
    pub(crate) fn shortfall(&self, k: usize) -> f64 {
        let ([lower, upper], value) = (self.bounds[k], self.values[k]);
        let size = (lower - value).max(value - upper);
        match size > self.tolerance(0, k) && self.statuses[k] == Basic {
            true => size.copysign(lower - value),
            false => 0.0,
        }
    }

    /// Those of the latest row, as it is added to the reduced costs with this `sign`.
    #[inline]
    pub(crate) fn breakpoints(&self, sign: f64, least: f64) -> impl Iterator<Item = Breakpoint> {
        self.row.iter().filter_map(move |&(k, pivot)| {
            let (unknown, falls) = (k as usize, sign * pivot < 0.0);
            let passes = self.statuses[unknown] == if falls { Upper } else { Lower };
            (!passes && pivot.abs() >= least && !self.is_fixed(unknown)).then(|| {
                let room = self.reduced_costs[unknown] * if falls { 1.0 } else { -1.0 };
                let [step, reach] = [room, room + self.tolerance(1, unknown)]
                    .map(|room| room.max(0.0) / pivot.abs());
                Breakpoint {
                    unknown,
                    pivot,
                    step,
                    reach,
                }
            })
        })
    }

    /// Steps until the values are feasible.
    pub(crate) fn dual_steps(&mut self, run: &mut Run) -> Result<Outcome> {
        let mut pricing = Pricing::new(self.values.len());
        self.restart_dual(&mut pricing);
        let (mut flips, mut other) = (Vec::new(), Sparse::new());
        while let Some(leaving) = pricing.choose(|k| self.shortfall(k)) {
            if !run.may_step(self, pricing.count())? {
                return Ok(Outcome::Spent);
            }
            self.compute_row(leaving);
            let weight = squared_norm(&self.inverse_row);
            if weight > WEIGHT_ERROR * std::mem::replace(&mut pricing.weights[leaving], weight) {
                continue;
            }
            let shortfall = self.shortfall(leaving);
            let chosen = self.long_step(leaving, shortfall, &mut flips);
            let entering = chosen.map(|chosen| {
                self.lu
                    .column(&self.form.columns, chosen.unknown, &mut self.column);
                (chosen, entry_of(&self.column, leaving))
            });
            if !self.lu.is_fresh() && entering.is_none_or(|own| !is_consistent(own.0.pivot, own.1))
            {
                self.refresh()?;
                self.restart_dual(&mut pricing);
                continue;
            }
            let Some((
                Breakpoint {
                    unknown: entering,
                    step,
                    ..
                },
                pivot,
            )) = entering.filter(|own| own.0.pivot * own.1 > 0.0)
            else {
                return Ok(Outcome::Infeasible(leaving));
            };
            self.update_weights(&mut pricing.weights, [leaving, entering], pivot, &mut other);
            self.step_costs(leaving, -shortfall.signum() * step);
            self.shift_cost(entering, 0.0);
            self.flip(&flips, &mut other);
            let side = usize::from(shortfall < 0.0);
            self.step_values(
                entering,
                (self.values[leaving] - self.bounds[leaving][side]) / pivot,
            );
            if self.exchange([leaving, entering], side, pivot)? {
                let changed = self
                    .column
                    .iter()
                    .chain(&other)
                    .map(|entry| entry.0 as usize);
                pricing.review(changed.chain([entering]), |k| self.shortfall(k));
            } else {
                self.recompute();
                self.restart_dual(&mut pricing);
            }
            if run.has_stalled(step) {
                self.perturb_costs();
            }
        }
        Ok(Outcome::Done)
    }

    /// Gives every reduced cost the right sign, by a flip or a shift.
    fn restart_dual(&mut self, pricing: &mut Pricing) {
        let mut flips = Vec::new();
        for k in 0..self.values.len() {
            let excess = self.excess(k);
            match self.bounds[k][1] - self.bounds[k][0] {
                _ if excess == 0.0 => {}
                range if range.is_finite() && excess.abs() > PERTURBATION => flips.push(k),
                _ if self.statuses[k] == Free => self.shift_cost(k, 0.0),
                _ => {
                    let margin = self.tolerance(1, k) * self.random.f64();
                    self.shift_cost(k, -margin.copysign(excess));
                }
            }
        }
        self.flip(&flips, &mut Sparse::new());
        pricing.review(self.lu.basics(), |k| self.shortfall(k));
    }

    fn shift_cost(&mut self, k: usize, reduced_cost: f64) {
        self.costs[k] += reduced_cost - std::mem::replace(&mut self.reduced_costs[k], reduced_cost);
    }

    /// Breaks ties, by moving each cost the way that keeps its unknown at its bound.
    pub(crate) fn perturb_costs(&mut self) {
        for k in 0..self.values.len() {
            if matches!(self.statuses[k], Lower | Upper) && !self.is_fixed(k) {
                let size = PERTURBATION * (1.0 + self.random.f64()) * (1.0 + self.costs[k].abs());
                self.shift_cost(
                    k,
                    self.reduced_costs[k]
                        + if self.statuses[k] == Lower {
                            size
                        } else {
                            -size
                        },
                );
            }
        }
    }

    /// Passes breakpoints for as long as flipping their unknowns leaves some of the `shortfall`. They are taken in groups that
    /// tie within the tolerance, and a group's largest pivot enters (Harris, 1973).
    fn long_step(
        &self,
        leaving: usize,
        shortfall: f64,
        flips: &mut Vec<usize>,
    ) -> Option<Breakpoint> {
        let range = |k: usize| self.bounds[k][1] - self.bounds[k][0];
        let mut points = Vec::from_iter(self.breakpoints(shortfall.signum(), LEAST_PIVOT));
        let ends = points
            .iter()
            .filter(|point| range(point.unknown) * point.pivot.abs() >= shortfall.abs());
        let furthest = ends.fold(f64::INFINITY, |least, point| least.min(point.reach));
        points.retain(|point| point.step <= furthest);
        let mut heap = BinaryHeap::from_iter(
            points
                .iter()
                .enumerate()
                .map(|(at, point)| Reverse((point.step.abs().to_bits(), at))),
        );
        // Each group's best, with the number of flips before it.
        let (mut groups, mut left) = (
            Vec::<(Breakpoint, usize)>::new(),
            shortfall.abs() - self.tolerance(0, leaving),
        );
        let mut reach = f64::NEG_INFINITY;
        flips.clear();
        while let Some(Reverse((_, at))) = heap.pop() {
            let point = points[at];
            match groups.last_mut() {
                Some((best, _)) if point.step <= reach => {
                    reach = reach.min(point.reach);
                    *best = if point.pivot.abs() > best.pivot.abs() {
                        point
                    } else {
                        *best
                    };
                }
                _ if left <= 0.0 => break,
                _ => {
                    reach = point.reach;
                    groups.push((point, flips.len()));
                }
            }
            left -= range(point.unknown) * point.pivot.abs();
            flips.push(point.unknown);
        }
        let largest = groups
            .iter()
            .fold(0.0, |most, group| group.0.pivot.abs().max(most));
        let is_stable = |group: &(Breakpoint, usize)| group.0.pivot.abs() >= 0.1 * largest.min(1.0);
        let (chosen, flipped) = groups
            .into_iter()
            .rfind(is_stable)
            .filter(|_| left <= 0.0)?;
        flips.truncate(flipped);
        Some(chosen)
    }

    /// Moves these unknowns to their other bounds, and leaves in `change` what that takes from the basic ones.
    fn flip(&mut self, flips: &[usize], change: &mut Sparse) {
        change.clear();
        if flips.is_empty() {
            return;
        }
        let mut moved = Vec::new();
        for &k in flips {
            let before = self.values[k];
            self.rest(k, usize::from(self.statuses[k] == Lower));
            moved.extend(
                self.form
                    .columns
                    .row(k)
                    .map(|(row, value)| (row, value * (self.values[k] - before))),
            );
        }
        self.lu.solve(moved.into_iter(), false, change);
        change
            .iter()
            .for_each(|&(k, value)| self.values[k as usize] -= value);
    }

    /// The squared norms of the rows of B⁻¹ after an exchange.
    fn update_weights(
        &mut self,
        weights: &mut [f64],
        [leaving, entering]: [usize; 2],
        pivot: f64,
        products: &mut Sparse,
    ) {
        self.lu.solve(
            self.inverse_row
                .iter()
                .map(|&(row, value)| (row as usize, value)),
            false,
            products,
        );
        products
            .iter()
            .for_each(|&(k, value)| self.scratch[k as usize] = value);
        let own = weights[leaving];
        for &(k, entry) in &self.column {
            let (ratio, weight) = (entry / pivot, &mut weights[k as usize]);
            *weight = (*weight + ratio * (ratio * own - 2.0 * self.scratch[k as usize]))
                .max(LEAST_WEIGHT);
        }
        products
            .iter()
            .for_each(|&(k, _)| self.scratch[k as usize] = 0.0);
        weights[entering] = (own / (pivot * pivot)).max(LEAST_WEIGHT);
    }
}
