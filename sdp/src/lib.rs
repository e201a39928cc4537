//! An interior-point solver for semidefinite programs, with direct and matrix-free Newton solvers.
//!
//! Build a [`Problem`] or [read](io) one, and [solve](SdpConfig::solve) it. The method is an
//! infeasible primal-dual path-following one with Mehrotra's predictor and corrector. What sets it
//! apart is that its Newton systems go to a solver chosen by name, from [`newton`].

mod accuracy;
mod config;
mod control;
mod dense;
pub mod gallery;
mod interior;
pub mod io;
mod kronecker;
mod model;
pub mod newton;
mod presolve;
mod problem;
mod solution;

pub use accuracy::Accuracy;
pub use config::SdpConfig;
pub use control::Hooks;
pub use kronecker::KroneckerSquare;
pub use problem::{
    Block, BlockMatrix, Cone, Convention, Entry, Problem, ProblemBuilder, SparseBlocks, Terms,
};
pub use solution::{Progress, Solution, Status};
