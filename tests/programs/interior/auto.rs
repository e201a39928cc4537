//! The choice between the solvers.

use krylos::{ErrorKind, FnOperator};

use crate::interior::planted::*;
use crate::interior::*;

/// Minimise x₁ + x₂ with 1 ≤ 2x ≤ 4, where A is a closure.
fn without_entries() -> Problem<'static> {
    let double = |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x).for_each(|(y, x)| *y = 2.0 * x);
    let a = FnOperator::new(2, 2, double).with_adjoint(double);
    let builder = Problem::builder(2).linear([1.0, 1.0]).unwrap();
    builder
        .rows(a, [1.0; 2], [4.0; 2])
        .unwrap()
        .build()
        .unwrap()
}

#[test]
fn operators_go_to_admm() {
    let solution = config("auto").solve(without_entries()).unwrap();
    assert_eq!(
        (solution.status, solution.solver),
        (Status::Optimal, "admm")
    );
    assert_near(solution.accuracy.primal_objective, 1.0, 1e-6, "objective");
    let error = config("interior-point")
        .solve(without_entries())
        .unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("admm"));
}

#[test]
fn a_good_warm_start_goes_to_the_active_set_method() {
    let (program, truth) = planted(QUADRATIC, Plant::Solution, 0);
    let cold = program.solve("auto");
    assert_eq!(cold.solver, "interior-point");
    let mut solver = config("auto").setup(program.problem()).unwrap();
    solver.warm_start(&cold.x, &cold.y).unwrap();
    let (warm, notes) = solve_with_notes(&mut solver);
    program.assert_right(&warm, truth, &notes);
    assert_eq!(warm.solver, "active-set", "{notes}");
    assert!(warm.factorizations < cold.factorizations);
}

#[test]
fn a_useless_warm_start_does_no_harm() {
    let (program, truth) = planted(EXPONENTIAL, Plant::Solution, 0);
    let program = program.scaled(4.0, 0);
    let mut solver = config("auto").setup(program.problem()).unwrap();
    solver
        .warm_start(
            &vec![1e6; program.q.len()],
            &vec![-1e6; program.lower.len()],
        )
        .unwrap();
    let (solution, notes) = solve_with_notes(&mut solver);
    program.assert_right(&solution, truth, &notes);
    assert_eq!(solution.solver, "interior-point");
    assert!(notes.contains("starting near the earlier point"), "{notes}");
}

#[test]
fn a_tolerance_out_of_reach_tries_both_and_keeps_the_best() {
    let (program, _) = planted(SECOND_ORDER, Plant::Solution, 0);
    let mut solver = config("auto").tol(1e-19).setup(program.problem()).unwrap();
    let (both, notes) = solve_with_notes(&mut solver);
    assert!(notes.contains("admm goes on"), "{notes}");
    assert_eq!(both.status, Status::ReducedAccuracy);
    let alone = config("interior-point")
        .tol(1e-19)
        .solve(program.problem())
        .unwrap();
    assert!(both.accuracy.error() <= alone.accuracy.error().max(1e-14));
}
