//! What decides which solvers a problem gets.

use serde::{Deserialize, Serialize};

/// The kinds of problem, and of solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// A linear system, solved by a [`SolverConfig`](crate::SolverConfig).
    Linear,
    /// A quadratic program, solved by an [`EcqpConfig`](crate::admm::EcqpConfig).
    Ecqp,
    /// A semidefinite program, solved by an [`SdpConfig`](crate::sdp::SdpConfig).
    Sdp,
    /// Any program that `krylos optimize` reads, solved by a
    /// [`ConicConfig`](crate::conic::ConicConfig).
    Program,
    /// An eigenproblem, solved by an [`EigenConfig`](crate::eigen::EigenConfig).
    Eigen,
}
