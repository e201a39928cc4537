//! Truncated singular value decompositions.

use krylos::eigen::EigenScalar;
use krylos::{Complex64, LinearOperator, Operator, SparseMatrix};

use crate::known::*;

/// A matrix with these singular values, whose vectors are mixed by two reflections.
fn with_values<T: EigenScalar>(shape: (usize, usize), values: &[f64]) -> Operator<'static, T> {
    let reflection = |order: usize| {
        let normal = Vec::from_iter((0..order).map(|i| T::from_parts((i as f64).sin() + 0.3, 0.5)));
        let weight = 2.0 / dot(&normal, &normal).re();
        let entry = |k: usize| {
            (
                k / order,
                k % order,
                T::from_real(f64::from(k / order == k % order))
                    - (normal[k / order] * normal[k % order].conj()).times(weight),
            )
        };
        sparse(order, (0..order * order).map(entry))
    };
    let middle = SparseMatrix::from_triplets(
        shape,
        values
            .iter()
            .enumerate()
            .map(|(i, &value)| (i, i, T::from_real(value))),
    )
    .unwrap();
    Operator::new(
        reflection(shape.0)
            .product(&middle)
            .unwrap()
            .product(&reflection(shape.1))
            .unwrap(),
    )
    .unwrap()
}

#[track_caller]
fn check<T: EigenScalar>(keys: &str, a: &Operator<T>, expected: &[f64], norm: f64) {
    let svd = config(keys).svd(a).unwrap();
    assert!(
        svd.report.converged() && svd.triplets.len() == svd.report.wanted,
        "{keys}: {}",
        svd.report
    );
    for (i, (triplet, &value)) in svd.triplets.iter().zip(expected).enumerate() {
        let (allowed, sigma) = (1e-8 * value + 1e-13 * norm, T::from_real(triplet.value));
        assert!(
            (triplet.value - value).abs() <= allowed,
            "{keys}: {} is not {value}",
            triplet.value
        );
        assert!(gap(&image(a, &triplet.right), sigma, &triplet.left) <= allowed);
        assert!(
            gap(
                &image(&a.adjoint().unwrap(), &triplet.left),
                sigma,
                &triplet.right
            ) <= allowed
        );
        for (j, other) in svd.triplets.iter().enumerate() {
            let cosines = [
                dot(&triplet.left, &other.left),
                dot(&triplet.right, &other.right),
            ];
            assert!(
                cosines
                    .iter()
                    .all(|&cosine| (cosine - T::from_real(f64::from(i == j))).modulus() < 1e-11)
            );
        }
    }
}

#[test]
fn both_ends_of_tall_and_wide_matrices() {
    let values = Vec::from_iter((0..70).map(|k| 10.0 / (1 + k / 3) as f64 - 1e-3 * (k / 3) as f64));
    for shape in [(110, 70), (70, 110)] {
        let a = with_values::<f64>(shape, &values);
        assert_eq!((a.nrows(), a.ncols()), shape);
        check("count = 7", &a, &values, 10.0);
        check(
            "count = 4; which = 'smallest'",
            &a,
            &sorted(values.clone(), |value| value),
            10.0,
        );
        check(
            "count = 7; method = 'lobpcg'",
            &with_values::<Complex64>(shape, &values),
            &values,
            10.0,
        );
    }
}

#[test]
fn values_far_below_the_largest_keep_their_digits() {
    let values = Vec::from_iter((0..60).map(|k| 0.05_f64.powi(k)));
    check(
        "count = 12",
        &with_values::<f64>((80, 60), &values),
        &values,
        1.0,
    );
}

#[test]
fn a_matrix_of_low_rank_has_zero_values_with_orthonormal_vectors() {
    check(
        "count = 5",
        &with_values::<f64>((30, 20), &[3.0, 2.0]),
        &[3.0, 2.0, 0.0, 0.0, 0.0],
        3.0,
    );
    check(
        "count = 2",
        &with_values::<f64>((4, 3), &[]),
        &[0.0; 2],
        0.0,
    );
}

#[test]
fn the_least_singular_value_of_an_ill_conditioned_matrix_is_corrected_by_its_factor() {
    let a = Operator::new(tridiagonal(1000, [-1.0, 2.0, -1.0])).unwrap();
    check(
        "count = 1; which = 'smallest'",
        &a,
        &poisson_values(1, 1000),
        4.0,
    );
}
