//! The diagonal similarity D⁻¹AD of least Frobenius norm, which is the one nearest to normal (Osborne, 1960).
//!
//! With D = exp(u) the squared norm is convex in u, and its Hessian is a graph's Laplacian. Osborne's sweeps are far too
//! slow for a flow along a pipe, so Newton's method finds u. D itself would overflow, and is never formed.

use krylos_core::small::{narrow, widen};
use krylos_core::{
    Complex64, ErrorKind, LinearOperator, Method, Named, Norm, Operator, Result, Scalar,
    SolverConfig, SparseMatrix, Vector,
};
use krylos_precond::Lu;

use super::Found;
use super::judge::{self, Pair};
use crate::problem::stored;
use crate::{Problem, Task};

const NEWTON_STEPS: usize = 30;
/// A change of u whose range is less than this is not worth making.
const LEAST_RANGE: f64 = 1.0;
/// This share of its diagonal makes the Laplacian definite.
const GROUNDING: f64 = 1e-13;
/// Inverse iteration keeps this share of its size away from an eigenvalue.
const NUDGE: f64 = 1e-14;

pub(super) struct Balanced<'a, T> {
    pub(super) problem: Problem<'a, T>,
    /// u.
    logarithms: Vec<f64>,
}

impl<'a, T: Scalar> Balanced<'a, T> {
    /// The problem balanced for eigenvalues of about this `value`, if it is stored and that changes it.
    #[inline(never)]
    pub(super) fn of(problem: &Problem<'a, T>, value: Complex64) -> Result<Option<Self>> {
        let Some(a) = problem.entries() else {
            return Ok(None);
        };
        let b = problem.b.as_ref().and_then(stored);
        let weighted = b.iter().flat_map(SparseMatrix::triplets);
        let sizes = (a.triplets().map(|(i, j, entry)| (i, j, entry.modulus())))
            .chain(weighted.map(|(i, j, entry)| (i, j, entry.modulus() * value.norm())));
        let edges = sizes.filter(|&(i, j, size)| i != j && size.is_normal());
        let edges = Vec::from_iter(edges.map(|(i, j, size)| (i, j, size.ln())));
        let u = minimize(&edges, &problem.a)?;
        if range(&u) < LEAST_RANGE {
            return Ok(None);
        }
        let similar = |matrix: &SparseMatrix<T>| {
            let scaled = matrix.mapped(|i, j, entry| times_exp(entry, u[j] - u[i]))?;
            Operator::new(scaled).map(|own| own.with_cancellation(problem.a.cancellation()))
        };
        let problem = Problem {
            a: similar(&a)?,
            b: b.as_ref().map(similar).transpose()?,
            inverse: None,
            mass_inverse: None,
            ..problem.clone()
        };
        Ok(Some(Self {
            problem,
            logarithms: u,
        }))
    }

    /// What was `found` here, as pairs of the `given` problem.
    pub(super) fn restore(
        &self,
        task: &Task<T>,
        given: &Problem<T>,
        found: Found<T>,
        known: &[Pair<T>],
    ) -> Result<Found<T>> {
        let pairs = found
            .pairs
            .into_iter()
            .map(|pair| self.restore_pair(task, given, pair, known));
        Ok(Found {
            pairs: pairs.collect::<Result<_>>()?,
            ..found
        })
    }

    /// The pair of the `given` problem with the value of this `pair`. D can magnify the noise in a vector beyond its
    /// true part. The vector is then one of those `known`, or else comes from inverse iteration.
    #[inline(never)]
    fn restore_pair(
        &self,
        task: &Task<T>,
        given: &Problem<T>,
        pair: Pair<T>,
        known: &[Pair<T>],
    ) -> Result<Pair<T>> {
        let judged = |x: &[Complex64]| {
            let part = |k: usize| {
                let mut part = task.pool.one();
                let element = |x: &Complex64| {
                    if k == 0 {
                        narrow(*x)
                    } else {
                        T::from_real(x.im)
                    }
                };
                (part.iter_mut().zip(x)).for_each(|(part, x)| *part = element(x));
                part
            };
            judge::pair(task, pair.value, (0..pair.parts.len()).map(part).collect())
        };
        let (mut x, u) = (pair.complex_vector(), &self.logarithms);
        let sizes = x.iter().zip(u).map(|(x, u)| x.norm().ln() + u);
        let peak = sizes.fold(f64::MIN, f64::max);
        (x.iter_mut().zip(u)).for_each(|(x, u)| *x = times_exp(*x, u - peak));
        let mut restored = judged(&x)?;
        if !pair.has_converged() {
            restored.threshold = f64::NAN;
        } else if !restored.has_converged() {
            match inverse_iteration(given, pair.value, task) {
                Ok(x) => restored = judged(&x)?,
                Err(error) if matches!(error.kind(), ErrorKind::Numerical | ErrorKind::Limit) => {
                    let distance = |other: &&Pair<T>| (other.value - pair.value).norm();
                    if let Some(near) = known
                        .iter()
                        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                    {
                        restored = judged(&near.complex_vector())?;
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Ok(restored)
    }
}

/// x·exp(`power`), where the factor alone may overflow.
fn times_exp<T: Scalar>(x: T, power: f64) -> T {
    match x.modulus() {
        size if size.is_normal() => x.times(size.recip()).times((size.ln() + power).exp()),
        _ => T::ZERO,
    }
}

fn range(u: &[f64]) -> f64 {
    u.iter().copied().fold(f64::MIN, f64::max) - u.iter().copied().fold(f64::MAX, f64::min)
}

/// The u that minimises Σ exp(2(w + uⱼ − uᵢ)) over the `edges` (i, j, w) of `a`.
fn minimize<T: Scalar>(edges: &[(usize, usize, f64)], a: &Operator<T>) -> Result<Vec<f64>> {
    let order = a.nrows();
    let (mut u, mut step) = (vec![0.0; order], vec![0.0; order]);
    let config = SolverConfig::new("auto".parse::<Named<dyn Method>>()?);
    for _ in 0..NEWTON_STEPS {
        let powers = Vec::from_iter(edges.iter().map(|&(i, j, w)| 2.0 * (w + u[j] - u[i])));
        let peak = powers.iter().copied().fold(f64::MIN, f64::max);
        let weights = Vec::from_iter(powers.iter().map(|power| (power - peak).exp().max(1e-200)));
        let (mut excess, mut degrees) = (vec![0.0; order], vec![1e-200; order]);
        for (&(i, j, _), weight) in edges.iter().zip(&weights) {
            (excess[i], excess[j]) = (excess[i] + 0.5 * weight, excess[j] - 0.5 * weight);
            (degrees[i], degrees[j]) = (degrees[i] + weight, degrees[j] + weight);
        }
        let beside = edges
            .iter()
            .zip(&weights)
            .flat_map(|(&(i, j, _), w)| [(i, j, -w), (j, i, -w)]);
        let diagonal = (0..order).map(|i| (i, i, degrees[i] * (1.0 + GROUNDING)));
        let laplacian = SparseMatrix::from_triplets((order, order), diagonal.chain(beside))?;
        let laplacian = Operator::new(laplacian)?.with_cancellation(a.cancellation());
        let builder = config.builder().rtol(1e-6).norm(Norm::Residual);
        step.fill(0.0);
        builder.setup(laplacian)?.solve(&excess, &mut step)?;

        // The change of the sum, which keeps its digits where the sum would not.
        let change = |length: f64| -> f64 {
            let own = |(&(i, j, _), weight): (&(usize, usize, f64), &f64)| {
                weight * (2.0 * length * (step[j] - step[i])).exp_m1()
            };
            edges.iter().zip(&weights).map(own).sum()
        };
        let factor = if change(1.0) < 0.0 { 2.0 } else { 0.5 };
        let mut length = 1.0;
        for _ in 0..NEWTON_STEPS {
            if change(factor * length) < change(length) || change(length) >= 0.0 {
                length *= factor;
            }
        }
        if change(length).is_nan() || length * range(&step) < 0.1 * LEAST_RANGE {
            break;
        }
        (u.iter_mut().zip(&step)).for_each(|(u, step)| *u += length * step);
    }
    Ok(u)
}

/// (A − λB)⁻¹ times a random vector. A second solve would raise the residual of a sensitive λ.
fn inverse_iteration<T: Scalar>(
    problem: &Problem<T>,
    value: Complex64,
    task: &Task<T>,
) -> Result<Vec<Complex64>> {
    let complex = |matrix: &Operator<T>| {
        let entries = matrix.require_entries("inverse iteration")?;
        Operator::new(entries.mapped(|_, _, entry| widen(entry))?)
    };
    let b = (problem.b.as_ref()).map_or_else(|| Ok(Operator::identity(problem.order)), complex)?;
    let shift = value + NUDGE * value.norm().max(task.sizes.small);
    let shifted = Operator::combination([(Complex64::ONE, complex(&problem.a)?), (-shift, b)])?;
    let inverse =
        (shifted.with_cancellation(problem.a.cancellation())).precondition(&Lu::default())?;
    let mut x = Vector::zeros(problem.order);
    inverse.apply(
        &Vec::from_iter(task.pool.random().iter().map(|&b| widen(b))),
        &mut x,
    )?;
    let largest = x.iter().map(|x| x.norm()).fold(0.0, f64::max);
    Ok(x.iter().map(|x| x / largest).collect())
}
