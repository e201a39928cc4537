//! A KKT matrix of which one side is diagonal. Eliminating that leaves a definite S = C + Σ bb'/d, with a *term* for each of its
//! unknowns.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use krylos_core::{LinearOperator, Operator, Result, Space};
use krylos_program::matrix::Csr;

use super::KktMatrix;

/// The matrix in its blocks, with signs that make S positive.
pub(super) struct Blocks {
    /// The eliminated unknowns, and the others.
    pub(super) gone: Range<usize>,
    pub(super) kept: Range<usize>,
    /// The sign of the pivots of the others.
    pub(super) sign: f64,
    /// Each b as a row, as an operator and as its transpose.
    pub(super) terms: Csr,
    pub(super) products: [Operator<'static, f64>; 2],
    /// Of their entries, which change only with the program.
    digest: u64,
    /// Each 1/d.
    pub(super) weights: Vec<f64>,
    /// The lower triangle of C, and the regularisation of its rows.
    own: Csr,
    shifts: Vec<f64>,
}

/// The unknowns of the larger side that is diagonal, if one is.
pub(super) fn diagonal_side(matrix: &KktMatrix) -> Option<Range<usize>> {
    let (n, order) = (matrix.variables, matrix.order());
    let is_diagonal = |side: &Range<usize>| {
        side.clone().all(|i| {
            matrix
                .row(i)
                .0
                .iter()
                .rev()
                .nth(1)
                .is_none_or(|&j| (j as usize) < side.start)
        })
    };
    let sides = [0..n, n..order].into_iter().filter(is_diagonal);
    sides
        .max_by_key(Range::len)
        .filter(|_| (n..order).all(|i| !matrix.is_positive(i)))
}

fn digest(matrix: &KktMatrix) -> u64 {
    let entries =
        (matrix.lower.entries_from(matrix.variables)).filter(|entry| entry.0 < matrix.variables);
    let mut hasher = DefaultHasher::new();
    entries.for_each(|entry| hasher.write_u64(entry.1.to_bits()));
    hasher.finish()
}

impl Blocks {
    pub(super) fn new(matrix: &KktMatrix, gone: Range<usize>) -> Result<Self> {
        let (n, order) = (matrix.variables, matrix.order());
        let mut terms = Csr::zeros(0, n);
        (n..order).for_each(|i| terms.push_row(matrix.lower.row(i).filter(|entry| entry.0 < n)));
        let (terms, kept, sign) = if gone == (0..n) {
            (terms.transposed(), n..order, -1.0)
        } else {
            (terms, 0..n, 1.0)
        };
        let products = [
            Operator::new(terms.to_sparse()?)?,
            Operator::new(terms.transposed().into_sparse()?)?,
        ];
        Ok(Self {
            gone,
            kept,
            sign,
            terms,
            products,
            digest: digest(matrix),
            weights: Vec::new(),
            own: Csr::zeros(0, 0),
            shifts: Vec::new(),
        })
    }

    pub(super) fn fill(&mut self, matrix: &KktMatrix) -> Result<()> {
        if digest(matrix) != self.digest {
            *self = Self::new(matrix, self.gone.clone())?;
        }
        let diagonal = |i: usize| matrix.lower.values[matrix.lower.pointers[i + 1] - 1];
        self.weights = self
            .gone
            .clone()
            .map(|i| -self.sign / diagonal(i))
            .collect();
        self.own = Csr::zeros(0, self.kept.len());
        for i in self.kept.clone() {
            let inside = matrix
                .lower
                .row(i)
                .filter(|entry| entry.0 >= self.kept.start);
            self.own
                .push_row(inside.map(|(j, value)| (j - self.kept.start, self.sign * value)));
        }
        self.shifts = matrix.shifts[self.kept.clone()]
            .iter()
            .map(|shift| shift.abs())
            .collect();
        Ok(())
    }

    /// y ← Sx.
    pub(super) fn apply(&self, x: &[f64], y: &mut [f64], room: &mut [f64]) -> Result<()> {
        self.products[0].apply(x, room)?;
        Space::serial().update([&mut *room], [&self.weights], |[image], [weight]| {
            *image *= weight
        });
        self.products[1].apply(room, y)?;
        if self.own.values.len() == x.len() {
            Space::serial().update([y], [&self.own.values, x], |[y], [entry, x]| {
                *y += entry * x
            });
        } else {
            self.own.triplets().for_each(|(i, j, value)| {
                y[i] += value * x[j];
                y[j] += if i == j { 0.0 } else { value * x[i] };
            });
        }
        Ok(())
    }

    /// The KKT matrix of the other unknowns and then the heavy terms, whose Schur complement has the diagonal of S.
    pub(super) fn sparsified(&self, share: f64) -> KktMatrix {
        let (mut lower, mut shifts) = (self.own.clone(), self.shifts.clone());
        let place = |i: usize| self.own.pointers[i + 1] - 1;
        let mut diagonal = Vec::from_iter((0..shifts.len()).map(|i| self.own.values[place(i)]));
        self.terms
            .triplets()
            .for_each(|(k, i, value)| diagonal[i] += self.weights[k] * value * value);
        for (k, weight) in self.weights.iter().enumerate() {
            let term = self.terms.row(k);
            if term.len() > 1
                && term
                    .clone()
                    .any(|(i, value)| weight * value * value > share * diagonal[i])
            {
                lower.push_row(term.chain([(shifts.len(), -weight.recip())]));
                shifts.push(-weight.recip());
            } else {
                term.for_each(|(i, value)| lower.values[place(i)] += weight * value * value);
            }
        }
        KktMatrix {
            lower,
            variables: self.kept.len(),
            is_linear: true,
            shifts,
        }
    }
}
