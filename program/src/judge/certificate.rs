//! Rays that prove a problem infeasible or unbounded.
//!
//! A ray with the errors e refutes only the points v with Σ|eⱼvⱼ| < 1. Whether that is all that matter
//! depends on the units, so the errors must be small as they stand, and also beside the sizes that the
//! data suggest for v. Those sizes follow any scaling of the rows and columns. Its equations must also
//! [balance](super::balance).

use krylos_core::{Cancellation, Result, Space};

use super::{Judge, definite, ray_terms, sizes};
use crate::matrix::{max_norm, safe_norm};
use crate::{Point, Program, Units};

/// A ray's error must be below this, and below the tolerance.
pub(crate) const MAX_ERROR: f64 = 1e-8;
/// Where that would take a relative error below the first of these, in the program's own units, the second
/// will do. Rounding keeps engines from the one, and a larger other takes fewer digits for a proof.
const OWN_ERRORS: [f64; 2] = [1e-12, 1e-9];
/// A ray with less error than this need not balance: it refutes all that is not taken as infinite.
const NEGLIGIBLE_ERROR: f64 = 1e-20;
/// A ray must refute points this many times larger than the data suggest. More takes further iterations
/// to certify, and less calls a problem with a large solution infeasible.
const MIN_REACH: f64 = 1e5;
/// The same beside the program's own units, which follow chains of cones but may be too large.
const MIN_OWN_REACH: f64 = 1e3;
/// A ray's objective must keep this share of its terms' sizes, or it may be their rounding error.
const MIN_SIGNIFICANCE: f64 = 1e-11;
/// The curvature along a ray may be this share of its terms on P's diagonal, which is rounding. It may also be the second share of
/// the largest in the program's own units, which is the square of the ray's error. More than that is real.
const CURVATURES: [f64; 2] = [1e-14, 1e-16];

impl Judge {
    /// The error of `ray.y` as a proof that no x is feasible, if it is one. It is then scaled so that
    /// s(y) = −1, with the rest of `ray` zero. Otherwise the rest is left alone.
    pub(crate) fn infeasibility(
        &mut self,
        program: &Program,
        ray: &mut Point,
        tol: f64,
    ) -> Result<Option<f64>> {
        self.clear_bounded(program, ray, false)?;
        self.sample(program, ray);
        let support = self.support(program, &mut ray.y)?;
        if support.is_nan() || support >= 0.0 {
            return Ok(None);
        }
        ray.scale_dual(-support.recip());
        self.multiply_transposed(program, &ray.y)?;
        let error = self.force_error(program);
        if !is_small(error, tol, || self.own_error_of_multipliers(program, ray))? {
            return Ok(None);
        }
        let bound = |(k, &y): (usize, &f64)| match program.active_bound(k, y) {
            _ if y == 0.0 => 0.0,
            f64::INFINITY => program.lower[k],
            bound => bound,
        };
        let bounds: Vec<f64> = ray.y.iter().enumerate().map(bound).collect();
        let units = self.units(program, &Cancellation::default())?;
        let is_proof = known_sizes(&bounds, &ray.y).is_some_and(|known| {
            is_far_reaching(&self.force, sizes::of_variables(program, known, &ray.y))
        }) && inner_size(&self.force, |j| units.columns[j]) * MIN_OWN_REACH <= 1.0
            && definite::has_semidefinite_multiplier(program, ray, 0.0, &mut self.work)
            && {
                let own_error = largest(own_forces(&units, &self.force));
                let noise = ray_terms::noise(program, own_multipliers(&units, ray), [], own_error);
                error <= NEGLIGIBLE_ERROR && noise.is_empty()
                    || ray_terms::multipliers_balance(program, &ray.y, &bounds, &noise)
            };
        if is_proof {
            ray.scale_primal(0.0);
        }
        Ok(is_proof.then_some(error))
    }

    /// The error of `ray.x` as a proof that no y is feasible, if it is one. It is then scaled so that
    /// q'x = −1, with its slack, and with y zero. Otherwise y is left alone.
    pub(crate) fn unboundedness(
        &mut self,
        program: &Program,
        ray: &mut Point,
        tol: f64,
    ) -> Result<Option<f64>> {
        self.clear_bounded(program, ray, true)?;
        let cost = Space::serial().dot(&program.q, &ray.x);
        if cost.is_nan() || cost >= 0.0 {
            return Ok(None);
        }
        ray.scale_primal(-cost.recip());
        self.sample(program, ray);
        self.primal_residual(program, 0.0, ray)?;
        program.p.apply(&ray.x, &mut self.px)?;
        let error = max_norm(&[self.violation(program), max_norm(&self.px)]);
        if !is_small(error, tol, || self.own_error_of_variables(program, ray))? {
            return Ok(None);
        }
        let errors = [&self.image[..], &self.px].concat();
        let units = self.units(program, &Cancellation::default())?;
        let is_proof = known_sizes(&program.q, &ray.x).is_some_and(|known| {
            is_far_reaching(&errors, sizes::of_multipliers(program, known, &ray.slack))
        }) && (inner_size(&self.image, |k| {
            units.objective / units.of_constraint(k)
        }) + inner_size(&self.px, |j| units.columns[j]))
            * MIN_OWN_REACH
            <= 1.0
            && is_flat(&units, &ray.x, &self.px)
            && definite::has_semidefinite_slack(program, ray, 0.0, 0.0, &mut self.work)
            && {
                let (slack, x) = (own_values(&units, &ray.slack), own_variables(&units, ray));
                let own_error = largest(own_values(&units, &self.image));
                let noise = ray_terms::noise(program, slack, x, own_error);
                error <= NEGLIGIBLE_ERROR && noise.is_empty()
                    || ray_terms::variables_balance(program, ray, &self.outside, &noise)
            };
        if is_proof {
            ray.scale_dual(0.0);
        }
        Ok(is_proof.then_some(error))
    }

    /// A'y over y, in the program's own units.
    fn own_error_of_multipliers(&mut self, program: &Program, ray: &Point) -> Result<f64> {
        let units = self.units(program, &Cancellation::default())?;
        Ok(largest(own_forces(&units, &self.force)) / largest(own_multipliers(&units, ray)))
    }

    /// The same for Px, and for how far Ax is from the set.
    fn own_error_of_variables(&mut self, program: &Program, ray: &Point) -> Result<f64> {
        let units = self.units(program, &Cancellation::default())?;
        let (size, in_rows) = (
            largest(own_variables(&units, ray)),
            own_values(&units, &self.image),
        );
        let outside = (self.outside.iter()).map(|entry| {
            entry.value
                / entry
                    .heads
                    .map(|head| units.rows[head as usize].sqrt())
                    .iter()
                    .product::<f64>()
        });
        let in_p = largest(own_forces(&units, &self.px));
        Ok(largest(in_rows.chain(outside)).max(in_p / largest_curvature(&units)) / size)
    }
}

// Each kind of vector in the program's own units, but for the objective's.
fn own_variables(units: &Units, ray: &Point) -> impl Iterator<Item = f64> {
    ray.x.iter().zip(&units.columns).map(|(x, unit)| x / unit)
}

fn own_values(units: &Units, values: &[f64]) -> impl Iterator<Item = f64> {
    (values.iter().enumerate()).map(|(k, value)| value / units.of_constraint(k))
}

fn own_multipliers(units: &Units, ray: &Point) -> impl Iterator<Item = f64> {
    (ray.y.iter().enumerate()).map(|(k, y)| y * units.of_constraint(k))
}

fn own_forces(units: &Units, forces: &[f64]) -> impl Iterator<Item = f64> {
    (forces.iter().zip(&units.columns)).map(|(force, unit)| force * unit)
}

fn largest_curvature(units: &Units) -> f64 {
    largest((units.curvatures.iter().zip(&units.columns)).map(|(entry, unit)| entry * unit * unit))
}

/// Whether the objective has no curvature along x.
fn is_flat(units: &Units, x: &[f64], px: &[f64]) -> bool {
    let length = safe_norm(x.iter().zip(&units.columns).map(|(x, unit)| x / unit));
    let terms: f64 = x
        .iter()
        .zip(&units.curvatures)
        .map(|(x, curvature)| curvature * x * x)
        .sum();
    Space::serial().dot(x, px)
        <= CURVATURES[0] * terms + CURVATURES[1] * largest_curvature(units) * length * length
}

fn is_small(error: f64, tol: f64, own_error: impl FnOnce() -> Result<f64>) -> Result<bool> {
    let most = MAX_ERROR.min(tol);
    if error <= most || error.is_nan() {
        return Ok(error <= most);
    }
    let own_error = own_error()?;
    Ok(own_error <= OWN_ERRORS[1].min(tol) && own_error * most / error <= OWN_ERRORS[0])
}

/// The largest product of the `errors` with a vector whose elements have these sizes.
fn inner_size(errors: &[f64], size: impl Fn(usize) -> f64) -> f64 {
    errors
        .iter()
        .enumerate()
        .map(|(k, error)| error.abs() * size(k))
        .sum()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| max_norm(&[most, value]))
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
