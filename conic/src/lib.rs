//! Engines for programs with any cones: ADMM, a first-order method, and an interior-point method on a sparse KKT system.
//! The linearised conditions of optimality give an active-set method, and the derivatives of a solution.
//!
//! They take a [`Program`](krylos_program::Program) and propose points to a
//! [`Tracker`](krylos_program::Tracker). Users reach them through `krylos::conic`.

mod admm;
mod first_order;
mod interior;
mod linearized;
mod scaling;

pub use admm::Admm;
pub use first_order::FirstOrderEngine;
pub use interior::{SparseEngine, block_work, kkt};
pub use linearized::{Derivative, Linearization, Smoothness};
