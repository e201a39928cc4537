//! Orders of elimination. An order lists the old index of each new one.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use krylos_core::{Cancellation, Error, Result};
#[cfg(feature = "ldl")]
use krylos_core::{LinearOperator, Scalar, SparseMatrix};

/// A pattern of fewer entries is ordered too soon to be worth cancelling.
const QUICK_ENTRIES: usize = 100_000;

/// Where a square matrix has entries, by rows.
pub(crate) struct Pattern {
    pointers: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    #[cfg(feature = "ldl")]
    pub(crate) fn of<T: Scalar>(a: &SparseMatrix<T>) -> Self {
        Self::from_rows((0..a.nrows()).map(|i| a.row(i).0))
    }

    /// Takes each row's columns, ascending.
    pub(crate) fn from_rows<'r>(rows: impl Iterator<Item = &'r [u32]>) -> Self {
        let (mut pointers, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend_from_slice(row);
            pointers.push(columns.len());
        }
        Self { pointers, columns }
    }

    fn order_by(
        self,
        cancellation: &Cancellation,
        order: fn(Self) -> Option<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let found = match self.columns.len() < QUICK_ENTRIES {
            true => order(self),
            false => cancellation.abandoning(Box::new(move || order(self)))?,
        };
        found.ok_or_else(|| {
            Error::limit(
                "the matrix is too large to order; use an incomplete factorisation, or multigrid",
            )
        })
    }

    /// The approximate minimum degree order of A + Aᵀ. Dense rows come last.
    pub(crate) fn minimum_degree(self, cancellation: &Cancellation) -> Result<Vec<u32>> {
        self.order_by(cancellation, |Self { pointers, columns }| {
            // Its work is bound by the cache, so narrow indices pay. Half of their range is elbow room.
            let n = pointers.len() - 1;
            i32::try_from(3 * columns.len() + 2 * n).ok()?;
            let pointers = Vec::from_iter(pointers.into_iter().map(|at| at as u32));
            let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
            let mut memory =
                MemBuffer::try_new(amd::order_scratch::<u32>(n, columns.len())).ok()?;
            let pattern = SymbolicSparseColMatRef::new_checked(n, n, &pointers, None, &columns);
            amd::order(
                &mut order,
                &mut inverse,
                pattern,
                Default::default(),
                MemStack::new(&mut memory),
            )
            .ok()?;
            Some(order)
        })
    }

    /// A nested dissection of a symmetric pattern.
    pub(crate) fn nested_dissection(self, cancellation: &Cancellation) -> Result<Vec<u32>> {
        self.order_by(cancellation, |Self { pointers, columns }| {
            i32::try_from(columns.len().max(pointers.len())).ok()?;
            let pointers = Vec::from_iter(pointers.into_iter().map(|at| at as i32));
            let columns = Vec::from_iter(columns.into_iter().map(|j| j as i32));
            let pattern = feral_metis::CscPattern::new(pointers.len() - 1, &pointers, &columns)?;
            // On 3-D meshes even halves fill less than the default's.
            let options = feral_metis::MetisOptions {
                max_imbalance: 0.1,
                ..Default::default()
            };
            let (order, ..) = feral_metis::metis_order_full(&pattern, &options).ok()?;
            Some(order.into_iter().map(|i| i as u32).collect())
        })
    }
}

/// The new index of each old one.
pub(crate) fn invert(order: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        inverse[old as usize] = new as u32;
    }
    inverse
}
