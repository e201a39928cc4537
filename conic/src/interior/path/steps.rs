//! How far the iterate moves: in x and s, and in z.

use krylos_core::{Error, Result, Space};
use krylos_dense::simd::{norm, vectorised};

use super::Path;
use krylos_program::matrix::max_norm;

/// The share of the way to the boundary that a step goes: with cones from the first of these to the
/// second, and without them from the second to the third.
const FRACTIONS: [f64; 3] = [0.9, 0.99, 0.9999];
/// So many shares of a corrector are tried, down to the second number, if a factorisation takes more
/// [work](krylos_program::cost) than the third. On smaller programs, and on quadratic ones, that saves no iterations.
const WEIGHTS: usize = 8;
const LEAST_WEIGHT: f64 = 0.1;
const WEIGHING_WORK: f64 = 2e7;
const BACKTRACKS: usize = 20;
/// A new start lies this many predictors inside the cones.
const INWARDS: f64 = 10.0;

pub(super) fn shorter(steps: [f64; 2]) -> f64 {
    steps[0].min(steps[1])
}

impl Path<'_, '_> {
    /// Makes the trial direction the one that stands, and gives its longest steps.
    pub(super) fn accept_trial(&mut self) -> [f64; 2] {
        let steps = self.longest_steps();
        std::mem::swap(&mut self.direction, &mut self.trial);
        steps
    }

    /// Mixes the trial direction with the one that stands, each side in the share that goes furthest (Colombo and Gondzio, 2008).
    pub(super) fn weigh_trial(&mut self, steps: [f64; 2]) {
        if self.is_homogeneous
            || !self.form.is_linear()
            || self.newton.factor.work()[0] < WEIGHING_WORK
        {
            return;
        }
        let rows = self.form.inequalities.clone();
        let least = (steps[0] * steps[1]).clamp(LEAST_WEIGHT, 1.0);
        let shares: [f64; WEIGHTS] =
            std::array::from_fn(|k| 1.0 - (1.0 - least) * k as f64 / (WEIGHTS - 1) as f64);
        let (iterate, direction, trial) = (&self.iterate, &self.direction, &self.trial);
        let find = |side: usize| {
            let [point, old, new] =
                [iterate, direction, trial].map(|v| &v.pair()[side][rows.clone()]);
            vectorised!({
                let mut speeds = [1.0; WEIGHTS];
                for ((point, old), new) in point.iter().zip(old).zip(new) {
                    if old.min(*new) < -point {
                        for (most, share) in speeds.iter_mut().zip(shares) {
                            *most = f64::max(*most, -(old + share * (new - old)) / point);
                        }
                    }
                }
                speeds
            })
        };
        let mut speeds = [[0.0; WEIGHTS]; 2];
        let [primal, dual] = &mut speeds;
        self.form.both(|| *primal = find(0), || *dual = find(1));
        let best =
            |speeds: [f64; WEIGHTS]| (0..WEIGHTS).min_by(|&a, &b| speeds[a].total_cmp(&speeds[b]));
        let [primal, dual] = speeds.map(|own| best(own).map_or(1.0, |k| shares[k]));
        let (old, new) = (&self.direction, &mut self.trial);
        for (old, new, share) in [
            (&old.x, &mut new.x, primal),
            (&old.s, &mut new.s, primal),
            (&old.z, &mut new.z, dual),
        ] {
            if share < 1.0 {
                Space::serial().update([new], [old], move |[new], [old]| {
                    *new = old + share * (*new - old)
                });
            }
        }
    }

    /// The same, if it goes `gain` times as far as `steps`.
    pub(super) fn accept_trial_if_longer(&mut self, steps: &mut [f64; 2], gain: f64) -> bool {
        let longer = self.longest_steps();
        let is_better = longer[0] * longer[1] >= gain * gain * steps[0] * steps[1];
        if is_better {
            *steps = longer;
            std::mem::swap(&mut self.direction, &mut self.trial);
        }
        is_better
    }

    fn longest_steps(&mut self) -> [f64; 2] {
        let (point, d) = (&self.iterate, &self.trial);
        let scalars = [(point.tau, d.tau), (point.kappa, d.kappa)]
            .into_iter()
            .filter(|pair| pair.1 < 0.0);
        let cap = scalars.fold(FRACTIONS[1].recip(), |cap, (value, change)| {
            cap.min(-value / change)
        });
        let equal = self.is_homogeneous || !self.form.cones.is_empty();
        let steps = self
            .newton
            .scaled
            .longest_steps(point.pair(), d.pair(), cap, equal);
        if equal { [shorter(steps); 2] } else { steps }
    }

    /// Steps most of the way, and less far for as long as a cone refuses the point.
    pub(super) fn advance(&mut self, longest: [f64; 2], sigma: f64) -> Result<()> {
        let fraction = match self.form.cones.is_empty() {
            true => (1.0 - 0.1 * sigma.cbrt()).clamp(FRACTIONS[1], FRACTIONS[2]),
            false => FRACTIONS[0] + (FRACTIONS[1] - FRACTIONS[0]) * shorter(longest).min(1.0),
        };
        let mut steps = longest.map(|step| (fraction * step).min(1.0));
        if steps[0] != steps[1]
            && !self.form.p.values.is_empty()
            && self.raises_dual_residual(steps)
        {
            steps = [shorter(steps); 2];
        }
        self.iterate.add(steps, &self.direction);
        for _ in 0..BACKTRACKS {
            if self.settle() {
                self.steps = steps;
                return Ok(());
            }
            self.iterate
                .add(steps.map(|step| -0.3 * step), &self.direction);
            steps = steps.map(|step| 0.7 * step);
        }
        Err(Error::numerical("no step stays inside the cones"))
    }

    /// Steps of different lengths add a multiple of P dx to it.
    fn raises_dual_residual(&mut self, [primal, dual]: [f64; 2]) -> bool {
        let next = &mut self.trial.x;
        self.form.p.apply(&self.direction.x, next);
        next.iter_mut()
            .zip(&self.residuals.vectors[0])
            .for_each(|(next, r)| *next = (primal - dual) * *next + (1.0 - dual) * r);
        norm(next) > self.residuals.dual_limit()
    }

    /// The steps become short if the solution is far larger than the start. The trial predictor shows how much
    /// larger, so the path starts again from that far inside the cones.
    pub(super) fn move_inwards(&mut self) -> Result<()> {
        let equalities = &self.form.equalities;
        for (v, change) in [
            (&mut self.iterate.s, &self.trial.s),
            (&mut self.iterate.z, &self.trial.z),
        ] {
            let reach =
                max_norm(&change[..equalities.start]).max(max_norm(&change[equalities.end..]));
            self.newton.scaled.add_center(INWARDS * reach, v);
        }
        self.settle()
            .then_some(())
            .ok_or_else(|| Error::numerical("the iterate has overflowed"))
    }

    /// Scales the cones at the iterate and measures it, unless it is not inside them.
    fn settle(&mut self) -> bool {
        let is_inside = self.newton.scaled.update(self.iterate.pair());
        if is_inside {
            self.residuals.update(self.form, &self.iterate);
        }
        is_inside
    }
}
