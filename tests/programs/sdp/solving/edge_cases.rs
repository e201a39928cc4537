//! Small problems of the kinds that trip solvers up, under every Newton solver.

use krylos::ErrorKind;
use krylos::sdp::{Cone, Problem, SdpConfig, Status};

use super::verify::{assert_certified, assert_optimal};
use super::{NEWTON_SOLVERS, sdpa, solve};

/// F₀ = [2 1; 1 2] and F₁ = I, whose optimum is the largest eigenvalue, 3.
const EIGENVALUE: &str = "0 1 1 1 2 / 0 1 2 2 2 / 0 1 2 1 1 / 1 1 1 1 1 / 1 1 2 2 1";

#[track_caller]
fn assert_optimum(problem: &Problem, optimum: f64) {
    for newton in NEWTON_SOLVERS {
        assert_optimal(problem, &solve(problem, newton), optimum, newton);
    }
}

#[track_caller]
fn assert_infeasible(problem: &Problem, status: Status) {
    for newton in NEWTON_SOLVERS {
        assert_certified(problem, &solve(problem, newton), status, newton);
    }
}

#[test]
fn a_matrix_block_and_a_linear_block_are_solved_together() {
    let problem = sdpa(
        "\"note / * note / 2 =mDIM / 2 =nBLOCK / (2, -2) = bLOCKsTRUCT / {+1.0,+1.0e+00} / \
         0 1 1 2 -1 / 0 2 1 1 2 / 1 1 1 1 1 / 1 2 1 1 1 / 2 1 2 2 1 / 2 2 2 2 1",
    );
    assert_optimum(&problem, 2.5);
    let z = solve(&problem, "auto").z;
    assert!((z[0] + 2.0).abs() < 1e-5 && (z[1] + 0.5).abs() < 1e-5);
}

#[test]
fn either_triangle_gives_the_same_optimum() {
    assert_optimum(&sdpa(&format!("1 / 1 / 2 / 1 / {EIGENVALUE}")), 3.0);
    assert_optimum(
        &sdpa(&format!("1 / 1 / 2 / 1 / {EIGENVALUE} / 0 1 1 2 1")),
        3.0,
    );
}

#[test]
fn dependent_constraints_are_dropped_or_found_to_contradict() {
    let with = |c| {
        sdpa(&format!(
            "2 / 1 / 2 / {c} / {EIGENVALUE} / 2 1 1 1 2 / 2 1 2 2 2"
        ))
    };
    assert_optimum(&with("1 2"), 3.0);
    assert_infeasible(&with("1 3"), Status::DualInfeasible);
}

#[test]
fn an_empty_constraint_is_dropped_or_found_to_contradict() {
    let with = |c| sdpa(&format!("2 / 1 / 2 / {c} / {EIGENVALUE}"));
    assert_optimum(&with("1 0"), 3.0);
    assert_infeasible(&with("1 5"), Status::DualInfeasible);
}

#[test]
fn a_problem_may_have_no_constraints() {
    assert_optimum(&sdpa("0 / 1 / 2 / / 0 1 1 1 -1 / 0 1 2 2 -1"), 0.0);
    assert_optimum(
        &sdpa("0 / 1 / 2 / / 0 1 1 1 -2 / 0 1 1 2 1 / 0 1 2 2 -2"),
        0.0,
    );
    assert_infeasible(&sdpa("0 / 1 / 2 / / 0 1 1 2 1"), Status::PrimalInfeasible);
}

#[test]
fn a_problem_may_have_no_objective() {
    assert_optimum(&sdpa("2 / 1 / 2 / 1 1 / 1 1 1 1 1 / 2 1 1 2 1"), 0.0);
    assert_optimum(
        &Problem::builder([Cone::Semidefinite(3)]).build().unwrap(),
        0.0,
    );
}

#[test]
fn a_large_optimum_is_not_mistaken_for_infeasibility() {
    assert_optimum(
        &sdpa("1 / 1 / 2 / 1 / 0 1 1 2 -1e4 / 0 1 2 2 -1 / 1 1 1 1 1"),
        1e8,
    );
}

#[test]
fn infeasibility_is_certified_on_either_side() {
    let no_x = sdpa("1 / 1 / 2 / 0 / 0 1 1 2 -1 / 1 1 1 1 1 / 1 1 2 2 -1");
    assert_infeasible(&no_x, Status::PrimalInfeasible);
    let negative_trace = sdpa(&format!("1 / 1 / 2 / -1 / {EIGENVALUE}"));
    assert_infeasible(&negative_trace, Status::DualInfeasible);
}

#[test]
fn the_words_primal_and_dual_follow_the_convention() {
    let problem = sdpa(&format!("1 / 1 / 2 / -1 / {EIGENVALUE}"));
    let problem = problem.with_convention(krylos::sdp::Convention::Sedumi);
    assert_infeasible(&problem, Status::PrimalInfeasible);
}

#[test]
fn a_linear_program_is_solved() {
    let mut builder = Problem::builder([Cone::Linear(2)]);
    builder.objective().diagonal(0, &[1.0, 1.0]).unwrap();
    builder.constraint(3.0).diagonal(0, &[1.0, 1.0]).unwrap();
    builder.constraint(1.0).diagonal(0, &[0.0, 1.0]).unwrap();
    let problem = builder.build().unwrap();
    assert_optimum(&problem, 3.0);
    let y = solve(&problem, "auto").y;
    assert!((y[0].get(0, 0) - 2.0).abs() < 1e-6 && (y[0].get(1, 1) - 1.0).abs() < 1e-6);
}

#[test]
fn a_free_variable_can_go_negative() {
    // Minimise t with Y = tI − A for an A whose largest eigenvalue is −1.
    let mut builder = Problem::builder([Cone::Semidefinite(2), Cone::Free(1)]);
    builder.objective().entry(1, 0, 0, 1.0).unwrap();
    for i in 0..2 {
        let row = builder.constraint(2.0).entry(0, i, i, 1.0).unwrap();
        row.entry(1, 0, 0, -1.0).unwrap();
    }
    builder.constraint(-2.0).entry(0, 0, 1, 1.0).unwrap();
    assert_optimum(&builder.build().unwrap(), -1.0);
}

#[test]
fn free_variables_alone_are_a_linear_system() {
    let with_cost = |cost: &[f64]| {
        let mut builder = Problem::builder([Cone::Free(2)]);
        builder.objective().diagonal(0, cost).unwrap();
        builder.constraint(-3.0).diagonal(0, &[1.0, 2.0]).unwrap();
        builder.build().unwrap()
    };
    assert_optimum(&with_cost(&[2.0, 4.0]), -6.0);
    assert_infeasible(&with_cost(&[1.0, 0.0]), Status::DualInfeasible);
}

#[test]
fn the_scale_of_the_data_does_not_matter() {
    for (cost, row, rhs) in [
        (1e9, 1.0, 1.0),
        (1.0, 1e-9, 1.0),
        (1e-9, 1e9, 1e20),
        (1e100, 1e170, 1e170),
    ] {
        let mut builder = Problem::builder([Cone::Semidefinite(2)]);
        let q = ndarray::array![[2.0, 1.0], [1.0, 2.0]] * cost;
        builder.objective().dense(0, &q).unwrap();
        builder.constraint(rhs).identity(0, row).unwrap();
        assert_optimum(&builder.build().unwrap(), cost * (rhs / row));
    }
}

#[test]
fn a_duality_gap_is_never_called_optimal_without_meeting_the_tolerance() {
    // Y₁₁ = 0 forces Y₁₂ = 0 and Y₃₃ = 1, so the primal optimum is 1; the dual's is 0.
    let problem = sdpa("2 / 1 / 3 / 0 1 / 0 1 3 3 -1 / 1 1 1 1 1 / 2 1 1 2 1 / 2 1 3 3 1");
    for newton in NEWTON_SOLVERS {
        let solution = solve(&problem, newton);
        let error = super::verify::error(&problem, &solution);
        assert_eq!(
            solution.status == Status::Optimal,
            error <= 1e-7,
            "{newton}"
        );
    }
}

#[test]
fn a_problem_past_the_memory_is_refused_with_the_estimate() {
    let problem = Problem::builder([Cone::Semidefinite(2_000_000_000)]);
    let error = SdpConfig::default()
        .solve(&problem.build().unwrap())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("of memory"), "{error}");

    // The first variable is in every constraint, which makes the Schur complement dense. The costs leave presolve nothing.
    let mut builder = Problem::builder([Cone::Linear(1_000_001)]);
    let costs = (0..=1_000_000).map(|i| (i, i, 1.0));
    builder.objective().triplets(0, costs).unwrap();
    for i in 1..=1_000_000 {
        let entries = [
            (0, 0, 1.0),
            (i, i, 1.0),
            (i % 1_000_000 + 1, i % 1_000_000 + 1, -0.5),
        ];
        builder.constraint(1.0).triplets(0, entries).unwrap();
    }
    let error = super::config("schur")
        .solve(&builder.build().unwrap())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("`schur`"), "{error}");
}
