//! What is asked of a point whose blocks are factors, and whose slacks are therefore sparse.
//!
//! VV' is semidefinite as it stands. The slack is shown to be so by a sparse Cholesky factorisation or, where that
//! would take long, by the Lanczos process.

use std::sync::Arc;

use krylos_core::{Bracket, Cancellation, ErrorKind, Operator, Result};
use krylos_dense::{self as dense, packed};
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};

use crate::{Factor, Pattern, Point, Program, SlackCheck, TraceBounds, Units};

/// Up to this order a slack is factored as a dense matrix.
const DENSE_ORDER: usize = 128;
/// A factorisation may take so many flops, and the second number more for each entry.
const AFFORDABLE: [f64; 2] = [1e10, 3e4];
/// No order is looked for in a graph that has more entries than this, and separators above the second number.
const HOPELESS: [usize; 2] = [300_000, 6000];
/// A unit diagonal is raised by this much, for rounding.
const ROUNDING: f64 = 1e-14;
/// The Lanczos steps that are taken even after a limit has been reached, and at most.
const STEPS: [usize; 2] = [300, 100_000];

/// Keeps what depends only on the patterns.
#[derive(Default)]
pub(super) struct Slacks {
    /// For each block that has been looked at, its analysis if a factorisation is affordable.
    analyses: Vec<Option<Option<Arc<Analysis>>>>,
}

impl Slacks {
    /// How all the slacks were shown to be semidefinite, if they were.
    pub(super) fn check(
        &mut self,
        factors: &[Factor],
        cancellation: &Cancellation,
    ) -> Result<Option<SlackCheck>> {
        self.analyses.resize(factors.len(), None);
        let mut check = SlackCheck::Factorization;
        for (Factor { pattern, slack, .. }, analysis) in factors.iter().zip(&mut self.analyses) {
            let Some(values) = with_unit_diagonal(pattern, slack) else {
                return Ok(None);
            };
            let is_definite = match is_factored(pattern, &values, analysis) {
                Ok(Some(is_definite)) => is_definite,
                Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
                _ => {
                    check = SlackCheck::Lanczos;
                    let is_enough = &mut |least: &Bracket| {
                        least.lower >= 0.0
                            || least.upper < 0.0
                            || least.iterations >= STEPS[0] && cancellation.reason().is_some()
                    };
                    let matrix = Operator::new(pattern.matrix(values.iter().copied())?)?;
                    Bracket::of(&matrix, STEPS[1], is_enough)?.lower >= 0.0
                }
            };
            if !is_definite {
                return Ok(None);
            }
        }
        Ok(Some(check))
    }
}

/// The entries of D⁻¹SD⁻¹, unless the diagonal shows that S is not semidefinite.
fn with_unit_diagonal(pattern: &Pattern, slack: &[f64]) -> Option<Vec<f64>> {
    let roots = Vec::from_iter((0..pattern.order()).map(|j| slack[pattern.diagonal(j)].sqrt()));
    let scaled = pattern
        .positions()
        .zip(slack)
        .map(|((i, j), &value)| match value {
            _ if i == j => Some(1.0 + ROUNDING).filter(|_| roots[i].is_finite()),
            0.0 => Some(0.0),
            _ => Some(value / packed::weight(i, j) / roots[i] / roots[j])
                .filter(|own| own.abs() <= 2.0),
        });
    scaled.collect()
}

/// Whether the matrix has a Cholesky factor, if it is affordable to find out.
fn is_factored(
    pattern: &Pattern,
    values: &[f64],
    analysis: &mut Option<Option<Arc<Analysis>>>,
) -> Result<Option<bool>> {
    // What is affordable takes too little time to be worth cancelling, and a solve that is cut short needs it too.
    let (n, never) = (pattern.order(), &Cancellation::default());
    let most = AFFORDABLE[0] + AFFORDABLE[1] * pattern.entries() as f64;
    if n <= DENSE_ORDER || pattern.is_full() && (n as f64).powi(3) <= 3.0 * most {
        dense::reserve_buffers(n, n >= dense::THREADED_ORDER)?;
        let mut matrix = vec![0.0; n * n];
        (pattern.positions().zip(values)).for_each(|((i, j), &value)| matrix[i + j * n] = value);
        return Ok(Some(dense::cholesky(&mut matrix)));
    }
    if analysis.is_none() {
        *analysis = Some(None);
        if pattern.entries() <= HOPELESS[0] || pattern.width()? <= HOPELESS[1] {
            let elimination = Elimination::new(pattern.triangle(), 1.0, never)?;
            if elimination.flops() <= most {
                *analysis = Some(Some(Arc::new(Analysis::new(
                    pattern.triangle(),
                    elimination,
                ))));
            }
        }
    }
    let Some(Some(analysis)) = analysis else {
        return Ok(None);
    };
    let mut factor = Ldl::new(analysis.clone(), "the slack's factor")?;
    Ok(Some(
        factor.factor(values, Pivots::Positive, never)?.is_none(),
    ))
}

/// By how much the `violations` of the constraints could make the objective at x a false bound on the optimum. That
/// is exact for the multipliers that [`TraceBounds`] bound. The others are taken to be as large as the point's.
pub(super) fn price_of_violations(
    program: &Program,
    units: &Units,
    point: &Point,
    violations: &[f64],
) -> f64 {
    // By Gershgorin's theorem, a diagonal that is at least as large as the violations.
    let mut diagonal = vec![0.0; violations.len()];
    (program.intervals()).for_each(|k| diagonal[k] = violations[k].abs());
    for (row, [a, b]) in program.blocks.iter().flat_map(|block| block.heads()) {
        let (size, ratio) = (
            violations[row].abs(),
            (units.rows[a] / units.rows[b]).sqrt(),
        );
        diagonal[a] += size * ratio;
        diagonal[b] += if a == b { 0.0 } else { size / ratio };
    }
    let (bounds, mut prices) = (TraceBounds::of(program), vec![0.0_f64; program.variables()]);
    let mut unbounded = 0.0;
    for (k, size) in diagonal.into_iter().enumerate() {
        match bounds.bound_on(k) {
            Some((variable, weight)) => prices[variable] = prices[variable].max(size / weight),
            None => unbounded += size * point.y[k].abs(),
        }
    }
    unbounded + prices.iter().sum::<f64>()
}
