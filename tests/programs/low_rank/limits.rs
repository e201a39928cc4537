//! Stopping short, and what the judge asks of a factor.

use krylos::conic;
use krylos::{Bracket, Operator};

use super::*;

#[test]
fn too_low_a_rank_is_never_optimal_and_keeps_its_factor_and_a_true_bound() {
    let problem = cut(60, &[]).build().unwrap();
    for (config, status) in [
        (config("low-rank:max_rank=2"), Status::Stalled),
        (
            config("low-rank:rank=2").max_iterations(1),
            Status::IterationLimit,
        ),
    ] {
        let solution = config.solve(problem.to_conic().unwrap()).unwrap();
        let (values, slacks) = recompute(&problem, &solution);
        assert_eq!(solution.status, status);
        assert!(
            (values[0] - solution.accuracy.primal_objective).abs() < 1e-10 && values[0] < -100.0
        );
        assert!(least_eigenvalue(&slacks[0]) > -1e-12 && solution.accuracy.gap > 1e-4);
        assert_eq!(
            solution
                .warnings
                .concat()
                .contains("more than the 2 columns that are allowed"),
            status == Status::Stalled
        );
    }
}

#[test]
fn an_infeasible_program_stalls_and_auto_goes_on_to_certify_it() {
    let mut builder = cut(10, &[]);
    builder.constraint(3.0).entry(0, 0, 1, 0.5).unwrap();
    let problem = builder.build().unwrap().to_conic().unwrap();
    let solution = config("low-rank").solve(problem.clone()).unwrap();
    assert!(
        solution.status == Status::Stalled
            && solution.warnings.concat().contains("could not finish"),
        "{solution:?}"
    );

    let mut solver = config("auto").setup(problem).unwrap();
    solver
        .warm_start_factors(&solution.x, &[], solution.factors().unwrap())
        .unwrap();
    let mut solvers = Vec::new();
    let monitor = |progress: &conic::Progress| {
        solvers.push(progress.solver);
        std::ops::ControlFlow::Continue(())
    };
    assert_eq!(
        solver.solve_monitored(monitor).unwrap().status,
        Status::PrimalInfeasible
    );
    assert_eq!(solvers[0], "low-rank");
}

#[test]
fn auto_leaves_a_path_and_a_tree_to_the_interior_point_method() {
    for parent in [(|i| i - 1) as fn(usize) -> usize, |i| i / 3] {
        let mut builder = Problem::builder([Cone::Semidefinite(3000)]);
        builder
            .objective()
            .triplets(0, (1..3000).map(|i| (i, parent(i), 1.0)))
            .unwrap();
        (0..3000).for_each(|i| _ = builder.constraint(1.0).entry(0, i, i, 1.0).unwrap());
        let mut solver = config("auto")
            .setup(builder.build().unwrap().to_conic().unwrap())
            .unwrap();
        let monitor = |progress: &conic::Progress| {
            assert_eq!(progress.solver, "interior-point");
            std::ops::ControlFlow::Continue(())
        };
        assert_eq!(
            solver.solve_monitored(monitor).unwrap().status,
            Status::Optimal
        );
    }
}

#[test]
fn other_programs_and_senseless_ranks_are_refused() {
    let linear = conic::Problem::builder(1)
        .bounds([0.0], [1.0])
        .unwrap()
        .build()
        .unwrap();
    assert!(
        config("low-rank")
            .solve(linear)
            .unwrap_err()
            .to_string()
            .contains("a semidefinite cone")
    );
    for solver in ["low-rank:rank=0", "low-rank:rank=9,max_rank=8"] {
        let error = config(solver)
            .solve(cut(5, &[]).build().unwrap().to_conic().unwrap())
            .unwrap_err();
        assert!(error.to_string().contains("`rank` must be"), "{error}");
    }
}

#[test]
fn a_bracket_holds_an_eigenvalue_that_lanczos_has_not_found_yet() {
    let values = (0..20_000).map(|i| {
        if i == 777 {
            -1e-4
        } else {
            f64::from(i % 1000) / 1000.0
        }
    });
    let mut has_been_hidden = false;
    let last = Bracket::of(
        &Operator::from_diagonal(values.collect()),
        5000,
        &mut |least| {
            assert!(
                least.lower <= -1e-4 && least.upper >= -1e-4 - 1e-12,
                "{least:?}"
            );
            has_been_hidden |= least.upper > 0.0 && least.iterations > 50;
            least.upper - least.lower < 1e-8
        },
    );
    assert!(has_been_hidden && last.unwrap().iterations < 5000);
}
