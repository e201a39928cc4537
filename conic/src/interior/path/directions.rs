//! The predictor and the correctors, each of which is left as the trial direction.

use krylos_core::{Cancellation, Result, Space};
use krylos_dense::simd::inner;

use super::Path;
use crate::interior::form::Form;
use crate::interior::newton::{Rhs, Vectors};

/// The predictor may err this many times more than a corrector. At the second multiple of that, an
/// unstable factorisation is made again.
const PREDICTOR_SLACK: f64 = 10.0;
const REFACTOR_ERROR: f64 = 100.0;
/// A corrector with this share of the allowed error vouches for the next directions.
const ACCURATE: f64 = 0.03;
/// On the embedding a solver that iterates must reach this share of that error, since the step in τ magnifies it.
const RAY_SHARE: f64 = 1e-5;
/// Gondzio's corrector aims at a step this much longer, with products within this factor of σμ.
const LONGER: f64 = 0.3;
const SPREAD: f64 = 10.0;

impl Path<'_, '_> {
    /// Factors first, with more regularisation for as long as rounding leaves the solves far off.
    pub(super) fn find_predictor(&mut self, cancellation: &Cancellation) -> Result<()> {
        self.expect(PREDICTOR_SLACK);
        self.newton.scaled.offset(0.0, None, &mut self.t);
        self.t_of_tau = self.iterate.tau * self.iterate.kappa;
        loop {
            self.newton.factor(self.residuals.balance, cancellation)?;
            let outcome = self
                .find_along_tau()
                .and_then(|()| self.find_trial(0.0, self.allowed(PREDICTOR_SLACK)));
            let is_inaccurate = outcome.as_ref().map_or(true, |&error| {
                error >= REFACTOR_ERROR && self.newton.is_unstable()
            });
            if !is_inaccurate || !self.newton.regularize() {
                return outcome.map(drop);
            }
        }
    }

    /// Aims at σμ, with or without the second-order term of the direction that stands.
    pub(super) fn find_corrector(&mut self, sigma: f64, is_second_order: bool) -> Result<()> {
        let (target, predictor) = (
            sigma * self.residuals.mu,
            Some(&self.direction).filter(|_| is_second_order),
        );
        self.newton
            .scaled
            .offset(target, predictor.map(Vectors::pair), &mut self.t);
        self.t_of_tau = self.iterate.tau * self.iterate.kappa
            + predictor.map_or(0.0, |d| d.tau * d.kappa)
            - target;
        self.expect(1.0);
        self.error = self.find_trial(sigma, Some(self.residuals.allowed))?;
        self.is_accurate = !self.newton.has_refined && self.error < ACCURATE;
        Ok(())
    }

    /// Adds what would bring the products of a step longer than `steps` back near σμ.
    pub(super) fn find_centrality_corrector(&mut self, sigma: f64, steps: [f64; 2]) -> Result<()> {
        let ([primal, dual], point, d) = (
            steps.map(|step| (1.5 * step + LONGER).min(1.0)),
            &self.iterate,
            &self.direction,
        );
        let [least, most] =
            [SPREAD.recip(), SPREAD].map(|factor| factor * sigma * self.residuals.mu);
        let rows = self.form.inequalities.clone();
        let read = [&point.s, &d.s, &point.z, &d.z].map(|v| &v[rows.clone()]);
        Space::serial().update([&mut self.t[rows]], read, move |[t], [s, ds, z, dz]| {
            let product = (s + primal * ds) * (z + dual * dz);
            *t += (product - product.max(least).min(most)).min(most);
        });
        self.find_trial(sigma, self.allowed(1.0)).map(drop)
    }

    /// Tells a solver that iterates where it may stop.
    fn expect(&mut self, slack: f64) {
        let share = if self.is_homogeneous {
            RAY_SHARE
        } else {
            slack
        };
        self.newton.accuracy = Some(self.residuals.allowed.map(|allowed| share * allowed));
    }

    fn allowed(&self, slack: f64) -> Option<[f64; 2]> {
        (!self.is_accurate).then(|| self.residuals.allowed.map(|allowed| slack * allowed))
    }

    /// It is found as its difference from the iterate over τ, whose equations are well scaled.
    fn find_along_tau(&mut self) -> Result<()> {
        if self.is_homogeneous {
            let rhs = Rhs {
                weight: -0.5,
                sides: self.residuals.sides(),
                t: &self.t,
                allowed: self.allowed(1.0),
            };
            self.newton.solve(rhs, &mut self.along_tau)?;
            let (along, Vectors { x, z, s, tau, .. }) = (&mut self.along_tau, &self.iterate);
            for (own, iterate) in [(&mut along.x, x), (&mut along.z, z), (&mut along.s, s)] {
                own.iter_mut()
                    .zip(iterate)
                    .for_each(|(own, iterate)| *own = (2.0 * *own + iterate) / tau);
            }
        }
        Ok(())
    }

    /// Solves for `t`, and gives the error over what is allowed. The embedding's residuals fall as μ does.
    fn find_trial(&mut self, sigma: f64, allowed: Option<[f64; 2]>) -> Result<f64> {
        let share = if self.is_homogeneous {
            1.0 - sigma
        } else {
            1.0
        };
        let error = self.newton.solve(
            Rhs {
                weight: -share,
                sides: self.residuals.sides(),
                t: &self.t,
                allowed,
            },
            &mut self.trial,
        )?;
        if self.is_homogeneous {
            let (Form { q, h, .. }, Vectors { x, tau, kappa, .. }, px) =
                (self.form, &self.iterate, &self.residuals.px);
            let slope = |d: &Vectors| inner(q, &d.x) + 2.0 * inner(px, &d.x) / tau + inner(h, &d.z);
            let curvature =
                (slope(&self.along_tau) - inner(x, px) / (tau * tau)).min(0.0) - kappa / tau;
            let change =
                (self.t_of_tau / tau - share * self.residuals.gap - slope(&self.trial)) / curvature;
            self.trial.add([change; 2], &self.along_tau);
            (self.trial.tau, self.trial.kappa) = (change, -(self.t_of_tau + kappa * change) / tau);
        }
        Ok(error)
    }
}
