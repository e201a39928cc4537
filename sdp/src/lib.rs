//! An interior-point solver for semidefinite programs, with direct and matrix-free Newton solvers.

pub mod io;
mod problem;

pub use problem::{
    Block, BlockMatrix, Cone, Convention, Entry, Problem, ProblemBuilder, SparseBlocks, Terms,
};
