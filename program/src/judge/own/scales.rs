//! What the errors in own units are computed from, and the room for their scales.

use super::frame::Frame;
use crate::point::Outside;
use crate::{Point, Program, Units};

/// No error is asked to be below this share of its terms.
pub(super) const ROUNDING: f64 = 1e-14;

/// A point, and what the judge has computed from it.
#[derive(Clone, Copy)]
pub(in crate::judge) struct Measured<'m> {
    pub(in crate::judge) program: &'m Program<'m>,
    pub(in crate::judge) units: &'m Units,
    pub(in crate::judge) point: &'m Point,
    /// Each constraint's value less its slack, and the slack's entries that have no row.
    pub(in crate::judge) violations: &'m [f64],
    pub(in crate::judge) outside: &'m [Outside],
    pub(in crate::judge) px: &'m [f64],
    /// Px + q + A'y.
    pub(in crate::judge) force: &'m [f64],
    /// Whether a row adds up the heads of a square that was rotated.
    pub(in crate::judge) has_summed_heads: bool,
    /// The reported gap and dual residual, each with the size of its terms, if they are to be tested too.
    pub(in crate::judge) reported: Option<[[f64; 2]; 2]>,
}

/// The scales of the latest point.
#[derive(Default)]
pub(in crate::judge) struct Scales {
    pub(super) frame: Frame,
    /// Whether the gap is small beside the objective itself, and not only beside its unit.
    pub(super) is_resolved: bool,
    pub(super) relative_error: f64,
    /// The least share of its given terms that a scale keeps.
    pub(super) least: f64,
    /// Each constraint's value, and Px + q.
    pub(super) values: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) of_variables: Vec<f64>,
    pub(super) of_rows: Vec<f64>,
    /// The sum of all the constraints' terms as they are given, each times its multiplier.
    pub(super) priced_terms: f64,
    /// The cones' rows in the units of their heads, and those projected.
    pub(super) balanced: [Vec<f64>; 2],
}

/// A violation over its scale; none if both are zero.
pub(super) fn relative(violation: f64, scale: f64) -> f64 {
    match violation {
        0.0 => 0.0,
        _ => violation.abs() / scale,
    }
}

pub(super) fn refill(vector: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
    vector.clear();
    vector.extend(values);
}
