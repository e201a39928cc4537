//! Problems that are not Hermitian.

use krylos::eigen::Problem;
use krylos::{Complex64, FnOperator, LinearOperator, SparseMatrix, Status};

use crate::known::*;

/// Damped rotations, mixed by a similarity transformation that leaves them block triangular.
fn oscillators(copies: usize) -> (SparseMatrix<f64>, Vec<Complex64>) {
    let values = Vec::from_iter((0..90).map(|k| {
        Complex64::new(
            -0.1 * (k / copies) as f64,
            1.0 + (7 * (k / copies) % 13) as f64 + 0.01 * (k / copies) as f64,
        )
    }));
    let block = |(k, value): (usize, &Complex64)| {
        let (i, j) = (2 * k, 2 * k + 1);
        let coupling = (
            i,
            (i + 2 * copies).min(179),
            if k + copies < 90 { 0.3 } else { 0.0 },
        );
        [
            (i, i, value.re),
            (j, j, value.re),
            (i, j, 2.0 * value.im),
            (j, i, -0.5 * value.im),
            coupling,
        ]
    };
    (
        sparse(180, values.iter().enumerate().flat_map(block)),
        values
            .iter()
            .flat_map(|value| [*value, value.conj()])
            .collect(),
    )
}

#[test]
fn each_end_of_a_complex_spectrum() {
    let (a, values) = oscillators(1);
    let problem = Problem::new(a).unwrap();
    for (keys, rank) in [
        (
            "which = 'rightmost'",
            (|value| -value.re) as fn(Complex64) -> f64,
        ),
        (
            "which = 'leftmost'; method = 'krylov-schur:block=2'",
            |value| value.re,
        ),
        ("which = 'largest-magnitude'", |value| -value.norm()),
        ("which = 'smallest-magnitude'", |value| value.norm()),
        ("which = 'largest-imaginary'", |value| -value.im.abs()),
        ("near = -4", |value| (value + 4.0).norm()),
    ] {
        check_general(
            &format!("count = 6; {keys}"),
            &problem,
            &sorted(values.clone(), rank),
        );
    }
    // An odd count splits a pair, and keeps its upper half.
    check_general("count = 3; which = 'largest'", &problem, &values);
}

#[test]
fn copies_of_a_conjugate_pair_are_found_with_independent_vectors() {
    let (a, values) = oscillators(3);
    let found = check_general(
        "count = 8; near = 0",
        &Problem::new(a.clone()).unwrap(),
        &sorted(values.clone(), |value| value.norm()),
    );
    let upper = Vec::from_iter(
        found
            .pairs
            .iter()
            .filter(|pair| (pair.value - values[0]).norm() < 1e-6),
    );
    assert!(
        upper.len() == 3 && (1..3).all(|k| dot(&upper[0].vector, &upper[k].vector).norm() < 0.99)
    );
    check_general(
        "count = 12; which = 'largest'",
        &Problem::new(a).unwrap(),
        &values,
    );
}

#[test]
fn a_complex_shift_takes_a_complex_matrix() {
    let (a, values) = oscillators(1);
    let problem = Problem::new(sparse(
        180,
        a.triplets()
            .map(|(i, j, entry)| (i, j, Complex64::from(entry))),
    ))
    .unwrap();
    check_general(
        "count = 4; near = [-3, 5]",
        &problem,
        &sorted(values.clone(), |value| {
            (value - Complex64::new(-3.0, 5.0)).norm()
        }),
    );
    check_general(
        "count = 4; which = 'smallest-imaginary'",
        &problem,
        &sorted(values, |value| value.im),
    );
}

#[test]
fn a_shift_on_an_eigenvalue_of_a_matrix_that_is_not_normal() {
    let problem = Problem::new(tridiagonal(100, [-1.05, 2.0, -0.95])).unwrap();
    let values = Vec::from_iter(
        cosines(100).map(|cosine| Complex64::from(2.0 - 2.0 * (1.05_f64 * 0.95).sqrt() * cosine)),
    );
    for shift in [values[0].re, values[20].re, values[20].re + 1e-13] {
        check_general(
            &format!("count = 4; near = {shift:e}"),
            &problem,
            &sorted(values.clone(), |value| (value - shift).norm()),
        );
    }
}

/// Convection and diffusion along a pipe, and its eigenvalues from the left.
fn pipe(order: usize, peclet: f64) -> (SparseMatrix<f64>, Vec<Complex64>) {
    let coupling = Complex64::from(1.0 - peclet * peclet).sqrt();
    (
        tridiagonal(order, [-1.0 - peclet, 2.0, -1.0 + peclet]),
        cosines(order)
            .map(|cosine| 2.0 - 2.0 * coupling * cosine)
            .collect(),
    )
}

#[test]
fn a_matrix_that_is_far_from_normal_is_balanced() {
    for (order, peclet, keys) in [
        (400, 0.5, "count = 2"),
        (400, 0.1, "count = 1; near = 0"),
        (2000, 0.5, "count = 3; near = 0"),
    ] {
        let (a, values) = pipe(order, peclet);
        check_general(keys, &Problem::new(a).unwrap(), &values);
    }
    let jordan = (0..60).flat_map(|i| {
        [
            (i, i, 1.0 + f64::from(i >= 10)),
            (i, i / 10 * 10 + (i + 1) % 10, f64::from(i < 9)),
        ]
    });
    check_general(
        "count = 3",
        &Problem::new(sparse(60, jordan)).unwrap(),
        &[Complex64::ONE; 3],
    );

    // The inverse at this shift is about 1e100.
    let levels = Vec::from_iter((0..300).map(|i| 1.0 + i as f64 / 299.0));
    let cascade = (0..300)
        .map(|i| (i, i, levels[i]))
        .chain((1..300).map(|i| (i - 1, i, 0.5)));
    let nearest = sorted(levels.iter().map(Complex64::from), |value| {
        (value - 1.5).norm()
    });
    check_general(
        "count = 4; near = 1.5",
        &Problem::new(sparse(300, cascade)).unwrap(),
        &nearest,
    );
}

#[test]
fn sensitive_values_of_an_operator_are_confirmed_or_withheld() {
    let solve = |peclet: f64| {
        let (a, values) = pipe(100, peclet);
        let operator = FnOperator::fallible(100, 100, move |x, y| a.apply(x, y));
        (
            config("count = 2")
                .solve(&Problem::new(operator).unwrap())
                .unwrap(),
            values,
        )
    };
    let (found, values) = solve(0.1);
    assert!(found.report.converged() && (found.pairs[0].value - values[0]).norm() < 1e-9);
    let (found, _) = solve(0.5);
    assert!(found.report.status == Status::Stagnated && found.pairs.is_empty());
    assert!(
        found
            .report
            .to_string()
            .contains("so far from normal that two searches differ")
    );
}

#[test]
fn an_indefinite_b_makes_a_general_problem() {
    let signs = diagonal((0..80).map(|i| if i % 3 == 0 { -2.0 } else { 1.0 }));
    let problem = Problem::generalized(diagonal((1..=80).map(f64::from)), signs).unwrap();
    let values =
        (0..80).map(|i| Complex64::from((i + 1) as f64 / if i % 3 == 0 { -2.0 } else { 1.0 }));
    assert!(!problem.is_hermitian());
    check_general(
        "count = 3",
        &problem,
        &sorted(values.clone(), |value| value.re),
    );
    check_general(
        "count = 3; near = 0.1",
        &problem,
        &sorted(values, |value| (value - 0.1).norm()),
    );
}

#[test]
fn an_unstable_mode_is_found_at_the_edge_of_a_crowd() {
    let slow = (0..40)
        .map(|k| -10_f64.powf(f64::from(k) / 10.0 - 2.0))
        .chain([1e-3]);
    let swings = [10.0, 30.0, 60.0]
        .into_iter()
        .enumerate()
        .flat_map(|(k, speed)| {
            let (i, j) = (41 + 2 * k, 42 + 2 * k);
            [(i, i, -0.01), (j, j, -0.01), (i, j, speed), (j, i, -speed)]
        });
    let a = sparse(
        47,
        slow.enumerate().map(|(i, rate)| (i, i, rate)).chain(swings),
    );
    for method in ["auto", "krylov-schur:dimension=24"] {
        let keys = format!("count = 1; which = 'rightmost'; method = '{method}'");
        check_general(&keys, &Problem::new(&a).unwrap(), &[1e-3.into()]);
    }
}

#[test]
fn a_symmetric_pencil_with_zeros_on_the_diagonal_of_b_is_general() {
    let a = diagonal((1..=20).map(f64::from).chain([0.5, 0.5]));
    let b = sparse(
        22,
        (0..20)
            .map(|i| (i, i, 1.0))
            .chain([(20, 21, 1.0), (21, 20, 1.0)]),
    );
    let problem = Problem::generalized(a, b).unwrap();
    assert!(!problem.is_hermitian());
    check_general(
        "count = 3",
        &problem,
        &[-0.5, 0.5, 1.0].map(Complex64::from),
    );
}
