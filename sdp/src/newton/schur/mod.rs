//! The direct Newton solver: a Cholesky factorisation of the Schur complement.
//!
//! Each column is formed from its constraint's shortest sum of outer products, so sparse, rank-one and Lyapunov
//! constraints are all cheap. GMRES refines the directions where rounding requires.

mod assembly;
mod factor;
mod panel;
mod sparse;

use crate::model::ConeOperations;
use std::cell::LazyCell;
use std::sync::Mutex;

use factor::Factor;
use krylos_core::{Error, FnOperator, Hooks, Operator, Result, Solver};
use krylos_gmres::Fgmres;
use serde::{Deserialize, Serialize};

use super::hkm::{Evaluation, Hkm};
use super::{
    Effort, Goal, Iterate, Model, NewtonSolver, NewtonSystem, Point, lock, require_finite,
};
use crate::model::ConeData;
use krylos_dense::simd;
use krylos_program::cost;

/// The shift that is tried first when a factorisation fails. More saves a factorisation, and leaves more
/// for refinement to undo.
const FIRST_SHIFT: f64 = 1e-15;

/// The damping at the start, in the units of a model whose Bᵢ, p and Q have norm one.
const FIRST_DAMPING: f64 = 2e-14;

/// No row counts for less than this beside the largest.
const LEAST_WEIGHT: f64 = 1e-5;

/// The most rounds of refinement for one direction.
const REFINEMENTS: usize = 4;

/// The work of an iteration from which refinement is rationed. Below it, accuracy is worth any number of
/// rounds, and above it they would take seconds.
const RATIONED_WORK: f64 = 3e9;

/// `schur`: forms the m×m Schur complement and factors it.
///
/// It takes m² numbers and m³/3 flops an iteration, or far fewer where many small blocks make the
/// complement sparse. It is the most accurate of the Newton solvers.
/// The forming exploits the sparsity and the low rank of each constraint.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Schur {}

impl Schur {
    /// The time of an iteration, as [work](krylos_program::cost).
    pub(super) fn work(model: &Model) -> f64 {
        let blocks = model
            .blocks
            .iter()
            .filter(|block| !block.cone.is_diagonal());
        let per_block = blocks.map(|block| {
            let n = block.cone.order() as f64;
            let mut later = block.coefficients.len() as f64;
            let mut work = 1e5 + n * n * (6.0 * n + 1500.0) + 3.0 * block.aggregate.work();
            work -= cost::sparse_slack_saving(block.cone.order(), block.x_factor.entries());
            for (_, matrix) in block.members() {
                let terms = (2.0 * matrix.len() as f64).min(n);
                work += terms * (10.0 * later).min(2.0 * n * n) + 20.0 * later;
                later -= matrix.len() as f64;
            }
            work
        });
        per_block.sum::<f64>() + Factor::work(model)
    }
}

#[typetag::serde(name = "schur")]
impl NewtonSolver for Schur {
    fn setup<'a>(&self, model: &'a Model) -> Result<Box<dyn NewtonSystem + 'a>> {
        Ok(Box::new(SchurSystem {
            hkm: Hkm::new(model),
            factor: Factor::new(model)?,
            shift: 0.0,
            damping: FIRST_DAMPING,
            krylov_limits: krylov_limits(model),
            krylov_left: 0,
        }))
    }

    fn memory(&self, model: &Model) -> f64 {
        Hkm::memory(model) + Factor::memory(model) + 8.0 * 3.0 * model.storage() as f64
    }

    fn is_sparse(&self) -> bool {
        true
    }
}

struct SchurSystem<'a> {
    hkm: Hkm<'a>,
    /// The Cholesky factor of M + damping·I + shift·diag([its terms' magnitudes](Hkm::schur_magnitudes)).
    factor: Factor<'a>,
    /// Covers the rounding errors that can make M indefinite. Refinement undoes it.
    shift: f64,
    /// A proximal term, which leaves B'dY off by damping·dz.
    ///
    /// Where no Y is strictly feasible, z runs off to infinity and takes the accuracy of X with it.
    /// This term halts it. It is cut back whenever the infeasibility that it causes would matter.
    damping: f64,
    krylov_limits: [usize; 2],
    /// What the present direction has left of the second.
    krylov_left: usize,
}

/// The GMRES iterations for a round of refinement, and for all the rounds of a direction. A round may cost
/// two factorisations, within reason, but where those take long a whole direction may cost only one.
fn krylov_limits(model: &Model) -> [usize; 2] {
    let product = |block: &ConeData| {
        4.0 * (block.cone.stride() as f64).powi(3) + 200.0 * block.coefficients.len() as f64
    };
    let solve = 40.0 * Factor::memory(model) / 8.0;
    let (work, products) = (
        Schur::work(model),
        model.blocks.iter().map(product).sum::<f64>().max(1.0),
    );
    let round = ((2.0 * work / products) as usize).clamp(10, 60);
    match work < RATIONED_WORK {
        true => [round, REFINEMENTS * round],
        false => [((work / (products + solve)) as usize).clamp(10, 60); 2],
    }
}

impl SchurSystem<'_> {
    /// r − B'dY − damping·dz, which is zero for the exact direction.
    fn residual(&self, iterate: &Iterate, direction: &Point) -> Vec<f64> {
        let mut residual = iterate.primal_residual.clone();
        (self.hkm.model).add_inner_products(&mut residual, -1.0, &direction.y);
        simd::axpy(&mut residual, -self.damping, &direction.z);
        residual
    }

    /// Solves (M + damping·I)c = residual by GMRES on the unformed M, with the factor as its
    /// preconditioner. Rows are weighted as the user's are, since those are what `pinf` measures.
    /// Gives c and the share of the residual that is left.
    fn correction(
        &mut self,
        iterate: &Iterate,
        residual: &[f64],
        rtol: f64,
    ) -> Result<(Vec<f64>, f64)> {
        let (m, model) = (residual.len(), self.hkm.model);
        let weights = || {
            model
                .row_weights
                .iter()
                .map(|weight| weight.max(LEAST_WEIGHT))
        };
        let weigh = |v: &mut [f64]| v.iter_mut().zip(weights()).for_each(|(v, w)| *v *= w);
        let (hkm, damping) = (Mutex::new(&mut self.hkm), self.damping);
        let operator = FnOperator::new(m, m, |v: &[f64], out| {
            lock(&hkm).apply_schur(iterate, v, out);
            simd::axpy(out, damping, v);
            weigh(out);
        });
        let inverse = FnOperator::new(m, m, |v: &[f64], out| {
            for ((out, v), weight) in out.iter_mut().zip(v).zip(weights()) {
                *out = v / weight;
            }
            self.factor.solve(out);
        });
        let (mut rhs, mut correction) = (residual.to_vec(), vec![0.0; m]);
        weigh(&mut rhs);
        let report = Solver::builder(Fgmres::default())
            .preconditioner_operator(Operator::new(inverse)?)
            .norm(krylos_core::Norm::Residual)
            .rtol(rtol)
            .max_iterations(self.krylov_limits[0].min(self.krylov_left))
            .setup(operator)?
            .solve_with(
                &rhs,
                &mut correction,
                Hooks::default().cancellation(&model.cancellation),
            )?;
        self.krylov_left -= report.iterations;
        Ok((correction, report.relative_residual))
    }

    /// Iterative refinement against the dY that was really computed. Says whether it succeeded.
    fn refine(&mut self, iterate: &Iterate, goal: &Goal, direction: &mut Point) -> Result<bool> {
        let allowed = goal.allowed_infeasibility;
        let mut residual = self.residual(iterate, direction);
        if simd::norm(&residual) > allowed && self.hkm.evaluation == Evaluation::Fast {
            self.hkm.evaluation = Evaluation::Stable;
            self.hkm.complete(iterate, goal, direction);
            residual = self.residual(iterate, direction);
        }
        self.krylov_left = self.krylov_limits[1];
        for _ in 0..REFINEMENTS {
            let size = simd::norm(&residual);
            require_finite(size)?;
            if size <= allowed || self.krylov_left == 0 || goal.proceed().is_break() {
                break;
            }
            let (correction, gain) = self.correction(iterate, &residual, allowed / size)?;
            self.hkm.correct_direction(iterate, &correction, direction);
            residual = self.residual(iterate, direction);
            if gain > 0.5 {
                break;
            }
        }
        Ok(simd::norm(&residual) <= allowed)
    }
}

impl NewtonSystem for SchurSystem<'_> {
    fn name(&self) -> &'static str {
        "schur"
    }

    fn linearize(&mut self, iterate: &Iterate) -> Result<()> {
        self.hkm.linearize(iterate);
        let magnitudes = LazyCell::new(|| self.hkm.schur_magnitudes(iterate));
        while self.shift < 1.0 {
            let raise = |i: usize, diagonal: f64| match self.shift {
                0.0 => diagonal.abs() + self.damping,
                shift => diagonal.abs() + shift * magnitudes[i].max(diagonal) + self.damping,
            };
            if self.factor.factor(&self.hkm, iterate, raise)? {
                return Ok(());
            }
            self.shift = (10.0 * self.shift).max(FIRST_SHIFT);
        }
        Err(Error::numerical("the Schur complement is not definite"))
    }

    fn solve(&mut self, iterate: &Iterate, goal: &Goal, direction: &mut Point) -> Result<Effort> {
        direction.z = self.hkm.schur_rhs(iterate, goal);
        self.factor.solve(&mut direction.z);
        self.hkm.complete(iterate, goal, direction);
        let converged = self.refine(iterate, goal, direction)?;

        let harm = self.damping * simd::norm(&direction.z) / goal.allowed_infeasibility;
        if goal.predictor.is_some() && harm > 3.0 {
            self.damping = (self.damping / (3.0 * harm)).max(f64::MIN_POSITIVE);
        }
        Ok(Effort::new(0, converged))
    }
}
