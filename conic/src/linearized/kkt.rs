//! A factorisation of [P + δ, A'; (I − D)A, −D − δ], for a D that is diagonal but for small blocks.
//!
//! Each block's rows are turned to its eigenvectors. Dividing every row by its 1 − D then makes the matrix symmetric and
//! quasi-definite, with one pattern whichever rows are active. A row with one entry only adds to the diagonal of P.

use std::ops::Range;
use std::sync::Arc;

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Error, Result};
use krylos_dense::simd::{axpy, inner};
use krylos_factor::supernodal::{Analysis, Elimination, Ldl, Pivots};
use krylos_program::cost;
use krylos_program::matrix::Csr;

use super::dense::Dense;
use crate::scaling::Scaling;

/// The usual δ. A solve errs by about this, and rounding by 1e-16 over it.
pub(super) const SHIFT: f64 = 1e-7;
/// The 1 − D of an inactive row, in place of zero.
const LEAST_PULL: f64 = 1e-30;
/// About as many as an analysis serves.
const FACTORIZATIONS: f64 = 5.0;
const NAME: &str = "the factor of the linearised conditions";

/// The rows of one block of D.
pub(super) struct Turned {
    pub(super) rows: Range<usize>,
    /// Its eigenvectors, one after another.
    pub(super) vectors: Vec<f64>,
}

enum Factor {
    Dense(Dense),
    Sparse(Ldl<f64>),
}

impl Factor {
    /// With the [work](cost) of a factorisation and of a solve.
    fn new(
        lower: &Csr,
        variables: usize,
        allowed_work: f64,
        cancellation: &Cancellation,
    ) -> Result<(Self, [f64; 2])> {
        if Dense::suits(lower, variables) {
            return Ok((Self::Dense(Dense::default()), Dense::work(lower, variables)));
        }
        let elimination = Elimination::new(lower.triangle(), FACTORIZATIONS, cancellation)?;
        let (entries, order) = (elimination.entries(), lower.rows() as f64);
        let work = [
            cost::sparse_factorization(elimination.flops(), entries, order),
            cost::sparse_solve(entries, order),
        ];
        if work[0] > allowed_work {
            return Err(Error::limit("a factorisation would take long"));
        }
        ensure_memory((9.0 * entries) as u64, NAME)?;
        let analysis = Analysis::new(lower.triangle(), elimination).for_many_factorizations();
        Ok((Self::Sparse(Ldl::new(Arc::new(analysis), NAME)?), work))
    }
}

pub(super) struct Kkt {
    lower: Csr,
    factor: Factor,
    /// The [work](cost) of a factorisation and of a solve.
    pub(super) costs: [f64; 2],
    variables: usize,
    /// The row of A that each row of the matrix after the variables' stands for.
    kept: Vec<u32>,
    /// Each other row of A, with its variable and its coefficient, which is zero if it has none.
    folded: Vec<(u32, u32, f64)>,
    /// P's diagonal. It is empty if the matrices' values have yet to be taken.
    curvatures: Vec<f64>,
    /// The eigenvalues of D that were factored; none if the values have changed since.
    slopes: Vec<f64>,
    shift: f64,
    least: Vec<f64>,
    unknowns: Vec<f64>,
    work: Vec<f64>,
}

impl Kkt {
    /// # Errors
    /// Of kind `Limit`, if a factorisation would take more than `allowed_work`, or would not fit in memory.
    pub(super) fn new(
        (p, a): (&Csr, &Csr),
        blocks: &[Turned],
        allowed_work: f64,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let n = p.rows();
        let spans = blocks.iter().map(|block| {
            block.rows.len() * n.min(a.pointers[block.rows.end] - a.pointers[block.rows.start])
        });
        let entries = p.values.len() / 2 + a.values.len() + spans.sum::<usize>() + n + a.rows();
        ensure_memory(60 * entries as u64, NAME)?;
        let (mut lower, mut kept, mut folded) = (Csr::zeros(0, n), Vec::new(), Vec::new());
        lower.reserve(n + a.rows(), entries);
        (0..n).for_each(|i| {
            lower.push_row(p.row(i).take_while(|entry| entry.0 < i).chain([(i, 0.0)]))
        });
        let (mut blocks, mut columns) = (blocks.iter().peekable(), Vec::new());
        for i in 0..a.rows() {
            blocks.next_if(|block| block.rows.end == i);
            let block = blocks.peek().filter(|block| block.rows.start <= i);
            match block {
                Some(Turned { rows, .. }) if rows.start == i => {
                    a.indices[a.pointers[i]..a.pointers[rows.end]].clone_into(&mut columns);
                    columns.sort_unstable();
                    columns.dedup();
                }
                Some(_) => {}
                None if a.span(i).len() <= 1 => {
                    folded.push((
                        i as u32,
                        a.row(i).next().map_or(0, |entry| entry.0 as u32),
                        0.0,
                    ));
                    continue;
                }
                None => a.indices[a.span(i)].clone_into(&mut columns),
            }
            lower.push_row(
                columns
                    .iter()
                    .map(|&j| (j as usize, 0.0))
                    .chain([(lower.rows(), 0.0)]),
            );
            kept.push(i as u32);
        }
        let (order, (factor, costs)) = (
            lower.rows(),
            Factor::new(&lower, n, allowed_work, cancellation)?,
        );
        Ok(Self {
            factor,
            costs,
            lower,
            variables: n,
            kept,
            folded,
            curvatures: Vec::new(),
            slopes: Vec::new(),
            shift: 0.0,
            least: vec![0.0; order],
            unknowns: vec![0.0; order],
            work: vec![0.0; order],
        })
    }

    pub(super) fn forget_values(&mut self) {
        self.curvatures.clear();
        self.slopes.clear();
    }

    /// Factors with these eigenvalues of D and this δ, unless it has. Says whether it took a factorisation.
    pub(super) fn factor(
        &mut self,
        matrices: (&Csr, &Csr),
        scaling: &Scaling,
        (slopes, blocks): (&[f64], &[Turned]),
        shift: f64,
        cancellation: &Cancellation,
    ) -> Result<bool> {
        if self.curvatures.is_empty() {
            self.take_values(matrices, scaling);
        } else if blocks.is_empty()
            && (&self.slopes[..], self.shift) == (slopes, shift)
            && !slopes.is_empty()
        {
            return Ok(false);
        }
        blocks
            .iter()
            .for_each(|block| self.turn(matrices.1, scaling, block));
        let (
            Csr {
                pointers, values, ..
            },
            n,
        ) = (&mut self.lower, self.variables);
        (pointers[1..].iter().zip(&self.curvatures))
            .for_each(|(end, curvature)| values[end - 1] = curvature + shift);
        for &(i, j, value) in &self.folded {
            let slope = slopes[i as usize];
            values[pointers[j as usize + 1] - 1] += value * value * (1.0 - slope) / (slope + shift);
        }
        for (end, &i) in pointers[n + 1..].iter().zip(&self.kept) {
            let slope = slopes[i as usize];
            values[end - 1] = -(slope + shift) / (1.0 - slope).max(LEAST_PULL);
        }
        self.slopes.clear();
        if std::mem::replace(&mut self.shift, shift) != shift {
            self.least[..n].fill(0.1 * shift);
            self.least[n..].fill(-0.1 * shift);
        }
        let rule = Pivots::Bounded {
            least: &self.least,
            growth: 10.0,
        };
        let is_finite = match &mut self.factor {
            Factor::Dense(dense) => dense.factor(&self.lower, |row, pivot| {
                rule.choose(row, pivot).unwrap_or(f64::NAN)
            }),
            Factor::Sparse(ldl) => ldl.factor(values, rule, cancellation)?.is_none(),
        };
        if !is_finite {
            return Err(Error::numerical(
                "the linearised conditions have overflowed",
            ));
        }
        self.slopes.extend(slopes);
        Ok(true)
    }

    fn take_values(
        &mut self,
        (p, a): (&Csr, &Csr),
        Scaling {
            columns,
            rows,
            cost,
        }: &Scaling,
    ) {
        let (
            Csr {
                pointers, values, ..
            },
            n,
        ) = (&mut self.lower, self.variables);
        let mut copy = |own: usize, matrix: &Csr, row: usize, factor: f64| {
            let places = values[pointers[own]..pointers[own + 1] - 1].iter_mut();
            places
                .zip(matrix.row(row))
                .for_each(|(place, (j, value))| *place = factor * value * columns[j]);
        };
        for (i, column) in columns.iter().enumerate() {
            copy(i, p, i, cost * column);
            self.curvatures.push(cost * column * column * p.get(i, i));
        }
        (self.kept.iter().zip(n..))
            .for_each(|(&i, own)| copy(own, a, i as usize, rows[i as usize]));
        for (i, _, coefficient) in &mut self.folded {
            *coefficient = a
                .row(*i as usize)
                .map(|(j, value)| rows[*i as usize] * value * columns[j])
                .sum();
        }
    }

    /// Sets a block's rows to those of A, combined by each eigenvector.
    fn turn(&mut self, a: &Csr, scaling: &Scaling, Turned { rows, vectors }: &Turned) {
        let first = self.variables + self.kept.partition_point(|&i| (i as usize) < rows.start);
        let (start, length) = (self.lower.pointers[first], self.lower.span(first).len());
        let (columns, values) = (
            &self.lower.indices[start..][..length - 1],
            &mut self.lower.values[start..][..rows.len() * length],
        );
        values.fill(0.0);
        for (k, i) in rows.clone().enumerate() {
            for (j, value) in a.row(i) {
                let (at, value) = (
                    columns.partition_point(|&own| (own as usize) < j),
                    scaling.rows[i] * value * scaling.columns[j],
                );
                (values
                    .chunks_exact_mut(length)
                    .zip(vectors.chunks_exact(rows.len())))
                .for_each(|(row, vector)| row[at] += vector[k] * value);
            }
        }
    }

    /// Replaces a right-hand side by its solution.
    pub(super) fn solve(&mut self, blocks: &[Turned], u: &mut [f64]) {
        let ((x, y), slopes, shift) = (u.split_at_mut(self.variables), &self.slopes, self.shift);
        for Turned { rows, vectors } in blocks {
            let given = &mut self.work[..rows.len()];
            given.copy_from_slice(&y[rows.clone()]);
            (y[rows.clone()]
                .iter_mut()
                .zip(vectors.chunks_exact(rows.len())))
            .for_each(|(y, vector)| *y = inner(vector, given));
        }
        let (top, bottom) = self.unknowns.split_at_mut(x.len());
        top.copy_from_slice(x);
        for &(i, j, value) in &self.folded {
            y[i as usize] /= slopes[i as usize] + shift;
            top[j as usize] += value * y[i as usize];
        }
        (bottom.iter_mut().zip(&self.kept)).for_each(|(own, &i)| {
            *own = y[i as usize] / (1.0 - slopes[i as usize]).max(LEAST_PULL)
        });
        match &mut self.factor {
            Factor::Dense(dense) => dense.solve(&self.lower, &mut self.unknowns),
            Factor::Sparse(ldl) => ldl.solve(&mut self.unknowns, &mut self.work),
        }
        let (top, bottom) = self.unknowns.split_at(x.len());
        x.copy_from_slice(top);
        for &(i, j, value) in &self.folded {
            let slope = slopes[i as usize];
            y[i as usize] = (1.0 - slope) / (slope + shift) * value * x[j as usize] - y[i as usize];
        }
        bottom
            .iter()
            .zip(&self.kept)
            .for_each(|(own, &i)| y[i as usize] = *own);
        for Turned { rows, vectors } in blocks {
            let (turned, y) = (&mut self.work[..rows.len()], &mut y[rows.clone()]);
            turned.copy_from_slice(y);
            y.fill(0.0);
            (turned.iter().zip(vectors.chunks_exact(rows.len())))
                .for_each(|(&weight, vector)| axpy(y, weight, vector));
        }
    }
}
