//! The sparse factorisation behind the built-in KKT solvers.

use std::sync::Arc;

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Error, Result};
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};
use krylos_program::cost;

use super::{KktFactor, KktMatrix};

const NAME: &str = "the factor of the KKT matrix";
/// A pivot that rounding has destroyed is replaced by this many times its row's regularisation.
const GROWTH: f64 = 10.0;

pub(super) struct Factorization {
    ldl: Ldl<f64>,
    least: Vec<f64>,
    work: Vec<f64>,
    spare: Vec<f64>,
}

impl Factorization {
    /// For all the factorisations of a solve.
    pub(super) fn new(matrix: &KktMatrix, elimination: Elimination) -> Result<Self> {
        Self::of(analyze(matrix, elimination)?.for_many_factorizations())
    }

    /// For one.
    pub(super) fn once(matrix: &KktMatrix, elimination: Elimination) -> Result<Self> {
        Self::of(analyze(matrix, elimination)?)
    }

    fn of(analysis: Analysis) -> Result<Self> {
        let zeros = vec![0.0; analysis.order()];
        Ok(Self {
            ldl: Ldl::new(Arc::new(analysis), NAME)?,
            least: zeros.clone(),
            work: zeros,
            spare: Vec::new(),
        })
    }
}

fn analyze(matrix: &KktMatrix, elimination: Elimination) -> Result<Analysis> {
    ensure_memory((9.0 * elimination.entries()) as u64, NAME)?;
    Ok(Analysis::new(matrix.lower.triangle(), elimination))
}

/// The [work](cost) of a factorisation in this order.
pub(super) fn work_of(elimination: &Elimination) -> f64 {
    cost::sparse_factorization(
        elimination.flops(),
        elimination.entries(),
        elimination.order().len() as f64,
    )
}

impl KktFactor for Factorization {
    fn factor(&mut self, matrix: &KktMatrix, cancellation: &Cancellation) -> Result<()> {
        // In exact arithmetic no pivot is smaller than its row's regularisation.
        self.least
            .iter_mut()
            .zip(&matrix.shifts)
            .for_each(|(least, shift)| *least = 0.1 * shift);
        match self.ldl.factor(
            &matrix.lower.values,
            Pivots::Bounded {
                least: &self.least,
                growth: GROWTH,
            },
            cancellation,
        )? {
            Some(_) => Err(Error::numerical(
                "the factorisation of the KKT matrix has overflowed",
            )),
            None => Ok(()),
        }
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<()> {
        self.ldl.solve_shared(x, &mut self.work, &mut self.spare);
        Ok(())
    }

    fn work(&self) -> [f64; 2] {
        let analysis = self.ldl.analysis();
        let (entries, order) = (analysis.entries() as f64, analysis.order() as f64);
        [
            cost::sparse_factorization(analysis.flops(), entries, order),
            cost::sparse_solve(entries, order),
        ]
    }
}
