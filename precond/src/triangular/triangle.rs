//! One unit triangular factor, and substitution with it.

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
        self.span(self.pointers[row], self.pointers[row + 1])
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

    #[inline(always)]
    fn span(&self, start: usize, end: usize) -> (&[u32], &[T]) {
        (&self.columns[start..end], &self.values[start..end])
    }

    #[inline(always)]
    fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, (&[u32], &[T]))> {
        let rows = self.pointers.windows(2);
        rows.map(|span| self.span(span[0], span[1])).enumerate()
    }
}

#[allow(unsafe_code)]
impl<T: Scalar> Triangle<T> {
    /// Solves with a lower triangle. `rhs(i)` is the right-hand side's element.
    #[inline]
    pub(super) fn solve_lower(&self, x: &mut [T], rhs: impl Fn(usize) -> T) {
        assert_eq!(x.len(), self.order);
        for (i, (columns, values)) in self.rows() {
            // SAFETY: every column is below `order`, which is the length of `x`.
            let term = |j: u32, value: T| value * unsafe { *x.get_unchecked(j as usize) };
            let (column_pairs, last) = columns.as_chunks::<2>();
            let mut sum = rhs(i);
            for (j, value) in column_pairs.iter().zip(values.as_chunks::<2>().0) {
                sum -= term(j[0], value[0]) + term(j[1], value[1]);
            }
            if let ([j], [.., value]) = (last, values) {
                sum -= term(*j, *value);
            }
            x[i] = sum;
        }
    }

    /// Solves with an upper triangle, in place, for the right-hand side `weights[i]·x[i]`.
    #[inline]
    pub(super) fn solve_upper(&self, x: &mut [T], weights: &[T]) {
        assert_eq!(x.len(), self.order);
        for (i, (columns, values)) in self.rows().rev() {
            // SAFETY: every column is below `order`, which is the length of `x`.
            let term = |j: u32, value: T| value * unsafe { *x.get_unchecked(j as usize) };
            let (first, column_pairs) = columns.as_rchunks::<2>();
            let mut sum = weights[i] * x[i];
            for (j, value) in column_pairs.iter().zip(values.as_rchunks::<2>().1).rev() {
                sum -= term(j[1], value[1]) + term(j[0], value[0]);
            }
            if let ([j], [value, ..]) = (first, values) {
                sum -= term(*j, *value);
            }
            x[i] = sum;
        }
    }

    /// Solves with the adjoint of an upper triangle, in place.
    pub(super) fn solve_upper_adjoint(&self, x: &mut [T]) {
        self.eliminate(self.rows(), x);
    }

    /// Solves with the adjoint of a lower triangle, in place.
    pub(super) fn solve_lower_adjoint(&self, x: &mut [T]) {
        self.eliminate(self.rows().rev(), x);
    }

    /// Takes each of this triangle's `rows`, as a column of the adjoint, out of `x`.
    #[inline(always)]
    fn eliminate<'t>(
        &'t self,
        rows: impl Iterator<Item = (usize, (&'t [u32], &'t [T]))>,
        x: &mut [T],
    ) {
        assert_eq!(x.len(), self.order);
        for (i, (columns, values)) in rows {
            let known = x[i];
            for (&j, value) in columns.iter().zip(values) {
                // SAFETY: every column is below `order`, which is the length of `x`.
                *unsafe { x.get_unchecked_mut(j as usize) } -= value.conj() * known;
            }
        }
    }
}
