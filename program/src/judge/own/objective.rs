//! Stationarity and the gap, each on its own scale.

use super::scales::{Measured, ROUNDING, Scales, refill, relative};
use crate::matrix::max_norm;

/// On its own scale the gap may be this many times the tolerance, and its origin the second number of lengths
/// away. Less of either costs iterations on every program, and more gives fewer digits far from the origin.
const GAP_SLACK: f64 = 3.0;
const GAP_REACH: f64 = 10.0;
/// Far from the origin the units may be too large, by up to the reciprocal of this.
const DOUBT: f64 = 1e-4;
/// The terms that cancel within Px count with this share, which leaves room for their rounding.
const INNER_SHARE: f64 = 0.1;
/// A variable beyond so many times its unit may have run away.
const RUNAWAY: f64 = 100.0;

/// How much the objective varies between the point and its own origin.
pub(super) struct Variation {
    seen: f64,
    /// What is added to that, for an x at that origin: the smallest term that one length adds.
    floor: f64,
    /// The terms that cancel in the gradient, over that way.
    cancelled: f64,
    /// The duality gap about the given origin, and about that one.
    gaps: [f64; 2],
    /// What rounding hides of the objective, because x has run far along a direction in which it is flat.
    hidden: f64,
    /// The part of x'Px on those variables. If it is far larger, the direction is not flat.
    far_energy: f64,
}

impl Variation {
    /// The lesser gap, what is seen, and the floor.
    pub(super) fn sizes(&self) -> [f64; 3] {
        let gap = self.gaps[0].abs().min(self.gaps[1].abs());
        [gap, self.seen, self.floor]
    }

    /// Whether the gap is also small without the floor, which an objective far below its unit hides behind.
    pub(super) fn is_resolved(&self, tol: f64) -> bool {
        let [gap, seen, floor] = self.sizes();
        floor <= GAP_REACH * seen
            || gap <= GAP_REACH * tol * seen
            || gap <= ROUNDING.powi(2) * floor
    }
}

impl Scales {
    pub(super) fn variation(
        &self,
        Measured {
            program,
            units,
            point,
            px,
            force,
            ..
        }: Measured,
    ) -> Variation {
        let priced = point.y.iter().enumerate().filter(|pair| *pair.1 != 0.0);
        let priced = priced.map(|(k, &y)| match program.active_bound(k, y) {
            f64::INFINITY => y * (program.lower[k] - self.values[k]),
            bound => y * (bound - self.values[k]),
        });
        let mut sum = Variation {
            seen: 0.0,
            floor: 0.0,
            cancelled: 0.0,
            hidden: 0.0,
            far_energy: 0.0,
            gaps: [priced.filter(|term| term.is_finite()).sum(); 2],
        };
        let mut smallest = f64::INFINITY;
        for (j, (&x, &unit)) in point.x.iter().zip(&units.columns).enumerate() {
            let (offset, length) = (
                self.frame.offset(j, x, unit, GAP_REACH),
                self.frame.length * unit,
            );
            let (slope, curvature) = (self.gradient[j].abs(), units.curvatures[j]);
            sum.gaps[0] += x * force[j];
            sum.gaps[1] += offset * force[j];
            sum.seen += slope * offset.abs().min(GAP_REACH * slope / curvature);
            if x.abs() > RUNAWAY * unit {
                sum.hidden += f64::EPSILON * curvature * (x.abs() - RUNAWAY * unit).powi(2);
                sum.far_energy += x * px[j];
            }
            let terms = (program.p.stored()).map_or(0.0, |p| {
                p.row(j).map(|(i, value)| (value * point.x[i]).abs()).sum()
            });
            sum.cancelled +=
                offset.abs().min(GAP_REACH * unit) * px[j].abs().max(INNER_SHARE * terms);
            sum.floor += self.least * curvature * length * length;
            if curvature == 0.0 && slope * unit > ROUNDING * units.objective {
                smallest = smallest.min(slope * length);
            }
        }
        sum.floor += if smallest.is_finite() { smallest } else { 0.0 };
        sum
    }

    /// The gap over the least of its scales.
    pub(super) fn gap(
        &self,
        Measured {
            program,
            units,
            point,
            px,
            reported,
            ..
        }: Measured,
        variation: &Variation,
        tol: f64,
    ) -> f64 {
        let &Variation {
            seen,
            floor,
            cancelled,
            gaps,
            hidden,
            far_energy,
        } = variation;
        let (length, given) = (self.frame.length, self.priced_terms + cancelled);
        let trust = (GAP_REACH * self.frame.share).powi(2).clamp(DOUBT, 1.0);
        let mut scale = trust * (seen + floor) + self.least * given;
        // A constant tells where the objective's own zero is.
        if program.constant != 0.0 {
            let terms =
                (point.x.iter().zip(px).zip(&program.q)).map(|((x, px), q)| x * (0.5 * px + q));
            let value = terms.sum::<f64>() + program.constant;
            scale = scale
                .min(value.abs() + DOUBT * floor / length.max(1.0) + 0.1 * ROUNDING / tol * given);
        }
        // Either origin will do. Where there is no interior, only the given one keeps the terms' cancellation.
        let error = relative(gaps[0].abs().min(gaps[1].abs()), GAP_SLACK * scale)
            + relative(hidden, GAP_SLACK * (scale + far_energy.abs()));

        // With the objective's own unit in place of their 1, the reported errors end an interior-point method at
        // the same iterate however the objective is scaled. On cones the next iterate's x can differ by √tol.
        let smallest_unit = units.columns.iter().copied().fold(f64::INFINITY, f64::min);
        reported.map_or(error, |[[gap, terms], [residual, forces]]| {
            let gap = relative(gap, terms + floor + self.least * self.priced_terms);
            max_norm(&[
                error,
                gap,
                relative(residual, forces + floor / (length * smallest_unit)),
            ])
        })
    }

    pub(super) fn worst_column(
        &mut self,
        Measured {
            program,
            units,
            point,
            force,
            ..
        }: Measured,
        variation: &Variation,
    ) -> f64 {
        let Self {
            frame,
            least,
            gradient,
            of_variables: terms,
            ..
        } = self;
        let (n, length) = (gradient.len(), |j: usize| frame.length * units.columns[j]);
        let sums = (0..n).fold([0.0; 2], |[linear, quadratic], j| {
            [
                linear + gradient[j].abs() * length(j),
                quadratic + units.curvatures[j] * length(j) * length(j),
            ]
        });
        // What one variable typically adds to the objective. Huge costs on idle variables do not count.
        let typical =
            (sums[0] / n as f64).min(variation.seen + variation.floor) + sums[1] / n as f64;
        let floor = |j: usize| typical / length(j) + units.curvatures[j] * length(j);
        refill(
            terms,
            (0..n).map(|j| gradient[j].abs() + *least * program.q[j].abs() + floor(j)),
        );
        for (matrix, weights, share) in
            [(&program.p, &point.x, *least), (&program.a, &point.y, 1.0)]
        {
            let rows = matrix
                .stored()
                .into_iter()
                .flat_map(|matrix| matrix.rows_from(0));
            for (row, weight) in rows.zip(weights) {
                row.for_each(|(j, value)| terms[j] += (share * weight * value).abs());
            }
        }
        (program.bounds()).for_each(|(k, j)| terms[j] += point.y[k].abs());
        (0..n)
            .map(|j| relative(force[j], terms[j]))
            .fold(0.0, f64::max)
    }
}
