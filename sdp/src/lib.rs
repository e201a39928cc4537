//! The engines for large semidefinite blocks. Each takes a [`Program`](krylos_program::Program), and proposes points
//! to a [`Tracker`](krylos_program::Tracker). Users reach them through `krylos::sdp` and `krylos::conic`.
//!
//! [`SchurEngine`] is an infeasible primal-dual path-following method on the Schur complement, with Mehrotra's
//! predictor and corrector. Its Newton systems go to a solver chosen by name, from [`newton`]. The engine in
//! [`low_rank`] works on a factor, for blocks that are too large to store.

mod engine;
mod form;
mod interior;
mod iterate;
mod kronecker;
pub mod low_rank;
mod model;
pub mod newton;

pub use engine::SchurEngine;
pub use kronecker::KroneckerSquare;
