//! Convex programs with a quadratic objective, two-sided rows and cones:
//!
//! ```text
//! minimise ½x'Px + q'x + r   subject to   lower ≤ Ax ≤ upper on some rows,
//!                                         Ax − lower in a cone on others.
//! ```
//!
//! Build a [`Problem`] or [read](io) one. Then there are four verbs: [set up](ConicConfig::setup),
//! [update](Solver::update), [warm start](Solver::warm_start) and [solve](Solver::solve). A solution has derivatives,
//! by [`vjp`](Solver::vjp) and [`jvp`](Solver::jvp), and [`solve_batch`](ConicConfig::solve_batch) takes many problems at once.
//!
//! ```
//! use krylos::conic::{Cone, ConicConfig, Problem, Status};
//! use krylos::ndarray::array;
//!
//! // The point of the unit disc with the largest sum.
//! let problem = Problem::builder(2)
//!     .linear([-1.0, -1.0])?
//!     .cone(Cone::SecondOrder, array![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], [-1.0, 0.0, 0.0])?
//!     .build()?;
//! let solution = ConicConfig::default().solve(problem)?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.x[0] - 0.5_f64.sqrt()).abs() < 1e-6);
//! # Ok::<(), krylos::Error>(())
//! ```

mod again;
mod attempts;
mod auto;
mod batch;
mod by_products;
mod config;
mod conflict;
mod derivative;
mod first_order;
mod interior_point;
mod on_factors;
mod plan;
mod posed;
mod solver;
mod vertex;

#[doc(hidden)]
pub use batch::in_runs;
pub use config::ConicConfig;
pub use derivative::{Gradient, Tangent};
pub use krylos_conic::Smoothness;
#[doc(hidden)]
pub use krylos_program::rounded;
pub use krylos_program::rows::{NameList, Names, Problem, ProblemBuilder, Update};
pub use krylos_program::{
    Accuracy, Basis, BasisStatus, Cone, Conflict, Member, MemberKind, PathStep, Progress,
    SlackCheck, Solution, Status,
};
pub use solver::Solver;

/// Files of programs, and of their solutions.
pub mod io {
    pub use krylos_formats::program::{ReadOptions, Source, read_problem};
}

/// The solvers, by name, and what it takes to add one.
///
/// A solver proposes points and rays to a [`Tracker`](solvers::Tracker), which has them judged on the
/// problem as given. So no solver can report a false status.
pub mod solvers {
    pub use krylos_conic::{Admm, kkt};
    pub use krylos_program::Tracker;
    pub use krylos_program::engine::{ConicSolver, Workspace};
    pub use krylos_program::rows::RowPoint as Point;
    pub use krylos_sdp::low_rank::LowRank;

    pub use super::auto::Auto;
    pub use super::first_order::FirstOrder;
    pub use super::interior_point::InteriorPoint;
}
