//! What one solver did on one problem.

use std::fmt;

use serde::{Serialize, Serializer};

use super::kind::Kind;
use crate::{Error, Report, Status, conic, eigen, sdp};

/// How a cell ended. It is shown, and serialised, as the solver's status or as `error`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// A Krylov solve, of a linear system, an ECQP or an eigenproblem, ran.
    Krylov(Status),
    /// A least-squares problem was solved.
    Fit,
    /// The solver of a program, semidefinite or other, ran.
    Program(conic::Status),
    /// The problem could not be loaded, or the solver refused it.
    Failed(Error),
}

impl Outcome {
    pub(super) fn of(report: &Report) -> Self {
        match report.status {
            Status::LeastSquares if report.converged() => Self::Fit,
            status => Self::Krylov(status),
        }
    }

    /// Whether the solver reached its tolerance, or proved that there is no solution.
    pub fn is_solved(&self) -> bool {
        match self {
            Self::Krylov(status) => *status == Status::Converged,
            Self::Program(status) => *status == sdp::Status::Optimal || status.is_infeasible(),
            Self::Fit => true,
            Self::Failed(_) => false,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Krylov(status) => status.fmt(f),
            Self::Program(status) => status.fmt(f),
            Self::Fit => Status::LeastSquares.fmt(f),
            Self::Failed(_) => f.pad("error"),
        }
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// One row of a study's table. A figure is `None` if the cell failed, or has no such figure.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cell {
    /// The problem's name.
    pub problem: String,
    /// The solver's name.
    pub solver: String,
    /// The kind of both.
    pub kind: Kind,
    /// How the solve ended.
    pub status: Outcome,
    /// Krylov iterations or, for an SDP or a program, those of its solver.
    pub iterations: Option<usize>,
    /// For an SDP, the iterations of its Newton solver; for a program, the linear solves.
    pub inner_iterations: Option<usize>,
    /// See [`Report::operator_calls`].
    pub operator_calls: Option<usize>,
    /// See [`Report::preconditioner_calls`].
    pub preconditioner_calls: Option<usize>,
    /// The time taken to set the solver up, without that of loading the problem.
    pub setup_seconds: Option<f64>,
    /// The time taken by the solve.
    pub solve_seconds: Option<f64>,
    /// The recomputed relative residual or, for an SDP or a program, the largest of `pinf`, `dinf` and `gap`.
    pub relative_residual: Option<f64>,
    /// Reasons to doubt the input or the answer, in sentences.
    pub warnings: Vec<String>,
    /// Each iteration with the relative residual that the solver gave its monitor. A program counts
    /// linear solves instead, since the steps of its accelerators differ so much in cost.
    #[serde(skip)]
    pub history: Vec<(usize, f64)>,
}

impl Cell {
    /// A cell with no figures.
    pub(super) fn new(problem: &str, solver: &str, kind: Kind, status: Outcome) -> Self {
        Self {
            problem: problem.to_owned(),
            solver: solver.to_owned(),
            kind,
            status,
            iterations: None,
            inner_iterations: None,
            operator_calls: None,
            preconditioner_calls: None,
            setup_seconds: None,
            solve_seconds: None,
            relative_residual: None,
            warnings: Vec::new(),
            history: Vec::new(),
        }
    }

    pub(super) fn with_report(self, report: &Report) -> Self {
        Self {
            iterations: Some(report.iterations),
            operator_calls: Some(report.operator_calls),
            preconditioner_calls: Some(report.preconditioner_calls),
            setup_seconds: Some(report.setup_seconds),
            solve_seconds: Some(report.solve_seconds),
            relative_residual: Some(report.relative_residual),
            warnings: report.warnings.iter().map(ToString::to_string).collect(),
            ..self
        }
    }

    pub(super) fn with_pairs(self, report: &eigen::Report, residual: f64) -> Self {
        Self {
            iterations: Some(report.iterations),
            operator_calls: Some(report.operator_calls),
            preconditioner_calls: Some(report.preconditioner_calls),
            setup_seconds: Some(report.setup_seconds),
            solve_seconds: Some(report.solve_seconds),
            relative_residual: Some(residual),
            ..self
        }
    }

    pub(super) fn with_program(self, solution: &conic::Solution) -> Self {
        Self {
            iterations: Some(solution.iterations),
            inner_iterations: Some(solution.linear_solves),
            warnings: solution.warnings.clone(),
            setup_seconds: Some(solution.setup_seconds),
            solve_seconds: Some(solution.solve_seconds),
            relative_residual: Some(solution.accuracy.error()),
            ..self
        }
    }

    pub(super) fn with_solution(self, solution: &sdp::Solution) -> Self {
        Self {
            iterations: Some(solution.outer_iterations),
            inner_iterations: Some(solution.inner_iterations),
            warnings: solution.warnings.clone(),
            setup_seconds: Some(solution.setup_seconds),
            solve_seconds: Some(solution.solve_seconds),
            relative_residual: Some(solution.accuracy.error()),
            ..self
        }
    }
}
