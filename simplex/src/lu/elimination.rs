//! Gaussian elimination on some columns, which may be dependent, and more or fewer than the rows.
//!
//! Columns and then rows with one entry go first, since they change no other entry. Most of a basis goes that way. The rest is
//! left to [`markowitz`](super::markowitz).

use krylos_core::{Cancellation, Result};
use krylos_program::matrix::Csr;

use super::markowitz::Nucleus;

/// A row, a candidate by its place in the list, and a value.
pub(super) type Entry = (u32, u32, f64);

pub(super) struct Elimination {
    pub(super) pivots: Vec<Entry>,
    /// Without their diagonals. U also has entries of candidates that get no pivot.
    pub(super) l: Vec<Entry>,
    pub(super) u: Vec<Entry>,
    pub(super) effort: f64,
    /// The least size of a pivot.
    pub(super) least: f64,
}

impl Elimination {
    pub(super) fn of(
        columns: &Csr,
        candidates: &[u32],
        least: f64,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let m = columns.columns;
        let mut found = Self {
            pivots: Vec::with_capacity(m),
            l: Vec::new(),
            u: Vec::new(),
            effort: 0.0,
            least,
        };
        let column = |c: usize| columns.row(candidates[c] as usize);
        let (mut is_open, mut is_waiting) = (vec![true; m], vec![true; candidates.len()]);
        for (c, &slack) in candidates
            .iter()
            .enumerate()
            .filter(|own| (*own.1 as usize) < m)
        {
            (is_open[slack as usize], is_waiting[c]) = (false, false);
            found.pivots.push((slack, c as u32, -1.0));
        }
        let mut open = Csr::zeros(0, m);
        for (c, &is_waiting) in is_waiting.iter().enumerate() {
            open.push_row(column(c).filter(|entry| is_waiting && is_open[entry.0]));
        }
        let by_rows = open.transposed();

        let mut counts = Vec::from_iter((0..candidates.len()).map(|c| open.span(c).len()));
        let (mut singles, mut next) = (
            Vec::from_iter((0..counts.len()).filter(|&c| counts[c] == 1)),
            0,
        );
        while let Some(&c) = singles.get(next) {
            next += 1;
            if let Some((row, pivot)) = open
                .row(c)
                .find(|entry| is_open[entry.0] && entry.1.abs() >= least)
            {
                (is_open[row], is_waiting[c]) = (false, false);
                found.pivots.push((row as u32, c as u32, pivot));
                found.push_upper(c, column(c).filter(|entry| entry.0 != row));
                for (other, _) in by_rows.row(row) {
                    counts[other] -= 1;
                    singles.extend((counts[other] == 1).then_some(other));
                }
            }
        }
        for c in (0..candidates.len()).filter(|&c| is_waiting[c] && counts[c] > 0) {
            found.push_upper(c, column(c).filter(|entry| !is_open[entry.0]));
        }

        let mut counts = Vec::from_iter((0..m).map(|row| by_rows.span(row).len()));
        let mut singles = Vec::from_iter((0..m).filter(|&row| is_open[row] && counts[row] == 1));
        while let Some(row) = singles.pop() {
            if let Some((c, pivot)) = by_rows
                .row(row)
                .find(|entry| is_waiting[entry.0] && entry.1.abs() >= least)
            {
                (is_open[row], is_waiting[c]) = (false, false);
                found.pivots.push((row as u32, c as u32, pivot));
                for (other, value) in open.row(c).filter(|entry| is_open[entry.0]) {
                    found.l.push((other as u32, c as u32, value / pivot));
                    counts[other] -= 1;
                    singles.extend((counts[other] == 1).then_some(other));
                }
            }
        }

        let rest = (0..candidates.len()).filter(|&c| is_waiting[c]);
        let rest = rest.map(|c| (c as u32, open.row(c).filter(|entry| is_open[entry.0])));
        Nucleus::new(m, rest).eliminate(&mut found, cancellation)?;
        Ok(found)
    }

    fn push_upper(&mut self, candidate: usize, entries: impl Iterator<Item = (usize, f64)>) {
        self.u
            .extend(entries.map(|(row, value)| (row as u32, candidate as u32, value)));
    }
}
