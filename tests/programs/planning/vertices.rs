//! Crossover and the simplex method, on small programs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use krylos::conic::{Basis, Cone, Update};
use krylos::{Cancellation, Result};
use ndarray::{Array2, array};

use super::*;
use crate::road::random::random_problem;

fn linear_problems(count: u64) -> impl Iterator<Item = (u64, Problem<'static>)> {
    let problems = (0..count).map(|seed| (seed, random_problem(seed).unwrap()));
    problems.filter(|own| own.1.is_linear())
}

#[test]
fn every_engines_point_leads_to_an_optimal_basis() -> Result<()> {
    for solver in [
        "auto",
        "interior-point:presolve=false",
        "admm",
        "first-order",
    ] {
        let (mut config, mut count) = (vertex().tol(1e-4), 0);
        config.solver = solver.parse()?;
        for (seed, problem) in linear_problems(600) {
            if ConicConfig::default().solve(problem.clone())?.status == Status::Optimal {
                assert_vertex(
                    &problem,
                    &config.solve(problem.clone())?,
                    &format!("{solver}, seed {seed}"),
                );
                count += 1;
            }
        }
        assert!(count > 150);
    }
    Ok(())
}

#[test]
fn any_statuses_are_a_start_that_ends_as_the_interior_point_method_does() -> Result<()> {
    let (mut random, mut by_simplex) = (fastrand::Rng::with_seed(0), 0);
    for (seed, problem) in linear_problems(3000) {
        let mut statuses =
            |count| Vec::from_iter((0..count).map(|_| BasisStatus::ALL[random.usize(..4)]));
        let basis = Basis {
            columns: statuses(problem.variables()),
            rows: statuses(problem.program().rows()),
        };
        let (plain, mut solver) = (
            ConicConfig::default().solve(problem.clone())?,
            ConicConfig::default().setup(problem.clone())?,
        );
        solver.warm_start_basis(&basis)?;
        let solution = solver.solve()?;
        assert_eq!(solution.status, plain.status, "seed {seed}");
        if plain.status == Status::Optimal {
            assert_vertex(&problem, solution, &format!("seed {seed}"));
        }
        by_simplex += usize::from(solution.solver == "simplex");
    }
    assert!(by_simplex > 1500, "{by_simplex}");
    Ok(())
}

/// Maximise 45·chairs + 80·tables, with the variables in these units.
fn workshop(units: [f64; 2]) -> Result<Problem<'static>> {
    let a = array![[5.0, 20.0], [10.0, 15.0], [1.0, 1.0]] * array![units[0], units[1]];
    (Problem::builder(2).linear([-45.0 * units[0], -80.0 * units[1]])?)
        .rows(a, [-INF; 3], [400.0, 450.0, 100.0])?
        .bounds([0.0; 2], [INF; 2])?
        .build()
}

#[test]
fn prices_are_the_objectives_rates_in_any_units() -> Result<()> {
    for units in [[1.0, 1.0], [1e-9, 1e7], [1e8, 1e8]] {
        let solution = vertex().solve(workshop(units)?)?;
        let found = [
            solution.x[0] * units[0],
            solution.x[1] * units[1],
            solution.prices[0],
            solution.prices[1],
            solution.prices[2],
        ];
        let errors = found
            .iter()
            .zip([24.0, 14.0, -1.0, -4.0, 0.0])
            .map(|(found, wanted)| (found - wanted).abs());
        assert!(errors.fold(0.0, f64::max) < 1e-12, "{found:?}");
    }
    Ok(())
}

#[test]
fn an_update_starts_from_the_basis_even_after_an_infeasible_one() -> Result<()> {
    let mut solver = vertex().setup(workshop([1.0; 2])?)?;
    solver.solve()?;
    let a = array![
        [5.0, 10.0],
        [10.0, 15.0],
        [1.0, 1.0],
        [1.0, 0.0],
        [0.0, 1.0]
    ];
    for (update, x) in [
        (
            Update::default().upper(&[400.0, 900.0, 100.0, INF, INF]),
            Some([80.0, 0.0]),
        ),
        (
            Update::default().upper(&[400.0, -1.0, 100.0, INF, INF]),
            None,
        ),
        (
            Update::default()
                .upper(&[400.0, 450.0, 100.0, INF, INF])
                .q(&[-10.0, -80.0]),
            Some([0.0, 20.0]),
        ),
        (Update::default().a(&a), Some([0.0, 30.0])),
    ] {
        solver.update(update)?;
        let solution = solver.solve()?;
        assert_eq!((solution.solver, solution.iterations), ("simplex", 0));
        assert_eq!(
            (solution.status == Status::Optimal, solution.basis.is_some()),
            (x.is_some(), x.is_some())
        );
        assert!(x.is_none_or(|x| solution.x == x), "{:?}", solution.x);
    }
    Ok(())
}

#[test]
fn an_interrupted_crossover_keeps_the_interior_answer_and_says_so() -> Result<()> {
    let flag = Arc::new(AtomicBool::new(false));
    let problem = (Problem::builder(3).linear([1.0; 3])?)
        .rows(
            array![[1.0, 1.0, 1.0], [1.0, 2.0, 4.0]],
            [3.0, -INF],
            [INF, 11.0],
        )?
        .bounds([0.0; 3], [2.0; 3])?;
    let mut solver = vertex().setup_with(problem.build()?, &Cancellation::on_flag(flag.clone()))?;
    let solution = solver.solve_monitored(|progress| {
        flag.store(progress.accuracy.error() < 1e-7, Ordering::Relaxed);
        std::ops::ControlFlow::Continue(())
    })?;
    assert!(
        solution.status == Status::Optimal
            && solution.basis.is_none()
            && solution.prices.is_empty()
    );
    assert!(solution.warnings[0].starts_with("Crossover did not finish: interrupted"));
    assert!((solution.x.iter().sum::<f64>() - 3.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_vertex_of_another_kind_of_program_and_a_basis_of_another_size_are_refused() -> Result<()> {
    let quadratic = Problem::builder(2).quadratic(Array2::eye(2))?;
    let conic = Problem::builder(2).cone(Cone::SecondOrder, Array2::eye(2), [0.0; 2])?;
    for builder in [quadratic, conic] {
        let error = vertex().solve(builder.build()?).unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("a vertex needs a linear program")
        );
    }
    let error = vertex()
        .setup(workshop([1.0; 2])?)?
        .warm_start_basis(&Basis::default());
    assert_eq!(
        error.unwrap_err().to_string(),
        "the basis has 0 columns and 0 rows, but the problem has 2 and 3"
    );
    Ok(())
}
