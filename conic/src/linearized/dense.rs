//! The factorisation of a small matrix with many entries. It needs no analysis, and leaves the inactive rows out.

use std::array::from_fn;

use krylos_dense::simd::{Lanes, WIDTH, axpy, dot, multiply_add, vectorised};
use krylos_program::cost::{self, OPERATION};
use krylos_program::matrix::Csr;

/// It suits up to this order however few the entries, and up to the second if a third of them are stored.
const MAX_ORDERS: [usize; 2] = [32, 240];
/// A row whose diagonal entry is below this is inactive.
const INACTIVE: f64 = -1e20;

/// LDL' of the variables' rows and the active ones.
#[derive(Default)]
pub(super) struct Dense {
    /// Those rows, and the others.
    present: Vec<u32>,
    absent: Vec<u32>,
    /// The columns of L, each in whole lanes. What is on and above the diagonal is not read.
    columns: Vec<Lanes>,
    pivots: Vec<f64>,
    work: Vec<f64>,
}

fn diagonal(lower: &Csr, row: u32) -> f64 {
    lower.values[lower.pointers[row as usize + 1] - 1]
}

impl Dense {
    /// Whether it suits this lower triangle, whose rows after the `n` variables' meet only those.
    pub(super) fn suits(lower: &Csr, n: usize) -> bool {
        let (order, rows) = (lower.rows(), lower.rows() - n);
        order <= MAX_ORDERS[0]
            || order <= MAX_ORDERS[1]
                && rows <= 2 * n
                && 3 * lower.values.len() >= n * (n / 2 + rows)
    }

    /// The [work](cost) of a factorisation and of a solve, if half of the rows are active.
    pub(super) fn work(lower: &Csr, n: usize) -> [f64; 2] {
        let order = lower.rows().midpoint(n) as f64;
        [
            2.0 * cost::dense_factorization(order) + OPERATION * order * order,
            cost::sparse_solve(0.25 * order * order, order),
        ]
    }

    /// Has `choose` give the pivot to use for a row's diagonal entry. Says whether all are finite.
    pub(super) fn factor(&mut self, lower: &Csr, choose: impl Fn(usize, f64) -> f64) -> bool {
        let Self {
            present,
            absent,
            columns,
            pivots,
            work,
        } = self;
        present.clear();
        absent.clear();
        for row in 0..lower.rows() as u32 {
            if diagonal(lower, row) < INACTIVE {
                &mut *absent
            } else {
                &mut *present
            }
            .push(row);
        }
        let (order, stride) = (present.len(), present.len().div_ceil(WIDTH));
        columns.clear();
        columns.resize(order * stride, [0.0; WIDTH]);
        let entries = columns.as_flattened_mut();
        for (i, &row) in present.iter().enumerate() {
            (lower.row(row as usize))
                .for_each(|(j, value)| entries[j.min(i) * stride * WIDTH + i] = value);
        }
        pivots.clear();
        work.resize(order, 0.0);
        vectorised!(for (j, &row) in present.iter().enumerate() {
            let ((done, rest), [first, lane]) =
                (columns.split_at_mut(j * stride), [j / WIDTH, j % WIDTH]);
            let (column, factors) = (&mut rest[first..stride], &mut work[..j]);
            (factors
                .iter_mut()
                .zip(done.chunks_exact(stride))
                .zip(&*pivots))
            .for_each(|((factor, earlier), pivot)| *factor = -earlier[first][lane] * pivot);
            let (fours, others) = factors.as_chunks::<4>();
            for (four, earlier) in fours.iter().zip(done.chunks_exact(4 * stride)) {
                let earlier: [&[Lanes]; 4] =
                    from_fn(|k| &earlier[k * stride + first..][..column.len()]);
                for (at, own) in column.iter_mut().enumerate() {
                    let [a, b, c, d] = earlier.map(|own| own[at]);
                    *own = from_fn(|i| {
                        own[i]
                            + ((a[i] * four[0] + b[i] * four[1])
                                + (c[i] * four[2] + d[i] * four[3]))
                    });
                }
            }
            for (&factor, earlier) in others
                .iter()
                .zip(done[4 * fours.len() * stride..].chunks_exact(stride))
            {
                (column.iter_mut().zip(&earlier[first..])).for_each(|(own, earlier)| {
                    *own = multiply_add(*own, *earlier, [factor; WIDTH])
                });
            }
            pivots.push(choose(row as usize, column[0][lane]));
            let inverse = pivots[j].recip();
            column
                .iter_mut()
                .for_each(|own| *own = own.map(|entry| entry * inverse));
        });
        pivots.iter().all(|pivot| pivot.is_finite())
    }

    /// Replaces a right-hand side by its solution.
    pub(super) fn solve(&mut self, lower: &Csr, u: &mut [f64]) {
        for &row in &self.absent {
            let own = u[row as usize] / diagonal(lower, row);
            if own != 0.0 {
                lower
                    .row(row as usize)
                    .for_each(|(j, value)| u[j] -= value * own);
            }
            u[row as usize] = own;
        }
        let (order, x) = (self.present.len(), &mut self.work[..]);
        x.iter_mut()
            .zip(&self.present)
            .for_each(|(x, &row)| *x = u[row as usize]);
        let columns = (self.columns.as_flattened())
            .chunks_exact(order.next_multiple_of(WIDTH).max(1))
            .enumerate();
        vectorised!({
            for (j, column) in columns.clone() {
                let known = x[j];
                axpy(&mut x[j + 1..], -known, &column[j + 1..order]);
            }
            for (j, column) in columns.rev() {
                x[j] = x[j] / self.pivots[j] - dot(&column[j + 1..order], &x[j + 1..]);
            }
        });
        x.iter()
            .zip(&self.present)
            .for_each(|(x, &row)| u[row as usize] = *x);
    }
}
