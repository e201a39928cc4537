//! The lengths of the steps, which adapt at each restart.
//!
//! For any positive sizes w of the variables and v of the rows, τⱼ = wⱼ / Σᵢ|aᵢⱼ|vᵢ and σᵢ = vᵢ / Σⱼ|aᵢⱼ|wⱼ are short enough, by
//! Schur's test. The bound on the iterations is least if w and v are how far each still has to go. So they follow how far each
//! has gone since the last restart: a variable that rests at a bound then leaves its share of a row's step to the others.
//! One *weight* balances all of x against all of y.

use krylos_program::matrix::max_norm;

use super::form::Form;

/// What is left of the longest steps that converge.
const LENGTH: f64 = 0.998;
/// The sizes stay within this factor of 1. More suits the latest steps better, and wakes a resting variable later.
const SPREAD: f32 = 100.0;
/// The weight goes half of its way on a logarithmic scale, and changes by at most this factor.
const MAX_CHANGE: f64 = 4.0;

const MAX_IMBALANCE: f64 = 300.0;
/// Without a solution it runs away. The sizes rest while its drift is above the second number, or x and y would never settle on a
/// ray.
const FADE: f64 = 0.9;
const RUNAWAY: f64 = 6.0;

pub(super) struct Metric {
    /// w and v.
    sizes: [Vec<f32>; 2],
    weight: f64,
    /// The fading sum of the logarithms of its changes.
    drift: f64,
    /// τ and σ.
    pub(super) steps: [Vec<f64>; 2],
}

impl Metric {
    pub(super) fn new(form: &Form, weight: f64) -> Self {
        let counts = [form.q.len(), form.rows.factors.len()];
        let mut metric = Self {
            sizes: counts.map(|count| vec![1.0; count]),
            weight: if weight.is_normal() { weight } else { 1.0 },
            drift: 0.0,
            steps: counts.map(|count| vec![0.0; count]),
        };
        metric.find_unweighted_steps(form);
        metric.apply_weight();
        metric
    }

    fn find_unweighted_steps(&mut self, form: &Form) {
        let Some(a) = &form.entries else {
            return self
                .steps
                .iter_mut()
                .for_each(|steps| steps.fill(LENGTH / form.norm));
        };
        let ([w, v], [of_columns, of_rows]) = (&self.sizes, &mut self.steps);
        of_columns.fill(0.0);
        for (i, sum) in of_rows.iter_mut().enumerate() {
            let (columns, values) = a.row(i);
            *sum = columns.iter().zip(values).fold(0.0, |sum, (&j, value)| {
                of_columns[j as usize] += value.abs() * f64::from(v[i]);
                sum + value.abs() * f64::from(w[j as usize])
            });
        }
        form.space.sum(of_rows);
        for (_, rows) in &form.cones {
            let largest = max_norm(&of_rows[rows.clone()]);
            of_rows[rows.clone()].fill(largest);
        }
        for (step, &size) in self
            .steps
            .iter_mut()
            .flatten()
            .zip(self.sizes.iter().flatten())
        {
            *step = LENGTH * f64::from(size) / if step.is_normal() { *step } else { 1.0 };
        }
    }

    fn apply_weight(&mut self) {
        for (steps, factor) in self
            .steps
            .iter_mut()
            .zip([self.weight.recip(), self.weight])
        {
            steps.iter_mut().for_each(|step| *step *= factor);
        }
    }

    /// The squares of the norms of x and of y.
    pub(super) fn squares(&self, form: &Form, pair: [&[f64]; 2]) -> [f64; 2] {
        let mut squares = [0, 1].map(|side| {
            pair[side]
                .iter()
                .zip(&self.steps[side])
                .map(|(v, step)| v * v / step)
                .sum()
        });
        form.space.sum(&mut squares[..1]);
        squares
    }

    /// Takes how far x and y have `moved` since the last restart, and the primal infeasibility over the dual one.
    pub(super) fn follow(&mut self, form: &Form, moved: [&[f64]; 2], imbalance: f64) {
        if self.drift.abs() < RUNAWAY {
            self.resize(form, moved);
        }
        self.find_unweighted_steps(form);
        let [primal, dual] = self.squares(form, moved);
        let change = ((dual / primal).sqrt() / self.weight).sqrt();
        // A larger weight favours primal feasibility. It never moves against the side that is far behind.
        let is_behind = |ratio: f64| ratio.is_finite() && ratio > MAX_IMBALANCE;
        if change > 1.0 && !is_behind(imbalance.recip()) || change < 1.0 && !is_behind(imbalance) {
            let change = change.clamp(MAX_CHANGE.recip(), MAX_CHANGE);
            self.drift = FADE * self.drift + change.ln();
            self.weight *= change;
        }
        self.apply_weight();
    }

    fn resize(&mut self, form: &Form, moved: [&[f64]; 2]) {
        for (side, (sizes, moved)) in self
            .sizes
            .iter_mut()
            .zip(moved)
            .enumerate()
            .filter(|_| form.entries.is_some())
        {
            let mut sums = moved.iter().fold([0.0; 2], |[sum, count], v| {
                [sum + v.abs(), count + f64::from(*v != 0.0)]
            });
            if side == 0 {
                form.space.sum(&mut sums);
            }
            let over = sums[1] / sums[0];
            for (size, moved) in sizes.iter_mut().zip(moved).filter(|_| over.is_finite()) {
                // A quarter of the way, on a logarithmic scale.
                let target = ((moved.abs() * over) as f32).clamp(SPREAD.recip(), SPREAD);
                *size = (*size * (*size * target).sqrt()).sqrt();
            }
        }
        for (_, rows) in &form.cones {
            let sizes = &mut self.sizes[1][rows.clone()];
            sizes.fill(sizes.iter().sum::<f32>() / rows.len() as f32);
        }
    }
}
