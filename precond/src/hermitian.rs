//! Accepting a matrix that is Hermitian up to rounding, as a product such as BᴴDB is.

use krylos_core::{Error, LinearOperator, Operator, Result, Scalar, SparseMatrix};

/// The operator's entries, made exactly Hermitian, or an error that names an entry which is not.
pub(crate) fn require<T: Scalar>(
    operator: &Operator<T>,
    recipe: &str,
    alternative: &str,
) -> Result<SparseMatrix<T>> {
    let a = operator.require_entries(recipe)?;
    let Some((i, j)) = asymmetry(&a) else {
        return part(&a);
    };
    let kind = if T::IS_COMPLEX {
        "Hermitian"
    } else {
        "symmetric"
    };
    let (here, there) = (entry(&a, i, j), entry(&a, j, i));
    let (i, j) = (i + 1, j + 1);
    Err(Error::unsupported(format!(
        "{recipe} needs a {kind} matrix, but row {i}, column {j} holds {here} and row {j}, \
         column {i} holds {there}; use {alternative}"
    )))
}

/// The first place at which A and Aᴴ differ by more than rounding explains.
pub(crate) fn asymmetry<T: Scalar>(a: &SparseMatrix<T>) -> Option<(usize, usize)> {
    if a.is_hermitian() {
        return None;
    }
    let size = |i| a.row(i).1.iter().map(|v| v.modulus()).fold(0.0, f64::max);
    let roots: Vec<f64> = (0..a.nrows()).map(|i| size(i).sqrt()).collect();
    let tolerance = T::EPSILON.powf(0.75);
    let differs = |&(i, j, value): &(usize, usize, T)| {
        (value - entry(a, j, i).conj()).modulus() > tolerance * roots[i] * roots[j]
    };
    a.triplets().find(differs).map(|(i, j, _)| (i, j))
}

/// (A + Aᴴ) / 2.
pub(crate) fn part<T: Scalar>(a: &SparseMatrix<T>) -> Result<SparseMatrix<T>> {
    if a.is_hermitian() {
        return Ok(a.clone());
    }
    let halves = a.triplets().map(|(i, j, value)| (i, j, value.times(0.5)));
    let mirrored = halves.clone().map(|(i, j, value)| (j, i, value.conj()));
    SparseMatrix::from_triplets((a.nrows(), a.ncols()), halves.chain(mirrored))
}

/// Whether the real parts of `values` have both signs.
pub(crate) fn has_both_signs<T: Scalar>(values: &[T]) -> bool {
    values.iter().any(|value| value.re() > 0.0) && values.iter().any(|value| value.re() < 0.0)
}

fn entry<T: Scalar>(a: &SparseMatrix<T>, row: usize, column: usize) -> T {
    let (columns, values) = a.row(row);
    let found = columns.binary_search(&(column as u32));
    found.map_or(T::ZERO, |at| values[at])
}
