//! Measures each iterate, keeps the best, and decides when the solve is over.

use super::{Iterate, Point, Steps};
use crate::accuracy::{dual_residual, primal_residual, safe_norm};
use crate::dense::simd;
use crate::presolve::Presolved;
use crate::solution::Answer;
use crate::{Accuracy, Convention, Status};

/// A ray with this error ends the solve at once.
const CONCLUSIVE_RAY: f64 = 1e-10;

/// A ray with this error is accepted when the solve can get no further.
const ACCEPTABLE_RAY: f64 = 1e-8;

/// The solve goes on until ⟨X, Y⟩ is within this factor of the tolerance too.
const COMPLEMENTARITY_SLACK: f64 = 10.0;

/// How many iterations may pass without progress.
const PATIENCE: usize = 8;

/// An answer, in the user's convention, and what it is worth.
pub(super) struct Verdict {
    pub(super) status: Status,
    pub(super) answer: Answer,
    pub(super) accuracy: Accuracy,
    pub(super) certificate_error: Option<f64>,
}

/// An iterate's errors, in the user's units but the model's convention.
#[derive(Clone, Copy)]
pub(super) struct Measures {
    pub(super) accuracy: Accuracy,
    /// ⟨X, Y⟩, relative as the gap is. Unlike the gap it cannot be small by cancellation.
    complementarity: f64,
    /// How far (z, X) is from proving that no Y is feasible.
    z_ray: f64,
    /// How far Y is from proving that no z is feasible.
    y_ray: f64,
}

/// What the tolerance asks of the next step.
#[derive(Clone, Copy)]
pub(super) struct Demands {
    /// The error in B'dY = r, in the model's units, that would spoil neither `pinf` nor the gap.
    pub(super) allowed_infeasibility: f64,
    /// The σ that would bring ⟨X, Y⟩ just to the tolerance.
    pub(super) sufficient_sigma: f64,
}

pub(super) struct Judge<'a> {
    presolved: &'a Presolved<'a>,
    tol: f64,
    best: Point,
    best_error: f64,
    best_ray: Option<(f64, Verdict)>,
    /// The lowest value so far of each quantity whose fall is progress.
    records: [f64; 6],
    idle_iterations: usize,
}

impl<'a> Judge<'a> {
    pub(super) fn new(presolved: &'a Presolved<'a>, tol: f64, start: &Iterate) -> Self {
        Self {
            presolved,
            tol,
            best: start.point.clone(),
            best_error: f64::INFINITY,
            best_ray: None,
            records: [f64::INFINITY; 6],
            idle_iterations: 0,
        }
    }

    pub(super) fn measure(&self, iterate: &Iterate) -> Measures {
        let Presolved { model, units, .. } = self.presolved;
        let (cost, gain) = (
            model.cost(&iterate.point.y),
            simd::inner(&model.rhs, &iterate.point.z),
        );
        let unscaled = iterate.primal_residual.iter().zip(&units.rows);
        let primal_norm = safe_norm(unscaled.map(|(r, row)| r * row)) * units.primal;
        let dual_norm = iterate.dual_residual_norm * units.dual;
        let objective = units.primal * units.dual;
        let accuracy = Accuracy::new(
            objective * cost,
            objective * gain,
            primal_norm / (1.0 + units.rhs_norm),
            dual_norm / (1.0 + units.cost_norm),
        );
        let size = 1.0 + objective * (cost.abs() + gain.abs());

        // ‖Bz + X‖ ≤ ‖Q‖ + ‖R‖ and ‖B'Y‖ ≤ ‖p‖ + ‖r‖. A ray must be good in both sets of units.
        let ray = |scaled: f64, unscaled: f64, gain: f64| match gain > 0.0 {
            true => scaled.max(unscaled / objective) / gain,
            false => f64::INFINITY,
        };
        let primal_bound = 1.0 + simd::norm(&iterate.primal_residual);
        Measures {
            accuracy,
            complementarity: objective * iterate.mu * model.degree() as f64 / size,
            z_ray: ray(
                1.0 + iterate.dual_residual_norm,
                units.cost_norm + dual_norm,
                gain,
            ),
            y_ray: ray(primal_bound, units.rhs_norm + primal_norm, -cost),
        }
    }

    pub(super) fn demands(&self, iterate: &Iterate, measures: &Measures) -> Demands {
        let Presolved { model, units, .. } = self.presolved;
        let largest_row = units.rows.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let level = (measures.complementarity * 0.01).clamp(self.tol, 1.0);
        let for_pinf = level * (1.0 + units.rhs_norm) / (units.primal * largest_row);
        let for_gap = iterate.mu * model.degree() as f64 / (1.0 + simd::norm(&iterate.point.z));
        let present = simd::norm(&iterate.primal_residual);
        Demands {
            allowed_infeasibility: 0.1 * for_pinf.min(for_gap).max(0.1 * present),
            sufficient_sigma: self.tol / measures.complementarity,
        }
    }

    /// Shorter steps than `longest`, if they meet the tolerance, or leave a smaller error than both
    /// it and no step do.
    ///
    /// Once rounding spoils the directions, a full step can trade a small gap for a large `pinf`.
    pub(super) fn safest_steps(
        &self,
        iterate: &Iterate,
        direction: &Point,
        longest: Steps,
    ) -> Steps {
        let Presolved { model, units, .. } = self.presolved;
        let now = self.measure(iterate);
        let Accuracy {
            primal_objective,
            dual_objective,
            dinf,
            ..
        } = now.accuracy;
        let objective = units.primal * units.dual;
        let cost_change = objective * model.cost(&direction.y);
        let gain_change = objective * simd::inner(&model.rhs, &direction.z);
        let mut change = vec![0.0; model.constraint_count()];
        model.add_inner_products(&mut change, 1.0, &direction.y);
        let mu_after = iterate.mu_along(model, direction);

        let error_after = |steps: Steps| {
            let rows = iterate.primal_residual.iter().zip(&change).zip(&units.rows);
            let residual =
                safe_norm(rows.map(|((r, change), row)| (r - steps.primal * change) * row));
            let accuracy = Accuracy::new(
                primal_objective + steps.primal * cost_change,
                dual_objective + steps.dual * gain_change,
                residual * units.primal / (1.0 + units.rhs_norm),
                (1.0 - steps.dual) * dinf,
            );
            let complementarity = now.complementarity * mu_after(steps) / iterate.mu;
            accuracy
                .error()
                .max(complementarity / COMPLEMENTARITY_SLACK)
        };
        let shares = [1.0, 0.8, 0.6, 0.4, 0.2, 0.1, 0.0];
        let candidates = shares.iter().flat_map(|primal| {
            shares.map(|dual| Steps {
                primal: primal * longest.primal,
                dual: dual * longest.dual,
            })
        });
        let scored = candidates.map(|steps| (error_after(steps), steps));
        let to_beat = 0.9 * now.accuracy.error().min(error_after(longest));
        match scored.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((error, steps)) if error <= self.tol.max(to_beat) => steps,
            _ => longest,
        }
    }

    /// Takes note of an iterate, and gives the verdict if it is the last.
    pub(super) fn review(&mut self, iterate: &Iterate, measures: &Measures) -> Option<Verdict> {
        if let Some(z) = &self.presolved.contradiction {
            let mut answer = self.presolved.restore(&iterate.point, 0.0, 0.0);
            answer.z.clone_from(z);
            return Some(self.certify(answer, true));
        }
        let error = measures.accuracy.error();
        if error < self.best_error || error <= self.tol {
            self.best.copy_from(&iterate.point);
            self.best_error = error;
        }
        if error <= self.tol && measures.complementarity <= COMPLEMENTARITY_SLACK * self.tol {
            let verdict = self.settle(Status::Stalled);
            if verdict.status == Status::Optimal {
                return Some(verdict);
            }
        }
        let ray = measures.z_ray.min(measures.y_ray);
        if ray <= self.best_ray.as_ref().map_or(ACCEPTABLE_RAY, |best| best.0) {
            self.best_ray = Some((ray, self.ray_of(iterate, measures)));
        }
        let is_over = ray <= CONCLUSIVE_RAY || self.has_stalled(measures);
        is_over.then(|| self.conclude(Status::Stalled))
    }

    /// Whether nothing has improved for some time. Residuals far below the tolerance, and a μ far
    /// below the error, do not count.
    fn has_stalled(&mut self, measures: &Measures) -> bool {
        let Accuracy {
            pinf,
            dinf,
            primal_objective,
            dual_objective,
            ..
        } = measures.accuracy;
        let size = 1.0 + primal_objective.abs() + dual_objective.abs();
        let floor = 0.01 * self.tol;
        let watched = [
            pinf.max(floor),
            dinf.max(floor),
            measures.accuracy.error(),
            size * measures.complementarity.max(0.01 * self.best_error),
            measures.z_ray,
            measures.y_ray,
        ];
        self.idle_iterations += 1;
        for (record, value) in self.records.iter_mut().zip(watched) {
            if value < 0.9 * *record {
                (*record, self.idle_iterations) = (value, 0);
            }
        }
        self.idle_iterations >= PATIENCE
    }

    /// The verdict on a solve that ends for `reason`.
    pub(super) fn conclude(&mut self, reason: Status) -> Verdict {
        match self.best_ray.take() {
            Some((_, ray)) if reason == Status::Stalled && self.best_error > self.tol => ray,
            _ => self.settle(reason),
        }
    }

    /// The best iterate, with the status that its errors on the user's own data earn.
    fn settle(&self, reason: Status) -> Verdict {
        let problem = self.presolved.problem;
        let answer = self.presolved.restore(&self.best, 1.0, 1.0);
        let accuracy = Accuracy::of(problem, &answer).in_convention(problem.convention());
        let status = match reason {
            _ if accuracy.error() <= self.tol => Status::Optimal,
            Status::Stalled if accuracy.error() <= self.tol.sqrt() => Status::ReducedAccuracy,
            _ => reason,
        };
        Verdict {
            status,
            answer,
            accuracy,
            certificate_error: None,
        }
    }

    fn ray_of(&self, iterate: &Iterate, measures: &Measures) -> Verdict {
        let is_z_ray = measures.z_ray <= measures.y_ray;
        let (y_weight, z_weight) = match is_z_ray {
            true => (0.0, measures.accuracy.dual_objective.recip()),
            false => (-measures.accuracy.primal_objective.recip(), 0.0),
        };
        let answer = self.presolved.restore(&iterate.point, y_weight, z_weight);
        self.certify(answer, is_z_ray)
    }

    fn certify(&self, answer: Answer, is_z_ray: bool) -> Verdict {
        let problem = self.presolved.problem;
        let residual = if is_z_ray {
            dual_residual
        } else {
            primal_residual
        };
        let status = match is_z_ray == (problem.convention() == Convention::Sedumi) {
            true => Status::PrimalInfeasible,
            false => Status::DualInfeasible,
        };
        Verdict {
            status,
            accuracy: Accuracy::of(problem, &answer).in_convention(problem.convention()),
            certificate_error: Some(residual(problem, &answer, 0.0)),
            answer,
        }
    }
}
