//! Small dense matrices, on which Krylov methods and eigensolvers solve their projected problems.

mod matrix;
mod schur;

pub use matrix::{Matrix, dot, narrow, norm, widen};
pub use schur::Schur;
