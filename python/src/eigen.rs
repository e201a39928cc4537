//! Eigenpairs and singular triplets.

use std::ops::ControlFlow;

use krylos::eigen::{EigenConfig, EigenScalar, Eigenpairs, Problem, Progress, Which};
use krylos::{Complex64, Number, Result, Scalar};
use numpy::Element;
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::json;

use crate::callable::Callable;
use crate::convert::{exception, joined, to_json, vectors};
use crate::operator::Operator;
use crate::pool;

/// What SciPy's functions ask beyond a config.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Extras {
    epsilon: f64,
    must_be_hermitian: bool,
    ranking: Option<Ranking>,
}

/// Ranks λ by `which`, applied to offset + weights[0] / (λ − σ) + weights[1] / (λ − σ̄).
#[derive(Clone, Copy, Deserialize)]
struct Ranking {
    which: Which,
    is_real: bool,
    offset: f64,
    weights: [Number; 2],
}

impl Ranking {
    fn of(self, shift: Complex64) -> Result<impl Fn(Complex64) -> f64 + Send + Sync + 'static> {
        let [own, mirrored] = [self.weights[0].get::<Complex64>()?, self.weights[1].get()?];
        Ok(move |value: Complex64| {
            let term = |weight: Complex64, pole| {
                weight.over(if value == pole {
                    f64::MIN_POSITIVE.sqrt().into()
                } else {
                    value - pole
                })
            };
            self.which.rank(
                self.offset + term(own, shift) + term(mirrored, shift.conj()),
                self.is_real,
            )
        })
    }
}

/// The report, the eigenvalues, the residuals and the joined vectors, with the converged pairs first.
type Outcome = (String, Py<PyAny>, Py<PyAny>, Py<PyAny>);

/// `others` are B, a preconditioner, (A − σB)⁻¹ and B⁻¹. `guesses` are the starting vectors and the constraints.
#[pyfunction]
pub(crate) fn eigenpairs(
    py: Python,
    a: &Operator,
    others: [Option<Bound<Operator>>; 4],
    guesses: [Vec<Bound<PyAny>>; 2],
    config: &str,
    extras: &str,
    monitor: Option<Py<PyAny>>,
) -> PyResult<Outcome> {
    let config = EigenConfig::from_json(config).map_err(exception)?;
    let extras: Extras = krylos::config::from_json(extras).map_err(exception)?;
    let others = others
        .each_ref()
        .map(|other| other.as_ref().map(Bound::get));
    let interrupts = Vec::from_iter(
        [a].into_iter()
            .chain(others.into_iter().flatten())
            .map(|part| part.interrupt.clone()),
    );
    let callable = monitor.map(Callable::new);
    let mut monitor = |progress: &Progress| {
        callable.as_ref().map_or(ControlFlow::Continue(()), |callable| {
            callable.monitor(&json!({
                "iteration": progress.iteration,
                "converged": progress.converged,
                "relative_residual": progress.relative_residual,
                "real_parts": Vec::from_iter(progress.estimates.iter().map(|estimate| estimate.value.re)),
                "residuals": Vec::from_iter(progress.estimates.iter().map(|estimate| estimate.residual)),
            }))
        })
    };
    with_scalar!(a.is_complex, T => {
        let [b, preconditioner, inverse, mass_inverse] = others.map(|other| other.map(Operator::get::<T>).transpose());
        let (a, others) = (a.get::<T>()?, [b?, preconditioner?, inverse?, mass_inverse?]);
        let guesses = [vectors(&guesses[0])?, vectors(&guesses[1])?];
        let problem = pool::run(py, &interrupts, || pose(a, others, guesses, &config, &extras))?;
        match problem.is_hermitian() || extras.must_be_hermitian {
            true => outcome(py, pool::run(py, &interrupts, || config.solve_hermitian_monitored(&problem, &mut monitor))?),
            false => outcome(py, pool::run(py, &interrupts, || config.solve_monitored(&problem, &mut monitor))?),
        }
    })
}

fn pose<T: EigenScalar>(
    a: krylos::Operator<'static, T>,
    [b, preconditioner, inverse, mass_inverse]: [Option<krylos::Operator<'static, T>>; 4],
    [start, constraints]: [Vec<Vec<T>>; 2],
    config: &EigenConfig,
    extras: &Extras,
) -> Result<Problem<'static, T>> {
    let mut problem = match b {
        Some(b) => Problem::generalized(a, b)?,
        None => Problem::new(a)?,
    };
    problem = problem.with_start(start)?.orthogonal_to(constraints)?;
    problem = preconditioner
        .into_iter()
        .try_fold(problem, Problem::with_preconditioner)?;
    problem = inverse
        .into_iter()
        .try_fold(problem, Problem::with_inverse)?;
    problem = mass_inverse
        .into_iter()
        .try_fold(problem, Problem::with_mass_inverse)?;
    if let (Some(ranking), Some(shift)) = (extras.ranking, config.near) {
        problem = problem.ranked_by(ranking.of(shift.get()?)?);
    }
    Ok(problem.with_precision(extras.epsilon))
}

fn outcome<V: Element + Copy, U: Element>(
    py: Python,
    found: Eigenpairs<V, U>,
) -> PyResult<Outcome> {
    let pairs = Vec::from_iter(found.pairs.into_iter().chain(found.unconverged));
    let (values, residuals): (Vec<V>, Vec<f64>) =
        pairs.iter().map(|pair| (pair.value, pair.residual)).unzip();
    let vectors = joined(py, pairs.into_iter().map(|pair| pair.vector));
    Ok((
        to_json(&found.report).map_err(exception)?,
        joined(py, [values]),
        joined(py, [residuals]),
        vectors,
    ))
}

/// The report, the singular values, the residuals, and the joined left and right vectors.
#[pyfunction]
pub(crate) fn singular_triplets(
    py: Python,
    a: &Operator,
    start: Vec<Bound<PyAny>>,
    config: &str,
    epsilon: f64,
) -> PyResult<(String, [Py<PyAny>; 4])> {
    let config = EigenConfig::from_json(config).map_err(exception)?;
    with_scalar!(a.is_complex, T => {
        let (operator, start) = (a.get::<T>()?, vectors(&start)?);
        let svd = a.run(py, || config.svd_with(&operator, start, epsilon))?;
        let (values, residuals): (Vec<_>, Vec<_>) = svd.triplets.iter().map(|triplet| (triplet.value, triplet.residual)).unzip();
        let (left, right): (Vec<_>, Vec<_>) = svd.triplets.into_iter().map(|triplet| (triplet.left, triplet.right)).unzip();
        let arrays = [joined(py, [values]), joined(py, [residuals]), joined(py, left), joined(py, right)];
        Ok((to_json(&svd.report).map_err(exception)?, arrays))
    })
}

/// The Fiedler value and vector, or else zero and the stationary vector.
#[pyfunction]
pub(crate) fn graph_vector(
    py: Python,
    a: &Operator,
    config: &str,
    is_fiedler: bool,
) -> PyResult<(f64, Py<PyAny>)> {
    let (config, matrix) = (
        EigenConfig::from_json(config).map_err(exception)?,
        a.get::<f64>()?,
    );
    let (value, vector) = a.run(py, || match is_fiedler {
        true => config.fiedler_vector(matrix),
        false => Ok((0.0, config.stationary_vector(matrix)?)),
    })?;
    Ok((value, joined(py, [vector])))
}
