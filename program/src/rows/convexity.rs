//! Refusing a P that is not symmetric and positive semidefinite.

use std::fmt::Display;
use std::sync::Arc;

use krylos_core::{Cancellation, Error, Operator, Result, Spectrum, check};
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};

use super::names::Names;
use crate::matrix::{Csr, Matrix, needs_whole_matrix};

/// An eigenvalue may be negative by this share of ‖P‖, as rounding leaves those of a computed covariance. More
/// accepts worse conditioned sums, and takes more saddle points for minima.
pub(super) const TOLERANCE: f64 = 1e-10;
const SYMMETRY_TOLERANCE: f64 = 1e-8;
/// Up to this order a P with many entries is tested as a dense matrix, which needs no analysis.
const MAX_DENSE_ORDER: usize = 180;

/// Checks P, and makes a stored one exactly symmetric.
pub(super) fn require(p: &mut Matrix, names: &Names, tolerance: f64) -> Result<()> {
    match p {
        Matrix::Stored(p) => symmetrize(p, names)?,
        Matrix::Free(p) if check::hermitian_error(&*p)? > SYMMETRY_TOLERANCE => {
            return Err(Error::input("P must be symmetric, but it is not"));
        }
        _ => {}
    }
    match p {
        _ if tolerance.is_infinite() => Ok(()),
        Matrix::Stored(p) => require_semidefinite(p, names, tolerance),
        Matrix::Free(p) => require_of_operator(p, tolerance),
        Matrix::Shared(_) => Err(needs_whole_matrix()),
    }
}

fn not_convex(cause: impl Display) -> Error {
    Error::input(format!(
        "the objective is not convex: P must be positive semidefinite, but {cause}; if only the rounding of its entries is to blame, use the setting assume_convex"
    ))
}

fn symmetrize(p: &mut Csr, names: &Names) -> Result<()> {
    let transposed = p.transposed();
    if transposed == *p {
        return Ok(());
    }
    for (i, j, value) in p.triplets() {
        let (mirror, scale) = (
            transposed.get(i, j),
            (p.get(i, i) * p.get(j, j)).abs().sqrt(),
        );
        if (value - mirror).abs() > SYMMETRY_TOLERANCE * scale.max(value.abs()) {
            let pair = match names.columns().is_empty() {
                true => String::new(),
                false => format!(", for {} and {}", names.variable(i), names.variable(j)),
            };
            let (i, j) = (i + 1, j + 1);
            return Err(Error::input(format!(
                "P must be symmetric, but has {value:?} at ({i}, {j}) and {mirror:?} at ({j}, {i}){pair}; give both of its triangles, or the upper one with the setting upper_triangle"
            )));
        }
    }
    let halves = p
        .triplets()
        .chain(transposed.triplets())
        .map(|(i, j, value)| (i as u32, j as u32, 0.5 * value));
    *p = Csr::from_triplets(p.rows(), p.rows(), &halves.collect::<Vec<_>>());
    Ok(())
}

fn require_semidefinite(p: &Csr, names: &Names, tolerance: f64) -> Result<()> {
    let n = p.rows();
    let diagonal: Vec<f64> = (0..n).map(|i| p.get(i, i)).collect();
    let sums = (0..n).map(|i| p.row(i).map(|entry| entry.1.abs()).sum::<f64>());
    let noise = tolerance * sums.fold(0.0, f64::max);
    if let Some(i) = diagonal.iter().position(|&entry| entry < -noise) {
        return Err(not_convex(format_args!(
            "it has {:?} on its diagonal for {}",
            diagonal[i],
            names.variable(i)
        )));
    }
    let shifted = |i: usize| (diagonal[i] + noise).max(f64::MIN_POSITIVE);
    let others = |i: usize| {
        p.row(i)
            .filter(|entry| entry.0 != i)
            .map(|entry| entry.1.abs())
            .sum::<f64>()
    };
    if (0..n).all(|i| others(i) <= shifted(i)) {
        return Ok(());
    }

    if n <= MAX_DENSE_ORDER && 4 * p.values.len() >= n * n {
        krylos_dense::reserve_buffers(n, false)?;
        let mut dense = vec![0.0; n * n];
        p.triplets()
            .for_each(|(i, j, value)| dense[i * n + j] = value);
        (0..n).for_each(|i| dense[i * n + i] = shifted(i));
        if krylos_dense::cholesky(&mut dense) {
            return Ok(());
        }
    }

    let mut lower = Csr::zeros(0, n);
    (0..n).for_each(|i| {
        lower.push_row(
            p.row(i)
                .take_while(|entry| entry.0 < i)
                .chain([(i, shifted(i))]),
        )
    });
    let pattern = lower.triangle();
    let elimination = Elimination::new(pattern, 1.0, &Cancellation::default())?;
    // Where a factorisation would cost far more than the data, Lanczos has to do.
    if elimination.flops() > 2e10_f64.max(2e4 * lower.values.len() as f64) {
        return require_of_operator(&Operator::new(p.to_sparse()?)?, tolerance);
    }
    let mut factor = Ldl::new(
        Arc::new(Analysis::new(pattern, elimination)),
        "the test of P's convexity",
    )?;
    match factor.factor(&lower.values, Pivots::Positive, &Cancellation::default())? {
        Some(row) => Err(not_convex(format_args!(
            "its curvature is negative along a direction that moves {}",
            names.variable(row)
        ))),
        None => Ok(()),
    }
}

fn require_of_operator(p: &Operator<f64>, tolerance: f64) -> Result<()> {
    let Spectrum { min, max, .. } =
        Spectrum::estimate(p, None, 1e-3, 200).map_err(|error| error.at("P"))?;
    match min < -tolerance * max.abs() {
        true => Err(not_convex(format_args!(
            "it has an eigenvalue of {min:.3e} or less"
        ))),
        false => Ok(()),
    }
}
