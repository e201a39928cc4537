//! Where the path starts: Mehrotra's (1992) least-squares point, moved well inside the cones, or a point
//! that is known to be near the solution.

use krylos_core::{Cancellation, Result};
use krylos_dense::simd;
use krylos_program::Point;
use krylos_program::matrix::max_norm;

use super::form::Form;
use super::newton::{Newton, Rhs, Vectors};
use super::path::residuals_at;

/// A least-squares point that is this many times larger than the data comes from a pivot that rounding has
/// destroyed, as dependent free variables cause. It is found again with more regularisation.
const MAX_GROWTH: f64 = 1e6;

/// Near another engine's point, μ starts at this share of what its largest errors amount to.
const WARM_SHARE: f64 = 0.1;
/// The slacks and the multipliers count as at least this large, and the errors as at least this share of them.
const LEAST_SIZE: f64 = 1e-7;

/// Leaves the cones scaled at the point. With a cone that is not symmetric, it is their centre. Also
/// gives how far the least-squares point is from the bounds, over its size.
pub(super) fn find(
    form: &Form,
    newton: &mut Newton,
    cancellation: &Cancellation,
) -> Result<(Vectors, f64)> {
    let mut center = Vectors {
        tau: 1.0,
        ..Vectors::zeros(form)
    };
    newton.scaled.add_center(1.0, &mut center.s);
    newton.scaled.add_center(1.0, &mut center.z);
    let is_symmetric = newton.scaled.margin(&center.s).is_some();
    newton.scaled.update(center.pair());
    if !is_symmetric {
        return Ok((center, 1.0));
    }

    let (mut point, zeros) = (center.clone(), Vectors::zeros(form));
    let cost: Vec<f64> = form.q.iter().map(|q| -q).collect();
    let rhs = |sides| Rhs {
        weight: 1.0,
        sides,
        t: &zeros.s,
        allowed: None,
    };
    let limit = MAX_GROWTH * (1.0 + max_norm(&form.h) + max_norm(&form.q));
    // These solves are not refined, so they need more regularisation than a step.
    for tries in 0.. {
        newton.regularize();
        newton.factor(1.0, cancellation)?;
        if form.p.values.is_empty() {
            let mut dual = zeros.clone();
            newton.solve(rhs([&zeros.x, &form.h]), &mut point)?;
            newton.solve(rhs([&cost, &zeros.s]), &mut dual)?;
            point.z = dual.z;
        } else {
            newton.solve(rhs([&cost, &form.h]), &mut point)?;
        }
        if tries > 0 || max_norm(&point.x) <= limit {
            break;
        }
    }
    newton.reset_shifts();

    let share = match newton.scaled.degree {
        0 => 1.0,
        _ => max_norm(&point.s) / max_norm(&point.x),
    };
    let scaled = &mut newton.scaled;
    for v in [&mut point.s, &mut point.z] {
        let margin = scaled.margin(v).unwrap_or(0.0);
        scaled.add_center((-1.5 * margin).max(0.0), v);
    }
    let product = simd::inner(&point.s, &point.z);
    let shifts =
        [&point.z, &point.s].map(|other| (0.5 * product / simd::inner(&center.s, other)).max(1e-2));
    scaled.add_center(shifts[0], &mut point.s);
    scaled.add_center(shifts[1], &mut point.z);
    if scaled.update(point.pair()) {
        return Ok((point, share));
    }
    scaled.update(center.pair());
    Ok((center, 1.0))
}

/// A start inside the cones, near the `point` of another engine or of an earlier solve. It leaves them scaled there.
pub(super) fn near(form: &Form, newton: &mut Newton, point: &Point) -> Option<Vectors> {
    let mut start = Vectors {
        tau: 1.0,
        ..Vectors::zeros(form)
    };
    form.scale(point, [&mut start.x, &mut start.z, &mut start.s])
        .ok()?;
    let (mut px, mut residuals) = (start.x.clone(), [start.x.clone(), start.s.clone()]);
    residuals_at(form, &start, &mut px, &mut residuals);
    let (rows, count) = (form.inequalities.clone(), newton.scaled.degree as f64);
    let [dual, primal] = residuals.each_ref().map(|own| max_norm(own));
    let size = |v: &[f64]| {
        simd::norm(&v[..form.equalities.start]).hypot(simd::norm(&v[form.equalities.end..]))
            / count.sqrt()
    };
    // Where nothing is active, or everything, one side has no size of its own.
    let [slacks, multipliers] =
        [size(&start.s).max(primal), size(&start.z).max(dual)].map(|size| size.max(LEAST_SIZE));
    let gap = simd::inner(&start.s, &start.z) / count;
    let mu = WARM_SHARE
        * gap
            .max(primal * multipliers)
            .max(dual * slacks)
            .max(LEAST_SIZE * slacks * multipliers);
    let balance = (slacks / multipliers).sqrt();
    for i in rows {
        let (s, z) = (start.s[i] / balance, start.z[i] * balance);
        // The pair keeps its difference, and gets at least the product μ.
        let larger = s
            .max(z)
            .max(0.5 * ((s - z).abs() + (s - z).hypot(2.0 * mu.sqrt())));
        let smaller = s.min(z).max(mu / larger);
        let [s, z] = if s > z {
            [larger, smaller]
        } else {
            [smaller, larger]
        };
        (start.s[i], start.z[i]) = (s * balance, z / balance);
    }
    for (cone, rows) in &newton.scaled.cones {
        let [s, z] = start.pair().map(|v| simd::norm(&v[rows.clone()]));
        cone.add_center(mu / z.max(mu.sqrt() / balance), &mut start.s[rows.clone()]);
        cone.add_center(mu / s.max(mu.sqrt() * balance), &mut start.z[rows.clone()]);
    }
    (mu.is_normal() && newton.scaled.update(start.pair())).then_some(start)
}
