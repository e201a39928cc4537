//! Test matrices, and dense arithmetic that owes nothing to the code under test.

use krylos::ndarray::Array2;
use krylos::{
    LinearOperator, NamedScalar, Operator, Report, Result, Scalar, SolverConfig, Space,
    SparseMatrix, gallery,
};

use crate::registry::Takes;

pub(crate) type Dense<T> = Array2<T>;

pub(crate) fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut values = vec![T::ZERO; len];
    Space::serial().randomize(seed, &mut values);
    values
}

/// A diagonally dominant matrix with about `density` of its entries: positive definite, negative
/// definite, Hermitian indefinite or general.
pub(crate) fn dominant<T: Scalar>(kind: Takes, order: usize, density: f64, seed: u64) -> Dense<T> {
    let (values, odds) = (
        random::<T>(order * order, seed),
        random::<f64>(order * order, !seed),
    );
    let draw = |at: usize| {
        if odds[at].abs() < density {
            values[at]
        } else {
            T::ZERO
        }
    };
    let mut a = Dense::from_shape_fn((order, order), |(i, j)| match kind {
        _ if i == j => T::ZERO,
        Takes::General => draw(i * order + j),
        _ if i < j => draw(i * order + j),
        _ => draw(j * order + i).conj(),
    });
    for i in 0..order {
        let size = 0.25 + a.row(i).iter().map(|entry| entry.modulus()).sum::<f64>();
        a[(i, i)] = match kind {
            Takes::General => T::from_parts(size, 0.3 * size),
            Takes::Definite => T::from_real(-size),
            Takes::Hermitian if i % 3 == 1 => T::from_real(-size),
            _ => T::from_real(size),
        };
    }
    a
}

pub(crate) fn sparse<T: Scalar>(a: &Dense<T>) -> Operator<'static, T> {
    let entries = a.indexed_iter().map(|((i, j), &value)| (i, j, value));
    assemble(a.nrows(), entries.filter(|entry| entry.2 != T::ZERO))
}

pub(crate) fn assemble<T: Scalar>(
    order: usize,
    entries: impl IntoIterator<Item = (usize, usize, T)>,
) -> Operator<'static, T> {
    Operator::new(SparseMatrix::from_triplets((order, order), entries).unwrap()).unwrap()
}

pub(crate) fn poisson<T: Scalar>(dimensions: usize, size: usize) -> Operator<'static, T> {
    Operator::new(gallery::poisson(dimensions, size).unwrap()).unwrap()
}

pub(crate) fn image<T: Scalar>(operator: &Operator<T>, x: &[T]) -> Vec<T> {
    // Whatever the output held before must not matter.
    let mut y = vec![T::from_real(f64::NAN); x.len()];
    operator.apply(x, &mut y).unwrap();
    y
}

pub(crate) fn dense<T: Scalar>(operator: &Operator<T>) -> Dense<T> {
    let identity = Dense::<T>::eye(operator.nrows());
    let columns: Vec<_> = identity
        .outer_iter()
        .map(|e| image(operator, &e.to_vec()))
        .collect();
    Dense::from_shape_fn(identity.dim(), |(i, j)| columns[j][i])
}

pub(crate) fn product<T: Scalar>(a: &Dense<T>, b: &Dense<T>) -> Dense<T> {
    Dense::from_shape_fn(a.dim(), |(i, j)| {
        (0..a.nrows()).map(|k| a[(i, k)] * b[(k, j)]).sum()
    })
}

/// The inverse by Gauss-Jordan elimination with row exchanges.
pub(crate) fn inverse<T: Scalar>(a: &Dense<T>) -> Dense<T> {
    let (n, identity) = (a.nrows(), Dense::eye(a.nrows()));
    let augmented = |i| [a.row(i).to_vec(), identity.row(i).to_vec()].concat();
    let mut rows: Vec<Vec<T>> = (0..n).map(augmented).collect();
    for k in 0..n {
        rows[k..].sort_by(|p, q| q[k].modulus().total_cmp(&p[k].modulus()));
        let pivot: Vec<T> = rows[k].iter().map(|&entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, &p)| *entry -= factor * p);
        }
        rows[k] = pivot;
    }
    Dense::from_shape_fn((n, n), |(i, j)| rows[i][n + j])
}

/// The largest difference, relative to the largest element expected; NaN if there is one.
pub(crate) fn distance<'v, T: Scalar>(
    found: impl IntoIterator<Item = &'v T>,
    expected: impl IntoIterator<Item = &'v T>,
) -> f64 {
    let (mut gap, mut size) = (0.0f64, f64::MIN_POSITIVE);
    for (&found, &expected) in found.into_iter().zip(expected) {
        if !found.is_finite() {
            return f64::NAN;
        }
        gap = gap.max((found - expected).modulus());
        size = size.max(expected.modulus());
    }
    gap / size
}

pub(crate) fn solve<T: NamedScalar>(
    method: &str,
    preconditioner: &str,
    a: &Operator<T>,
    b: &[T],
) -> Result<(Report, Vec<T>)> {
    let text = format!("method = '{method}'\npreconditioner = '{preconditioner}'");
    let mut x = vec![T::ZERO; b.len()];
    let report = SolverConfig::from_toml(&text)?.setup(a)?.solve(b, &mut x)?;
    Ok((report, x))
}

/// The iterations that a solve takes, which must converge, for a random solution.
pub(crate) fn iterations<T: NamedScalar>(
    method: &str,
    preconditioner: &str,
    a: &Operator<T>,
) -> usize {
    let b = image(a, &random(a.nrows(), 5));
    let (report, _) = solve(method, preconditioner, a, &b).unwrap();
    assert!(
        report.converged(),
        "{method} with {preconditioner} on {a:?}: {report}"
    );
    report.iterations
}
