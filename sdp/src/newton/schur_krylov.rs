//! The matrix-free baseline: a Krylov method on the Schur complement.

use std::sync::{Mutex, PoisonError};

use krylos_core::config::Named;
use krylos_core::{FnOperator, Method, Preconditioner, Result, Solver};
use serde::{Deserialize, Serialize};

use super::hkm::Hkm;
use super::{Effort, Goal, Iterate, Model, NewtonSolver, NewtonSystem, Point};

/// `schur-krylov`: applies the Schur complement without forming it, inside any Krylov method.
///
/// The operator offers its diagonal, but no other entries. Its condition number grows as 1/μ², so
/// this is a baseline to compare with, and seldom the fastest way to high accuracy.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SchurKrylov {
    /// The Krylov method; `cg` by default.
    pub method: Named<dyn Method>,
    /// The preconditioner; `jacobi` by default.
    pub preconditioner: Named<dyn Preconditioner>,
    /// The limit on inner iterations for one direction; 5,000 by default.
    pub max_iterations: usize,
}

impl Default for SchurKrylov {
    fn default() -> Self {
        Self {
            method: krylos_cg::Cg::default().into(),
            preconditioner: krylos_core::config::Unpreconditioned::default().into(),
            max_iterations: 5000,
        }
    }
}

#[typetag::serde(name = "schur-krylov")]
impl NewtonSolver for SchurKrylov {
    fn setup<'a>(&self, model: &'a Model) -> Result<Box<dyn NewtonSystem + 'a>> {
        Ok(Box::new(KrylovSystem {
            recipe: self.clone(),
            hkm: Hkm::new(model),
            diagonal: Vec::new(),
        }))
    }

    fn memory(&self, model: &Model) -> f64 {
        Hkm::memory(model)
    }
}

struct KrylovSystem<'a> {
    recipe: SchurKrylov,
    hkm: Hkm<'a>,
    diagonal: Vec<f64>,
}

impl NewtonSystem for KrylovSystem<'_> {
    fn name(&self) -> &'static str {
        "schur-krylov"
    }

    fn linearize(&mut self, iterate: &Iterate) -> Result<()> {
        self.hkm.linearize(iterate);
        self.diagonal = self.hkm.schur_diagonal(iterate);
        Ok(())
    }

    fn solve(&mut self, iterate: &Iterate, goal: &Goal, direction: &mut Point) -> Result<Effort> {
        let rhs = self.hkm.schur_rhs(iterate, goal);
        match goal.predictor {
            Some(predictor) => direction.z.clone_from(&predictor.z),
            None => direction.z.fill(0.0),
        }
        let report = Solver::builder(self.recipe.method.clone())
            .preconditioner(self.recipe.preconditioner.clone())
            .rtol(0.0)
            .atol(goal.allowed_infeasibility)
            .max_iterations(self.recipe.max_iterations)
            .setup(schur_operator(&mut self.hkm, iterate).with_diagonal(self.diagonal.clone()))
            .map_err(|error| error.at("schur-krylov"))?
            .solve_monitored(&rhs, &mut direction.z, |_| goal.proceed())?;
        self.hkm.complete(iterate, goal, direction);
        Ok(Effort::new(report.iterations, report.converged()))
    }
}

/// M = B'HB as an operator.
pub(super) fn schur_operator<'a>(hkm: &'a mut Hkm, iterate: &'a Iterate) -> FnOperator<'a, f64> {
    let m = hkm.model.constraint_count();
    let hkm = Mutex::new(hkm);
    let apply = move |v: &[f64], out: &mut [f64]| {
        let mut hkm = hkm.lock().unwrap_or_else(PoisonError::into_inner);
        hkm.apply_schur(iterate, v, out);
    };
    FnOperator::new(m, m, apply).hermitian()
}
