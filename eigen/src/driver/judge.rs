//! From a basis to eigenpairs, by Rayleigh and Ritz, and their residuals from new products.

use krylos_core::small::{Matrix, narrow, widen};
use krylos_core::{Complex64, LANES, Result, Scalar, Vector};

use crate::blocks::views;
use crate::orthonormal::Orthonormal;
use crate::projected::{self, Spectral};
use crate::{Estimate, Task};

pub(crate) struct Pair<T> {
    pub(crate) value: Complex64,
    /// The vector, or its real and imaginary parts if only the problem is real.
    pub(crate) parts: Vec<Vector<T>>,
    pub(crate) residual: f64,
    pub(super) threshold: f64,
}

impl<T> Pair<T> {
    pub(crate) fn has_converged(&self) -> bool {
        self.residual <= self.threshold && self.threshold.is_finite()
    }
}

impl<T: Scalar> Pair<T> {
    pub(crate) fn complex_vector(&self) -> Vec<Complex64> {
        let imaginary = |i: usize| self.parts.get(1).map_or(0.0, |part| part[i].re());
        let element = |(i, &x): (usize, &T)| widen(x) + Complex64::new(0.0, imaginary(i));
        self.parts[0].iter().enumerate().map(element).collect()
    }
}

/// The largest residual over its threshold.
pub(super) fn excess<T>(pairs: &[Pair<T>]) -> f64 {
    let own = |pair: &Pair<T>| {
        if pair.has_converged() {
            0.0
        } else {
            (pair.residual / pair.threshold).min(f64::MAX)
        }
    };
    pairs.iter().map(own).fold(0.0, f64::max)
}

/// The `count` most wanted pairs in the span of an orthonormal `basis`.
#[inline(never)]
pub(super) fn extract<T: Scalar>(
    task: &Task<T>,
    basis: Vec<Vector<T>>,
    count: usize,
) -> Result<Vec<Pair<T>>> {
    let mut found = match task.is_hermitian {
        true => hermitian(task, basis, count)?,
        false => general(task, basis, count)?,
    };
    let mut pairs = Vec::new();
    while !found.is_empty() {
        let (values, parts): (Vec<_>, Vec<_>) = found.drain(..found.len().min(LANES)).unzip();
        let widths = Vec::from_iter(parts.iter().map(Vec::len));
        let vectors = Vec::from_iter(parts.into_iter().flatten());
        let [mut images, mut weighted, mut vectors] =
            [task.apply_a(&vectors)?, task.apply_b(&vectors)?, vectors];
        for (value, width) in values.into_iter().zip(widths) {
            let [image, weighted, parts] = [&mut images, &mut weighted, &mut vectors]
                .map(|all| Vec::from_iter(all.drain(..width)));
            pairs.push(measure(task, value, parts, image, weighted)?);
        }
    }
    Ok(pairs)
}

/// The pair of a `value` and the vector with these `parts`.
pub(super) fn pair<T: Scalar>(
    task: &Task<T>,
    value: Complex64,
    mut parts: Vec<Vector<T>>,
) -> Result<Pair<T>> {
    normalize(task, &mut parts);
    let (image, weighted) = (task.apply_a(&parts)?, task.apply_b(&parts)?);
    measure(task, value, parts, image, weighted)
}

fn normalize<T: Scalar>(task: &Task<T>, parts: &mut [Vector<T>]) {
    let scale = T::from_real(task.norm(parts).max(f64::MIN_POSITIVE).recip());
    parts
        .iter_mut()
        .for_each(|part| task.space().scale(scale, part));
}

fn measure<T: Scalar>(
    task: &Task<T>,
    value: Complex64,
    mut parts: Vec<Vector<T>>,
    mut residual: Vec<Vector<T>>,
    weighted: Vec<Vector<T>>,
) -> Result<Pair<T>> {
    let space = task.space();
    (weighted.iter().zip(&mut residual))
        .for_each(|(bx, ax)| space.axpy(-narrow::<T>(value), bx, ax));
    if let ([real, imaginary], [of_real, of_imaginary]) = (&mut residual[..], &weighted[..]) {
        space.axpy(T::from_real(value.im), of_imaginary, real);
        space.axpy(T::from_real(-value.im), of_real, imaginary);
    }
    task.deflate(&mut residual, task.constraints)?;
    let weight = task.norm(&weighted);
    let size = Some(task.norm(&residual) / weight)
        .filter(|size| !size.is_nan())
        .unwrap_or(f64::INFINITY);
    task.pool.give(residual.into_iter().chain(weighted));
    let mut threshold = task.asked(value);
    if size > threshold && size.is_finite() {
        let floor = task.floor(value, &parts, weight)?;
        if size.max(value.norm()) <= floor {
            task.blur_zero(floor);
        }
        threshold = threshold.max(floor);
    }
    // Where the choice is free, the largest element is positive.
    if let ([vector], 1) = (&mut parts[..], space.ranks()) {
        let peak = vector.iter().fold(T::ZERO, |peak, &x| {
            if x.abs2().re() > 1.001 * peak.abs2().re() {
                x
            } else {
                peak
            }
        });
        space.scale(peak.conj().times(peak.modulus().recip()), vector);
    }
    Ok(Pair {
        value,
        parts,
        residual: size,
        threshold,
    })
}

/// Wᴴ·A·`basis`.
fn project<T: Scalar>(task: &Task<T>, w: &[Vector<T>], basis: &[Vector<T>]) -> Result<Matrix<T>> {
    let mut projected = Matrix::zeros(w.len(), basis.len());
    for (first, block) in (0..).step_by(LANES).zip(basis.chunks(LANES)) {
        let images = task.apply_a(block)?;
        // A Hermitian matrix is known by its lower triangle.
        let top = if task.is_hermitian { first } else { 0 };
        projected.set_part(
            (top, first),
            &task.space().gram(&views(&w[top..]), &views(&images)),
        );
        task.pool.give(images);
    }
    Ok(projected)
}

type Extracted<T> = Vec<(Complex64, Vec<Vector<T>>)>;

fn hermitian<T: Scalar>(
    task: &Task<T>,
    mut basis: Vec<Vector<T>>,
    count: usize,
) -> Result<Extracted<T>> {
    let projected = projected::from_lower(&project(task, &basis, &basis)?, basis.len());
    let Spectral { values, vectors } =
        Spectral::of_nearly_diagonal(projected).sorted(count, &|value| task.rank(value.into()));
    task.pool.rotate(&mut basis, &vectors);
    Ok(values
        .into_iter()
        .zip(basis)
        .map(|(value, vector)| (value.into(), vec![vector]))
        .collect())
}

fn general<T: Scalar>(
    task: &Task<T>,
    mut basis: Vec<Vector<T>>,
    count: usize,
) -> Result<Extracted<T>> {
    // A repair works on the inverted pencil, whose errors do not depend on the units of the rows.
    let is_inverted = task.b.is_some()
        && task
            .inverse
            .as_ref()
            .is_some_and(|inverse| inverse.is_refined);
    let projected = match task.b {
        None => project(task, &basis, &basis)?,
        Some(_) if is_inverted => {
            let images = task.transform(&basis)?;
            let projected = task.space().gram(&views(&basis), &views(&images));
            task.pool.give(std::mem::replace(&mut basis, images));
            projected
        }
        Some(_) => least_squares(task, &mut basis)?,
    };
    let original = |theta| match is_inverted {
        true => task.estimate(theta, 1.0),
        false => Estimate {
            value: theta,
            residual: 1.0,
        },
    };
    let mut form = projected::schur(projected)?;
    form.sort(count, &|theta| task.rank(original(theta).value));
    let negligible = |theta| task.negligible(original(theta));
    let mut found = Vec::new();
    for (theta, y) in projected::eigenvectors(form, count, &negligible)? {
        let value = original(theta).value;
        let is_conjugate = !T::IS_COMPLEX && value.im != 0.0;
        let upward = if is_conjugate { value.im.signum() } else { 1.0 };
        for sign in [upward, -upward]
            .into_iter()
            .take(1 + usize::from(is_conjugate))
        {
            let part = |i: usize, j| {
                if j == 0 {
                    narrow(y[i])
                } else {
                    T::from_real(sign * y[i].im)
                }
            };
            let weights = Matrix::<T>::from_fn(y.len(), 1 + usize::from(is_conjugate), part);
            let mut parts = task.pool.combine(&basis, &weights);
            normalize(task, &mut parts);
            found.push((Complex64::new(value.re, sign * value.im), parts));
        }
    }
    task.pool.give(
        basis.into_iter().chain(
            found
                .drain(count.min(found.len())..)
                .flat_map(|(_, parts)| parts),
        ),
    );
    Ok(found)
}

/// The H that minimises ‖AQ − BQH‖. Vectors that B annihilates are dropped from the `basis` Q.
fn least_squares<T: Scalar>(task: &Task<T>, basis: &mut Vec<Vector<T>>) -> Result<Matrix<T>> {
    let (orthonormal, mut left) = (
        Orthonormal {
            pool: &task.pool,
            metric: None,
            locked: &[],
        },
        Vec::new(),
    );
    let (mut factor, mut kept) = (Matrix::zeros(basis.len(), basis.len()), Vec::new());
    for vector in basis.drain(..) {
        left.extend(task.apply_b(std::slice::from_ref(&vector))?);
        let column = orthonormal.sift(&mut left, kept.len(), 0)?;
        if left.len() > kept.len() {
            factor.set_part((0, kept.len()), &column);
            kept.push(vector);
        }
    }
    *basis = kept;
    let mut h = project(task, &left, basis)?;
    task.pool.give(left);
    for (j, i) in (0..h.columns()).flat_map(|j| (0..basis.len()).rev().map(move |i| (j, i))) {
        let known: T = (i + 1..basis.len())
            .map(|l| factor[(i, l)] * h[(l, j)])
            .sum();
        h[(i, j)] = (h[(i, j)] - known).over(factor[(i, i)]);
    }
    Ok(h)
}
