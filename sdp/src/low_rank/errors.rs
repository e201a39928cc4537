//! The engine's own view of a state's errors. It only decides when the judge is asked.

use krylos_dense::simd;
use krylos_program::Program;
use krylos_program::matrix::{max_norm, safe_norm};

use super::model::Model;
use super::state::State;

/// The judge allows an equation about the reciprocal of this times the tolerance, on its own scale.
const OWN_SCALE: f64 = 0.02;

pub(super) struct Errors {
    /// That of the equations, as the reports have it.
    pub(super) infeasibility: f64,
    /// The root mean square of their residuals, each on its own scale.
    pub(super) violation: f64,
    /// The objective of the multipliers, in the model's units. It is a bound if the slack is semidefinite.
    pub(super) bound: f64,
    /// Its distance from the factor's objective, and the size beside which that counts.
    pub(super) gap: f64,
    pub(super) size: f64,
}

impl Errors {
    pub(super) fn of(program: &Program, model: &Model, state: &State) -> Self {
        let (mut residuals, mut own, mut objective) = (Vec::new(), 0.0_f64, state.cost);
        let mut squares = 0.0;
        for (j, &residual) in state.residuals.iter().enumerate() {
            if state.is_slack(model, j) {
                objective += state.x[j] * residual;
            } else {
                residuals.push(residual * model.penalized.variables[j].1);
                let size = residual.abs() / (1.0 + model.penalized.rhs[j].abs());
                (own, squares) = (own.max(size), squares + size * size);
            }
        }
        let reported = match program.convention {
            Some(_) => safe_norm(residuals.into_iter()) / (1.0 + simd::norm(&program.q)),
            None => max_norm(&residuals) / (1.0 + max_norm(&program.q)),
        };
        let bound = -simd::inner(&state.x, &model.penalized.rhs)
            - simd::inner(&state.kept, &model.manifold.equations.rhs);
        Self {
            infeasibility: reported.max(OWN_SCALE * own),
            violation: (squares / state.x.len().max(1) as f64).sqrt(),
            bound,
            gap: (objective - bound).abs(),
            size: objective.abs().min(bound.abs()) + model.unit.recip().min(1.0),
        }
    }

    /// Whether they leave some of `tol` for a shift of the slack.
    pub(super) fn are_within(&self, tol: f64) -> bool {
        self.infeasibility <= tol && self.gap <= 0.8 * tol * self.size
    }

    /// The multiple of W that may be added to the slack, with the gap still within `tol`.
    pub(super) fn allowed_shift(&self, state: &State, tol: f64) -> f64 {
        (0.95 * tol * self.size - self.gap).max(0.1 * tol * self.size) / state.mass
    }
}
