//! Rays that prove a problem infeasible or unbounded.
//!
//! A ray with the errors e refutes only the points v with Σ|eⱼvⱼ| < 1. Whether that is all that matter
//! depends on the units, so the errors must be small as they stand, and also beside the sizes that the
//! data suggest for v. Those sizes follow any scaling of the rows and columns. Its equations must also
//! [`balance`].

use krylos_core::{Result, Space};
use krylos_sdp::shared::NEGLIGIBLE_RAY_ERROR;

use super::{Checker, balance, sizes};
use crate::Problem;
use crate::matrix::max_norm;
use crate::solvers::Point;

/// A ray's error must be below this, and below the tolerance.
const MAX_ERROR: f64 = 1e-8;
/// It must refute points this many times larger than the data suggest.
const MIN_REACH: f64 = 1e5;
/// A ray's objective must keep this share of its terms' sizes, or it may be their rounding error.
const MIN_SIGNIFICANCE: f64 = 1e-11;

impl Checker {
    /// The error of `ray.y` as a proof that no x is feasible, if it is one. It is then scaled so that
    /// s(y) = −1, with the rest of `ray` zero.
    pub(crate) fn infeasibility(
        &mut self,
        problem: &Problem,
        ray: &mut Point,
        tol: f64,
    ) -> Result<Option<f64>> {
        let support = self.support(problem, &mut ray.y)?;
        if support.is_nan() || support >= 0.0 {
            return Ok(None);
        }
        Space::serial().scale(-support.recip(), &mut ray.y);
        problem.a.apply_transposed(&ray.y, &mut self.force)?;
        let error = size(problem, &self.force);
        if error.is_nan() || error > MAX_ERROR.min(tol) {
            return Ok(None);
        }
        let bound = |(i, &y): (usize, &f64)| match y {
            0.0 => 0.0,
            ..0.0 => problem.lower[i],
            _ if problem.upper[i].is_finite() => problem.upper[i],
            _ => problem.lower[i],
        };
        let bounds: Vec<f64> = ray.y.iter().enumerate().map(bound).collect();
        let is_proof = known_sizes(&bounds, &ray.y).is_some_and(|known| {
            is_far_reaching(&self.force, sizes::of_variables(problem, known, &ray.y))
        }) && self.is_semidefinite(problem, 0.0, |i| -ray.y[i], &|_| 0.0)
            && (error <= NEGLIGIBLE_RAY_ERROR || balance::of_multipliers(problem, &ray.y, &bounds));
        ray.x.fill(0.0);
        ray.slack.fill(0.0);
        Ok(is_proof.then_some(error))
    }

    /// The error of `ray.x` as a proof that no y is feasible, if it is one. It is then scaled so that
    /// q'x = −1, with its slack, and with y zero.
    pub(crate) fn unboundedness(
        &mut self,
        problem: &Problem,
        ray: &mut Point,
        tol: f64,
    ) -> Result<Option<f64>> {
        let space = Space::serial();
        let cost = space.dot(&problem.q, &ray.x);
        if cost.is_nan() || cost >= 0.0 {
            return Ok(None);
        }
        space.scale(-cost.recip(), &mut ray.x);
        space.scale(-cost.recip(), &mut ray.slack);
        problem.p.apply(&ray.x, &mut self.px)?;
        problem.a.apply(&ray.x, &mut self.image)?;
        self.nearest_slack(problem, 0.0, &mut ray.slack)?;
        space.axpy(-1.0, &ray.slack, &mut self.image);
        let error = max_norm(&[size(problem, &self.image), max_norm(&self.px)]);
        if error.is_nan() || error > MAX_ERROR.min(tol) {
            return Ok(None);
        }
        let errors = [&self.image[..], &self.px].concat();
        let is_proof = known_sizes(&problem.q, &ray.x).is_some_and(|known| {
            is_far_reaching(&errors, sizes::of_multipliers(problem, known, &ray.slack))
        }) && self.is_semidefinite(problem, 0.0, |i| ray.slack[i], &|_| 0.0)
            && (error <= NEGLIGIBLE_RAY_ERROR || balance::of_variables(problem, ray));
        ray.y.fill(0.0);
        Ok(is_proof.then_some(error))
    }
}

fn size(problem: &Problem, errors: &[f64]) -> f64 {
    match problem.convention {
        Some(_) => Space::serial().norm(errors),
        None => max_norm(errors),
    }
}

/// The logarithm of the size of each of the equations Mv = `sides` that matters to a `ray` which combines
/// them to −1; or `None` if that sum may be a rounding error.
fn known_sizes(sides: &[f64], ray: &[f64]) -> Option<Vec<Option<f64>>> {
    let terms = || {
        sides
            .iter()
            .zip(ray)
            .map(|(side, weight)| (side * weight).abs())
    };
    let total: f64 = terms().sum();
    let known = terms()
        .zip(sides)
        .map(|(term, side)| (term >= 1e-4 * total / sides.len() as f64).then(|| side.abs().ln()));
    (total * MIN_SIGNIFICANCE <= 1.0).then(|| known.collect())
}

/// Whether a ray with these `errors` refutes every v whose elements have about these logarithms.
fn is_far_reaching(errors: &[f64], sizes: Vec<Option<f64>>) -> bool {
    let reached = errors
        .iter()
        .zip(sizes)
        .filter(|term| *term.0 != 0.0)
        .map(|(error, size)| error.abs() * size.map_or(0.0, f64::exp));
    reached.sum::<f64>() * MIN_REACH <= 1.0
}
