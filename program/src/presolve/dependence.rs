//! Finds the equations of Ax = b that are combinations of others, from the zero pivots of AA'.
//!
//! It looks among up to 3,000 equations that have no entry to themselves. Beyond that, the engines bear
//! dependence by a small shift.

use std::sync::Arc;

use krylos_core::{Cancellation, ErrorKind, Result, Space};
use krylos_dense::simd;
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};

use crate::matrix::{Csr, safe_norm};

/// A pivot below this is suspect. It is the squared sine of an angle.
const PIVOT_TOLERANCE: f64 = 1e-11;
/// A suspect row is dependent if the others leave it a relative residual below this, for a consistent b.
const RESIDUAL_TOLERANCE: f64 = 1e-11;
/// The products that forming AA' may take for each entry of A, and the flops that factoring it may. More
/// finds dependence in denser problems, at a cost to those that have none.
const MAX_PRODUCTS: f64 = 100.0;
const MAX_FLOPS: f64 = 1e5;
/// A thorough search among at most so many rows has no such limits: even dense, it costs no more than an
/// interior-point iteration.
const FEW_ROWS: usize = 3000;

/// How much may be spent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    /// Nothing, if the rows in question have more entries than these.
    UpTo(usize),
    Thorough,
}

/// A row that is a combination of others.
pub(super) struct Dependent {
    pub(super) index: usize,
    /// What is left of it at a solution of the others, and the sum of its terms' sizes there.
    pub(super) residual: f64,
    pub(super) terms: f64,
    pub(super) norm: f64,
}

pub(super) struct Dependences {
    pub(super) rows: Vec<Dependent>,
    /// The rows that could be dependent, with their norms, and those rows and their sides over the norms.
    suspects: Vec<usize>,
    norms: Vec<f64>,
    matrix: Csr,
    sides: Vec<f64>,
    /// The factor of their AA', in which a zero pivot is made huge.
    gram: Ldl<f64>,
}

impl Dependences {
    /// Those among the rows of Ax = b, unless no row can be dependent or the search would cost too much.
    pub(super) fn find(
        a: &Csr,
        b: &[f64],
        search: Search,
        cancellation: &Cancellation,
    ) -> Result<Option<Self>> {
        let mut suspects = without_own_column(a);
        suspects.retain(|&i| !a.span(i).is_empty());
        let entries: usize = suspects.iter().map(|&i| a.span(i).len()).sum();
        if suspects.len() < 2 || matches!(search, Search::UpTo(most) if entries > most) {
            return Ok(None);
        }
        let norms = Vec::from_iter(
            suspects
                .iter()
                .map(|&i| safe_norm(a.row(i).map(|entry| entry.1))),
        );
        let (mut matrix, mut sides) = (Csr::zeros(0, a.columns), Vec::new());
        for (&i, norm) in suspects.iter().zip(&norms) {
            matrix.push_row(a.row(i).map(|(j, value)| (j, value / norm)));
            sides.push(b[i] / norm);
        }
        let is_limited = search != Search::Thorough || suspects.len() > FEW_ROWS;
        let gram = match factor_gram(&matrix, is_limited, cancellation) {
            Ok(Some(factor)) => factor,
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            _ => return Ok(None),
        };
        let zero_pivots = Vec::from_iter(gram.pivots().filter(|pivot| pivot.1 > 1e50));
        if zero_pivots.is_empty() {
            return Ok(None);
        }
        let (mut random, mut x) = (vec![0.0; sides.len()], vec![0.0; a.columns]);
        Space::serial().randomize(1, &mut x);
        matrix.apply(&x, &mut random);
        let [given, random] = [&sides, &random].map(|b| residuals(&matrix, &gram, b));
        let confirmed = (zero_pivots.into_iter().map(|pivot| pivot.0))
            .filter(|&k| random[k][0] <= RESIDUAL_TOLERANCE * random[k][1]);
        let rows = confirmed.map(|k| Dependent {
            index: suspects[k],
            residual: given[k][0] * norms[k],
            terms: given[k][1] * norms[k],
            norm: norms[k],
        });
        Ok(Some(Self {
            rows: rows.collect(),
            suspects,
            norms,
            matrix,
            sides,
            gram,
        }))
    }

    /// The elements of a y with A'y ≈ 0 and b'y < 0, if some row's residual is more than is `allowed`.
    pub(super) fn worst_contradiction(
        &self,
        allowed: impl Fn(&Dependent) -> f64,
    ) -> Option<impl Iterator<Item = (usize, f64)>> {
        let excesses = self
            .rows
            .iter()
            .map(|row| (row.residual / allowed(row), row.index));
        let (_, worst) = excesses
            .filter(|excess| excess.0 > 1.0)
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        let [mut y, mut change, mut work] = [(); 3].map(|()| vec![0.0; self.matrix.rows()]);
        y[self.suspects.binary_search(&worst).ok()?] = 1.0;
        for _ in 0..3 {
            let mut excess = vec![0.0; self.matrix.columns];
            self.matrix.add_transposed(&y, &mut excess);
            self.matrix.apply(&excess, &mut change);
            self.gram.solve(&mut change, &mut work);
            simd::axpy(&mut y, -1.0, &change);
        }
        let sign = -simd::inner(&y, &self.sides).signum();
        let elements = self.suspects.iter().zip(y).zip(&self.norms);
        Some(elements.map(move |((&i, y), norm)| (i, sign * y / norm)))
    }
}

/// Each row's residual and the sum of its terms' sizes, at the solution of the independent rows.
fn residuals(a: &Csr, gram: &Ldl<f64>, b: &[f64]) -> Vec<[f64; 2]> {
    let (mut residual, mut work, mut x) = (b.to_vec(), b.to_vec(), vec![0.0; a.columns]);
    for _ in 0..3 {
        gram.solve(&mut residual, &mut work);
        a.add_transposed(&residual, &mut x);
        a.apply(&x, &mut residual);
        residual.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
    }
    let terms = |i: usize| {
        a.row(i)
            .fold(b[i].abs(), |sum, (j, value)| sum + (value * x[j]).abs())
    };
    Vec::from_iter((0..b.len()).map(|i| [residual[i].abs(), terms(i)]))
}

/// The rows left after repeatedly removing any that has a column to itself, and so depends on none.
fn without_own_column(a: &Csr) -> Vec<usize> {
    // For each column, the number of rows that remain in it and the exclusive or of their indices.
    let mut users = vec![(0, 0); a.columns];
    a.triplets()
        .for_each(|(i, j, _)| users[j] = (users[j].0 + 1, users[j].1 ^ i));
    let (mut lonely, mut remains) = (
        Vec::from_iter((0..a.columns).filter(|&j| users[j].0 == 1)),
        vec![true; a.rows()],
    );
    while let Some(column) = lonely.pop() {
        let (1, owner) = users[column] else { continue };
        remains[owner] = false;
        for (j, _) in a.row(owner) {
            users[j] = (users[j].0 - 1, users[j].1 ^ owner);
            lonely.extend((users[j].0 == 1).then_some(j));
        }
    }
    (0..a.rows()).filter(|&i| remains[i]).collect()
}

/// The factor of AA', in which a zero pivot is made huge; or `None` if it would cost too much.
fn factor_gram(a: &Csr, is_limited: bool, cancellation: &Cancellation) -> Result<Option<Ldl<f64>>> {
    let columns = a.transposed();
    let entries = if is_limited {
        a.values.len() as f64
    } else {
        f64::INFINITY
    };
    let products: f64 = (0..a.columns)
        .map(|j| columns.span(j).len().pow(2) as f64)
        .sum();
    if products > MAX_PRODUCTS * entries {
        return Ok(None);
    }
    // The upper triangle, row by row. `firsts` skips the rows that each column has had already.
    let (mut gram, mut sums) = (Csr::zeros(0, a.rows()), vec![0.0; a.rows()]);
    let (mut firsts, mut is_used, mut used) =
        (columns.pointers.clone(), vec![false; a.rows()], Vec::new());
    for i in 0..a.rows() {
        if a.span(i).len() > 64 || i % 1024 == 0 {
            cancellation.check()?;
        }
        for (j, value) in a.row(i) {
            for at in firsts[j]..columns.pointers[j + 1] {
                let k = columns.indices[at] as usize;
                sums[k] += value * columns.values[at];
                if !std::mem::replace(&mut is_used[k], true) {
                    used.push(k);
                }
            }
            firsts[j] += 1;
        }
        used.sort_unstable();
        used.iter().for_each(|&k| is_used[k] = false);
        gram.push_row(used.drain(..).map(|k| (k, std::mem::take(&mut sums[k]))));
    }
    let elimination = Elimination::new(gram.triangle(), 1.0, cancellation)?;
    if elimination.flops() > MAX_FLOPS * entries {
        return Ok(None);
    }
    let analysis = Arc::new(Analysis::new(gram.triangle(), elimination));
    let mut factor = Ldl::new(analysis, "presolve")?;
    let pivots = Pivots::Bounded {
        least: &vec![PIVOT_TOLERANCE; a.rows()],
        growth: 1e100,
    };
    let failure = factor.factor(&gram.values, pivots, cancellation)?;
    Ok(failure.is_none().then_some(factor))
}
