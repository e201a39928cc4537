//! Making sparse matrices: from sprs, from arrays, from triplets, and as products.

use sprs::{CsMatViewI, SpIndex};

use super::SparseMatrix;
use super::rows::{Rows, check_shape};
use crate::memory::{ensure_memory, reserve};
use crate::{Error, Result, Scalar, prefault};

impl<T: Scalar> SparseMatrix<T> {
    /// Takes compressed rows: row `i` is `pointers[i]..pointers[i + 1]` of `columns`, strictly
    /// ascending, and of `values`.
    #[inline(never)]
    pub fn from_csr(
        shape: (usize, usize),
        pointers: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<T>,
    ) -> Result<Self> {
        Rows::new(shape, pointers, columns, values).map(Self::from_rows)
    }

    /// Copies a sprs matrix, compressed by rows or by columns.
    #[inline(never)]
    pub fn from_sprs<I: SpIndex, P: SpIndex>(matrix: CsMatViewI<T, I, P>) -> Result<Self> {
        check_shape(matrix.shape())?;
        let lines = matrix.rows().max(matrix.cols());
        let bytes = matrix.nnz() * (size_of::<I>() + size_of::<T>()) + 16 * lines;
        ensure_memory(bytes as u64, "a copy of the matrix")?;
        if matrix.is_csc() {
            return Self::from_sprs(matrix.to_other_storage().view());
        }
        let pointers = matrix.proper_indptr().iter().map(|p| p.index()).collect();
        let mut columns = prefault(Vec::with_capacity(matrix.nnz()));
        columns.extend(matrix.indices().iter().map(|j| j.index() as u32));
        let mut values = prefault(Vec::with_capacity(matrix.nnz()));
        values.extend_from_slice(matrix.data());
        Self::from_csr(matrix.shape(), pointers, columns, values)
    }

    /// Assembles (row, column, value) triplets, in any order, summing repeated ones.
    pub fn from_triplets(
        shape: (usize, usize),
        triplets: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        check_shape(shape)?;
        let (rows, columns) = shape;
        let mut entries = Vec::new();
        for (i, j, value) in triplets {
            if i >= rows || j >= columns {
                return Err(Error::shape(format!(
                    "the triplet at ({i}, {j}), counting from 0, is outside the {rows}×{columns} \
                     matrix"
                )));
            }
            reserve(&mut entries, 1, "the list of triplets")?;
            entries.push(((i as u32, j as u32), value));
        }
        Self::from_entries(shape, entries)
    }

    #[inline(never)]
    fn from_entries(shape: (usize, usize), mut entries: Vec<((u32, u32), T)>) -> Result<Self> {
        ensure_memory(
            (size_of_val(&entries[..]) + 8 * shape.0) as u64,
            "the matrix",
        )?;
        // A stable sort merges runs that are already in order, and keeps sums reproducible.
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|later, first| {
            let repeated = later.0 == first.0;
            if repeated {
                first.1 += later.1;
            }
            repeated
        });
        let mut pointers = vec![0; shape.0 + 1];
        for &((i, _), _) in &entries {
            pointers[i as usize + 1] += 1;
        }
        (0..shape.0).for_each(|i| pointers[i + 1] += pointers[i]);
        let (columns, values) = entries.iter().map(|&((_, j), value)| (j, value)).unzip();
        Self::from_csr(shape, pointers, columns, values)
    }

    /// Σ weight·term, for at least one term, on the union of the terms' patterns.
    #[inline(never)]
    pub(crate) fn weighted_sum(terms: &[(T, &Self)]) -> Result<Self> {
        let (shape, most) = (
            terms[0].1.shape(),
            terms.iter().map(|term| term.1.nnz()).sum(),
        );
        let (mut pointers, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        reserve(&mut columns, most, "a sum of sparse matrices")?;
        reserve(&mut values, most, "a sum of sparse matrices")?;
        let mut rows = Vec::new();
        for i in 0..shape.0 {
            rows.clear();
            rows.extend(terms.iter().map(|(weight, term)| (*weight, term.row(i))));
            while let Some(&j) = rows.iter().filter_map(|(_, row)| row.0.first()).min() {
                let mut sum = T::ZERO;
                for (weight, row) in rows.iter_mut().filter(|(_, row)| row.0.first() == Some(&j)) {
                    sum += *weight * row.1[0];
                    *row = (&row.0[1..], &row.1[1..]);
                }
                columns.push(j);
                values.push(sum);
            }
            pointers.push(columns.len());
        }
        Self::from_csr(shape, pointers, columns, values)
    }

    /// The product with another sparse matrix, row by row (Gustavson, 1978).
    #[inline(never)]
    pub fn product(&self, right: &Self) -> Result<Self> {
        let shape = (self.shape().0, right.shape().1);
        if self.shape().1 != right.shape().0 {
            return Err(Error::shape(format!(
                "cannot multiply a {}×{} matrix by a {}×{} one",
                shape.0,
                self.shape().1,
                right.shape().0,
                shape.1
            )));
        }
        let (mut pointers, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        // Each column's running sum, and the row that last touched it.
        let mut sums = vec![(u32::MAX, T::ZERO); shape.1];
        for i in 0..shape.0 {
            let start = columns.len();
            let (inner, factors) = self.row(i);
            for (&k, &factor) in inner.iter().zip(factors) {
                let (outer, entries) = right.row(k as usize);
                reserve(&mut columns, outer.len(), "a product of sparse matrices")?;
                for (&j, &entry) in outer.iter().zip(entries) {
                    let sum = &mut sums[j as usize];
                    if sum.0 != i as u32 {
                        *sum = (i as u32, T::ZERO);
                        columns.push(j);
                    }
                    sum.1 += factor * entry;
                }
            }
            columns[start..].sort_unstable();
            reserve(
                &mut values,
                columns.len() - start,
                "a product of sparse matrices",
            )?;
            values.extend(columns[start..].iter().map(|&j| sums[j as usize].1));
            pointers.push(columns.len());
        }
        Self::from_csr(shape, pointers, columns, values)
    }
}
