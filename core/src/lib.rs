//! Operators, vector kernels, the stopping driver and the named traits of Krylos.
//!
//! Programs depend on `krylos`, which re-exports this crate and links every built-in name. A crate
//! that adds a method or a preconditioner needs only this one.
//!
//! | To | See |
//! |---|---|
//! | Describe a linear map | [`LinearOperator`], [`FnOperator`], [`Operator`] and its algebra |
//! | Solve with it | [`SolverConfig`] by name, [`Solver::builder`] in typed Rust, [`Report`] |
//! | End a set-up or a solve early | [`Cancellation`] |
//! | Add a preconditioner | [`Setup`] and [`Preconditioner`] |
//! | Add a method | [`Iterate`], [`Recurrence`] and [`Method`], with [`System`] and [`Space`] |

mod builtin;
mod cancellation;
pub mod check;
pub mod config;
mod error;
pub mod gallery;
mod kernels;
pub mod memory;
mod operator;
mod recipe;
mod rotation;
mod scalar;
mod scratch;
#[doc(hidden)]
pub mod small;
mod solver;
mod space;
mod sparse;
mod spectrum;
mod symmetry;

pub use builtin::{Number, OperatorConfig, SolverConfig};
pub use cancellation::{Cancellation, StopReason};
pub use config::{Named, Parameter};
pub use error::{Error, ErrorKind, Result, read_failure};
pub use kernels::Vector;
#[doc(hidden)]
pub use kernels::{LANES, Lanes, join, prefault, prefetch, simd};
#[cfg(feature = "nalgebra")]
pub use nalgebra_sparse;
pub use num_complex::{Complex32, Complex64};
pub use operator::{
    Coordinates, Family, FnOperator, Gradient, Inertia, LinearOperator, NearNullSpace, Operator,
    Properties, Setup, Splitting, Structure,
};
pub use recipe::{Build, Method, NamedScalar, OperatorRecipe, Preconditioner, Unpreconditioned};
pub use rotation::{QrColumn, Rotation, TridiagonalQr};
pub use scalar::Scalar;
pub use scratch::Scratch;
#[doc(hidden)]
pub use solver::{Budget, Columns, RowSizes, Snapshot, Stage, Terms, counted, relative};
pub use solver::{
    Criterion, Hooks, Iterate, Need, Norm, Progress, Recurrence, Report, RowScaling, Solver,
    SolverBuilder, Status, Step, Stopping, System, Warning, Warnings,
};
#[doc(hidden)]
pub use space::Exchange;
pub use space::{Communicator, Link, Space};
pub use sparse::SparseMatrix;
#[doc(hidden)]
pub use spectrum::Bracket;
pub use spectrum::Spectrum;
#[doc(hidden)]
pub use symmetry::{Symmetry, constraint_rows};
