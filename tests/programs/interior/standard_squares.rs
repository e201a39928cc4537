//! x² ≤ t in standard form, where the cone holds plain variables and equalities give them their values.

use krylos::Result;
use krylos::conic::Update;
use ndarray::s;

use crate::interior::*;

/// Two equalities on (x, t, u, v) that make u = t + 1 and v = t − 1, each with its right-hand side.
const FORMS: [[([f64; 4], f64); 2]; 3] = [
    [([0.0, -1.0, 1.0, 0.0], 1.0), ([0.0, -1.0, 0.0, 1.0], -1.0)],
    [([0.0, 0.0, 1.0, -1.0], 2.0), ([0.0, -2.0, 1.0, 1.0], 0.0)],
    [([0.0, 3.0, -3.0, 0.0], -3.0), ([0.0, -0.1, 0.0, 0.1], -0.1)],
];

/// Minimise t, with x at least `least`. The rows are that bound, the equalities, and the cone (u, 2x, v).
fn square(form: [([f64; 4], f64); 2], least: f64) -> Program {
    let start = Program::new(&[0.0, 1.0, 0.0, 0.0]).row(least, &[1.0, 0.0, 0.0, 0.0], INF);
    let rows = array![
        [0.0, 0.0, 1.0, 0.0],
        [2.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 1.0]
    ];
    (form
        .iter()
        .fold(start, |program, (row, side)| program.row(*side, row, *side)))
    .cone(Cone::SecondOrder, rows, &[0.0; 3])
}

/// The given rows' multipliers are as large as t, and cancel to 1. So they are checked only where doubles can hold them.
#[track_caller]
fn assert_minimum(program: &Program, solver: &str, minimum: f64, context: &str) {
    let solution = program.solve(solver);
    assert_eq!(solution.status, Status::Optimal, "{context}");
    let objective = program.objective(&solution.x.clone().into());
    assert_near(objective / minimum, 1.0, 1e-6, context);
    if minimum < 1e7 {
        program.assert_optimal(&solution, context);
    }
}

#[test]
fn large_and_small_squares_are_solved_in_any_units() {
    for (number, form) in FORMS.into_iter().enumerate() {
        for (seed, least) in [1e-4, 3.0, 500.0, 3e4, 1e7].into_iter().enumerate() {
            let given = square(form, least);
            for program in [given.clone(), given.scaled(4.0, seed as u64)] {
                for solver in RELIABLE {
                    let context = format!("form {number}, {least}, {solver}");
                    assert_minimum(&program, solver, least * least, &context);
                }
            }
        }
    }
}

#[test]
fn a_fit_with_a_large_residual_is_not_called_infeasible() {
    // The variables are (x, t, u, v, w), with w = 2(x − data). The best x is the mean.
    for (form, size) in FORMS.into_iter().zip([1e4, 1e6, 1e5]) {
        let mut program = Program::new(&[0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        for (row, side) in form {
            program = program.row(side, &[&row[..], &[0.0; 3]].concat(), side);
        }
        for (k, datum) in [size, 2.0 * size, 6.0 * size].into_iter().enumerate() {
            let mut row = [0.0; 7];
            (row[0], row[4 + k]) = (2.0, -1.0);
            program = program.row(2.0 * datum, &row, 2.0 * datum);
        }
        let rows = Array2::eye(7).slice(s![2.., ..]).to_owned();
        let program = program.cone(Cone::SecondOrder, rows, &[0.0; 5]);
        assert_minimum(&program, "auto", 14.0 * size * size, "fit");
    }
}

#[test]
fn a_conflict_names_the_equalities_that_it_needs() -> Result<()> {
    for form in FORMS {
        let program = square(form, 3.0).row(-INF, &[0.0, 1.0, 0.0, 0.0], 8.0);
        let solution = config("auto").explain(true).solve(program.problem())?;
        program.assert_certified(&solution, Status::PrimalInfeasible, "conflict");
        let members = &solution.conflict.as_ref().unwrap().members;
        assert_eq!(
            Vec::from_iter(members.iter().map(|own| own.index)),
            [0, 1, 2, 3, 6]
        );
    }
    Ok(())
}

#[test]
fn updates_warm_starts_and_derivatives_are_in_the_given_rows() -> Result<()> {
    let program = square(FORMS[0], 3.0);
    let mut solver = config("admm").tol(1e-9).setup(program.problem())?;
    let first = solver.solve()?.clone();
    program.assert_optimal(&first, "first");
    solver.warm_start(&first.x, &first.y)?;
    assert!(solver.solve()?.iterations <= first.iterations / 2);

    // With u = t + a and v = t + b, the least t is 2x²/(a − b) − (a + b)/2.
    let gradient = solver.vjp(&[0.0, 1.0, 0.0, 0.0], None)?;
    for (row, wanted) in [6.0, -5.0, 4.0].into_iter().enumerate() {
        assert_near(
            gradient.lower[row] + gradient.upper[row],
            wanted,
            1e-5,
            "gradient",
        );
    }
    let (lower, upper) = (
        [4.0, 3.0, -1.0, 0.0, 0.0, 0.0],
        [INF, 3.0, -1.0, INF, INF, INF],
    );
    solver.update(Update::default().lower(&lower).upper(&upper))?;
    assert_near(solver.solve()?.x[1], 7.0, 1e-6, "updated");
    // Once u may be larger, nothing holds t up.
    solver.update(Update::default().upper(&[INF, INF, -1.0, INF, INF, INF]))?;
    assert_eq!(solver.solve()?.status, Status::DualInfeasible);
    Ok(())
}

#[test]
fn rows_that_are_listed_later_are_the_given_ones() -> Result<()> {
    // The semidefinite cone holds x alone, and is there for `scalar_y`.
    let program =
        square(FORMS[0], 3.0).cone(Cone::Semidefinite, array![[1.0, 0.0, 0.0, 0.0]], &[0.0]);
    let mut solver = config("auto").setup(program.problem())?.without_rows();
    let mut solution = solver.solve()?.clone();
    solver.problem().list_rows(&mut solution)?;
    program.assert_optimal(&solution, "listed later");
    assert_eq!(solution.scalar_y, solution.y[..6]);
    Ok(())
}

#[test]
fn a_product_of_two_variables_is_solved() {
    for least in [1e-4, 3.0, 1e5] {
        // x² ≤ st with s at most 2. The variables are (x, s, u, v, t), and the cone implies u's bound.
        let start = |q: &[f64]| {
            let rows = array![
                [0.0, 0.0, 1.0, 0.0, 0.0],
                [0.0, 0.0, 0.0, 1.0, 0.0],
                [2.0, 0.0, 0.0, 0.0, 0.0]
            ];
            Program::new(q)
                .row(least, &[1.0, 0.0, 0.0, 0.0, 0.0], INF)
                .row(0.0, &[0.0, 1.0, 0.0, 0.0, 0.0], 2.0)
                .cone(Cone::SecondOrder, rows, &[0.0; 3])
        };
        let by_slacks = start(&[0.0, 0.0, 0.0, 0.0, 1.0])
            .row(0.0, &[0.0, -1.0, 1.0, 0.0, -1.0], 0.0)
            .row(0.0, &[0.0, 1.0, 0.0, 1.0, -1.0], 0.0);
        let without_t =
            start(&[0.0, 0.0, 0.5, 0.5, 0.0]).row(0.0, &[0.0, -2.0, 1.0, -1.0, 0.0], 0.0);
        for (program, context) in [(by_slacks, "by slacks"), (without_t, "without t")] {
            assert_minimum(&program, "auto", 0.5 * least * least, context);
        }
    }
}

#[test]
fn a_bound_that_the_cone_implies_changes_nothing() -> Result<()> {
    // Minimise u + v, with u − v = 2 and x ≥ 1e5.
    let problem = Problem::builder(3)
        .linear([1.0, 1.0, 0.0])?
        .rows(array![[1.0, -1.0, 0.0]], [2.0], [2.0])?
        .cone(Cone::SecondOrder, Array2::<f64>::eye(3), [0.0; 3])?
        .bounds([0.0, -INF, 1e5], [INF; 3])?;
    let solution = config("auto").solve(problem.build()?)?;
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.x[0] + solution.x[1], 5e9, 1e-6, "u + v");
    assert_eq!((solution.y[4], solution.slack[4]), (0.0, solution.x[0]));
    Ok(())
}

/// Minimise Σ cₖtₖ, with xₖ² ≤ sₖtₖ, sₖ at most k + 1 and Σ xₖ = `total`. Each cone is (u, v, 2x), where u and v copy variables that
/// hold t + s and t − s. It gives the minimum too.
fn behind_copies(total: f64, equal: fn(Program, &[f64]) -> Program) -> (Program, f64) {
    const COSTS: [f64; 3] = [2.3, 1.5, 1.1];
    let row = |terms: &[(usize, f64)]| {
        let mut row = vec![0.0; 7 * COSTS.len()];
        terms.iter().for_each(|&(j, value)| row[j] = value);
        row
    };
    let costs = Vec::from_iter((1..).step_by(7).zip(COSTS));
    let sum = row(&[(0, 1.0), (7, 1.0), (14, 1.0)]);
    let mut program = Program::new(&row(&costs)).row(total, &sum, total);
    for k in 0..COSTS.len() {
        let [x, t, s, a, b, u, v] = std::array::from_fn(|j| 7 * k + j);
        program = program.row(0.0, &row(&[(s, 1.0)]), k as f64 + 1.0);
        for (holder, copy, sign) in [(a, u, 1.0), (b, v, -1.0)] {
            program = equal(program, &row(&[(holder, -1.0), (t, 1.0), (s, sign)]));
            program = equal(program, &row(&[(holder, 1.0), (copy, -1.0)]));
        }
        let rows = [(u, 1.0), (v, 1.0), (x, 2.0)].map(|term| row(&[term]));
        let rows = Array2::from_shape_vec((3, sum.len()), rows.concat()).unwrap();
        program = program.cone(Cone::SecondOrder, rows, &[0.0; 3]);
    }
    let capacity: f64 = (1..).zip(COSTS).map(|(s, cost)| f64::from(s) / cost).sum();
    (program, total * total / capacity)
}

#[test]
fn a_square_behind_copies_is_solved() {
    for total in [1e-6, 1e-4, 3.0, 1e5] {
        let (program, minimum) = behind_copies(total, |program, row| program.row(0.0, row, 0.0));
        assert_minimum(&program, "auto", minimum, &total.to_string());
    }
}

#[test]
fn a_tiny_square_that_is_not_found_has_the_status_that_its_digits_earn() {
    for total in [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3.0] {
        let (program, minimum) = behind_copies(total, |program, row| {
            program.row(0.0, row, INF).row(-INF, row, 0.0)
        });
        let solution = program.solve("auto");
        let error = (solution.accuracy.primal_objective / minimum - 1.0).abs();
        match solution.status {
            Status::Optimal => assert!(error < 1e-5, "{total}: {error}"),
            Status::ReducedAccuracy => assert!(total < 1e-2 && error < 1e-2, "{total}: {error}"),
            status => assert!(
                total < 1e-2 && status == Status::Stalled,
                "{total}: {status}"
            ),
        }
    }
}

#[test]
fn a_square_that_is_not_found_gets_no_wrong_verdict() {
    // Each equality is written as two inequalities.
    let hidden = |q: &[f64], rows: [([f64; 4], f64); 2], cone: Array2<f64>, vertex: &[f64]| {
        let both = |program: Program, (row, side): &([f64; 4], f64)| {
            program.row(*side, row, INF).row(-INF, row, *side)
        };
        rows.iter()
            .fold(Program::new(q), both)
            .cone(Cone::SecondOrder, cone, vertex)
    };
    let cone = |x: f64| {
        array![
            [0.0, 0.0, 1.0, 0.0],
            [0.0, 0.0, 0.0, 1.0],
            [x, 0.0, 0.0, 0.0]
        ]
    };
    for size in [1e-4, 1e4, 1e5, 1e6, 1e7] {
        let square = hidden(&[0.0, 1.0, 0.0, 0.0], FORMS[0], cone(2.0), &[0.0; 3]).row(
            size,
            &[1.0, 0.0, 0.0, 0.0],
            INF,
        );
        // Minimise x + size²·t, with xt ≥ 1.
        let sides = [([-1.0, -1.0, 1.0, 0.0], 0.0), ([-2.0, 0.0, 1.0, -1.0], 0.0)];
        let stock = hidden(
            &[1.0, size * size, 0.0, 0.0],
            sides,
            cone(0.0),
            &[0.0, 0.0, -2.0],
        );
        for (program, minimum) in [(square, size * size), (stock, 2.0 * size)] {
            let (solution, context) = (program.solve("auto"), format!("{size}, {minimum}"));
            assert!(!solution.status.is_infeasible(), "{context}");
            if solution.status == Status::Optimal {
                assert_near(
                    solution.accuracy.primal_objective / minimum,
                    1.0,
                    1e-5,
                    &context,
                );
            }
        }
    }
}

#[test]
fn first_order_balances_the_heads_of_a_square() -> Result<()> {
    let solution = config("first-order")
        .max_iterations(1000)
        .solve(square(FORMS[0], 100.0).problem())?;
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.x[1], 1e4, 1e-5, "t");
    Ok(())
}

#[test]
fn a_square_with_one_slack_is_optimal_only_at_its_minimum() -> Result<()> {
    // Minimise t, with ‖(v, 2x)‖ ≤ t + 1 and v = t − 1. Putting t at a bound of zero leaves the rows nearly as they are.
    for (x, least) in [(1e-3, -INF), (1e-5, -INF), (1e-5, 0.0)] {
        let cone = array![[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [2.0, 0.0, 0.0]];
        let problem = Problem::builder(3)
            .linear([0.0, 1.0, 0.0])?
            .rows(
                array![[1.0, 0.0, 0.0], [0.0, -1.0, 1.0]],
                [x, -1.0],
                [x, -1.0],
            )?
            .cone(Cone::SecondOrder, cone, [-1.0, 0.0, 0.0])?
            .bounds([-INF, least, -INF], [INF; 3])?;
        let solution = config("auto").solve(problem.build()?)?;
        let error = (solution.x[1] / (x * x) - 1.0).abs();
        let allowed = if solution.status == Status::Optimal {
            1e-5
        } else {
            1e-3
        };
        assert!(error < allowed, "{x}, {least}: {error}");
    }
    Ok(())
}

#[test]
fn a_large_cost_on_a_copy_sets_the_size_of_its_square() {
    // Minimise Σ cₖtₖ − 2e8·xₖ, with wₖ = 2xₖ and wₖ² ≤ 4tₖ.
    let costs = [0.5, 2.0, 7.0];
    let mut program = Program::new(&costs.map(|cost| [-2e8, cost, 0.0]).concat());
    for x in [0, 3, 6] {
        let (mut copy, mut rows) = ([0.0; 9], Array2::zeros((3, 9)));
        (copy[x], copy[x + 2]) = (-2.0, 1.0);
        (rows[(0, x + 1)], rows[(2, x + 2)]) = (1.0, 1.0);
        program = (program.row(0.0, &copy, 0.0)).cone(Cone::Rotated, rows, &[0.0, -2.0, 0.0]);
    }
    let minimum: f64 = costs.iter().map(|cost| -1e16 / cost).sum();
    let solution = program.solve("auto");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(
        solution.accuracy.primal_objective,
        minimum,
        1e-6,
        "objective",
    );
}

#[test]
fn a_tiny_budget_binds_a_square_that_is_not_found_without_an_objective() {
    // x² ≤ t as ‖(v, 2x)‖ ≤ t + 1 with v = t − 1, where t may be a share of the least x².
    for least in [1e-6, 1e-5, 1e-4, 1e-3] {
        for share in [0.5, 1.1] {
            let cone = array![[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [2.0, 0.0, 0.0]];
            let solution = Program::new(&[0.0; 3])
                .row(least, &[1.0, 0.0, 0.0], least)
                .row(-INF, &[0.0, 1.0, 0.0], share * least * least)
                .row(-1.0, &[0.0, -1.0, 1.0], -1.0)
                .cone(Cone::SecondOrder, cone, &[-1.0, 0.0, 0.0])
                .solve("auto");
            assert_eq!(
                solution.status == Status::Optimal,
                share > 1.0,
                "{least}, {share}"
            );
        }
    }
}
