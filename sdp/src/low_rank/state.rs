//! The factor, and what has been measured at it.

use super::model::Model;
use super::symmetric::Symmetric;
use super::tall::Tall;

/// A row's weight is at least this share of the mean, and the second number in the model's units.
const LEAST_WEIGHT: [f64; 2] = [0.02, 1e-4];

pub(super) struct State {
    pub(super) v: Tall,
    /// The multipliers of the kept equations, and of the others.
    pub(super) kept: Vec<f64>,
    pub(super) x: Vec<f64>,
    /// Each of the others' ⟨Aⱼ, VV'⟩ − bⱼ.
    pub(super) residuals: Vec<f64>,
    /// S, at those multipliers.
    pub(super) slack: Symmetric,
    /// ⟨C, VV'⟩.
    pub(super) cost: f64,
    /// The diagonal W beside which S is measured. It is about that of S, and level on each sphere.
    pub(super) weights: Vec<f64>,
    /// ⟨W, VV'⟩.
    pub(super) mass: f64,
    /// The length of SV over that of WV, in the norm of W⁻¹. It compares with the eigenvalues of W⁻¹S.
    pub(super) gradient: f64,
}

impl State {
    /// Before anything has been measured.
    pub(super) fn new(model: &Model, v: Tall, x: Vec<f64>) -> Self {
        Self {
            v,
            kept: vec![0.0; model.manifold.equations.len()],
            residuals: vec![0.0; x.len()],
            x,
            slack: model.cost.clone(),
            cost: 0.0,
            weights: Vec::new(),
            mass: 0.0,
            gradient: f64::INFINITY,
        }
    }

    /// Makes the slack C again.
    pub(super) fn reset_slack(&mut self, model: &Model) {
        self.slack
            .sparse
            .values
            .copy_from_slice(&model.cost.sparse.values);
        self.slack.outer.clone_from(&model.cost.outer);
    }

    /// Completes the measures from the slack, and the `squares` of the rows of SV.
    pub(super) fn weigh(&mut self, model: &Model, squares: &[f64]) {
        let mut weights = self.slack.diagonal();
        weights.iter_mut().for_each(|weight| *weight = weight.abs());
        model.manifold.level(&mut weights);
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        weights
            .iter_mut()
            .for_each(|weight| *weight += LEAST_WEIGHT[0] * mean + LEAST_WEIGHT[1]);
        let lengths = self.v.squares();
        self.mass = weights
            .iter()
            .zip(lengths)
            .map(|(weight, square)| weight * square)
            .sum::<f64>()
            .max(LEAST_WEIGHT[1]);
        let square: f64 = squares
            .iter()
            .zip(&weights)
            .map(|(square, weight)| square / weight)
            .sum();
        (self.gradient, self.weights) = ((square / self.mass).sqrt(), weights);
    }

    /// Whether an equation's residual is the slack of an inequality, and so no error.
    pub(super) fn is_slack(&self, model: &Model, equation: usize) -> bool {
        self.x[equation] == model.bounds[equation][usize::from(self.residuals[equation] > 0.0)]
    }

    /// W^(−1/2)·S·W^(−1/2).
    pub(super) fn scaled_slack(&self) -> Symmetric {
        self.slack.scaled(&self.inverse_roots())
    }

    pub(super) fn inverse_roots(&self) -> Vec<f64> {
        self.weights
            .iter()
            .map(|weight| weight.sqrt().recip())
            .collect()
    }
}
