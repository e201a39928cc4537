//! What a solve reports, along the way and at its end.

use std::sync::Arc;

use krylos_core::Result;
use krylos_core::memory::ensure_memory;
use krylos_dense::packed;
use ndarray::ArcArray2;
use serde::Serialize;

use crate::rows::Squares;
use crate::{Accuracy, Basis, Conflict, Member, Point, Program, Status, factor_of};

/// The best point of a solve, or a certificate of infeasibility.
///
/// A certificate is one of two rays, with the other side zero. With s the support function of the set
/// that Ax must lie in:
///
/// - no x is feasible: s(y) = −1 and A'y ≈ 0;
/// - the objective is unbounded below, if any x is feasible: q'x = −1, Px ≈ 0, and the set goes on
///   for ever along Ax.
///
/// `y` and `slack` have a semidefinite block's whole triangle. If that cannot fit in memory they are
/// empty, and a warning says so.
///
/// It serialises as its report, without the vectors.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// Why the solve ended.
    pub status: Status,
    /// The name of the solver that found the point.
    pub solver: &'static str,
    /// The variables.
    #[serde(skip)]
    pub x: Vec<f64>,
    /// The multiplier of each row.
    #[serde(skip)]
    pub y: Vec<f64>,
    /// If there are semidefinite cones, the multipliers of the other rows. They are given even where `y` is not.
    #[serde(skip)]
    pub scalar_y: Vec<f64>,
    /// A point of the set, from which Ax differs by the error that `pinf` measures.
    #[serde(skip)]
    pub slack: Vec<f64>,
    /// The objectives and errors of the vectors, recomputed on the data as given.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// For a certificate, the largest error in its equations. A solution of the side that it refutes
    /// would have a norm of at least the reciprocal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate_error: Option<f64>,
    /// With the status `DualInfeasible`, whether the primal was shown to be feasible, and so is unbounded.
    /// If not, it is infeasible or unbounded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unbounded: Option<bool>,
    /// For a certificate, the constraints with the largest shares in it, or the variables that run away the most.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub largest_shares: Vec<Member>,
    /// If `explain` was asked for and no point is feasible, constraints that show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflict: Option<Conflict>,
    /// For a vertex, its basis.
    #[serde(skip)]
    pub basis: Option<Basis>,
    /// For a vertex, the rate at which the reported objective changes as each variable's active bound rises.
    #[serde(skip)]
    pub reduced_costs: Vec<f64>,
    /// The same for each of the basis's rows.
    #[serde(skip)]
    pub prices: Vec<f64>,
    /// The exchanges in a basis that crossover and the simplex method made, if they ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pivots: Option<usize>,
    /// If the semidefinite blocks are held as factors, how their slacks were shown to be semidefinite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slack_check: Option<SlackCheck>,
    /// The steps of ADMM's accelerator or of the interior-point method, or the rounds of `low-rank`.
    pub iterations: usize,
    /// Solves with the KKT matrix.
    pub linear_solves: usize,
    /// Factorisations of it since the solve before, or else since the start.
    pub factorizations: usize,
    /// The time taken by the set-up, or by the updates since the solve before.
    pub setup_seconds: f64,
    /// The time taken by this solve.
    pub solve_seconds: f64,
    /// What the user should know about the answer or its input, in sentences.
    pub warnings: Vec<String>,
    /// The iterations of an iterative Newton solver, which are among the `linear_solves`.
    #[serde(skip)]
    pub inner_iterations: usize,
    /// What the vectors are laid out from.
    #[serde(skip)]
    pub(crate) point: Point,
    /// The cones that are rotated in that point.
    #[serde(skip)]
    pub(crate) squares: Arc<Squares>,
    /// The order of each semidefinite cone.
    #[serde(skip)]
    orders: Vec<usize>,
}

/// How a large sparse slack was shown to be semidefinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SlackCheck {
    /// It has a Cholesky factor, which is a proof.
    Factorization,
    /// The Lanczos process ran until a negative eigenvalue would have shown, with a chance of about 99.99%.
    Lanczos,
}

impl Solution {
    /// That of no solve, with `y` and `slack` empty.
    #[doc(hidden)]
    pub fn blank(program: &Program) -> Self {
        Self {
            status: Status::Stalled,
            solver: "",
            x: vec![0.0; program.variables()],
            y: Vec::new(),
            scalar_y: Vec::new(),
            slack: Vec::new(),
            accuracy: Accuracy::UNKNOWN,
            certificate_error: None,
            unbounded: None,
            largest_shares: Vec::new(),
            conflict: None,
            basis: None,
            reduced_costs: Vec::new(),
            prices: Vec::new(),
            pivots: None,
            slack_check: None,
            iterations: 0,
            linear_solves: 0,
            factorizations: 0,
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            warnings: Vec::new(),
            inner_iterations: 0,
            point: Point::default(),
            squares: Arc::default(),
            orders: program.matrices().map(|block| block.0.order()).collect(),
        }
    }

    /// For each semidefinite cone, a matrix V with a row for each index, such that its multiplier is −y = VV'.
    ///
    /// `low-rank` holds its answer so, and then this copies nothing. After another solver the dense blocks are factored.
    ///
    /// # Errors
    /// If such a block does not fit in memory.
    pub fn factors(&self) -> Result<Vec<ArcArray2<f64>>> {
        if self.has_factors() {
            return Ok(self
                .point
                .factors
                .iter()
                .map(|factor| factor.v.clone())
                .collect());
        }
        let own = |(block, &n): (usize, &usize)| {
            let length = packed::length(n);
            ensure_memory(
                (length as u64).saturating_mul(48),
                format_args!("a dense block of order {n}"),
            )?;
            let mut y = vec![0.0; length];
            self.point.whole_multipliers(block, n, &mut y);
            Ok(factor_of(&y, -1.0, 1e-12))
        };
        self.orders.iter().enumerate().map(own).collect()
    }

    /// Whether the solver held the semidefinite blocks as [factors](Self::factors).
    pub fn has_factors(&self) -> bool {
        !self.point.factors.is_empty()
    }
}

/// What a monitor is told whenever a point has been checked. ADMM's are not all checked.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Progress<'p> {
    /// Iterations so far.
    pub iteration: usize,
    /// The objectives and errors of the point.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// The solver that gave it.
    pub solver: &'static str,
    /// Solves with the KKT matrix so far.
    pub linear_solves: usize,
    /// The time since the solve was called.
    pub seconds: f64,
    /// What the solver has decided since the last point, and why; mostly empty.
    pub note: &'p str,
    /// The step that led to the point, if an interior-point engine took it.
    #[serde(skip)]
    pub step: PathStep,
    /// Iterations of an iterative Newton solver so far.
    #[serde(skip)]
    pub inner_iterations: usize,
}

/// A step of an interior-point engine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PathStep {
    /// The barrier parameter after it.
    pub mu: f64,
    /// The primal and the dual length, each at most 1.
    pub lengths: [f64; 2],
    /// The solver of the Newton system that gave it.
    pub newton: &'static str,
}
