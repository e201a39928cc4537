//! Matrices with known eigenvalues, and the checks of an answer.

use std::f64::consts::PI;

use krylos::eigen::{EigenConfig, Eigenpairs, Problem};
use krylos::{Complex64, LinearOperator, Scalar, SparseMatrix};

pub(crate) fn config(keys: &str) -> EigenConfig {
    EigenConfig::from_toml(&keys.replace("; ", "\n")).unwrap()
}

pub(crate) fn sparse<T: Scalar>(
    order: usize,
    entries: impl IntoIterator<Item = (usize, usize, T)>,
) -> SparseMatrix<T> {
    SparseMatrix::from_triplets((order, order), entries).unwrap()
}

pub(crate) fn diagonal(entries: impl IntoIterator<Item = f64>) -> SparseMatrix<f64> {
    let entries = Vec::from_iter((0..).zip(entries).map(|(i, entry)| (i, i, entry)));
    sparse(entries.len(), entries)
}

pub(crate) fn tridiagonal<T: Scalar>(order: usize, [below, own, above]: [T; 3]) -> SparseMatrix<T> {
    let beside = (1..order).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
    sparse(order, (0..order).map(|i| (i, i, own)).chain(beside))
}

/// cos(kπ / (order + 1)) for k from 1, from which a tridiagonal matrix's eigenvalues follow.
pub(crate) fn cosines(order: usize) -> impl Iterator<Item = f64> + Clone {
    (1..=order).map(move |k| (k as f64 * PI / (order + 1) as f64).cos())
}

/// Those of `gallery::poisson`, ascending.
pub(crate) fn poisson_values(dimensions: usize, size: usize) -> Vec<f64> {
    let add_axis = |sums: Vec<f64>, _| {
        sums.iter()
            .flat_map(|sum| cosines(size).map(move |cosine| sum + 2.0 - 2.0 * cosine))
            .collect()
    };
    sorted((0..dimensions).fold(vec![0.0], add_axis), |value| value)
}

pub(crate) fn sorted<V: Copy>(
    values: impl IntoIterator<Item = V>,
    rank: impl Fn(V) -> f64,
) -> Vec<V> {
    let mut values = Vec::from_iter(values);
    values.sort_by(|&a, &b| rank(a).total_cmp(&rank(b)));
    values
}

pub(crate) fn image<T: Scalar>(a: &impl LinearOperator<T>, x: &[T]) -> Vec<T> {
    let mut y = vec![T::ZERO; a.nrows()];
    a.apply(x, &mut y).unwrap();
    y
}

pub(crate) fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    x.iter().zip(y).map(|(&x, &y)| x.conj() * y).sum()
}

/// ‖x − factor·y‖ / ‖y‖.
pub(crate) fn gap<T: Scalar>(x: &[T], factor: T, y: &[T]) -> f64 {
    let square: f64 = x
        .iter()
        .zip(y)
        .map(|(&x, &y)| (x - factor * y).abs2().re())
        .sum();
    (square / dot(y, y).re()).sqrt()
}

/// Solves, and checks the values against the first of `expected`, and the vectors against the matrices.
#[track_caller]
pub(crate) fn check_hermitian<T: krylos::eigen::EigenScalar>(
    keys: &str,
    problem: &Problem<T>,
    expected: &[f64],
) -> Eigenpairs<f64, T> {
    let found = config(keys).solve_hermitian(problem).unwrap();
    assert!(found.report.converged(), "{keys}: {}", found.report);
    let size = expected[..found.report.wanted]
        .iter()
        .fold(0.0, |size, value| value.abs().max(size));
    assert_eq!(found.pairs.len(), found.report.wanted);
    for (i, (pair, &value)) in found.pairs.iter().zip(expected).enumerate() {
        assert!(
            (pair.value - value).abs() <= 1e-9 * size,
            "{keys}: value {i} is {}, not {value}",
            pair.value
        );
        let weighted = problem
            .b()
            .map_or(pair.vector.clone(), |b| image(b, &pair.vector));
        let residual = gap(
            &image(problem.a(), &pair.vector),
            T::from_real(pair.value),
            &weighted,
        );
        assert!(
            residual <= 1e-6 * size && (residual - pair.residual).abs() <= 1e-7 * size,
            "{keys}: residual {i} is {residual:e}"
        );
        for (j, other) in found.pairs.iter().enumerate() {
            assert!(
                (dot(&other.vector, &weighted) - T::from_real(f64::from(i == j))).modulus() < 1e-11,
                "{keys}: vectors {i} and {j}"
            );
        }
    }
    found
}

/// The same for any problem, where equally wanted values may come in any order.
#[track_caller]
pub(crate) fn check_general<T: krylos::eigen::EigenScalar>(
    keys: &str,
    problem: &Problem<T>,
    expected: &[Complex64],
) -> Eigenpairs<Complex64, Complex64> {
    let found = config(keys).solve(problem).unwrap();
    assert!(found.report.converged(), "{keys}: {}", found.report);
    let mut left = expected[..found.report.wanted].to_vec();
    let size = left.iter().fold(0.0, |size, value| value.norm().max(size));
    let apply = |a: &krylos::Operator<T>, x: &[Complex64]| {
        let [re, im] = [Complex64::ONE, -Complex64::I].map(|turn| {
            image(
                a,
                &Vec::from_iter(x.iter().map(|x| T::from_real((x * turn).re))),
            )
        });
        Vec::from_iter(
            re.iter()
                .zip(im)
                .map(|(re, im)| Complex64::new(re.re() - im.im(), re.im() + im.re())),
        )
    };
    for pair in &found.pairs {
        let place = left
            .iter()
            .position(|value| (value - pair.value).norm() <= 1e-6 * size);
        left.swap_remove(
            place.unwrap_or_else(|| panic!("{keys}: {} is not among {left:?}", pair.value)),
        );
        let weighted = problem
            .b()
            .map_or(pair.vector.clone(), |b| apply(b, &pair.vector));
        assert!(
            gap(&apply(problem.a(), &pair.vector), pair.value, &weighted) <= 2e-8 * size,
            "{keys}"
        );
        assert!((dot(&pair.vector, &pair.vector).re - 1.0).abs() < 1e-12);
    }
    assert!(left.is_empty());
    found
}
