//! The objective's error beside its own size.
//!
//! The units cannot foresee every size that a square, a power or an exponential leads to. So where such an objective is
//! far below its floor and yet is not zero, that floor may excuse no error.
//!
//! A square that was not [rotated](crate::rows::Squares) is worse. Two rows of its cone agree in most digits and the objective
//! rests on their difference, so even the gap may be small by chance. So it is if a row still adds up the rotated heads.

use super::scales::{Measured, ROUNDING, Scales};
use crate::matrix::safe_norm;

/// Those rows differ by less than this share, and the objective varies by less than this share of their priced size.
const SHARE: f64 = 1e-3;
/// An objective is not zero if the gap is below this share of it.
const CLEAR: f64 = 0.5;
/// It may be off by this many times the tolerance.
const SLACK: f64 = 30.0;

impl Scales {
    /// The error, or 0 if the objective may be zero or is near its unit. It varies by `seen`, and has that `floor`.
    pub(super) fn relative_error(&self, at: Measured, [gap, seen, floor]: [f64; 3]) -> f64 {
        let least = ROUNDING / SHARE * floor;
        if let Some(size) = self.hidden_square(at, seen, least) {
            (gap + self.price_of_residuals(at)) / (SLACK * size)
        } else if !self.is_resolved && seen > least && gap < CLEAR * seen {
            gap / (SLACK * seen)
        } else {
            0.0
        }
    }

    /// The objective's size, if it rests on such a square: what is `seen` or, if the point has lost that, the square's price.
    /// It does not count if that is below `least`, and within the rounding of the cone's rows.
    fn hidden_square(&self, at: Measured, seen: f64, least: f64) -> Option<f64> {
        let counts =
            |size: f64, priced: f64| size < SHARE * priced && size > least.min(ROUNDING * priced);
        if at.has_summed_heads && counts(seen, self.priced_terms) {
            return Some(seen);
        }
        let value = |k: usize| (self.values[k] - at.program.lower[k]).abs();
        let sizes = at.program.possible_squares().filter_map(|rows| {
            let (head, rest) = (value(rows.start), rows.start + 1..rows.end);
            let other = rest.clone().find(|&k| head - value(k) < SHARE * head)?;
            let body = safe_norm(rest.filter(|&k| k != other).map(value)) / head;
            let priced = head * at.point.y[rows.start].abs();
            let size = seen.max(0.5 * body * body * priced);
            (body > ROUNDING && counts(size, priced)).then_some(size)
        });
        sizes.reduce(f64::max)
    }

    /// What the residuals may add to the objective, if none of them cancel.
    fn price_of_residuals(&self, at: Measured) -> f64 {
        let of_rows = (at.point.y.iter().zip(at.violations)).map(|(y, error)| (y * error).abs());
        let of_variables = (at.point.x.iter().zip(&at.units.columns).zip(at.force))
            .map(|((&x, &unit), force)| self.frame.extent(x, unit, 1.0) * force.abs());
        of_rows.chain(of_variables).sum()
    }
}
