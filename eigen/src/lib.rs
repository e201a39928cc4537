//! Eigenvalues, singular values and matrix functions of any operator.
//!
//! Programs use this crate as `krylos::eigen`, which also links the name `auto`.
//!
//! | To | See |
//! |---|---|
//! | Find some eigenpairs | [`EigenConfig`], [`Problem`], [`Eigenpairs`] |
//! | Choose the method in typed Rust | [`Lanczos`], [`KrylovSchur`], [`Davidson`], [`Lobpcg`] |
//! | Add a method | [`Search`], [`Iteration`] and [`Eigensolver`], with [`Task`] |
//! | Truncate a singular value decomposition | [`EigenConfig::svd`] |
//! | Study a Markov chain or a graph | [`EigenConfig::stationary_vector`], [`EigenConfig::fiedler_vector`] |
//! | Compute exp(tA)v | [`Exponential`] |
//! | Solve (A + σI)x = b for many σ | [`solve_shifted`] |

mod blocks;
mod chain;
mod config;
mod driver;
mod functions;
mod graph;
mod inverse;
mod methods;
mod orthonormal;
mod problem;
mod projected;
mod report;
mod search;
mod svd;
mod task;
mod which;

pub use config::EigenConfig;
pub use functions::{Exponential, Trajectory, solve_shifted};
pub use methods::{Davidson, KrylovSchur, Lanczos, Lobpcg};
pub use problem::Problem;
pub use report::{Completeness, Eigenpair, Eigenpairs, Progress, Report};
pub use search::{EigenScalar, Eigensolver, Estimate, Iteration, Search};
#[doc(hidden)]
pub use search::{Request, Stage};
pub use svd::{Svd, Triplet};
pub use task::Task;
pub use which::Which;
