//! Building a sparse matrix row by row, on all threads.

use std::array::from_fn;
use std::ops::Range;

use krylos_core::{Result, Scalar, SparseMatrix, prefault};
use rayon::prelude::*;

/// The fewest entries that are worth a thread of their own.
const GRAIN: usize = 100_000;

/// The threads that are worth using on so many `entries`.
pub(super) fn threads(entries: usize) -> usize {
    (entries / GRAIN).clamp(1, rayon::current_num_threads())
}

/// Consecutive ranges of `rows` that hold `entries` in all: one for each thread that is worth using.
pub(super) fn split(rows: usize, entries: usize) -> Vec<Range<usize>> {
    let count = threads(entries);
    (0..count)
        .map(|k| k * rows / count..(k + 1) * rows / count)
        .collect()
}

/// Runs `work` on each of `parts`, in parallel if there are several.
pub(super) fn map<R: Send>(
    parts: Vec<Range<usize>>,
    work: &(dyn Fn(Range<usize>) -> R + Sync),
) -> Vec<R> {
    match &parts[..] {
        [whole] => vec![work(whole.clone())],
        _ => parts.into_par_iter().map(work).collect(),
    }
}

/// Compressed rows under construction.
pub(super) struct Rows<T> {
    pub(super) pointers: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<T>,
}

impl<T: Scalar> Rows<T> {
    pub(super) fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut pointers = Vec::with_capacity(rows + 1);
        pointers.push(0);
        Self {
            pointers,
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
        }
    }

    /// [`with_capacity`](Self::with_capacity), where most of the room is sure to be filled.
    pub(super) fn with_backed_capacity(rows: usize, entries: usize) -> Self {
        let empty = Self::with_capacity(rows, entries);
        Self {
            pointers: prefault(empty.pointers),
            columns: prefault(empty.columns),
            values: prefault(empty.values),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, column: u32, value: T) {
        self.columns.push(column);
        self.values.push(value);
    }

    /// Removes the zeros from the row that is not yet ended.
    #[inline]
    pub(super) fn drop_zeros_of_open_row(&mut self) {
        let start = self.pointers[self.pointers.len() - 1];
        if self.values[start..].contains(&T::ZERO) {
            let mut kept = start;
            for at in start..self.values.len() {
                (self.columns[kept], self.values[kept]) = (self.columns[at], self.values[at]);
                kept += usize::from(self.values[at] != T::ZERO);
            }
            self.columns.truncate(kept);
            self.values.truncate(kept);
        }
    }

    #[inline]
    pub(super) fn end_row(&mut self) {
        self.pointers.push(self.columns.len());
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> (&[u32], &[T]) {
        let span = self.pointers[row]..self.pointers[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    /// The Hermitian matrix whose lower triangle has the rows of `parts`.
    pub(super) fn mirror(parts: &[Self], order: usize) -> Result<SparseMatrix<T>> {
        let spans = parts.iter().flat_map(|part| {
            part.pointers
                .windows(2)
                .map(move |span| (part, span[0]..span[1]))
        });
        let rows = spans
            .map(|(part, span)| (&part.columns[span.clone()], &part.values[span]))
            .enumerate();
        // Row i is counted at i + 2, so that filling it moves its start, at i + 1, to its end.
        let mut pointers = vec![0; order + 2];
        for (i, (lower, _)) in rows.clone() {
            pointers[i + 2] += lower.len();
            lower
                .iter()
                .for_each(|&j| pointers[j as usize + 2] += usize::from(j as usize != i));
        }
        (2..order + 2).for_each(|i| pointers[i] += pointers[i - 1]);
        let count = pointers.pop().unwrap_or(0);
        let (mut columns, mut values) = (prefault(vec![0; count]), prefault(vec![T::ZERO; count]));
        for (i, (lower, entries)) in rows {
            let own = pointers[i + 1]..pointers[i + 1] + lower.len();
            pointers[i + 1] = own.end;
            columns[own.clone()].copy_from_slice(lower);
            values[own.clone()].copy_from_slice(entries);
            for (&j, value) in lower.iter().zip(entries) {
                if j as usize == i {
                    values[own.end - 1] = T::from_real(value.re());
                } else {
                    let at = &mut pointers[j as usize + 1];
                    (columns[*at], values[*at]) = (i as u32, value.conj());
                    *at += 1;
                }
            }
        }
        SparseMatrix::from_csr((order, order), pointers, columns, values)
    }

    /// The matrix that has the rows of `parts`, in order. Each row's columns must ascend.
    pub(super) fn stack(parts: Vec<Self>, width: usize) -> Result<SparseMatrix<T>> {
        let whole = parts.into_iter().reduce(|mut whole, part| {
            let offset = whole.columns.len();
            whole
                .pointers
                .extend(part.pointers[1..].iter().map(|end| end + offset));
            whole.columns.extend(part.columns);
            whole.values.extend(part.values);
            whole
        });
        let Self {
            pointers,
            columns,
            values,
        } = whole.unwrap_or_else(|| Self::with_capacity(0, 0));
        SparseMatrix::from_csr((pointers.len() - 1, width), pointers, columns, values)
    }
}

/// `N` sums of sparse rows, kept densely (Gustavson, 1978).
pub(super) struct Accumulator<T, const N: usize> {
    sums: Vec<[T; N]>,
    present: Vec<bool>,
    /// The columns that are present come first, and there is a spare place after them.
    columns: Vec<u32>,
    len: usize,
}

impl<T: Scalar, const N: usize> Accumulator<T, N> {
    pub(super) fn new(width: usize) -> Self {
        Self {
            sums: vec![[T::ZERO; N]; width],
            present: vec![false; width],
            columns: vec![0; width + 1],
            len: 0,
        }
    }

    /// Adds a row to each sum, times its factor. Whether a column is new cannot be predicted, so
    /// nothing branches on it.
    #[inline(always)]
    pub(super) fn add(&mut self, factors: [T; N], (columns, values): (&[u32], &[T])) {
        self.add_alike([factors], columns, [values]);
    }

    /// [`add`](Self::add) for several rows that have the same `columns`.
    #[inline(always)]
    fn add_alike<const R: usize>(
        &mut self,
        factors: [[T; N]; R],
        columns: &[u32],
        rows: [&[T]; R],
    ) {
        let (sums, list) = (&mut self.sums[..], &mut self.columns[..]);
        let (present, mut len) = (&mut self.present[..sums.len()], self.len);
        let rows: [&[T]; R] = from_fn(|r| &rows[r][..columns.len()]);
        for (at, &j) in columns.iter().enumerate() {
            let mut sum = sums[j as usize];
            for r in 0..R {
                sum = from_fn(|k| sum[k] + factors[r][k] * rows[r][at]);
            }
            sums[j as usize] = sum;
            list[len] = j;
            len += usize::from(!std::mem::replace(&mut present[j as usize], true));
        }
        self.len = len;
    }

    /// Adds these sums times a matrix to `product`, and starts again from zero. The rows of a mesh's node
    /// have one pattern, and go three at a time.
    #[inline(always)]
    pub(super) fn drain_times<'m>(
        &mut self,
        row: impl Fn(u32) -> (&'m [u32], &'m [T]),
        product: &mut Self,
    ) {
        let mut left = &self.columns[..std::mem::take(&mut self.len)];
        let mut take = |k: u32| {
            self.present[k as usize] = false;
            std::mem::replace(&mut self.sums[k as usize], [T::ZERO; N])
        };
        while let [i, rest @ ..] = left {
            let (columns, values) = row(*i);
            left = rest;
            if N > 1
                && let [j, k, rest @ ..] = rest
                && let [second, third] = [row(*j), row(*k)]
                && second.0 == columns
                && third.0 == columns
            {
                let factors = [take(*i), take(*j), take(*k)];
                product.add_alike(factors, columns, [values, second.1, third.1]);
                left = rest;
            } else {
                product.add(take(*i), (columns, values));
            }
        }
    }

    /// The columns that are present.
    pub(super) fn columns(&self) -> &[u32] {
        &self.columns[..self.len]
    }

    pub(super) fn sort(&mut self) {
        self.columns[..self.len].sort_unstable();
    }

    /// Sorts the columns below `end`, and forgets the others.
    pub(super) fn sort_below(&mut self, end: u32) {
        for at in 0..std::mem::take(&mut self.len) {
            let j = self.columns[at];
            let sum = &mut self.sums[j as usize];
            *sum = if j < end { *sum } else { [T::ZERO; N] };
            (self.present[j as usize], self.columns[self.len]) = (j < end, j);
            self.len += usize::from(j < end);
        }
        self.sort();
    }

    /// Hands each column to `take`, and starts again from zero.
    #[inline(always)]
    pub(super) fn drain(&mut self, mut take: impl FnMut(u32, [T; N])) {
        for &j in &self.columns[..std::mem::take(&mut self.len)] {
            self.present[j as usize] = false;
            take(
                j,
                std::mem::replace(&mut self.sums[j as usize], [T::ZERO; N]),
            );
        }
    }
}
