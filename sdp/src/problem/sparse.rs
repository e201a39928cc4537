//! Sparse symmetric block-diagonal matrices, stored one after another.

use krylos_core::{Error, Result};

/// A nonzero of the upper triangle, which also stands for its mirror image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

impl Entry {
    /// The row within the block, from 0. It is at most the column.
    #[inline]
    pub fn row(&self) -> usize {
        self.row as usize
    }

    /// The column within the block, from 0.
    #[inline]
    pub fn column(&self) -> usize {
        self.column as usize
    }

    /// The value at (row, column) and at (column, row).
    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }
}

/// An entry with its place in the problem. Matrix 0 is Q, and matrix i + 1 is Bᵢ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    matrix: u32,
    block: u32,
    entry: Entry,
}

impl Term {
    /// The indices must fit in 32 bits. Either triangle may be given.
    #[inline]
    pub(crate) fn new(matrix: usize, block: usize, row: usize, column: usize, value: f64) -> Self {
        Self {
            matrix: matrix as u32,
            block: block as u32,
            entry: Entry {
                row: row.min(column) as u32,
                column: row.max(column) as u32,
                value,
            },
        }
    }

    /// Orders terms by matrix, block, row and column.
    #[inline]
    pub(crate) fn position(&self) -> u128 {
        let pair = |high: u32, low: u32| u128::from(high) << 32 | u128::from(low);
        pair(self.matrix, self.block) << 64 | pair(self.entry.row, self.entry.column)
    }

    #[inline]
    pub(crate) fn value(&self) -> f64 {
        self.entry.value
    }
}

/// The entries that one matrix has in one block.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Run {
    block: usize,
    start: usize,
    end: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Storage {
    /// Matrix k owns `runs[first_run[k]..first_run[k + 1]]`.
    first_run: Vec<usize>,
    runs: Vec<Run>,
    entries: Vec<Entry>,
}

impl Storage {
    /// Sorts the terms of `count` matrices, sums repeated ones and drops zeros.
    pub(crate) fn new(count: usize, mut terms: Vec<Term>) -> Result<Self> {
        terms.sort_unstable_by_key(Term::position);
        terms.dedup_by(|term, kept| {
            let repeated = term.position() == kept.position();
            if repeated {
                kept.entry.value += term.entry.value;
            }
            repeated
        });
        terms.retain(|term| term.value() != 0.0);
        if terms.iter().any(|term| !term.value().is_finite()) {
            return Err(Error::input("the sum of repeated entries overflows"));
        }

        let mut first_run = vec![0; count + 1];
        let mut runs = Vec::new();
        let mut start = 0;
        for run in terms.chunk_by(|a, b| (a.matrix, a.block) == (b.matrix, b.block)) {
            let (block, end) = (run[0].block as usize, start + run.len());
            runs.push(Run { block, start, end });
            first_run[run[0].matrix as usize + 1] += 1;
            start = end;
        }
        for matrix in 0..count {
            first_run[matrix + 1] += first_run[matrix];
        }
        let mut entries: Vec<Entry> = terms.into_iter().map(|term| term.entry).collect();
        entries.shrink_to_fit();
        Ok(Self {
            first_run,
            runs,
            entries,
        })
    }

    pub(crate) fn matrix(&self, index: usize) -> SparseBlocks<'_> {
        SparseBlocks {
            runs: &self.runs[self.first_run[index]..self.first_run[index + 1]],
            entries: &self.entries,
        }
    }
}

/// A view of Q or of one Bᵢ: a sparse symmetric block-diagonal matrix.
#[derive(Clone, Copy)]
pub struct SparseBlocks<'a> {
    runs: &'a [Run],
    entries: &'a [Entry],
}

impl<'a> SparseBlocks<'a> {
    /// The index and the entries of each nonzero block, in ascending order.
    ///
    /// Entries are sorted by row and then by column. None is zero or repeated.
    pub fn blocks(self) -> impl ExactSizeIterator<Item = (usize, &'a [Entry])> + Clone {
        let entries = self.entries;
        self.runs
            .iter()
            .map(move |run| (run.block, &entries[run.start..run.end]))
    }

    /// The entries of one block: none if it is zero.
    pub fn block(self, index: usize) -> &'a [Entry] {
        match self.runs.binary_search_by_key(&index, |run| run.block) {
            Ok(found) => &self.entries[self.runs[found].start..self.runs[found].end],
            Err(_) => &[],
        }
    }

    /// The number of stored entries, in all blocks.
    pub fn entry_count(self) -> usize {
        match (self.runs.first(), self.runs.last()) {
            (Some(first), Some(last)) => last.end - first.start,
            _ => 0,
        }
    }
}

impl std::fmt::Debug for SparseBlocks<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.blocks()).finish()
    }
}
