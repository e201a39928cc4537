//! Polishing: from a point near the end of the path to one on which complementarity is exact.
//!
//! Each inequality loses its slack or its multiplier, whichever the last step shrank more (El-Bakry, Tapia
//! and Zhang, 1994). The equations that are left are solved for the nearest point in the path's own metric
//! (Mehrotra and Ye, 1993), by proximal steps on one factorisation. The same steps centre each cone: off the
//! central path x is wrong by the root of the gap, and on it only by the gap.
//!
//! If those equations contradict each other, the steps repeat, and are a ray. That finds a program which is
//! infeasible or unbounded by less than the tolerance.

use krylos_core::Result;
use krylos_dense::simd::{inner, norm};
use krylos_program::Tracker;
use krylos_program::matrix::max_norm;

use super::form::Form;
use super::newton::{Newton, Rhs, Vectors};
use super::path::{Path, residuals_at};

/// The ratio of what vanishes to what stays is made at most this. Less takes fewer steps, and rounds more.
const MAX_RATIO: f64 = 1e-7;
const MAX_STEPS: usize = 6;
/// Each of the steps with cones gains about a digit of x.
const CENTRING_STEPS: usize = 3;
/// They aim at this share of μ, since making the point feasible can widen its gap.
const SIGMA: f64 = 0.5;
/// Cones are centred in every round if a factorisation takes less [work](krylos_program::cost) than this,
/// about 20 µs. That gains several digits on the exponential and the power cone.
const CHEAP_WORK: f64 = 5e5;
/// Inequalities that were misjudged change sides, and each such round costs a factorisation.
const MAX_ROUNDS: usize = 3;
/// There is one round if that takes more work than this, about 4 ms: among so many inequalities some are nearly always in doubt.
pub(super) const HEAVY_WORK: f64 = 1e8;
/// A residual or a negative element below this share of the point is rounding error.
const ROUNDING: f64 = 1e-14;
const NEGLIGIBLE: f64 = 1e-11;

/// Whether on every inequality the last step shrank one side ten times more than the other.
pub(super) fn is_partition_clear(form: &Form, path: &Path) -> bool {
    !(form.inequalities.clone()).any(|i| (0.1..10.0).contains(&path.activity(i)))
}

/// Says whether the tracker has taken a polished point as optimal. The path can go on afterwards.
pub(super) fn polish(form: &Form, path: &mut Path, tracker: &mut Tracker) -> Result<bool> {
    if path.newton.factor.iterates() {
        return Ok(false);
    }
    let mut start = Vectors::zeros(form);
    start.add([path.iterate.tau.recip(); 2], &path.iterate);
    start.tau = 1.0;
    let mut is_active = Vec::from_iter(form.inequalities.clone().map(|i| path.activity(i) > 1.0));
    let (balance, mut earlier, mut is_taken) = (path.residuals.balance, usize::MAX, false);
    let is_heavy = form.cones.is_empty() && path.newton.factor.work()[0] > HEAVY_WORK;
    for _ in 0..if is_heavy { 1 } else { MAX_ROUNDS } {
        let (mut point, mut weights) = (start.clone(), start.clone());
        for (i, &is_active) in form.inequalities.clone().zip(&is_active) {
            match is_active {
                true => weights.s[i] = start.s[i].min(MAX_RATIO * start.z[i] / balance),
                false => weights.z[i] = start.z[i].min(MAX_RATIO * start.s[i] * balance),
            }
        }
        if !path.newton.scaled.update(weights.pair()) {
            break;
        }
        path.newton.factor(balance, tracker.cancellation())?;
        if let Some(ray) = project(form, path.newton, &is_active, &mut point)? {
            tracker.propose_reduced_rays(form.restore([&ray.x, &ray.z, &ray.s], 1.0))?;
        }
        let mut cones = path.newton.scaled.cones.iter_mut();
        if !cones.all(|(cone, rows)| cone.update(point.pair().map(|v| &v[rows.clone()]))) {
            break;
        }
        let moved = correct_sides(form, &mut point, &mut is_active);
        // Within the tolerance, a misjudged inequality could be violated by far more than the path's point is.
        let least =
            -(NEGLIGIBLE * max_norm(&point.x)).max(path.residuals.norms[1] / path.iterate.tau);
        if point.s[form.inequalities.clone()]
            .iter()
            .all(|&slack| slack >= least)
        {
            is_taken |=
                tracker.propose_polished(form.restore([&point.x, &point.z, &point.s], 1.0))?;
        }
        // With cones, a point that is optimal on the wrong face can be far from the solution.
        is_taken &= moved == 0 || form.cones.is_empty();
        let centres_again =
            moved == 0 && !form.cones.is_empty() && path.newton.factor.work()[0] <= CHEAP_WORK;
        if centres_again {
            for rows in form.cones.iter().map(|block| block.1.clone()) {
                start.s[rows.clone()].copy_from_slice(&point.s[rows.clone()]);
                start.z[rows.clone()].copy_from_slice(&point.z[rows]);
            }
        } else if moved == 0 || moved >= std::mem::replace(&mut earlier, moved) {
            break;
        }
        if !tracker.may_improve() {
            break;
        }
    }
    path.newton.scaled.update(path.iterate.pair());
    Ok(is_taken)
}

/// Moves `point` to where the equations hold, with these sides at zero. If they cannot, gives the last step.
fn project(
    form: &Form,
    newton: &mut Newton,
    is_active: &[bool],
    point: &mut Vectors,
) -> Result<Option<Vectors>> {
    let clear = |Vectors { s, z, .. }: &mut Vectors| {
        for (i, &is_active) in form.inequalities.clone().zip(is_active) {
            *if is_active { &mut s[i] } else { &mut z[i] } = 0.0;
        }
    };
    clear(point);
    let (mut step, mut centring) = (Vectors::zeros(form), Centring::new(form, point));
    let (mut residuals, mut px, mut earlier) = (
        [step.x.clone(), step.s.clone()],
        step.x.clone(),
        f64::INFINITY,
    );
    for steps in 0..MAX_STEPS {
        residuals_at(form, point, &mut px, &mut residuals);
        let sizes = [norm(&point.z) + norm(&px), norm(&point.x) + norm(&point.s)];
        let error =
            max_norm(&[0, 1].map(|k| norm(&residuals[k]) / sizes[k].max(f64::MIN_POSITIVE)));
        if form.cones.is_empty() && error <= ROUNDING
            || !form.cones.is_empty() && steps == CENTRING_STEPS
        {
            break;
        }
        if form.cones.is_empty() && steps > 2 && error > 0.5 * earlier {
            return Ok(Some(step));
        }
        earlier = error;
        let sides = residuals.each_ref().map(Vec::as_slice);
        let t = centring.next(newton, point);
        newton.solve(
            Rhs {
                weight: -1.0,
                sides,
                t,
                allowed: None,
            },
            &mut step,
        )?;
        clear(&mut step);
        point.add([1.0; 2], &step);
    }
    Ok(None)
}

/// Mehrotra's corrector, repeated, towards each cone's own μ.
struct Centring {
    start: Vectors,
    /// The right-hand side of complementarity for the whole way from there, and for the next step.
    total: Vec<f64>,
    t: Vec<f64>,
}

impl Centring {
    fn new(form: &Form, start: &Vectors) -> Self {
        let zeros = vec![0.0; form.h.len()];
        Self {
            start: start.clone(),
            total: zeros.clone(),
            t: zeros,
        }
    }

    fn next(&mut self, newton: &mut Newton, point: &Vectors) -> &[f64] {
        let mut moved = point.clone();
        moved.add([-1.0; 2], &self.start);
        for (cone, rows) in &mut newton.scaled.cones {
            let mu = inner(&self.start.s[rows.clone()], &self.start.z[rows.clone()])
                / cone.degree() as f64;
            cone.offset(
                SIGMA * mu,
                Some(moved.pair().map(|v| &v[rows.clone()])),
                &mut self.t[rows.clone()],
            );
            for i in rows.clone() {
                let whole = self.t[i];
                self.t[i] -= std::mem::replace(&mut self.total[i], whole);
            }
        }
        &self.t
    }
}

/// Activates the violated inequalities, and releases those that pull the wrong way. Gives their number.
fn correct_sides(
    form: &Form,
    Vectors { x, s, z, .. }: &mut Vectors,
    is_active: &mut [bool],
) -> usize {
    let (least, mut moved) = (
        [
            -NEGLIGIBLE * max_norm(x),
            -NEGLIGIBLE * max_norm(&z[form.inequalities.clone()]),
        ],
        0,
    );
    for (i, is_active) in form.inequalities.clone().zip(is_active) {
        let is_wrong = s[i] < least[0] || z[i] < least[1];
        *is_active ^= is_wrong;
        moved += usize::from(is_wrong);
        z[i] = z[i].max(0.0);
    }
    moved
}
