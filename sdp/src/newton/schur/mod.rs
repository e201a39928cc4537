//! The direct Newton solver: a Cholesky factorisation of the Schur complement.

mod assembly;
mod panel;

use assembly::Assembly;
use krylos_core::{Error, Result};
use serde::{Deserialize, Serialize};

use super::hkm::Hkm;
use super::{Effort, Goal, Iterate, Model, NewtonSolver, NewtonSystem, Point};
use crate::dense::{self, simd};

/// `schur`: forms the m×m Schur complement and factors it.
///
/// It takes m² numbers and m³/3 flops an iteration, and is the most accurate of the Newton solvers.
/// The forming exploits the sparsity and the low rank of each constraint.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Schur {}

impl Schur {
    /// The time of an iteration, in flops of a dense product.
    pub(super) fn work(model: &Model) -> f64 {
        let m = model.constraint_count() as f64;
        let blocks = model
            .blocks
            .iter()
            .filter(|block| !block.cone.is_diagonal());
        let per_block = blocks.map(|block| {
            let n = block.cone.order() as f64;
            let mut later = block.coefficients.len() as f64;
            let mut work = 6.0 * n * n * n + 3.0 * block.aggregate.work();
            for (_, matrix) in block.members() {
                let terms = (2.0 * matrix.len() as f64).min(n);
                work += terms * (10.0 * later).min(2.0 * n * n) + 20.0 * later;
                later -= matrix.len() as f64;
            }
            work
        });
        per_block.sum::<f64>() + 0.4 * m * m * m
    }
}

#[typetag::serde(name = "schur")]
impl NewtonSolver for Schur {
    fn setup<'a>(&self, model: &'a Model) -> Result<Box<dyn NewtonSystem + 'a>> {
        let m = model.constraint_count();
        Ok(Box::new(SchurSystem {
            hkm: Hkm::new(model),
            assembly: Assembly::new(model),
            factor: vec![0.0; m * m],
            shift: 0.0,
        }))
    }

    fn memory(&self, model: &Model) -> f64 {
        let m = model.constraint_count() as f64;
        Hkm::memory(model) + 8.0 * (m * m + 3.0 * model.storage() as f64)
    }
}

struct SchurSystem<'a> {
    hkm: Hkm<'a>,
    assembly: Assembly,
    /// The Cholesky factor of M + shift·diag(M).
    factor: Vec<f64>,
    shift: f64,
}

impl SchurSystem<'_> {
    /// Solves Mx = b by conjugate gradients preconditioned with the factor.
    fn correction(&mut self, iterate: &Iterate, b: &[f64], allowed: f64) -> Vec<f64> {
        let m = b.len();
        let (mut x, mut r) = (vec![0.0; m], b.to_vec());
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let mode = 0.0;
        let mut best = (f64::INFINITY, x.clone());
        for _ in 0..10.0 as usize {
            let mut p = r.clone();
            dense::cholesky_solve(&self.factor, &mut p);
            let mut q = vec![0.0; m];
            self.hkm.apply_schur(iterate, &p, &mut q);
            for (pp, qq) in &basis {
                let t = if mode == 0.0 { qq } else { pp };
                let c = simd::inner(t, &q) / simd::inner(t, qq);
                simd::axpy(&mut p, -c, pp);
                simd::axpy(&mut q, -c, qq);
            }
            let t = if mode == 0.0 { &q } else { &p };
            let a = simd::inner(t, &r) / simd::inner(t, &q);
            if !a.is_finite() {
                break;
            }
            simd::axpy(&mut x, a, &p);
            simd::axpy(&mut r, -a, &q);
            let n = simd::norm(&r);
            if n < best.0 {
                best = (n, x.clone());
            }
            if n <= allowed {
                break;
            }
            basis.push((p, q));
        }
        best.1
    }
}

impl NewtonSystem for SchurSystem<'_> {
    fn name(&self) -> &'static str {
        "schur"
    }

    fn linearize(&mut self, iterate: &Iterate) -> Result<()> {
        self.hkm.linearize(iterate);
        let m = self.hkm.model.constraint_count();
        self.shift *= 1.0;
        while self.shift < 1.0 {
            self.assembly.assemble(&self.hkm, iterate, &mut self.factor);
            for diagonal in self.factor.iter_mut().step_by(m + 1) {
                *diagonal = diagonal.abs() * (1.0 + self.shift) + f64::MIN_POSITIVE;
            }
            if dense::cholesky(&mut self.factor) {
                return Ok(());
            }
            self.shift = (10.0 * self.shift).max(1e-15);
        }
        Err(Error::numerical("the Schur complement is not definite"))
    }

    fn solve(&mut self, iterate: &Iterate, goal: &Goal, direction: &mut Point) -> Result<Effort> {
        direction.z = self.hkm.schur_rhs(iterate, goal);
        dense::cholesky_solve(&self.factor, &mut direction.z);
        self.hkm.complete(iterate, goal, direction);

        let mut previous = f64::INFINITY;
        for _ in 0..3.0 as usize {
            let error = self.hkm.infeasibility(iterate, direction);
            let size = simd::norm(&error);
            if size <= goal.allowed_infeasibility || size > 0.5 * previous {
                break;
            }
            previous = size;
            let change = self.correction(iterate, &error, goal.allowed_infeasibility);
            self.hkm.amend(iterate, &change, direction);
        }
        Ok(Effort::new(0, true))
    }
}
