//! Compressed rows, whose values can change.

use std::ops::Range;

use krylos_core::{Error, Result, SparseMatrix};
use krylos_dense::simd;
use krylos_factor::supernodal::Triangle;

/// Compressed rows, each with its columns ascending.
#[derive(Clone, Debug, PartialEq)]
pub struct Csr {
    /// Where each row starts, and where the last ends.
    pub pointers: Vec<usize>,
    /// The column of each entry.
    pub indices: Vec<u32>,
    /// The value of each entry.
    pub values: Vec<f64>,
    /// The number of columns.
    pub columns: usize,
}

impl Csr {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            pointers: vec![0; rows + 1],
            indices: Vec::new(),
            values: Vec::new(),
            columns,
        }
    }

    /// Sums repeated (row, column, value) triplets, which must lie inside the matrix.
    pub fn from_triplets(rows: usize, columns: usize, triplets: &[(u32, u32, f64)]) -> Self {
        let mut matrix = Self::bucketed(rows, columns, triplets.len(), || triplets.iter().copied());
        let (mut kept, mut entries) = (0, Vec::new());
        for i in 0..rows {
            let span = std::mem::replace(&mut matrix.pointers[i], kept)..matrix.pointers[i + 1];
            if !matrix.indices[span.clone()].is_sorted() {
                entries.clear();
                entries.extend(
                    span.clone()
                        .map(|at| (matrix.indices[at], matrix.values[at])),
                );
                entries.sort_by_key(|entry| entry.0);
                for (at, &entry) in span.clone().zip(&entries) {
                    (matrix.indices[at], matrix.values[at]) = entry;
                }
            }
            for at in span {
                if kept > matrix.pointers[i] && matrix.indices[kept - 1] == matrix.indices[at] {
                    matrix.values[kept - 1] += matrix.values[at];
                } else {
                    (matrix.indices[kept], matrix.values[kept]) =
                        (matrix.indices[at], matrix.values[at]);
                    kept += 1;
                }
            }
        }
        matrix.pointers[rows] = kept;
        matrix.indices.truncate(kept);
        matrix.values.truncate(kept);
        matrix
    }

    /// Each row's triplets in the order in which they come.
    fn bucketed<I: Iterator<Item = (u32, u32, f64)>>(
        rows: usize,
        columns: usize,
        count: usize,
        triplets: impl Fn() -> I,
    ) -> Self {
        let mut pointers = vec![0; rows + 2];
        triplets().for_each(|(i, ..)| pointers[i as usize + 2] += 1);
        (2..rows + 2).for_each(|i| pointers[i] += pointers[i - 1]);
        let (mut indices, mut values) = (vec![0; count], vec![0.0; count]);
        triplets().for_each(|(i, j, value)| {
            let at = &mut pointers[i as usize + 1];
            (indices[*at], values[*at]) = (j, value);
            *at += 1;
        });
        pointers.pop();
        Self {
            pointers,
            indices,
            values,
            columns,
        }
    }

    pub(super) fn from_sparse(matrix: &SparseMatrix<f64>) -> Self {
        let view = matrix.csr();
        Self {
            pointers: view.proper_indptr().into_owned(),
            indices: view.indices().to_vec(),
            values: view.data().to_vec(),
            columns: view.cols(),
        }
    }

    /// The pattern of a matrix that holds one triangle of a symmetric one.
    pub fn triangle(&self) -> Triangle<'_> {
        Triangle {
            pointers: &self.pointers,
            indices: &self.indices,
        }
    }

    /// A copy that is an operator.
    pub fn to_sparse(&self) -> Result<SparseMatrix<f64>> {
        self.clone().into_sparse()
    }

    /// The matrix as an operator.
    pub fn into_sparse(self) -> Result<SparseMatrix<f64>> {
        SparseMatrix::from_csr(
            (self.rows(), self.columns),
            self.pointers,
            self.indices,
            self.values,
        )
    }

    /// Makes room for so many more rows and entries.
    pub fn reserve(&mut self, rows: usize, entries: usize) {
        self.pointers.reserve_exact(rows);
        self.indices.reserve_exact(entries);
        self.values.reserve_exact(entries);
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.pointers.len() - 1
    }

    /// Where a row's entries are stored.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.pointers[row]..self.pointers[row + 1]
    }

    /// The columns and the values of a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let span = self.span(row);
        let pairs = self.indices[span.clone()].iter().zip(&self.values[span]);
        pairs.map(|(&j, &value)| (j as usize, value))
    }

    /// Each row from this one on.
    #[inline]
    pub fn rows_from(
        &self,
        row: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = (usize, f64)>> {
        let values = &self.values[..self.indices.len()];
        self.pointers[row..].windows(2).map(move |span| {
            (span[0]..span[1]).map(move |at| (self.indices[at] as usize, values[at]))
        })
    }

    /// The entries of all rows from this one on.
    #[inline]
    pub fn entries_from(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let start = self.pointers[row];
        self.indices[start..]
            .iter()
            .zip(&self.values[start..])
            .map(|(&j, &value)| (j as usize, value))
    }

    /// Every entry, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// Where an entry is stored, if it is.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let found = self.indices[self.span(row)].binary_search(&(column as u32));
        found.ok().map(|at| self.pointers[row] + at)
    }

    /// An entry, which is zero if it is not stored.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.find(row, column).map_or(0.0, |at| self.values[at])
    }

    /// The same pattern with other values.
    #[must_use]
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        Self {
            pointers: self.pointers.clone(),
            indices: self.indices.clone(),
            values,
            columns: self.columns,
        }
    }

    /// A weighted sum of two outer `products`, at each stored entry.
    pub fn sample(&self, [[u, v], [r, s]]: [[&[f64]; 2]; 2], weights: [f64; 2]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.values.len());
        for (row, (u, r)) in self.rows_from(0).zip(u.iter().zip(r)) {
            values.extend(row.map(|(j, _)| weights[0] * u * v[j] + weights[1] * r * s[j]));
        }
        values
    }

    /// Adds (row, column, value) `triplets` of the first `rows` to `values`, which has an element for each stored entry. Those that come in
    /// order, by rows or by columns, need no search.
    ///
    /// # Errors
    /// If one that is not zero has no place.
    pub fn gather(
        &self,
        mut triplets: impl Iterator<Item = (usize, usize, f64)>,
        rows: usize,
        values: &mut [f64],
    ) -> Result<()> {
        let mut next = self.pointers[..rows].to_vec();
        let stray = triplets.try_for_each(|(i, j, value)| {
            let found = match next.get(i) {
                Some(&at) if at < self.pointers[i + 1] && self.indices[at] as usize == j => {
                    Some(at)
                }
                Some(_) if j < self.columns => self.find(i, j),
                _ => None,
            };
            match found {
                Some(at) => (values[at], next[i]) = (values[at] + value, at + 1),
                None if value == 0.0 => {}
                None => return Err([i, j].map(|index| index.wrapping_add(1))),
            }
            Ok(())
        });
        stray.map_err(|[i, j]| Error::shape(format!("the new matrix has an entry at ({i}, {j}), where the old one stores none; set the solver up again")))
    }

    /// Appends a row, whose columns must ascend.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (j, value) in entries {
            self.indices.push(j as u32);
            self.values.push(value);
        }
        self.pointers.push(self.indices.len());
    }

    /// Keeps the first `rows`.
    pub fn truncate(&mut self, rows: usize) {
        self.pointers.truncate(rows + 1);
        self.indices.truncate(self.pointers[rows]);
        self.values.truncate(self.pointers[rows]);
    }

    /// Appends the rows of another matrix.
    pub fn append(&mut self, below: &Self) {
        let stored = self.indices.len();
        self.pointers
            .extend(below.pointers[1..].iter().map(|pointer| stored + pointer));
        self.indices.extend(&below.indices);
        self.values.extend(&below.values);
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        let triplets = || {
            self.triplets()
                .map(|(i, j, value)| (j as u32, i as u32, value))
        };
        Self::bucketed(self.columns, self.rows(), self.values.len(), triplets)
    }

    /// Multiplies each entry by the factors of its row and of its column.
    pub fn scale(&mut self, rows: &[f64], columns: &[f64]) {
        for (span, factor) in self.pointers.windows(2).zip(rows) {
            let entries = self.values[span[0]..span[1]]
                .iter_mut()
                .zip(&self.indices[span[0]..span[1]]);
            entries.for_each(|(value, &j)| *value *= factor * columns[j as usize]);
        }
    }

    /// y ← Ax.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        if self.values.is_empty() {
            return y.fill(0.0);
        }
        self.for_each_product(0, x, y, |y, product| *y = product);
    }

    /// x ← x + A'y.
    pub fn add_transposed(&self, y: &[f64], x: &mut [f64]) {
        self.add_rows(0, y.iter().copied(), x);
    }

    /// Has `take` combine each element of `y` with the product of a row and x, from the row `first` on.
    #[inline(always)]
    pub fn for_each_product(
        &self,
        first: usize,
        x: &[f64],
        y: &mut [f64],
        take: impl Fn(&mut f64, f64),
    ) {
        for (y, span) in y.iter_mut().zip(self.pointers[first..].windows(2)) {
            let (indices, values) = (
                &self.indices[span[0]..span[1]],
                &self.values[span[0]..span[1]],
            );
            take(
                y,
                match dense_start(indices) {
                    Some(start) => simd::inner(values, &x[start..]),
                    None => (indices.iter().zip(values))
                        .fold(0.0, |sum, (&j, value)| sum + value * x[j as usize]),
                },
            );
        }
    }

    /// Adds to x the rows from `first` on, each times its weight.
    #[inline(always)]
    pub fn add_rows(&self, first: usize, weights: impl Iterator<Item = f64>, x: &mut [f64]) {
        for (weight, span) in weights.zip(self.pointers[first..].windows(2)) {
            let (indices, values) = (
                &self.indices[span[0]..span[1]],
                &self.values[span[0]..span[1]],
            );
            match dense_start(indices) {
                Some(start) => add_dense(&mut x[start..start + values.len()], weight, values),
                None => (indices.iter().zip(values))
                    .for_each(|(&j, value)| x[j as usize] += value * weight),
            }
        }
    }
}

/// The first of a row's columns, if they are neighbours, and enough for a dense kernel.
#[inline(always)]
fn dense_start(indices: &[u32]) -> Option<usize> {
    const MIN_LENGTH: usize = 16;
    let is_dense = indices.len() >= MIN_LENGTH
        && (indices[indices.len() - 1] - indices[0]) as usize == indices.len() - 1;
    is_dense.then(|| indices[0] as usize)
}

fn add_dense(x: &mut [f64], weight: f64, values: &[f64]) {
    simd::vectorised!(simd::axpy(x, weight, values));
}
