//! The floor that rounding sets under the reported errors.
//!
//! They are relative to sums such as A'y, and not to the terms of those. Where terms of 1e16 cancel, as they do
//! for the cube of 1e8, no vector of doubles has a small error.

use super::Judge;
use crate::{Accuracy, Point, Program, Units};

/// A sum is not asked to be below this share of its terms. Where the tolerance would ask that, it must be a
/// hundredth of the tolerance beside those.
const ROUNDING: f64 = 1e-12;
/// Terms count up to this many times their own unit. Larger ones come from a point that has run away, whose
/// errors are real.
const MAX_TERMS: f64 = 1e4;

impl Judge {
    /// Moves the dual residual of the point that was measured last into the multipliers of variables' bounds, if it is `excess`
    /// times too large only where it is rounding error beside them. Says whether it did.
    pub(super) fn absorb_rounding(
        &self,
        program: &Program,
        point: &mut Point,
        excess: f64,
    ) -> bool {
        let multipliers = &mut point.y[program.rows()..];
        let allowed = self.dual_errors[1][0] / excess;
        let is_rounding = |force: f64, y: f64| force.abs() <= ROUNDING * y.abs();
        let helps = program.convention.is_none()
            && (self.force.iter().zip(&*multipliers))
                .all(|(&force, &y)| force.abs() <= allowed || is_rounding(force, y));
        (self.force.iter().zip(multipliers))
            .filter(|(force, y)| helps && is_rounding(**force, **y))
            .for_each(|(force, y)| *y -= force);
        helps
    }

    /// Whether each error of the point that was measured last is either within `tol` or rounding error.
    pub(super) fn is_within_rounding(
        &mut self,
        program: &Program,
        units: &Units,
        point: &Point,
        accuracy: &Accuracy,
        tol: f64,
    ) -> bool {
        let Some((p, _)) = program
            .stored()
            .filter(|_| units.differ_from_given() || units.objective > 1e6)
        else {
            return false;
        };
        let [pinf, dinf] = match program.swaps_sides() {
            true => [accuracy.dinf, accuracy.pinf],
            false => [accuracy.pinf, accuracy.dinf],
        };
        let is_excused = |error: f64, allowed: f64, terms: f64| {
            allowed < ROUNDING * terms && error.abs() <= (0.01 * tol).max(0.01 * ROUNDING) * terms
        };
        // Whether the elements of an `error`, which is reported as `relative`, are small or excused.
        let is_within = |errors: &[f64], relative: f64, terms: &dyn Fn(usize) -> f64| {
            let count = if program.convention.is_some() {
                errors.len() as f64
            } else {
                1.0
            };
            let allowed = super::size(program, errors) / relative * tol;
            relative <= tol
                || (errors.iter().enumerate()).all(|(k, error)| {
                    error.abs() <= allowed / count.sqrt() || is_excused(*error, allowed, terms(k))
                })
        };
        let row = |k: usize| {
            (program.entries(k))
                .map(|(j, value)| (value * point.x[j]).abs())
                .sum::<f64>()
        };
        let terms = &mut self.work;
        terms.clear();
        terms.extend(program.q.iter().map(|q| q.abs()));
        (p.triplets()).for_each(|(i, j, value)| terms[j] += (value * point.x[i]).abs());
        (program.triplets()).for_each(|(k, j, value)| terms[j] += (value * point.y[k]).abs());
        let all = terms.iter().zip(&point.x).map(|(terms, x)| terms * x.abs());
        let all = all.sum::<f64>().min(MAX_TERMS * units.objective);
        (accuracy.gap <= tol || self.dual_errors[0][0].abs() <= 0.01 * ROUNDING * all)
            && (pinf <= tol || self.outside.is_empty())
            && is_within(&self.image, pinf, &|k| {
                row(k).min(MAX_TERMS * units.of_constraint(k))
            })
            && is_within(&self.force, dinf, &|j| {
                terms[j].min(MAX_TERMS * units.objective / units.columns[j])
            })
    }
}
