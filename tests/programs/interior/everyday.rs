//! Programs in everyday numbers: tiny costs, large offsets and forbidden choices.

use krylos::conic::Update;
use krylos::{FnOperator, Result};

use crate::interior::*;

fn nonnegative(mut program: Program) -> Program {
    for row in Array2::eye(program.q.len()).rows() {
        program = program.row(0.0, &row.to_vec(), INF);
    }
    program
}

#[test]
fn a_tiny_objective_is_minimised_and_zeros_are_exact() {
    for size in [1e-7, 1e-19] {
        let simplex = nonnegative(Program::new(&[-size, -2.0 * size])).row(-INF, &[1.0, 1.0], 1.0);
        for solver in ALL {
            assert_x(&simplex.solve(solver), &[0.0, 1.0], 1e-6, solver);
        }
        let solution = simplex.solve("auto");
        assert_eq!((solution.x[0], solution.y[1]), (0.0, 0.0));
    }
}

#[test]
fn the_polyhedral_part_of_a_cone_program_is_exact_too() {
    // The largest x₁ + x₂ − x₃ with x ≥ 0, in the unit ball or with [1 x₁; x₁ 1] ⪰ 0 and x₂ ≤ 0.7.
    let ball = array![
        [0.0, 0.0, 0.0],
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 1.0]
    ];
    let matrix = array![[0.0, 0.0, 0.0], [2f64.sqrt(), 0.0, 0.0], [0.0, 0.0, 0.0]];
    let start = || nonnegative(Program::new(&[-1.0, -1.0, 1.0]));
    let round = start()
        .cone(Cone::SecondOrder, ball, &[-1.0, 0.0, 0.0, 0.0])
        .solve("auto");
    assert_x(&round, &[0.5f64.sqrt(), 0.5f64.sqrt(), 0.0], 1e-6, "ball");
    let square = start().row(-INF, &[0.0, 1.0, 0.0], 0.7).cone(
        Cone::Semidefinite,
        matrix,
        &[-1.0, 0.0, -1.0],
    );
    let square = square.solve("interior-point:newton=schur");
    assert_eq!(square.x[1], 0.7);
    for solution in [round, square] {
        assert_eq!([solution.x[2], solution.y[0], solution.y[1]], [0.0; 3]);
    }
}

#[test]
fn the_nearest_point_to_a_map_coordinate_is_found() {
    let target = [5e5, 5e6];
    let start = || Program::new(&target.map(|c| -2.0 * c)).quadratic(2.0 * Array2::eye(2));
    let plot =
        start()
            .row(5e5 - 10.0, &[1.0, 0.0], 5e5 + 1e3)
            .row(5e6 - 10.0, &[0.0, 1.0], 5e6 + 1e3);
    let corner = nonnegative(start()).row(5.5e6 + 8.0, &[1.0, 1.0], INF).row(
        -INF,
        &[1.0, -1.0],
        50.0 - 4.5e6,
    );
    for solver in ALL {
        assert_x(&plot.solve(solver), &target, 1e-3, solver);
        assert_x(
            &corner.solve(solver),
            &target.map(|c| c + 4.0),
            1e-3,
            solver,
        );
    }
}

#[test]
fn a_small_shortfall_among_large_numbers_is_infeasible() {
    let now = 1.8e9;
    let job = |window: f64| {
        let times = nonnegative(Program::new(&[0.0, 1.0])).row(60.0, &[-1.0, 1.0], INF);
        times
            .row(now, &[1.0, 0.0], INF)
            .row(-INF, &[0.0, 1.0], now + window)
    };
    // Beside the budget that cannot be met there is one with room to spare.
    let budget = nonnegative(Program::new(&[1.0, 1.0, -1.0, 1.0]))
        .row(6e7, &[1.0, 0.0, 0.0, 0.0], INF)
        .row(4e7 + 5.0, &[0.0, 1.0, 0.0, 0.0], INF)
        .row(-INF, &[1.0, 1.0, 0.0, 0.0], 1e8)
        .row(-INF, &[0.0, 1.0, 1.0, 1.0], 2e8);
    for solver in RELIABLE {
        assert_eq!(job(30.0).solve(solver).status, Status::PrimalInfeasible);
        assert_x(&job(90.0).solve(solver), &[now, now + 60.0], 1e-3, solver);
        assert_eq!(budget.solve(solver).status, Status::PrimalInfeasible);
    }
    assert_ne!(
        brief_admm().solve(job(30.0).problem()).unwrap().status,
        Status::Optimal
    );
}

#[test]
fn a_ray_is_found_beside_large_terms_or_with_a_tiny_cost() {
    let valley = Program::new(&[-1e7 - 1.0, -1e7 + 1.0])
        .quadratic(Array2::ones((2, 2)))
        .row(0.0, &[1.0, 0.0], INF);
    let tiny = nonnegative(Program::new(&[1.0, -1e-9]))
        .row(1.0, &[1.0, 0.0], INF)
        .row(0.0, &[1.0, 1.0], INF);
    for program in [valley, tiny] {
        let solution = program.solve("auto");
        assert_eq!(
            (solution.status, solution.unbounded),
            (Status::DualInfeasible, Some(true))
        );
    }
}

#[test]
fn infeasibility_goes_before_a_ray() {
    let program = nonnegative(Program::new(&[-30.0, -20.0, 0.0, 0.0]))
        .row(-INF, &[0.0, 1.0, 1.0, 0.0], 10.0)
        .row(8.0, &[0.0, 1.0, 0.0, -1.0], INF)
        .row(4.0, &[0.0, 0.0, 1.0, -1.0], INF);
    for solver in ALL {
        program.assert_certified(&program.solve(solver), Status::PrimalInfeasible, solver);
    }
}

#[test]
fn a_huge_cost_forbids_a_choice() {
    for (huge, unit) in [(1e19, 1.0), (1e30, 1.0), (1e9, 1e-6)] {
        let costs = [4.0, huge, 3.0, huge, 6.0, 1.0, 2.0, 9.0, huge].map(|cost| unit * cost);
        let mut program = nonnegative(Program::new(&costs));
        for k in 0..3 {
            let [row, column] = [|j| j / 3, |j| j % 3].map(|part: fn(usize) -> usize| {
                Vec::from_iter((0..9).map(|j| f64::from(part(j) == k)))
            });
            program = program.row(1.0, &row, 1.0).row(1.0, &column, 1.0);
        }
        assert_x(
            &program.solve("auto"),
            &[0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0],
            1e-9,
            "assignment",
        );
    }
}

#[test]
fn crossed_bounds_are_infeasible_unless_by_rounding() -> Result<()> {
    let problem = |lower: f64, upper: f64| {
        Problem::builder(2)
            .linear([1.0, 1.0])?
            .bounds([1.0, lower], [2.0, upper])?
            .build()
    };
    for solver in ALL {
        let solution = config(solver).solve(problem(3.0, 2.0)?)?;
        assert_eq!(solution.status, Status::PrimalInfeasible);
        assert!(solution.warnings[0].contains("the bounds of variable 2 are crossed"));
        assert_eq!(config(solver).solve(problem(0.1 + 0.2, 0.3)?)?.x[1], 0.3);
        assert_eq!(
            config(solver).solve(problem(0.1 + 0.2 - 0.3, 0.0)?)?.x[1],
            0.0
        );
    }
    Ok(())
}

#[test]
fn only_rounding_may_make_p_indefinite() {
    let build = |p: Array2<f64>, is_assumed| {
        Problem::builder(p.nrows())
            .assume_convex(is_assumed)
            .quadratic(p)?
            .build()
    };
    for size in [1e-12, 1.0, 1e12] {
        assert!(build(size * Array2::from_diag(&array![0.4, 0.1, -5e-14]), false).is_ok());
        assert!(build(size * array![[1.0, 1.0 + 1e-13], [1.0 + 1e-13, 1.0]], false).is_ok());
        let saddle: Array2<f64> = size * array![[1.0, 1.0 + 1e-8], [1.0 + 1e-8, 1.0]];
        assert!(
            build(saddle.clone(), false)
                .unwrap_err()
                .to_string()
                .contains("assume_convex")
        );
        assert!(build(saddle, true).is_ok());
    }
}

#[test]
fn updates_and_warm_starts_follow_new_units() -> Result<()> {
    // The point of the simplex of this size that is nearest to size·(0.9, 0.5, −1).
    let simplex = nonnegative(Program::new(&[-0.9, -0.5, 1.0]).quadratic(Array2::eye(3)))
        .row(1.0, &[1.0; 3], 1.0);
    for name in ALL {
        let mut solver = config(name).setup(simplex.problem())?;
        for size in [1.0, 1e-8, 1e8, 1e-8] {
            let (q, lower, upper) = (
                [-0.9 * size, -0.5 * size, size],
                [0.0, 0.0, 0.0, size],
                [INF, INF, INF, size],
            );
            solver.update(Update::default().q(&q).lower(&lower).upper(&upper))?;
            assert_x(
                solver.solve()?,
                &[0.7 * size, 0.3 * size, 0.0],
                1e-5 * size,
                name,
            );
            solver.warm_start(&[0.0, 0.0, size], &[0.0; 4])?;
            assert_x(
                solver.solve()?,
                &[0.7 * size, 0.3 * size, 0.0],
                1e-5 * size,
                name,
            );
        }
    }
    Ok(())
}

#[test]
fn operators_are_solved_in_their_own_units() -> Result<()> {
    for (size, weight) in [(1e-8, 1.0), (1.0, 1e-10), (1e8, 1e-8)] {
        let p = FnOperator::new(3, 3, move |x: &[f64], y: &mut [f64]| {
            (0..3).for_each(|j| y[j] = weight * x[j])
        });
        let problem = Problem::builder(3)
            .quadratic(p)?
            .linear([-0.9, -0.5, 1.0].map(|q| weight * size * q))?
            .rows(array![[1e6, 1e6, 1e6]], [1e6 * size], [1e6 * size])?
            .bounds([0.0; 3], [INF; 3])?;
        assert_x(
            &config("auto").solve(problem.build()?)?,
            &[0.7 * size, 0.3 * size, 0.0],
            1e-4 * size,
            "operator",
        );
    }
    Ok(())
}

#[test]
fn an_offset_does_not_hide_a_violation_behind_a_wide_range_or_an_empty_row() {
    let now = 1.7e9;
    let job = Program::new(&[1.0, 0.0])
        .row(60.0, &[-1.0, 1.0], INF)
        .row(now, &[1.0, 0.0], INF)
        .row(0.0, &[0.0, 1.0], now + 30.0);
    let shifted = Program::new(&[2.0, -3.0])
        .row(-INF, &[-1.0, 2.0], now + 5.0)
        .row(now, &[1.0, 0.0], now + 3.0);
    let shifted = shifted
        .row(-INF, &[0.0; 2], 4.0)
        .row(0.1 + 0.2 - 0.3, &[0.0; 2], INF);
    for solver in ["auto", "admm", "interior-point:polish=false"] {
        assert_eq!(
            job.solve(solver).status,
            Status::PrimalInfeasible,
            "{solver}"
        );
    }
    assert_x(&shifted.solve("auto"), &[now, now + 2.5], 1e-3, "shifted");
}

#[test]
fn admm_takes_new_units_after_an_update_that_changes_their_ratios() -> Result<()> {
    let program = nonnegative(Program::new(&[-1.0, -1.0, 1.0]))
        .row(-INF, &[1.0, 0.0, 0.0], 1e-12)
        .row(-INF, &[0.0, 1.0, 1.0], 1.0);
    let mut solver = config("admm")
        .max_iterations(2000)
        .setup(program.problem())?;
    solver.solve()?;
    solver.update(Update::default().upper(&[INF, INF, INF, 1.0, 1.0]))?;
    assert_x(solver.solve()?, &[1.0, 1.0, 0.0], 1e-6, "updated");
    Ok(())
}

#[test]
fn huge_multipliers_of_bounds_take_up_their_own_rounding_error() -> Result<()> {
    let problem = Problem::builder(2)
        .linear([1.0, 1.0])?
        .rows(array![[1.0, 1.0]], [-INF], [0.0])?
        .bounds([0.0; 2], [INF; 2])?
        .build()?;
    let mut solver = config("admm").max_iterations(0).setup(problem)?;
    solver.warm_start(&[0.0; 2], &[1e8, -1e8 - 1.00001, -1e8 - 1.0])?;
    let solution = solver.solve()?;
    assert_eq!(solution.accuracy.dinf, 0.0);
    assert_eq!(solution.y, [1e8, -1e8 - 1.0, -1e8 - 1.0]);
    Ok(())
}

/// The trend of Hodrick and Prescott, whose terms in Px are up to 1e9 times their sum. A straight line is its own trend.
#[test]
fn a_stiff_smoother_without_constraints_is_optimal() -> Result<()> {
    let n = 60;
    let bends = Array2::from_shape_fn((n - 2, n), |(i, j)| {
        [1.0, -2.0, 1.0, 0.0][j.wrapping_sub(i).min(3)]
    });
    let line = Array1::from_shape_fn(n, |j| 0.37 * j as f64 - 4.1);
    for (weight, size) in [
        (10.0, 1.0),
        (1600.0, 1.0),
        (1600.0, 1e9),
        (1e6, 1e-3),
        (1e8, 1.0),
        (1e8, 1e9),
        (1e11, 1.0),
    ] {
        let problem = Problem::builder(n)
            .quadratic(Array2::eye(n) + weight * bends.t().dot(&bends))?
            .linear((-size * &line).to_vec())?
            .build()?;
        for solver in ALL {
            let (solution, context) = (
                config(solver).max_iterations(2000).solve(problem.clone())?,
                format!("{solver}, {weight}, {size}"),
            );
            assert!(!solution.status.is_infeasible(), "{context}");
            if weight <= 1e6 {
                assert_x(&solution, &(size * &line).to_vec(), 1e-5 * size, &context);
            }
        }
    }
    Ok(())
}

#[test]
fn rounding_errors_of_zeros_do_not_set_the_units() -> Result<()> {
    // An oscillator is steered for 5,000 steps. Each has a position, a speed and a force, and two equalities with these sides.
    let solve = |zero: f64| {
        let (steps, h) = (5000, 2e-4);
        let (mut a, mut sides) = (
            sprs::TriMat::new((2 * steps + 2, 3 * steps + 3)),
            vec![15.0, 5.0],
        );
        (0..2).for_each(|i| a.add_triplet(i, i, 1.0));
        for k in 0..steps {
            let entries = [
                (0, 0, 1.0),
                (0, 1, h),
                (0, 3, -1.0),
                (1, 0, -h),
                (1, 1, 1.0),
                (1, 2, h),
                (1, 4, -1.0),
            ];
            (entries.iter())
                .for_each(|&(i, j, value)| a.add_triplet(2 * k + 2 + i, 3 * k + j, value));
            sides.extend([zero, -zero]);
        }
        let problem = Problem::builder(a.cols())
            .quadratic(sprs::CsMat::<f64>::eye(a.cols()).map(|one| h * one))?
            .rows(a.to_csr::<usize>(), &sides, &sides)?;
        config("interior-point:presolve=false").solve(problem.build()?)
    };
    let (exact, rounded) = (solve(0.0)?, solve(2e-17)?);
    assert_eq!([exact.status, rounded.status], [Status::Optimal; 2]);
    assert_near(
        rounded.accuracy.primal_objective,
        exact.accuracy.primal_objective,
        1e-7,
        "the objective",
    );
    assert!(
        rounded.iterations <= exact.iterations + 2,
        "{}",
        rounded.iterations
    );
    Ok(())
}
