//! Counting a Hermitian matrix's negative eigenvalues, by Sylvester's law of inertia.

use std::sync::Arc;

use krylos_core::{
    Cancellation, Complex64, Error, Inertia, LinearOperator, Operator, Result, Scalar, Space,
    SparseMatrix,
};
use krylos_factor::supernodal::{Analysis, Field, Ldl, Pivots};

use super::PivotedLdl;
use super::cholesky::lower_triangle;
use crate::precision::cast;

/// Factors without pivoting are believed if a solve with them has at most this backward error in each row.
const STABLE: f64 = 1e-11;

/// Side data of a Cholesky factor: what another matrix on the same pattern can reuse.
pub(super) struct Analysed<W> {
    pub(super) pattern: SparseMatrix<W>,
    pub(super) analysis: Arc<Analysis>,
}

/// The number of negative eigenvalues of `matrix`. It reuses the analysis of the factorisation `like` if it can.
#[inline(never)]
pub fn negative_eigenvalues<'a, T: Scalar>(
    matrix: &Operator<'a, T>,
    like: &Operator<'a, T>,
) -> Result<usize> {
    let entries = matrix.require_entries("a count of eigenvalues")?;
    let unpivoted = match T::IS_COMPLEX {
        true => unpivoted_complex(cast(&entries)?, like.side_data(), matrix.cancellation())?,
        false => unpivoted_real(cast(&entries)?, like.side_data(), matrix.cancellation())?,
    };
    if let Some(count) = unpivoted {
        return Ok(count);
    }
    let is_pivoted = like.side_data::<Analysed<T>>().is_none();
    let factors = match is_pivoted
        .then(|| like.refreshed(matrix))
        .transpose()?
        .flatten()
    {
        Some(factors) => factors,
        None => matrix.precondition(&PivotedLdl::default())?,
    };
    let inertia = factors.side_data::<Inertia>();
    inertia
        .map(|inertia| inertia.negative)
        .ok_or_else(|| Error::unsupported("the factorisation does not give its inertia"))
}

#[inline(never)]
fn unpivoted_real(
    a: SparseMatrix<f64>,
    like: Option<&Analysed<f64>>,
    cancellation: &Cancellation,
) -> Result<Option<usize>> {
    unpivoted(a, like, cancellation)
}

#[inline(never)]
fn unpivoted_complex(
    a: SparseMatrix<Complex64>,
    like: Option<&Analysed<Complex64>>,
    cancellation: &Cancellation,
) -> Result<Option<usize>> {
    unpivoted(a, like, cancellation)
}

/// The count from LDLᴴ in the order of a Cholesky factor, unless that is not stable.
fn unpivoted<W: Field>(
    a: SparseMatrix<W>,
    like: Option<&Analysed<W>>,
    cancellation: &Cancellation,
) -> Result<Option<usize>> {
    let Some(like) = like.filter(|like| a.has_pattern_of(&like.pattern)) else {
        return Ok(None);
    };
    let mut ldl = Ldl::new(like.analysis.clone(), "a count of eigenvalues")?;
    if ldl
        .factor(&lower_triangle(&a).2, Pivots::Nonzero, cancellation)?
        .is_some()
    {
        return Ok(None);
    }
    let mut b = vec![W::ZERO; a.nrows()];
    Space::serial().randomize(0, &mut b);
    let mut x = b.clone();
    ldl.solve(&mut x, &mut b.clone());
    let is_stable = b.iter().enumerate().all(|(i, &b)| {
        let terms = a
            .row(i)
            .0
            .iter()
            .zip(a.row(i).1)
            .map(|(&j, &entry)| entry * x[j as usize]);
        (b - terms.clone().sum::<W>()).modulus() <= STABLE * terms.map(Scalar::modulus).sum::<f64>()
    });
    Ok(is_stable.then(|| ldl.pivots().filter(|&(_, pivot)| pivot < 0.0).count()))
}
