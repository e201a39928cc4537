//! How much each constraint, or each variable, takes part in a ray.
//!
//! A constraint weighs its multiplier times its bound, or times its own unit if that is larger. A variable weighs its element
//! times its cost, or likewise. So the shares do not depend on the units that the user chose.

use crate::{Point, Program, Units};

/// A smaller share is rounding error.
const NEGLIGIBLE: f64 = 1e-14;

/// That of a constraint, of a cone by its first row, or of a variable.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// The number of the constraint or the variable.
    pub index: usize,
    /// It has the sign of the multiplier or the element, and is positive for a cone.
    pub share: f64,
}

/// Those of the constraints in `y`, from the largest down.
pub(crate) fn of_constraints(program: &Program, units: &Units, y: &[f64]) -> Vec<Share> {
    let weight = |k: usize, bound: f64| match y[k] {
        0.0 => 0.0,
        y => y * bound.abs().max(units.of_constraint(k)),
    };
    let intervals = program
        .intervals()
        .map(|k| (k, weight(k, program.active_bound(k, y[k]))));
    let cones = program.cones().map(|(_, rows)| {
        (
            rows.start,
            rows.map(|k| weight(k, program.lower[k]).abs()).sum(),
        )
    });
    ranked(intervals.chain(cones))
}

/// The same for the variables in `x`.
pub(crate) fn of_variables(
    program: &Program,
    units: &Units,
    Point { x, .. }: &Point,
) -> Vec<Share> {
    let weight = |j: usize| x[j] * program.q[j].abs().max(units.objective / units.columns[j]);
    ranked((0..x.len()).map(|j| (j, weight(j))))
}

fn ranked(weights: impl Iterator<Item = (usize, f64)> + Clone) -> Vec<Share> {
    let total: f64 = weights.clone().map(|own| own.1.abs()).sum();
    let shares = weights.map(|(index, weight)| Share {
        index,
        share: weight / total,
    });
    let mut shares = Vec::from_iter(shares.filter(|own| own.share.abs() > NEGLIGIBLE));
    shares.sort_by(|a, b| b.share.abs().total_cmp(&a.share.abs()));
    shares
}
