//! What a solve reports, along the way and at its end.

use krylos_program::standard::BlockMatrix;
use krylos_program::{Accuracy, Status};
use serde::Serialize;

/// The best iterate of a solve, or a certificate of infeasibility.
///
/// `y`, `z` and `x` are always those of [`Problem`](super::Problem)'s own form. A certificate is
/// one of two rays, with the other side zero:
///
/// - no Y is feasible: p'z = 1, Bz + X ≈ 0 and X ⪰ 0;
/// - no z is feasible: ⟨Q, Y⟩ = −1, B'Y ≈ 0 and Y ⪰ 0.
///
/// Some infeasible problems have no such ray. Where zeros on a diagonal prove one infeasible, the vectors
/// are zero, there is no `certificate_error`, and a warning gives the proof.
///
/// It serialises as its report, without `y`, `z` and `x`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// Why the solve ended.
    pub status: Status,
    /// The matrix variable.
    #[serde(skip)]
    pub y: BlockMatrix,
    /// The multiplier of each constraint.
    #[serde(skip)]
    pub z: Vec<f64>,
    /// The slack, Q − Bz.
    #[serde(skip)]
    pub x: BlockMatrix,
    /// The objectives and errors of `y`, `z` and `x`, recomputed on the user's data.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// For a certificate, ‖Bz + X‖ or ‖B'Y‖. A feasible point would have a norm of at least its
    /// reciprocal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate_error: Option<f64>,
    /// For a certificate, the constraints or the blocks with the largest shares in it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub largest_shares: Vec<krylos_program::Member>,
    /// Interior-point iterations.
    pub outer_iterations: usize,
    /// Iterations of the iterative Newton solvers, in all.
    pub inner_iterations: usize,
    /// The time taken by presolve and by setting the Newton solver up.
    pub setup_seconds: f64,
    /// The time taken by the rest.
    pub solve_seconds: f64,
    /// What the user should know about the answer, in sentences.
    pub warnings: Vec<String>,
}

/// What a monitor is told: once at the starting point, and once after each iteration.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// Interior-point iterations so far.
    pub iteration: usize,
    /// The objectives and errors of the current iterate.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// The barrier parameter: ⟨X, Y⟩ over the total order of the cones.
    pub mu: f64,
    /// The length of the last primal step, at most 1.
    pub primal_step: f64,
    /// The length of the last dual step, at most 1.
    pub dual_step: f64,
    /// The Newton solver that gave the last step, or `kkt` for the engine on a sparse KKT system.
    pub newton: &'static str,
    /// Inner iterations so far.
    pub inner_iterations: usize,
    /// The time since the solve was called, set-up included.
    pub seconds: f64,
}
