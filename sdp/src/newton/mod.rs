//! The Newton solvers, by name, and what it takes to add one.
//!
//! At an iterate (Y, z, X) with residuals r and R, a Newton solver finds a direction with
//!
//! ```text
//! B'dY = r,     B dz + dX = R,     dY + H(dX) = σμX⁻¹ − Y − (the predictor's second-order term).
//! ```
//!
//! The scaling H is the solver's own choice. [`Schur`] and [`SchurKrylov`] take the symmetric part
//! of Y dX X⁻¹ (HKM), which needs no eigenvalues. [`Admm`] takes W dX W with WXW = Y
//! (Nesterov-Todd), which is diagonal in W's eigenbasis.

mod admm;
mod auto;
mod hkm;
mod outer_products;
mod schur;
mod schur_krylov;

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use admm::Admm;
pub use auto::Auto;
pub(crate) use auto::work as work_of_auto;
use krylos_core::{Cancellation, Error, Result};
pub use schur::Schur;
pub use schur_krylov::SchurKrylov;

pub use crate::iterate::{Iterate, Point};
pub use crate::model::{BlockVector, Model};
use krylos_program::standard::Cone;

/// A Newton solver's recipe, by name. Register one with `#[typetag::serde(name = "…")]`.
#[typetag::serde(tag = "type")]
pub trait NewtonSolver: Debug + Send + Sync {
    /// Prepares for the Newton systems of `model`.
    fn setup<'a>(&self, model: &'a Model) -> Result<Box<dyn NewtonSystem + 'a>>;

    /// About how many bytes that needs, so that a solve that cannot fit is refused beforehand.
    fn memory(&self, _model: &Model) -> f64 {
        0.0
    }

    /// Whether it gains from sparsity and keeps dX on the data's pattern, so that sparse blocks are
    /// decomposed or reordered for it.
    #[doc(hidden)]
    fn is_sparse(&self) -> bool {
        false
    }

    /// Whether the engine on a sparse KKT system may take over where it is far cheaper, or after a stall.
    /// By default it may not, so that a comparison of Newton solvers runs what it names.
    fn allows_other_engines(&self) -> bool {
        false
    }
}

/// A Newton solver set up on a model.
///
/// Each iteration calls [`linearize`](Self::linearize), then [`solve`](Self::solve) for the
/// predictor and again for the corrector. An error of kind `Numerical` ends the solve with its best
/// iterate; any other is handed to the caller.
pub trait NewtonSystem {
    /// What the log calls the solver that is now at work.
    fn name(&self) -> &'static str;

    /// Does the work that both directions share, such as a factorisation.
    fn linearize(&mut self, iterate: &Iterate) -> Result<()>;

    /// Overwrites `direction` with the one that `goal` asks for.
    fn solve(&mut self, iterate: &Iterate, goal: &Goal, direction: &mut Point) -> Result<Effort>;
}

/// The direction that is wanted.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Goal<'a> {
    /// σμ, the point of the central path to aim at; zero for the predictor.
    pub target: f64,
    /// For the corrector, the predictor.
    pub predictor: Option<&'a Point>,
    /// The ‖B'dY − r‖ that does no harm.
    pub allowed_infeasibility: f64,
    pub(crate) cancellation: &'a Cancellation,
}

impl Goal<'_> {
    /// Breaks once the solve is interrupted or out of time. Long inner solves should ask often.
    pub fn proceed(&self) -> ControlFlow<()> {
        match self.cancellation.reason() {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    }

    /// The right-hand side of the third equation on a linear or free block, element by element.
    fn diagonal_rhs<'s>(
        &'s self,
        iterate: &'s Iterate,
        cone: Cone,
        block: usize,
    ) -> impl Iterator<Item = f64> + 's {
        let (y, x) = (&iterate.point.y[block], &iterate.point.x[block]);
        (0..cone.order()).map(move |i| {
            if let Cone::Free(_) = cone {
                return 0.0;
            }
            let second_order = self
                .predictor
                .map_or(0.0, |d| d.y[block][i] * d.x[block][i]);
            (self.target - second_order) / x[i] - y[i]
        })
    }
}

/// What one direction cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// Inner iterations.
    pub iterations: usize,
    /// Whether the direction is as accurate as the solver meant it to be.
    pub converged: bool,
    /// The condition number κ of the scaling H, if the solver has computed it.
    pub kappa: Option<f64>,
}

impl Effort {
    /// A direction that took `iterations`; none for a direct solver.
    pub fn new(iterations: usize, converged: bool) -> Self {
        Self {
            iterations,
            converged,
            kappa: None,
        }
    }
}

/// Operators are applied through shared references, so their workspace sits behind a lock.
pub(crate) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Overflow is the iteration's own doing, and must not reach an inner solver as bad input.
pub(crate) fn require_finite(size: f64) -> Result<()> {
    match size.is_finite() {
        true => Ok(()),
        false => Err(Error::numerical("the Newton system has overflowed")),
    }
}
