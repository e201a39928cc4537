//! Which entries of a semidefinite block have data.

use std::ops::Range;
use std::sync::OnceLock;

use krylos_core::{Cancellation, Result, SparseMatrix};
use krylos_dense::packed;
use krylos_factor::supernodal::{Elimination, Triangle};

/// An order is used in so many factorisations and solves that the best is worth its search.
const USES: f64 = 1e4;

/// Entries of a lower triangle, column after column. The whole diagonal is among them, so each
/// column starts with its diagonal entry.
#[derive(Debug)]
pub struct Pattern {
    starts: Vec<usize>,
    indices: Vec<u32>,
    elimination: OnceLock<Elimination>,
    width: OnceLock<usize>,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.positions().eq(other.positions())
    }
}

impl Pattern {
    /// From (row, column) pairs in the order of storage.
    pub(crate) fn new(positions: impl Iterator<Item = (usize, usize)>) -> Self {
        let (mut starts, mut indices) = (Vec::new(), Vec::new());
        for (i, j) in positions {
            starts.extend((i == j).then_some(indices.len()));
            indices.push(i as u32);
        }
        starts.push(indices.len());
        Self {
            starts,
            indices,
            elimination: OnceLock::new(),
            width: OnceLock::new(),
        }
    }

    /// The order of the block.
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.entries() == packed::length(self.order())
    }

    /// The place of entry (j, j).
    pub fn diagonal(&self, j: usize) -> usize {
        self.starts[j]
    }

    /// The places of a column's entries, and their rows.
    pub(crate) fn column(&self, j: usize) -> (Range<usize>, &[u32]) {
        let span = self.starts[j]..self.starts[j + 1];
        (span.clone(), &self.indices[span])
    }

    /// The place of entry (i, j) of the lower triangle, if it has one.
    pub fn find(&self, i: usize, j: usize) -> Option<usize> {
        let (span, rows) = self.column(j);
        match span.len() == self.order() - j {
            true => Some(span.start + i - j),
            false => Some(span.start + rows.binary_search(&(i as u32)).ok()?),
        }
    }

    /// The row and the column of each entry, in order.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let mut columns = 0;
        self.indices.iter().enumerate().map(move |(at, &i)| {
            columns += usize::from(at == self.starts[columns]);
            (i as usize, columns - 1)
        })
    }

    /// The symmetric matrix with these `values`.
    pub(crate) fn matrix(
        &self,
        values: impl Iterator<Item = f64> + Clone,
    ) -> Result<SparseMatrix<f64>> {
        let lower = self
            .positions()
            .zip(values)
            .map(|((i, j), value)| (i, j, value));
        let upper = lower
            .clone()
            .filter(|entry| entry.0 != entry.1)
            .map(|(i, j, value)| (j, i, value));
        SparseMatrix::from_triplets((self.order(), self.order()), lower.chain(upper))
    }

    /// About the size of the largest separator in its graph. It is found once, in far less time than an order.
    pub fn width(&self) -> Result<usize> {
        if self.width.get().is_none() && !self.is_full() {
            // The layers of a tree are wide, but a separator needs only one index more than there are cycles.
            let components = self.components().map_or(1, |parts| parts.len());
            let cycles = self.entries() + components - 2 * self.order();
            let layer = self.matrix(std::iter::repeat(1.0))?.width();
            _ = self.width.set(layer.min(cycles + 1));
        }
        Ok(self.width.get().copied().unwrap_or(self.order()))
    }

    /// The connected components of its graph, if there are several.
    pub fn components(&self) -> Option<Vec<Vec<u32>>> {
        let (mut parents, mut count) = (Vec::from_iter(0..self.order()), self.order());
        for (i, j) in self.positions() {
            let (a, b) = (root(&mut parents, i), root(&mut parents, j));
            parents[a.max(b)] = a.min(b);
            count -= usize::from(a != b);
            if count == 1 {
                return None;
            }
        }
        let mut parts = vec![Vec::new(); parents.len()];
        (0..parents.len()).for_each(|i| parts[root(&mut parents, i)].push(i as u32));
        parts.retain(|part| !part.is_empty());
        Some(parts)
    }

    pub(crate) fn triangle(&self) -> Triangle<'_> {
        Triangle {
            pointers: &self.starts,
            indices: &self.indices,
        }
    }

    /// A fill-reducing order, unless its factor would have over `most` entries. It is found once.
    pub fn sparse_order(
        &self,
        most: f64,
        cancellation: &Cancellation,
    ) -> Result<Option<&Elimination>> {
        if self.order() as f64 > most || 2.0 * (self.entries() - self.order()) as f64 > most {
            return Ok(None);
        }
        if self.elimination.get().is_none() {
            _ = (self.elimination).set(Elimination::new(self.triangle(), USES, cancellation)?);
        }
        let elimination = self.elimination.get();
        Ok(elimination.filter(|elimination| elimination.entries() <= most))
    }
}

fn root(parents: &mut [usize], mut index: usize) -> usize {
    while parents[index] != index {
        parents[index] = parents[parents[index]];
        index = parents[index];
    }
    index
}
