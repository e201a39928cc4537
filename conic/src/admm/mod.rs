//! ADMM on any program, under any accelerator.
//!
//! - `splitting` is the iteration as a fixed-point map, with its derivative.
//! - `direct` and `iterative` are the two ways to take its linear step.
//! - `penalty` adapts the penalty of each row.
//! - `polish` solves on a guess at the active set.
//! - `run` is the loop, which decides when to check, to adapt and to polish.
//!
//! It works in the program's own units, and then equilibrates P and A by Ruiz's method. Without a solution the
//! iterates move along a ray, so their movement, and then the point, are proposed as one when progress ends.
//!
//! With a factorisation as the step, solving again after new vectors allocates nothing, except to check a
//! certificate, forced zeros, a purely semidefinite program or a block of order above 64, to find new units, to
//! rewrite a square, and to grow GMRES's basis under `newton-krylov`.

mod direct;
mod iterative;
mod penalty;
mod polish;
mod run;
mod splitting;

use krylos_admm::accelerator::Accelerator;
use krylos_core::{Cancellation, Method, Named, Preconditioner, Result};
use serde::{Deserialize, Serialize};

use krylos_program::Program;
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::rows::Problem;

/// `admm`: the alternating direction method of multipliers, accelerated.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Admm {
    /// The accelerator; by default the one that suits the problem's cones.
    pub accelerator: Option<Named<dyn Accelerator>>,
    /// A Krylov method for the linear step, in place of a factorisation. By default it is `cg` where
    /// the data are operators or too large to factor.
    pub method: Option<Named<dyn Method>>,
    /// That method's preconditioner; by default `jacobi` if the data have entries.
    pub preconditioner: Option<Named<dyn Preconditioner>>,
    /// Whether the penalties are adapted; they are by default.
    pub adapt: bool,
    /// Whether a settled active set is solved on directly; it is by default.
    pub polish: bool,
}

impl Default for Admm {
    fn default() -> Self {
        Self {
            accelerator: None,
            method: None,
            preconditioner: None,
            adapt: true,
            polish: true,
        }
    }
}

#[typetag::serde(name = "admm")]
impl ConicSolver for Admm {
    #[inline(never)]
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>> {
        Ok(Box::new(run::Run::new(self, problem, cancellation)?))
    }
}

/// The minimiser x of cost·(½x'Px + q'x) + ½‖√R·Ax − v‖², in scaled units, where the diagonal R holds the
/// rows' weights. A has a row of the identity for each anchored variable, after the problem's own.
trait LinearStep<'a>: Send {
    /// Takes new values for the matrices, which count from the next [`prepare`](Self::prepare).
    fn refill(&mut self, program: &Program<'a>, scaling: &crate::scaling::Scaling) -> Result<()>;

    /// Takes √R and the cost's factor on P. Says whether that took a factorisation.
    fn prepare(&mut self, roots: &[f64], cost: f64, cancellation: &Cancellation) -> Result<bool>;

    /// Sets the linear term, cost·q.
    fn set_linear(&mut self, q: &[f64], cost: f64);

    /// v ← √R·Ax, to an error of about `linear`. Without that, q is zero and x is not kept.
    fn apply(&mut self, v: &mut [f64], linear: Option<f64>) -> Result<()>;

    /// The latest x.
    fn minimizer(&self, x: &mut [f64]);

    /// Makes the next steps near the latest one more accurate.
    fn refine(&mut self) {}

    /// The [work](krylos_program::cost) of a step, and of preparing.
    fn work(&self) -> [f64; 2];
}
