//! A symmetric matrix that is sparse, but for some terms of rank one.

use std::sync::Arc;

use krylos_core::{FnOperator, LinearOperator, Operator, Result};
use krylos_dense::simd;
use krylos_program::matrix::Csr;

use super::tall::multiply;

/// `weight`·uu'.
#[derive(Clone)]
pub(super) struct Outer {
    pub(super) weight: f64,
    /// The rows and the values of u.
    pub(super) u: Arc<Vec<(u32, f64)>>,
}

impl Outer {
    /// u' times a block.
    pub(super) fn project(&self, block: &[f64], width: usize) -> Vec<f64> {
        let mut sum = vec![0.0; width];
        let terms = self.u.iter().map(|&(i, value)| (i as usize, value));
        simd::vectorised!(simd::add_columns(&mut sum, block, terms));
        sum
    }

    fn add_product(&self, block: &[f64], width: usize, out: &mut [f64]) {
        let along = self.project(block, width);
        simd::vectorised!(for &(i, value) in self.u.iter() {
            simd::axpy(
                &mut out[i as usize * width..][..width],
                self.weight * value,
                &along,
            );
        })
    }
}

#[derive(Clone)]
pub(super) struct Symmetric {
    /// With both triangles.
    pub(super) sparse: Csr,
    pub(super) outer: Vec<Outer>,
}

/// `out` ← `keep`·`out` + the sum of each matrix times its block.
pub(super) fn products<const N: usize>(
    terms: [(&Symmetric, &[f64]); N],
    width: usize,
    keep: f64,
    out: &mut [f64],
) {
    multiply(
        &terms.map(|(matrix, block)| (&matrix.sparse, block)),
        width,
        keep,
        out,
    );
    for (matrix, block) in terms {
        matrix
            .outer
            .iter()
            .for_each(|outer| outer.add_product(block, width, out));
    }
}

impl Symmetric {
    pub(super) fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = Vec::from_iter((0..self.sparse.rows()).map(|i| self.sparse.get(i, i)));
        for Outer { weight, u } in &self.outer {
            u.iter()
                .for_each(|&(i, value)| diagonal[i as usize] += weight * value * value);
        }
        diagonal
    }

    /// Adds to its diagonal, all of which must be stored.
    pub(super) fn add_diagonal(&mut self, addend: impl Fn(usize) -> f64) {
        for i in 0..self.sparse.rows() {
            if let Some(at) = self.sparse.find(i, i) {
                self.sparse.values[at] += addend(i);
            }
        }
    }

    /// D times this times D, for the diagonal D of these `factors`.
    pub(super) fn scaled(&self, factors: &[f64]) -> Self {
        let mut scaled = self.clone();
        scaled.sparse.scale(factors, factors);
        for outer in &mut scaled.outer {
            let u = outer
                .u
                .iter()
                .map(|&(i, value)| (i, value * factors[i as usize]));
            outer.u = Arc::new(u.collect());
        }
        scaled
    }

    pub(super) fn into_operator(self) -> Result<Operator<'static, f64>> {
        let (sparse, outer) = (Operator::new(self.sparse.to_sparse()?)?, self.outer);
        Operator::new(FnOperator::fallible(
            sparse.nrows(),
            sparse.nrows(),
            move |x, y| {
                sparse.apply(x, y)?;
                outer.iter().for_each(|outer| outer.add_product(x, 1, y));
                Ok(())
            },
        ))
    }

    /// The numbers that a product reads for each column of a block.
    pub(super) fn entries(&self) -> usize {
        self.sparse.values.len()
            + self
                .outer
                .iter()
                .map(|outer| 2 * outer.u.len())
                .sum::<usize>()
    }
}
