//! The solvers `interior-point` and `auto`, their presolve, and the statuses of every solver.

mod auto;
mod cases;
mod control;
mod degenerate;
mod everyday;
mod invariance;
mod kkt;
mod large;
mod libraries;
mod planted;
mod powers;
mod presolve;
pub(crate) mod program;
mod semidefinite;
mod standard_squares;
mod statuses;
mod verify;
mod weighted_trace;

use std::ops::ControlFlow;

use krylos::conic::{Cone, ConicConfig, Problem, Solution, Solver, Status};
use ndarray::{Array1, Array2, array};
use program::Program;

const INF: f64 = f64::INFINITY;

/// The solvers that must decide every well-posed program.
const RELIABLE: [&str; 2] = ["auto", "interior-point"];
const ALL: [&str; 3] = ["auto", "interior-point", "admm"];

fn config(solver: &str) -> ConicConfig {
    let mut config = ConicConfig::default();
    config.solver = solver.parse().unwrap();
    config
}

/// ADMM, with too few iterations to be slow.
fn brief_admm() -> ConicConfig {
    config("admm").max_iterations(3000)
}

/// The solution, and all the notes that the monitor was given.
fn solve_with_notes(solver: &mut Solver) -> (Solution, String) {
    let mut notes = String::new();
    let solution = solver.solve_monitored(|progress| {
        notes.push_str(progress.note);
        ControlFlow::Continue(())
    });
    (solution.unwrap().clone(), notes)
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tol: f64, context: &str) {
    assert!(
        (found - wanted).abs() <= tol * (1.0 + wanted.abs()),
        "{context}: {found} is not {wanted}"
    );
}

#[track_caller]
fn assert_x(solution: &Solution, wanted: &[f64], error: f64, context: &str) {
    assert_eq!(solution.status, Status::Optimal, "{context}");
    let is_near = (solution.x.iter().zip(wanted)).all(|(x, wanted)| (x - wanted).abs() <= error);
    assert!(is_near, "{context}: {:?} is not {wanted:?}", solution.x);
}

/// A program's optimum, or why it has none.
type Truth = Result<f64, Status>;

const INFEASIBLE: Truth = Err(Status::PrimalInfeasible);
const UNBOUNDED: Truth = Err(Status::DualInfeasible);

fn is_decided(solution: &Solution) -> bool {
    solution.status == Status::Optimal || solution.status.is_infeasible()
}
