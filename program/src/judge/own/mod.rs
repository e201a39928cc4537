//! A point's errors in the program's own units, about its own origin.
//!
//! The reported errors are absolute for small data, and a norm can hide a violated row behind a large one or
//! behind a large offset. Here each row, each variable's stationarity and the gap have a scale of their own:
//! the sum of their terms' sizes, plus a floor that the [`Units`](crate::Units) and the [`frame`] give.

mod digits;
mod frame;
mod objective;
mod rows;
mod scales;

use krylos_core::Result;
pub(super) use scales::{Measured, Scales};
use scales::{ROUNDING, refill};

use crate::matrix::max_norm;
use crate::{Cone, Projection};

/// On its own scale, an equation may be violated by this many times the tolerance. Less refuses points
/// whose small rows are merely inexact, and more lets a large row hide a violated one.
pub(super) const ROW_SLACK: f64 = 100.0;
/// No scale is below this share of the terms as they are given. Less sees smaller errors beside large offsets,
/// and asks for digits that the engines may not have.
const LEAST_SHARE: f64 = 1e-6;

/// How a point looks in the program's own units.
#[derive(Clone, Copy)]
pub(crate) struct View {
    /// Its length, and that over the size of x.
    pub(crate) length: f64,
    pub(crate) share: f64,
    /// If not, the objective is far below its unit, and more digits would show whether it is zero.
    pub(crate) is_resolved: bool,
    /// The objective's error beside its own size, where that [counts](digits).
    pub(crate) relative_error: f64,
}

impl Scales {
    /// The point's error, which meets `tol` if it is optimal in these terms.
    pub(super) fn error(
        &mut self,
        at: Measured,
        projection: &mut Projection,
        tol: f64,
    ) -> Result<f64> {
        let Measured {
            program,
            units,
            point,
            ..
        } = at;
        let slack = ROW_SLACK.min(tol.sqrt().recip()).max(1.0);
        self.least = (ROUNDING / tol).clamp(LEAST_SHARE, 1.0);
        refill(
            &mut self.values,
            (at.violations.iter().zip(&point.slack)).map(|(error, slack)| error + slack),
        );
        refill(
            &mut self.gradient,
            at.px.iter().zip(&program.q).map(|(px, q)| px + q),
        );
        (self.frame).find(
            program,
            units,
            [&point.x, &self.values, &self.gradient],
            self.least,
        );

        (self.is_resolved, self.relative_error) = (true, 0.0);
        self.find_row_scales(at);
        let worst = self.worst_row(at, projection)?;
        let rows = max_norm(&[worst / slack, self.square_error(at, worst, tol)]);
        if !program.is_quadratic() && max_norm(&program.q) == 0.0 {
            return Ok(rows);
        }
        let variation = self.variation(at);
        self.is_resolved = !(program.has_powers()
            || program.has_cone(|cone| cone == Cone::SecondOrder))
            || variation.is_resolved(tol);
        let columns = self.worst_column(at, &variation) / slack;
        self.relative_error = self.relative_error(at, variation.sizes());
        // Past `tol` this grows slowly, or an early point, whose objective may still be zero, would pass for the best.
        let digits = tol * (1.0 + self.relative_error / tol).log2();
        Ok(max_norm(&[
            rows,
            columns,
            self.gap(at, &variation, tol),
            digits,
        ]))
    }

    /// What else was seen of the latest point.
    pub(super) fn view(&self) -> View {
        View {
            length: self.frame.length,
            share: self.frame.share,
            is_resolved: self.is_resolved,
            relative_error: self.relative_error,
        }
    }
}
