//! One unit triangular factor, and substitution with it.

use std::ops::Range;

use krylos_core::Scalar;

/// The entries off the diagonal of a unit triangular matrix, by rows.
///
/// A substitution streams through the arrays once, upwards or downwards. If each row's columns
/// ascend, it meets the newest unknown last, so the rest of the row need not wait for it.
pub(crate) struct Triangle<T> {
    order: usize,
    pointers: Vec<usize>,
    /// Each is below `order`: `push` checks it, and `renumber` keeps it so.
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> Triangle<T> {
    /// A triangle with no rows yet, and room for `entries`.
    pub(crate) fn new(order: usize, entries: usize) -> Self {
        let mut pointers = Vec::with_capacity(order + 1);
        pointers.push(0);
        Self {
            order,
            pointers,
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
        }
    }

    /// Adds an entry to the row being built, unless it is zero.
    #[inline]
    pub(crate) fn push(&mut self, column: u32, value: T) {
        assert!((column as usize) < self.order);
        if value != T::ZERO {
            self.columns.push(column);
            self.values.push(value);
        }
    }

    #[inline]
    pub(crate) fn end_row(&mut self) {
        self.pointers.push(self.columns.len());
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> (&[u32], &[T]) {
        let span = self.pointers[row]..self.pointers[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// The first row that holds an infinity or a NaN.
    pub(crate) fn overflow(&self) -> Option<usize> {
        let at = self.values.iter().position(|value| !value.is_finite())?;
        Some(self.pointers.partition_point(|&start| start <= at) - 1)
    }

    /// Moves each column `j` to `new_index[j]`.
    pub(crate) fn renumber(&mut self, new_index: &[u32]) {
        assert!(new_index.iter().all(|&j| (j as usize) < self.order));
        self.columns
            .iter_mut()
            .for_each(|j| *j = new_index[*j as usize]);
    }
}

/// The substitutions. With short rows, bounds checks take about a third of their time.
#[allow(unsafe_code)]
impl<T: Scalar> Triangle<T> {
    /// Each row with its range of entries, having checked that `x` fits.
    #[inline(always)]
    fn spans(
        &self,
        x: &[T],
    ) -> impl DoubleEndedIterator<Item = (usize, Range<usize>)> + use<'_, T> {
        assert!(x.len() == self.order && self.pointers.len() == self.order + 1);
        let spans = self.pointers.windows(2).map(|span| span[0]..span[1]);
        spans.enumerate()
    }

    /// The column, which is below `order`, and the value of an entry.
    ///
    /// # Safety
    ///
    /// `at` must be in one of the ranges of [`spans`](Self::spans).
    #[inline(always)]
    unsafe fn entry(&self, at: usize) -> (usize, T) {
        // SAFETY: a pointer is a past length of `columns` and `values`, which only grow, together.
        unsafe {
            (
                *self.columns.get_unchecked(at) as usize,
                *self.values.get_unchecked(at),
            )
        }
    }

    /// Solves with a lower triangle. `rhs(i)` is the right-hand side's element.
    #[inline]
    pub(super) fn solve_lower(&self, x: &mut [T], rhs: impl Fn(usize) -> T) {
        for (i, Range { start: mut at, end }) in self.spans(x) {
            // SAFETY: `at` stays within the span, and `spans` checked that `x` has every column.
            let term = |at| unsafe {
                let (j, value) = self.entry(at);
                value * *x.get_unchecked(j)
            };
            let mut sum = rhs(i);
            while at + 4 <= end {
                sum -= (term(at) + term(at + 1)) + (term(at + 2) + term(at + 3));
                at += 4;
            }
            if at + 2 <= end {
                sum = sum - term(at) - term(at + 1);
                at += 2;
            }
            if at < end {
                sum -= term(at);
            }
            x[i] = sum;
        }
    }

    /// Solves with an upper triangle, in place, for the right-hand side `weights[i]·x[i]`.
    #[inline]
    pub(super) fn solve_upper(&self, x: &mut [T], weights: &[T]) {
        let weights = &weights[..x.len()];
        for (i, Range { start, end: mut at }) in self.spans(x).rev() {
            // SAFETY: `at` stays within the span, and `spans` checked that `x` has every column.
            let term = |at| unsafe {
                let (j, value) = self.entry(at);
                value * *x.get_unchecked(j)
            };
            let mut sum = weights[i] * x[i];
            while at >= start + 4 {
                at -= 4;
                sum -= (term(at + 3) + term(at + 2)) + (term(at + 1) + term(at));
            }
            if at >= start + 2 {
                at -= 2;
                sum = sum - term(at + 1) - term(at);
            }
            if at > start {
                sum -= term(start);
            }
            x[i] = sum;
        }
    }

    /// Solves with the adjoint of an upper triangle, in place.
    pub(super) fn solve_upper_adjoint(&self, x: &mut [T]) {
        self.eliminate::<false>(x);
    }

    /// Solves with the adjoint of a lower triangle, in place.
    pub(super) fn solve_lower_adjoint(&self, x: &mut [T]) {
        self.eliminate::<true>(x);
    }

    /// Takes each row in turn, as a column of the adjoint, out of `x`.
    #[inline(always)]
    fn eliminate<const UPWARDS: bool>(&self, x: &mut [T]) {
        let mut spans = self.spans(x);
        while let Some((i, span)) = if UPWARDS {
            spans.next_back()
        } else {
            spans.next()
        } {
            let (known, mut at) = (x[i], span.start);
            // SAFETY: `at` stays within the span, and `spans` checked that `x` has every column.
            let mut subtract = |at| unsafe {
                let (j, value) = self.entry(at);
                *x.get_unchecked_mut(j) -= value.conj() * known;
            };
            while at + 2 <= span.end {
                subtract(at);
                subtract(at + 1);
                at += 2;
            }
            if at < span.end {
                subtract(at);
            }
        }
    }
}
