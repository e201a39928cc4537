//! The augmented Lagrangian on the manifold, and half its gradient and Hessian.
//!
//! With the residuals r, the multipliers are x = x̄ + σr, held within their bounds. The function is
//! ⟨C, VV'⟩ + x'r − ‖x − x̄‖² / 2σ, and half its gradient is SV.

use krylos_core::{Result, Space};

use super::equations::Combination;
use super::model::Model;
use super::state::State;
use super::symmetric::{Symmetric, products};
use super::tall::Tall;

pub(super) struct Lagrangian {
    /// x̄.
    pub(super) centre: Vec<f64>,
    /// σ.
    pub(super) penalty: f64,
    kept: Combination,
    penalized: Combination,
    along_kept: Vec<f64>,
    along_penalized: Vec<f64>,
}

/// The function's value, and the size of its terms.
#[derive(Clone, Copy)]
pub(super) struct Merit {
    pub(super) value: f64,
    pub(super) size: f64,
}

impl Lagrangian {
    pub(super) fn new(model: &Model, penalty: f64) -> Self {
        Self {
            penalty,
            kept: model.manifold.equations.room(),
            penalized: model.penalized.room(),
            along_kept: vec![0.0; model.manifold.equations.len()],
            along_penalized: vec![0.0; model.penalized.len()],
            centre: vec![0.0; model.penalized.len()],
        }
    }

    /// Measures the state at its factor, and sets `gradient` to SV.
    pub(super) fn evaluate(
        &mut self,
        model: &Model,
        state: &mut State,
        gradient: &mut Tall,
    ) -> Merit {
        state.reset_slack(model);
        let State {
            v,
            x,
            residuals,
            slack,
            kept,
            ..
        } = state;
        let (equations, width) = (&model.penalized, v.width);
        equations.measure(
            [&v.elements; 2].map(|own| &own[..]),
            width,
            &mut self.penalized,
            residuals,
        );
        let [mut priced, mut added, mut size] = [0.0; 3];
        for (j, (x, residual)) in x.iter_mut().zip(residuals).enumerate() {
            let (value, [lower, upper]) = (*residual, model.bounds[j]);
            *residual -= equations.rhs[j];
            *x = (self.centre[j] + self.penalty * *residual)
                .max(lower)
                .min(upper);
            priced += *x * value;
            added += *x * *residual - 0.5 * (*x - self.centre[j]).powi(2) / self.penalty;
            size += (*x * value).abs();
        }
        equations.combine(x, &mut self.penalized);
        model.add(false, &self.penalized.matrix, slack);
        products([(slack, &v.elements)], width, 0.0, &mut gradient.elements);
        state.cost = Space::serial().dot(&gradient.elements, &v.elements) - priced;
        model
            .manifold
            .project(v, &mut gradient.elements, &mut self.kept, kept);
        model.add(true, &self.kept.matrix, slack);
        state.weigh(model, &gradient.squares());
        Merit {
            value: state.cost + added,
            size: size + state.cost.abs() + state.mass,
        }
    }

    /// 2σ for each equation whose multiplier is free to move, and otherwise 0.
    pub(super) fn stiffness(&self, model: &Model, state: &State) -> Vec<f64> {
        let own = |(x, bounds): (&f64, &[f64; 2])| {
            if bounds.contains(x) {
                0.0
            } else {
                2.0 * self.penalty
            }
        };
        state.x.iter().zip(&model.bounds).map(own).collect()
    }

    /// `out` ← the Hessian at `v` times a tangent `d`, where `slack` stands for S.
    pub(super) fn hessian(
        &mut self,
        model: &Model,
        (v, slack, stiffness): (&Tall, &Symmetric, &[f64]),
        d: &[f64],
        out: &mut [f64],
    ) {
        if stiffness.is_empty() {
            products([(slack, d)], v.width, 0.0, out);
        } else {
            let weights = &mut self.along_penalized;
            model
                .penalized
                .measure([&v.elements, d], v.width, &mut self.penalized, weights);
            weights
                .iter_mut()
                .zip(stiffness)
                .for_each(|(weight, own)| *weight *= own);
            model.penalized.combine(weights, &mut self.penalized);
            products(
                [(slack, d), (&self.penalized.matrix, &v.elements)],
                v.width,
                0.0,
                out,
            );
        }
        self.project(model, v, out);
    }

    /// Takes the normal part from `d`.
    pub(super) fn project(&mut self, model: &Model, v: &Tall, d: &mut [f64]) {
        model
            .manifold
            .make_tangent(v, d, &mut self.kept, &mut self.along_kept);
    }
}

/// About the diagonal of the Hessian's part from the penalty.
pub(super) fn penalty_diagonal(model: &Model, v: &Tall, stiffness: &[f64]) -> Result<Tall> {
    let (mut squares, mut diagonal) = (v.blank()?, v.blank()?);
    Space::serial().update([&mut squares.elements], [&v.elements], |[square], [v]| {
        *square = v * v
    });
    products(
        [(&model.penalized.squares(stiffness), &squares.elements)],
        v.width,
        0.0,
        &mut diagonal.elements,
    );
    Ok(diagonal)
}
