//! Problems that are not Hermitian, and the vectors of chains and graphs.

use krylos::eigen::{EigenConfig, Problem};
use krylos::{Complex64, SparseMatrix};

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

/// A queue that fills at rate 0.8 and empties at rate 1.
fn queue(states: usize, diagonal: f64) -> SparseMatrix<f64> {
    sparse(
        states,
        (1..states)
            .flat_map(|i| {
                [
                    (i - 1, i, 0.4),
                    (i - 1, i - 1, -0.4),
                    (i, i - 1, 0.5),
                    (i, i, -0.5),
                ]
            })
            .chain((0..states).map(|i| (i, i, diagonal))),
    )
}

#[test]
fn a_queue_settles_to_a_geometric_distribution() {
    for states in [40, 6000] {
        let expected = Vec::from_iter(
            (0..states as i32).map(|k| 0.8_f64.powi(k) * 0.2 / (1.0 - 0.8_f64.powi(states as i32))),
        );
        for chain in [
            queue(states, 0.0),
            queue(states, 1.0),
            queue(states, 1.0).adjoint().clone(),
        ] {
            assert!(
                gap(
                    &EigenConfig::default().stationary_vector(chain).unwrap(),
                    1.0,
                    &expected
                ) < 1e-10
            );
        }
    }
    let absorbing = sparse(3, [(0, 0, 1.0), (1, 0, 0.5), (1, 2, 0.5), (2, 2, 1.0)]);
    let error = EigenConfig::default()
        .stationary_vector(absorbing)
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("more than one stationary vector"),
        "{error}"
    );
    let error = EigenConfig::default()
        .stationary_vector(tridiagonal(3, [0.5, 0.2, 0.5]))
        .unwrap_err();
    assert!(
        error.to_string().starts_with("row 1 sums to 0.7"),
        "{error}"
    );
}

#[test]
fn the_fiedler_vector_of_a_path_is_a_cosine() {
    let angle = std::f64::consts::PI / 50.0;
    let expected = Vec::from_iter((0..50).map(|i| 0.2 * (angle * (i as f64 + 0.5)).cos()));
    let laplacian = sparse(
        50,
        (1..50).flat_map(|i| {
            [
                (i, i, 1.0),
                (i - 1, i - 1, 1.0),
                (i, i - 1, -1.0),
                (i - 1, i, -1.0),
            ]
        }),
    );
    for graph in [tridiagonal(50, [1.0, 0.0, 1.0]), laplacian] {
        let (value, vector) = EigenConfig::default().fiedler_vector(graph).unwrap();
        assert!(
            (value - 2.0 + 2.0 * angle.cos()).abs() < 1e-12
                && gap(&vector, vector[0].signum(), &expected) < 1e-7
        );
    }
    let apart = sparse(4, [(0, 1, 1.0), (1, 0, 1.0), (2, 3, 5.0), (3, 2, 5.0)]);
    let (value, vector) = EigenConfig::default().fiedler_vector(apart).unwrap();
    assert!(value < 1e-12 && gap(&vector, vector[0].signum(), &[0.5, 0.5, -0.5, -0.5]) < 1e-10);
}
