//! The sum and the difference of two rows, or of two variables, in place of those.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::matrix::Csr;

/// A sum that is below this share of one of its terms is the rounding error of a zero.
const CANCELLED: f64 = 16.0 * f64::EPSILON;

/// It takes two elements (u, v) to (au + bv, au − bv)/√2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mix {
    pub(super) pair: [usize; 2],
    /// a and b.
    pub(super) factors: [f64; 2],
}

/// The map between a second-order cone and a rotated one, either way.
pub fn rotate(v: &mut [f64]) {
    (v[0], v[1]) = (FRAC_1_SQRT_2 * (v[0] + v[1]), FRAC_1_SQRT_2 * (v[0] - v[1]));
}

/// Whether the sum or the difference of two numbers cancels.
pub(super) fn are_alike(u: f64, v: f64) -> bool {
    u != 0.0 && (u.abs() - v.abs()).abs() <= CANCELLED * u.abs()
}

fn sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let sum: f64 = terms.clone().sum();
    let is_left = terms
        .into_iter()
        .all(|term| sum.abs() > CANCELLED * term.abs());
    if is_left || !sum.is_finite() {
        sum
    } else {
        0.0
    }
}

/// Appends the row that these `terms` add up to, and clears them.
pub(super) fn push_sums(rows: &mut Csr, terms: &mut Vec<(usize, f64)>) {
    terms.sort_by_key(|term| term.0);
    let sums = (terms.chunk_by(|a, b| a.0 == b.0))
        .map(|run| (run[0].0, sum(run.iter().map(|term| term.1))));
    rows.push_row(sums.filter(|entry| entry.1 != 0.0));
    terms.clear();
}

impl Mix {
    /// That of two elements, each with its factor.
    pub(super) fn of(terms: [(usize, f64); 2]) -> Self {
        Self {
            pair: terms.map(|term| term.0),
            factors: terms.map(|term| term.1),
        }
    }

    /// That of the multipliers of the rows, or of the costs of the variables. It keeps their inner product with those.
    pub(super) fn dual(&self) -> Self {
        Self {
            factors: self.factors.map(f64::recip),
            ..*self
        }
    }

    /// The weights of the two old elements in each new one.
    pub(super) fn weights(&self) -> [[f64; 2]; 2] {
        let [a, b] = self.factors.map(|factor| FRAC_1_SQRT_2 * factor);
        [[a, b], [a, -b]]
    }

    pub(super) fn apply(&self, v: &mut [f64]) {
        let ([i, k], [a, b]) = (self.pair, self.factors);
        let (first, second) = (a * v[i], b * v[k]);
        // Without factors nothing is rounded, and even the last digit of a large constant is real.
        let add = |other: f64| match [a, b].map(f64::abs) {
            [1.0, 1.0] => first + other,
            _ => sum([first, other].into_iter()),
        };
        [v[i], v[k]] = [second, -second].map(|other| FRAC_1_SQRT_2 * add(other));
    }

    pub(super) fn undo(&self, v: &mut [f64]) {
        let ([i, k], [a, b]) = (self.pair, self.factors);
        let mut pair = [v[i], v[k]];
        rotate(&mut pair);
        (v[i], v[k]) = (pair[0] / a, pair[1] / b);
    }
}
