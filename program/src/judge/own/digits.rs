//! The errors of an objective and of a square, beside their own sizes.
//!
//! The units cannot foresee every size that a square, a power or an exponential leads to. So where such an objective is
//! far below its floor and yet is not zero, that floor may excuse no error.
//!
//! A square that was not [rotated](crate::rows::Squares) is worse. Two rows of its cone agree in most digits and the objective
//! rests on their difference, so even the gap may be small by chance. So it is if a row still adds up the rotated heads.

use super::scales::{Measured, ROUNDING, Scales};
use crate::Cone;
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
        let sizes = self.edges(at).filter_map(|(row, square)| {
            let priced = self.above_vertex(at, row) * at.point.y[row].abs();
            let size = seen.max(square * priced);
            counts(size, priced).then_some(size)
        });
        sizes.reduce(f64::max)
    }

    /// The error of the rows beside the largest such square, given their `worst` beside their terms. With or without a
    /// price, that square must hold to √`tol`, as far as rounding allows.
    pub(super) fn square_error(&self, at: Measured, worst: f64, tol: f64) -> f64 {
        let rotated =
            (at.program.cones()).filter(|block| at.has_summed_heads && block.0 == Cone::Rotated);
        let rotated = rotated.map(|(_, rows)| {
            let mut values = rows.map(|k| self.above_vertex(at, k));
            let head = values.by_ref().take(2).fold(0.0, f64::max);
            0.5 * (safe_norm(values) / head).powi(2)
        });
        let squares = self.edges(at).map(|edge| edge.1).chain(rotated);
        (squares
            .filter(|square| (ROUNDING..SHARE).contains(square))
            .reduce(f64::max))
        .map_or(0.0, |square| {
            tol * worst / (tol.sqrt() * square).max(ROUNDING)
        })
    }

    /// The first row of each cone that has another nearly as large, and the square of the rest as a share of those.
    fn edges(&self, at: Measured) -> impl Iterator<Item = (usize, f64)> {
        let value = move |k: usize| self.above_vertex(at, k);
        at.program.possible_squares().filter_map(move |rows| {
            let (head, rest) = (value(rows.start), rows.start + 1..rows.end);
            let other = rest.clone().find(|&k| head - value(k) < SHARE * head)?;
            let body = safe_norm(rest.filter(|&k| k != other).map(value)) / head;
            (body > ROUNDING).then_some((rows.start, 0.5 * body * body))
        })
    }

    fn above_vertex(&self, at: Measured, row: usize) -> f64 {
        (self.values[row] - at.program.lower[row]).abs()
    }

    /// What the residuals may add to the objective, if none of them cancel.
    fn price_of_residuals(&self, at: Measured) -> f64 {
        let of_rows = (at.point.y.iter().zip(at.violations)).map(|(y, error)| (y * error).abs());
        let of_variables = (at.point.x.iter().zip(&at.units.columns).zip(at.force))
            .map(|((&x, &unit), force)| self.frame.extent(x, unit, 1.0) * force.abs());
        of_rows.chain(of_variables).sum()
    }
}
