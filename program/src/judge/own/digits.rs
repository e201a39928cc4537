//! The objective's error beside its own size.
//!
//! The units cannot foresee every size that a square, a power or an exponential leads to. So where such an objective is
//! far below its floor and yet is not zero, that floor may excuse no error.
//!
//! A square that was not [rotated](crate::rows::Squares) is worse. Two rows of its cone agree in most digits and the objective
//! rests on their difference, so even the gap may be small by chance. So it is if a row still adds up the rotated heads.

use super::scales::{Measured, ROUNDING, Scales};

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
        if self.hides_square(at, seen, least) {
            (gap + self.price_of_residuals(at)) / (SLACK * seen)
        } else if !self.is_resolved && seen > least && gap < CLEAR * seen {
            gap / (SLACK * seen)
        } else {
            0.0
        }
    }

    /// A square does not count if the objective is below `least`, and within the rounding of the cone's rows.
    fn hides_square(&self, at: Measured, seen: f64, least: f64) -> bool {
        let counts = |priced: f64| seen < SHARE * priced && seen > least.min(ROUNDING * priced);
        if at.has_summed_heads && counts(self.priced_terms) {
            return true;
        }
        let size = |k: usize| (self.values[k] - at.program.lower[k]).abs();
        at.program.possible_squares().any(|rows| {
            let head = size(rows.start);
            let rest = (rows.start + 1..rows.end).map(size);
            counts(head * at.point.y[rows.start].abs())
                && rest.clone().any(|other| head - other < SHARE * head)
                && rest.filter(|&size| size > ROUNDING * head).count() > 1
        })
    }

    /// What the residuals may add to the objective, if none of them cancel.
    fn price_of_residuals(&self, at: Measured) -> f64 {
        let of_rows = (at.point.y.iter().zip(at.violations)).map(|(y, error)| (y * error).abs());
        let of_variables = (at.point.x.iter().zip(&at.units.columns).zip(at.force))
            .map(|((&x, &unit), force)| self.frame.extent(x, unit, 1.0) * force.abs());
        of_rows.chain(of_variables).sum()
    }
}
