//! Solving programs: against closed forms, planted solutions and published optima.

mod again;
mod batches;
mod certificates;
mod cones;
mod derivatives;
mod libraries;
mod operators;
mod planted;
mod refusals;
mod updates;

use krylos::Named;
use krylos::conic::solvers::ConicSolver;
use krylos::conic::{ConicConfig, Problem, Solution, Status};

const INF: f64 = f64::INFINITY;

type Matrix = ndarray::Array2<f64>;
type Vector = ndarray::Array1<f64>;

fn config(solver: &str) -> ConicConfig {
    let mut config = ConicConfig::default().max_iterations(10_000);
    config.solver = solver.parse().unwrap();
    config
}

/// Every registered solver that takes any program, but those that tests register.
fn built_in_solvers() -> impl Iterator<Item = String> {
    let names = Named::<dyn ConicSolver>::names().into_iter();
    names.filter(|name| !["guess", "relay", "low-rank"].contains(&name.as_str()))
}

/// Those, and `admm` under each accelerator.
fn every_solver() -> Vec<String> {
    let accelerators = Named::<dyn krylos::admm::accelerator::Accelerator>::names().into_iter();
    built_in_solvers()
        .chain(accelerators.map(|name| format!("admm:accelerator={name}")))
        .collect()
}

#[track_caller]
fn solve(solver: &str, problem: &Problem) -> Solution {
    let solution = config(solver).solve(problem.clone()).unwrap();
    assert_eq!(
        solution.status,
        Status::Optimal,
        "{solver} on {problem}: {:?}",
        solution.accuracy
    );
    solution
}

fn max_norm<'v>(values: impl IntoIterator<Item = &'v f64>) -> f64 {
    values
        .into_iter()
        .map(|value| value.abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

#[track_caller]
fn assert_close(values: &[f64], wanted: &[f64], tolerance: f64) {
    let is_close = |(value, wanted): (&f64, &f64)| (value - wanted).abs() <= tolerance;
    assert!(
        values.len() == wanted.len() && values.iter().zip(wanted).all(is_close),
        "{values:?} is not {wanted:?}"
    );
}
