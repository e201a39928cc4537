//! Orders of elimination. An order lists the old index of each new one.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use krylos_core::{Error, LinearOperator, Result, Scalar, SparseMatrix};

/// Where a square matrix has entries, by rows, in the index type that faer is compiled for.
pub(crate) struct Pattern {
    pointers: Vec<usize>,
    columns: Vec<usize>,
}

impl Pattern {
    pub(crate) fn of<T: Scalar>(a: &SparseMatrix<T>) -> Self {
        Self::from_rows((0..a.nrows()).map(|i| a.row(i).0))
    }

    /// Takes each row's columns, ascending.
    pub(crate) fn from_rows<'r>(rows: impl Iterator<Item = &'r [u32]>) -> Self {
        let (mut pointers, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend(row.iter().map(|&j| j as usize));
            pointers.push(columns.len());
        }
        Self { pointers, columns }
    }

    pub(crate) fn order(&self) -> usize {
        self.pointers.len() - 1
    }

    /// The pattern of the transpose, since faer reads the rows as columns.
    pub(crate) fn transposed(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.order();
        SymbolicSparseColMatRef::new_checked(n, n, &self.pointers, None, &self.columns)
    }

    /// The approximate minimum degree order of A + Aᵀ, and a bound on the entries below the
    /// diagonal of its Cholesky factor.
    pub(crate) fn minimum_degree(&self) -> Result<(Vec<u32>, usize)> {
        let n = self.order();
        let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
        let mut memory = workspace(amd::order_scratch::<usize>(n, self.columns.len()))?;
        let (pattern, stack) = (self.transposed(), MemStack::new(&mut memory));
        let counts = amd::order(&mut order, &mut inverse, pattern, Default::default(), stack);
        let fill = counts.map_err(out_of_memory)?.n_div as usize;
        Ok((narrow(&order), fill))
    }
}

/// Work space for faer.
pub(crate) fn workspace(request: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(request).map_err(out_of_memory)
}

pub(crate) fn out_of_memory<E>(_: E) -> Error {
    Error::limit("the factorisation does not fit in memory; use an incomplete one, or amg")
}

/// Indices of rows or columns, which always fit in 32 bits.
pub(crate) fn narrow(indices: &[usize]) -> Vec<u32> {
    indices.iter().map(|&i| i as u32).collect()
}

/// The new index of each old one.
pub(crate) fn invert(order: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        inverse[old as usize] = new as u32;
    }
    inverse
}
