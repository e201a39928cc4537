//! Dense matrices that change shape without allocating.

use std::ops::{Index, IndexMut, Range};

use crate::{Complex64, Scalar};

/// `value` as a complex number in double precision.
pub fn widen<T: Scalar>(value: T) -> Complex64 {
    Complex64::new(value.re(), value.im())
}

/// The way back. A real scalar drops the imaginary part.
pub fn narrow<T: Scalar>(value: Complex64) -> T {
    T::from_parts(value.re, value.im)
}

/// ⟨x, y⟩ for short vectors, conjugating `x`.
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    x.iter().zip(y).map(|(&x, &y)| x.conj() * y).sum()
}

/// ‖x‖ for a short vector, without overflow.
pub fn norm<'x, T: Scalar>(x: impl IntoIterator<Item = &'x T>) -> f64 {
    x.into_iter().map(|x| x.modulus()).fold(0.0, f64::hypot)
}

/// A dense matrix, stored by columns.
#[derive(Clone, Debug, Default)]
pub struct Matrix<T = Complex64> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

impl<T: Scalar> Matrix<T> {
    /// An empty matrix with room for `order` rows and columns.
    pub fn with_room(order: usize) -> Self {
        Self {
            entries: Vec::with_capacity(order * order),
            ..Self::default()
        }
    }

    /// A zero matrix.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |_, _| T::ZERO)
    }

    /// The leading part of an identity matrix.
    pub fn identity(rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |i, j| if i == j { T::ONE } else { T::ZERO })
    }

    /// The matrix that has `entry(i, j)` in row i and column j.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (0..columns).for_each(|j| entries.extend((0..rows).map(|i| entry(i, j))));
        Self {
            rows,
            columns,
            entries,
        }
    }

    /// A copy of some rows and columns.
    #[inline(never)]
    pub fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |i, j| {
            self[(rows.start + i, columns.start + j)]
        })
    }

    /// Copies `part` in, with its first entry at `corner`.
    #[inline(never)]
    pub fn set_part(&mut self, corner: (usize, usize), part: &Self) {
        for j in 0..part.columns {
            self.column_mut(corner.1 + j)[corner.0..][..part.rows].copy_from_slice(part.column(j));
        }
    }

    /// Becomes a zero matrix.
    pub fn reset(&mut self, rows: usize, columns: usize) {
        self.entries.clear();
        self.rows = rows;
        self.set_columns(columns);
    }

    /// Becomes the leading part of an identity matrix.
    pub fn set_identity(&mut self, rows: usize, columns: usize) {
        self.reset(rows, columns);
        (0..rows.min(columns)).for_each(|i| self[(i, i)] = T::ONE);
    }

    /// Becomes the leading square part of `whole`.
    pub fn set_leading(&mut self, whole: &Self, order: usize) {
        self.reset(order, order);
        (0..order).for_each(|j| {
            self.column_mut(j)
                .copy_from_slice(&whole.column(j)[..order])
        });
    }

    /// Drops the last columns, or appends zero ones.
    pub fn set_columns(&mut self, columns: usize) {
        self.columns = columns;
        self.entries.resize(self.rows * columns, T::ZERO);
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All the entries, column by column.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// The same, to change.
    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    /// Column `j`.
    pub fn column(&self, j: usize) -> &[T] {
        &self.entries[j * self.rows..][..self.rows]
    }

    /// The same, to change.
    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.entries[j * self.rows..][..self.rows]
    }

    /// Columns `i` and `j`, where i < j.
    pub fn pair_mut(&mut self, i: usize, j: usize) -> (&mut [T], &mut [T]) {
        let (front, back) = self.entries.split_at_mut(j * self.rows);
        (
            &mut front[i * self.rows..][..self.rows],
            &mut back[..self.rows],
        )
    }

    /// Becomes AB. Where A has fewer columns than B has rows, the missing ones count as zero.
    #[inline(never)]
    pub fn set_product(&mut self, a: &Self, b: &Self) {
        self.reset(a.rows, b.columns);
        for j in 0..b.columns {
            for k in (0..a.columns).filter(|&k| b[(k, j)] != T::ZERO) {
                let (terms, weight) = (self.column_mut(j).iter_mut().zip(a.column(k)), b[(k, j)]);
                terms.for_each(|(sum, &a)| *sum += a * weight);
            }
        }
    }

    /// The product with `right`.
    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::default();
        product.set_product(self, right);
        product
    }

    /// Becomes AᴴB.
    #[inline(never)]
    pub fn set_adjoint_product(&mut self, a: &Self, b: &Self) {
        self.reset(a.columns, b.columns);
        for j in 0..b.columns {
            (0..a.columns).for_each(|i| self[(i, j)] = dot(a.column(i), b.column(j)));
        }
    }

    /// Subtracts `weight` times column `i` from the later column `j`.
    pub fn subtract_column(&mut self, weight: T, i: usize, j: usize) {
        let (from, to) = self.pair_mut(i, j);
        (to.iter_mut().zip(from)).for_each(|(to, from)| *to -= weight * *from);
    }

    /// Divides column `j`.
    pub fn divide_column(&mut self, j: usize, divisor: f64) {
        self.column_mut(j)
            .iter_mut()
            .for_each(|x| *x = x.times(divisor.recip()));
    }

    /// Orthonormalises column `j` against the earlier ones, which must be orthonormal, and returns
    /// the norm that was left. `subtracted(weight, i)` is told of each multiple of column i taken.
    #[inline(never)]
    pub fn orthonormalize(&mut self, j: usize, subtracted: &mut dyn FnMut(T, usize)) -> f64 {
        for i in (0..j).chain(0..j) {
            let weight = dot(self.column(i), self.column(j));
            self.subtract_column(weight, i, j);
            subtracted(weight, i);
        }
        let norm = dot(self.column(j), self.column(j)).re().sqrt();
        self.divide_column(j, norm);
        norm
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.entries[j * self.rows + i]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.entries[j * self.rows + i]
    }
}
