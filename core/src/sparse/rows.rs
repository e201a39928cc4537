//! Compressed rows and their product.

use sprs::CsMatI;

use crate::error::not_finite;
use crate::kernels::{LANES, Lanes, prefetch, simd};
use crate::{Error, Result, Scalar};

/// Compressed rows whose structure sprs has validated, and which never change afterwards.
#[derive(Debug)]
pub(super) struct Rows<T>(CsMatI<T, u32, usize>);

pub(super) fn check_shape((rows, columns): (usize, usize)) -> Result<()> {
    if rows.max(columns) < u32::MAX as usize {
        return Ok(());
    }
    Err(Error::limit(format!(
        "a {rows}×{columns} matrix is past the limit of {} rows or columns",
        u32::MAX - 1
    )))
}

impl<T: Scalar> Rows<T> {
    pub(super) fn new(
        shape: (usize, usize),
        pointers: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<T>,
    ) -> Result<Self> {
        check_shape(shape)?;
        let malformed = |cause: &dyn std::fmt::Display| {
            Error::input(format!("the compressed rows are malformed: {cause}"))
        };
        if pointers.first() != Some(&0) {
            return Err(malformed(&"the row pointers must start at 0"));
        }
        let csr = CsMatI::try_new(shape, pointers, columns, values);
        let csr = csr.map_err(|(.., cause)| malformed(&cause))?;
        if let Some(at) = csr.data().iter().position(|value| !value.is_finite()) {
            let row = csr.proper_indptr().partition_point(|&start| start <= at) - 1;
            return Err(not_finite(row, csr.indices()[at] as usize, csr.data()[at]));
        }
        Ok(Self(csr))
    }

    #[inline]
    pub(super) fn csr(&self) -> &CsMatI<T, u32, usize> {
        &self.0
    }

    #[inline]
    fn pointers(&self) -> &[usize] {
        self.0.indptr().into_raw_storage()
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> (&[u32], &[T]) {
        let span = self.pointers()[row]..self.pointers()[row + 1];
        (&self.0.indices()[span.clone()], &self.0.data()[span])
    }

    pub(super) fn entry(&self, row: usize, column: usize) -> T {
        let (columns, values) = self.row(row);
        let found = columns.binary_search(&(column as u32));
        found.map_or(T::ZERO, |at| values[at])
    }

    pub(super) fn adjoint(&self) -> Self {
        let mut adjoint = self.0.to_other_storage();
        adjoint.transpose_mut();
        adjoint.map_inplace(|value| value.conj());
        Self(adjoint)
    }

    /// Whether pattern and values are their own conjugate transpose, in one pass: going down the
    /// rows meets each row's entries left of the diagonal in order, as mirror images.
    pub(super) fn is_hermitian(&self) -> bool {
        let (pointers, columns, values) = (self.pointers(), self.0.indices(), self.0.data());
        if self.0.rows() != self.0.cols() {
            return false;
        }
        let mut next = pointers.to_vec();
        (0..self.0.rows()).all(|i| {
            (next[i]..pointers[i + 1]).all(|at| {
                let j = columns[at] as usize;
                let mirror = next[j];
                next[j] += 1;
                mirror < pointers[j + 1]
                    && columns[mirror] as usize == i
                    && values[mirror] == values[at].conj()
            })
        })
    }

    /// [`product`](Self::product) for several vectors.
    pub(super) fn product_in_lanes(&self, first: usize, x: &[Lanes<T>], y: &mut [Lanes<T>]) {
        const AHEAD: usize = 24;
        simd(
            #[inline(always)]
            || {
                let (pointers, columns, values) =
                    (&self.pointers()[first..], self.0.indices(), self.0.data());
                for (span, y) in pointers.windows(2).zip(y) {
                    let mut sums = [T::ZERO; LANES];
                    for (at, (&j, &value)) in (span[0]..).zip(
                        columns[span[0]..span[1]]
                            .iter()
                            .zip(&values[span[0]..span[1]]),
                    ) {
                        prefetch(&values[at], 4 * AHEAD as isize);
                        // Each element of x is a cache line, which is far away unless the order is local.
                        prefetch(
                            &x[0],
                            columns.get(at + AHEAD).map_or(0, |&later| later as isize),
                        );
                        let x = &x[j as usize];
                        sums = std::array::from_fn(|lane| sums[lane] + value * x[lane]);
                    }
                    *y = sums;
                }
            },
        );
    }

    /// Sets `y` to the elements of Ax from row `first` on.
    #[allow(unsafe_code)]
    pub(super) fn product(&self, first: usize, x: &[T], y: &mut [T]) {
        assert_eq!(x.len(), self.0.cols(), "x does not fit the matrix");
        let pointers = &self.pointers()[first..=first + y.len()];
        let (columns, values) = (self.0.indices(), self.0.data());
        let term = |at: usize| {
            // SAFETY: `at` is only ever between two consecutive row pointers. `new` checked that
            // those start at 0, ascend and end at the length of `columns` and `values`, and that
            // every column is below `cols()`, which is `x.len()` by the assertion above. `adjoint`
            // preserves all of that, and nothing mutates the arrays.
            unsafe {
                *values.get_unchecked(at) * *x.get_unchecked(*columns.get_unchecked(at) as usize)
            }
        };
        for (y, span) in y.iter_mut().zip(pointers.windows(2)) {
            let (mut at, end) = (span[0], span[1]);
            let mut sum = T::ZERO;
            // Adding in pairs first keeps the chain of dependent additions short.
            while at + 4 <= end {
                sum += (term(at) + term(at + 1)) + (term(at + 2) + term(at + 3));
                at += 4;
            }
            if at + 2 <= end {
                sum += term(at) + term(at + 1);
                at += 2;
            }
            if at < end {
                sum += term(at);
            }
            *y = sum;
        }
    }
}
