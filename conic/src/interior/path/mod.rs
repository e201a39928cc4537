//! The primal-dual path-following loop, with Mehrotra's corrector and Gondzio's (1996).
//!
//! It runs on the problem itself, or on its homogeneous embedding (Goulart and Chen, 2024), which costs
//! one more solve an iteration and ends at a certificate if there is no solution:
//!
//! ```text
//! Px + G'z + qτ = 0,     Gx + s = hτ,     q'x + h'z + x'Px/τ + κ = 0.
//! ```

mod directions;
mod residuals;
mod steps;

use krylos_core::{Cancellation, Result};
use krylos_dense::simd::inner;
use krylos_program::Point;
use residuals::Residuals;
pub(super) use residuals::residuals_at;
use steps::shorter;

use super::form::Form;
use super::newton::{Newton, Vectors};
use super::start;

/// A step of less than this length is short, and so many in a row move the iterate away from the boundary,
/// at most the last number of times. Sooner discards progress, and later wastes iterations.
const SHORT: f64 = 0.1;
const MAX_SHORT_STEPS: usize = 3;
const MAX_RECENTRINGS: usize = 3;
/// Gondzio's correctors may cost this share of a factorisation, and are not tried on a long step.
const CORRECTOR_SHARE: f64 = 0.3;
const MAX_CORRECTORS: usize = 4;
const LONG: f64 = 0.9;

pub(super) struct Path<'n, 'f> {
    form: &'f Form,
    pub(super) newton: &'n mut Newton<'f>,
    is_homogeneous: bool,
    /// How far the first x is from the bounds, over its size.
    pub(super) first_share: f64,
    pub(super) iterate: Vectors,
    pub(super) residuals: Residuals,
    /// The direction that stands, one that is being tried, and that for a unit change in τ.
    direction: Vectors,
    trial: Vectors,
    along_tau: Vectors,
    /// The right-hand side of complementarity, in the cones and for τκ.
    t: Vec<f64>,
    t_of_tau: f64,
    /// The error of the latest corrector over what was allowed.
    pub(super) error: f64,
    /// Whether that was so small that other directions need no check.
    is_accurate: bool,
    /// The primal and the dual length of the latest step.
    pub(super) steps: [f64; 2],
    /// The short steps in a row so far, and the times that they have led to a new start.
    short_steps: usize,
    pub(super) recentrings: usize,
}

impl<'n, 'f> Path<'n, 'f> {
    pub(super) fn new(
        form: &'f Form,
        newton: &'n mut Newton<'f>,
        (is_homogeneous, near): (bool, Option<&Point>),
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let near = near.and_then(|point| start::near(form, newton, point));
        let ((mut iterate, first_share), zeros, degree) = (
            near.map_or_else(
                || start::find(form, newton, cancellation),
                |near| Ok((near, 1.0)),
            )?,
            Vectors::zeros(form),
            newton.scaled.degree,
        );
        if is_homogeneous {
            iterate.kappa = if degree == 0 {
                1.0
            } else {
                inner(&iterate.s, &iterate.z) / degree as f64
            };
        }
        Ok(Self {
            form,
            newton,
            is_homogeneous,
            first_share,
            residuals: Residuals::new(form, &iterate, degree + usize::from(is_homogeneous)),
            iterate,
            t: zeros.s.clone(),
            t_of_tau: 0.0,
            along_tau: zeros.clone(),
            direction: zeros.clone(),
            trial: zeros,
            error: 0.0,
            is_accurate: false,
            steps: [0.0; 2],
            short_steps: 0,
            recentrings: 0,
        })
    }

    /// One predictor-corrector iteration.
    pub(super) fn step(&mut self, cancellation: &Cancellation) -> Result<()> {
        self.find_predictor(cancellation)?;
        if self.short_steps >= MAX_SHORT_STEPS
            && !self.is_homogeneous
            && self.recentrings < MAX_RECENTRINGS
        {
            (self.short_steps, self.recentrings) = (0, self.recentrings + 1);
            return self.move_inwards();
        }
        let reach = self.accept_trial();
        let mut sigma = self.centring(reach.map(|step| step.min(1.0)));
        let earlier = self.newton.counts[0];
        self.find_corrector(sigma, true)?;
        self.weigh_trial(reach);
        let mut steps = self.accept_trial();

        let mut correctors = self.correctors(self.newton.counts[0] - earlier);
        if shorter(steps) < SHORT {
            // The second-order term is that of a step far longer than can be taken.
            self.find_corrector(sigma.max(0.5), false)?;
            match self.accept_trial_if_longer(&mut steps, 1.5) {
                true => sigma = sigma.max(0.5),
                false => correctors = 0,
            }
        }
        while correctors > 0 && shorter(steps) < LONG {
            self.find_centrality_corrector(sigma, steps)?;
            self.weigh_trial(steps);
            correctors = if self.accept_trial_if_longer(&mut steps, 1.03) {
                correctors - 1
            } else {
                0
            };
        }
        self.short_steps = if shorter(steps) < SHORT {
            self.short_steps + 1
        } else {
            0
        };
        self.advance(steps, sigma)
    }

    /// Whether there are signs that the program has no solution.
    pub(super) fn may_follow_ray(&self) -> bool {
        self.iterate.kappa > self.iterate.tau || !self.is_homogeneous && self.short_steps > 0
    }

    /// How many times more the latest step shrank an inequality's slack than its multiplier.
    pub(super) fn activity(&self, row: usize) -> f64 {
        let (Vectors { s, z, .. }, d, [primal, dual]) =
            (&self.iterate, &self.direction, self.steps);
        (1.0 - primal * d.s[row] / s[row]) / (1.0 - dual * d.z[row] / z[row])
    }

    /// Mehrotra's σ: small if the predictor would go far, and near one if it would not.
    fn centring(&self, [primal, dual]: [f64; 2]) -> f64 {
        if self.is_homogeneous {
            return (1.0 - primal).powi(3).max(1e-8);
        }
        let (Vectors { s, z, .. }, d) = (&self.iterate, &self.direction);
        let change =
            primal * inner(&d.s, z) + dual * inner(s, &d.z) + primal * dual * inner(&d.s, &d.z);
        (1.0 + change / inner(s, z).max(f64::MIN_POSITIVE))
            .clamp(1e-3, 1.0)
            .powi(if self.form.is_linear() { 4 } else { 3 })
    }

    /// The number of Gondzio's correctors that pay, if a direction takes so many `solves`.
    fn correctors(&self, solves: usize) -> usize {
        let [factorization, solve] = self.newton.work();
        if self.form.cones.is_empty() {
            MAX_CORRECTORS.min((CORRECTOR_SHARE * factorization / solve) as usize / solves.max(1))
        } else {
            0
        }
    }
}
