//! Squares, cubes and logarithms of large and small numbers, stated in the rows of cones.

use krylos::Result;
use krylos::conic::Update;

use crate::interior::*;

/// u² ≤ st, for the variables or the constant 1 that `[s, t, u]` name, as modelling tools write it.
fn product(program: Program, terms: [Option<usize>; 3]) -> Program {
    let n = program.q.len();
    let [s, t, u] =
        terms.map(|term| Array1::from_shape_fn(n + 1, |j| f64::from(j == term.unwrap_or(n))));
    let rows = ndarray::stack![ndarray::Axis(0), &s + &t, 2.0 * u, &s - &t];
    let vertex = (-&rows.column(n)).to_vec();
    program.cone(
        Cone::SecondOrder,
        rows.slice(ndarray::s![.., ..n]).to_owned(),
        &vertex,
    )
}

#[test]
fn squares_and_cubes_of_large_and_small_numbers_are_solved() {
    for least in [1e-4, 500.0, 3e4, 1e7] {
        let start = |q: &[f64]| Program::new(q).row(least, &[1.0, 0.0, 0.0], INF);
        let square = product(start(&[0.0, 0.3, 0.0]), [Some(1), None, Some(0)]);
        let cube = product(
            product(start(&[0.0, 0.0, 0.3]), [Some(1), None, Some(0)]),
            [Some(2), Some(0), Some(1)],
        );
        let power = start(&[0.0, 0.0, 0.3]).cone(
            Cone::Power(1.0 / 3.0),
            array![[0.0, 0.0, 1.0], [0.0; 3], [1.0, 0.0, 0.0]],
            &[0.0, -1.0, 0.0],
        );
        for (program, exponent) in [(square, 2), (cube, 3), (power, 3)] {
            for solver in ALL {
                let (solution, context) = (
                    program.solve(solver),
                    format!("{solver}, {least}^{exponent}"),
                );
                assert_eq!(solution.status, Status::Optimal, "{context}");
                assert_near(
                    solution.accuracy.primal_objective / least.powi(exponent),
                    0.3,
                    1e-5,
                    &context,
                );
            }
        }
    }
}

#[test]
fn the_logarithm_of_a_large_sum_is_maximised() {
    // The largest log x₁ + 3·log x₂ within a budget.
    for budget in [1e-8, 4.0, 4e12] {
        let logarithm = |program: Program, j: usize| {
            let mut rows = Array2::zeros((3, 4));
            (rows[(0, j + 2)], rows[(2, j)]) = (1.0, 1.0);
            program.cone(Cone::Exponential, rows, &[0.0, -1.0, 0.0])
        };
        let start = Program::new(&[0.0, 0.0, -1.0, -3.0]).row(-INF, &[1.0, 1.0, 0.0, 0.0], budget);
        let solution = logarithm(logarithm(start, 0), 1).solve("auto");
        assert_x(
            &solution,
            &[0.25 * budget, 0.75 * budget],
            1e-5 * budget,
            "logarithm",
        );
    }
}

#[test]
fn a_square_is_updated_and_warm_started_in_its_given_rows() -> Result<()> {
    let square = product(
        Program::new(&[0.0, 1.0]).row(3.0, &[1.0, 0.0], INF),
        [Some(1), None, Some(0)],
    );
    let mut solver = config("admm").setup(square.problem())?;
    let first = solver.solve()?.clone();
    square.assert_optimal(&first, "first");
    solver.warm_start(&first.x, &first.y)?;
    assert!(solver.solve()?.iterations <= first.iterations / 2);
    // (t + 1)² ≥ 4x² + (t − 1)² becomes (t + 2)² ≥ 4x² + (t − 2)².
    solver.update(Update::default().lower(&[4.0, -2.0, 0.0, 2.0]))?;
    assert_x(solver.solve()?, &[4.0, 8.0], 1e-4, "updated");
    assert_eq!(
        solver.problem().cones().next().unwrap().0,
        Cone::SecondOrder
    );
    Ok(())
}

#[test]
fn a_tiny_square_beside_an_offset_has_all_its_digits() {
    // The least t with (z − c)² ≤ t for c = 48 ± radius.
    for radius in [1e-2, 1e-5] {
        let mut program = Program::new(&[0.0, 1.0]);
        for centre in [48.0 - radius, 48.0 + radius] {
            let rows = array![[0.0, 1.0], [0.0, 1.0], [2.0, 0.0]];
            program = program.cone(Cone::SecondOrder, rows, &[-1.0, 1.0, 2.0 * centre]);
        }
        assert_near(
            program.solve("auto").x[1] / (radius * radius),
            1.0,
            1e-5,
            "circle",
        );
    }
}

#[test]
fn a_tiny_or_a_huge_budget_of_squares_is_spent() {
    // The largest 3x₁ + 4x₂ with x₁² + x₂² ≤ radius², in rotated cones and as modelling tools write them.
    for radius in [1e-8, 1e-7, 1e-5, 1.0, 1e6] {
        let start =
            Program::new(&[-3.0, -4.0, 0.0, 0.0]).row(-INF, &[0.0, 0.0, 1.0, 1.0], radius * radius);
        let rotated = |program: Program, j: usize| {
            let mut rows = Array2::zeros((3, 4));
            (rows[(0, j + 2)], rows[(2, j)]) = (1.0, 1.0);
            program.cone(Cone::Rotated, rows, &[0.0, -0.5, 0.0])
        };
        let plain = |program: Program, j: usize| product(program, [Some(j + 2), None, Some(j)]);
        for program in [
            (0..2).fold(start.clone(), rotated),
            (0..2).fold(start, plain),
        ] {
            let (solution, context) = (program.solve("auto"), radius.to_string());
            assert_eq!(solution.status, Status::Optimal, "{context}");
            let objective = solution.accuracy.primal_objective;
            assert_near(objective / radius, -5.0, 1e-6, &context);
        }
    }
}

#[test]
fn a_budget_that_is_too_small_for_a_power_is_refuted() {
    for least in [1e-6, 1e-4, 1.0, 1e6] {
        let start = |exponent: i32| {
            Program::new(&[1.0, 0.0, 0.0])
                .row(2.0 * least, &[1.0, 0.0, 1.0], INF)
                .row(0.0, &[1.0, 0.0, -1.0], 0.0)
                .row(-INF, &[0.0, 1.0, 0.0], 0.6 * least.powi(exponent))
        };
        let square = product(start(2), [Some(1), None, Some(0)]);
        let cube = start(3).cone(
            Cone::Power(1.0 / 3.0),
            array![[0.0, 1.0, 0.0], [0.0; 3], [1.0, 0.0, 0.0]],
            &[0.0, -1.0, 0.0],
        );
        for program in [square, cube] {
            assert_eq!(
                program.solve("auto").status,
                Status::PrimalInfeasible,
                "{least}"
            );
        }
    }
}

#[test]
fn the_last_digit_of_a_large_constant_counts() {
    // The largest x with x² ≤ 1e15, as ‖(1e15 − 1 + t, 2x)‖ ≤ 1e15 + 1 + t with t at most 0.
    let program = Program::new(&[-1.0, 0.0]).row(-INF, &[0.0, 1.0], 0.0).cone(
        Cone::SecondOrder,
        array![[0.0, 1.0], [0.0, 1.0], [2.0, 0.0]],
        &[-1e15 - 1.0, 1.0 - 1e15, 0.0],
    );
    let solution = program.solve("auto");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.x[0], 1e15_f64.sqrt(), 1e-6, "x");
}
