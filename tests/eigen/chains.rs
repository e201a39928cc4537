//! The vectors of Markov chains and of graphs.

use krylos::SparseMatrix;
use krylos::eigen::EigenConfig;

use crate::known::*;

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

/// The generator of a walk that settles to exp(−energy), and those probabilities.
fn walk(energies: &[f64]) -> (SparseMatrix<f64>, Vec<f64>) {
    let moves = (1..energies.len())
        .flat_map(|i| [(i - 1, i), (i, i - 1)])
        .flat_map(|(i, j)| {
            let rate = (energies[i] - energies[j]).exp().min(1.0);
            [(i, j, rate), (i, i, -rate)]
        });
    let least = energies.iter().copied().fold(f64::INFINITY, f64::min);
    let weights = energies.iter().map(|energy| (least - energy).exp());
    let total: f64 = weights.clone().sum();
    (
        sparse(energies.len(), moves),
        weights.map(|weight| weight / total).collect(),
    )
}

#[test]
fn wells_that_seldom_exchange_get_their_shares_or_an_error() {
    for barrier in [40.0, 400.0] {
        let places = (0..200).map(|i| f64::from(i) / 66.0 - 1.5);
        let (chain, expected) = walk(&Vec::from_iter(
            places.map(|x| barrier * (x * x - 1.0).powi(2) + x),
        ));
        let pi = EigenConfig::default().stationary_vector(&chain).unwrap();
        assert!(gap(&pi, 1.0, &expected) < 1e-12);
        let error = config("method = 'krylov-schur'")
            .stationary_vector(&chain)
            .unwrap_err();
        assert!(
            error.to_string().contains("rounding hides their shares"),
            "{error}"
        );
    }
}

#[test]
fn probabilities_may_span_more_than_the_range_of_a_float() {
    for slope in [-2.0, 2.0] {
        let (chain, expected) = walk(&Vec::from_iter((0..900).map(|i| slope * f64::from(i))));
        let pi = EigenConfig::default().stationary_vector(chain).unwrap();
        assert!(gap(&pi, 1.0, &expected) < 1e-9);
    }
}

#[test]
fn a_chain_of_small_steps_is_read_along_its_exact_sums() {
    let rows = sparse(
        2,
        [
            (0, 0, 1.0 - 1e-6),
            (0, 1, 1e-6),
            (1, 0, 3e-6),
            (1, 1, 1.0 - 3e-6),
        ],
    );
    for chain in [&rows, rows.adjoint()] {
        let pi = EigenConfig::default().stationary_vector(chain).unwrap();
        assert!(gap(&pi, 1.0, &[0.75, 0.25]) < 1e-14);
    }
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
