//! Whether a sparse matrix is semidefinite: by a Cholesky factorisation or, where that would take long, by the Lanczos
//! process.

use std::sync::Arc;

use krylos_core::{Bracket, Cancellation, ErrorKind, Operator, Result};
use krylos_dense::{self as dense, packed};
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};

use crate::{Pattern, SlackCheck};

/// Up to this order a slack is factored as a dense matrix.
const DENSE_ORDER: usize = 128;
/// A factorisation may take so many flops, and the second number more for each entry.
const AFFORDABLE: [f64; 2] = [1e10, 3e4];
/// No order is looked for in a graph that has more entries than this, and separators above the second number.
const HOPELESS: [usize; 2] = [300_000, 6000];
/// A unit diagonal is raised by this much, for rounding.
pub(super) const ROUNDING: f64 = 1e-14;
/// The Lanczos steps that are taken even after a limit has been reached, and at most.
const STEPS: [usize; 2] = [300, 100_000];

/// Keeps what depends only on the patterns.
#[derive(Default)]
pub(super) struct Checker {
    /// For each block that has been looked at, its analysis if a factorisation is affordable.
    analyses: Vec<Option<Option<Arc<Analysis>>>>,
}

impl Checker {
    /// How the matrix with these `values`, on the pattern of that `block`, was shown to be semidefinite, if it was.
    pub(super) fn check(
        &mut self,
        (block, pattern): (usize, &Pattern),
        values: &[f64],
        cancellation: &Cancellation,
    ) -> Result<Option<SlackCheck>> {
        let Some(values) = with_unit_diagonal(pattern, values) else {
            return Ok(None);
        };
        self.analyses
            .resize(self.analyses.len().max(block + 1), None);
        match is_factored(pattern, &values, &mut self.analyses[block]) {
            Ok(Some(is_definite)) => Ok(is_definite.then_some(SlackCheck::Factorization)),
            Err(error) if error.kind() != ErrorKind::Limit => Err(error),
            _ => {
                let is_enough = &mut |least: &Bracket| {
                    least.lower >= 0.0
                        || least.upper < 0.0
                        || least.iterations >= STEPS[0] && cancellation.reason().is_some()
                };
                let matrix = Operator::new(pattern.matrix(values.iter().copied())?)?;
                let least = Bracket::of(&matrix, STEPS[1], is_enough)?;
                Ok((least.lower >= 0.0).then_some(SlackCheck::Lanczos))
            }
        }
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
