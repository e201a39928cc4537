//! Elimination with the pivot that promises the least fill among a few stable ones (Markowitz, 1957; Suhl and Suhl, 1990).

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Result};
use krylos_factor::Buckets;

use super::elimination::Elimination;
use super::{NEGLIGIBLE, NONE, Sparse, dense};

/// A pivot is at least this share of the largest entry in its column. More is more stable, and fills more.
const THRESHOLD: f64 = 0.1;
/// The lines that are searched.
const SEARCHED: usize = 4;
/// The matrix is taken as dense once it has this share of its entries, if it still has so many rows.
const DENSE: (f64, usize) = (0.2, 40);
/// The effort between two looks at the cancellation token and at the memory.
const CHECK_INTERVAL: f64 = 1e7;

/// The number of entries in each line, and the lines by that.
struct Counts {
    counts: Vec<u32>,
    lists: Buckets,
    /// The lines that have any.
    live: usize,
}

impl Counts {
    fn new(
        counts: impl ExactSizeIterator<Item = usize> + DoubleEndedIterator,
        most: usize,
    ) -> Self {
        let lines = counts.len();
        let mut new = Self {
            counts: vec![0; lines],
            lists: Buckets::new(lines, most + 1),
            live: 0,
        };
        counts
            .enumerate()
            .rev()
            .for_each(|(line, count)| new.set(line, count));
        new
    }

    #[inline]
    fn set(&mut self, line: usize, count: usize) {
        if std::mem::replace(&mut self.counts[line], count as u32) > 0 {
            self.lists.remove(line);
            self.live -= 1;
        }
        if count > 0 {
            self.lists.insert(line, count);
            self.live += 1;
        }
    }
}

/// What the singletons leave, with its rows and columns numbered anew.
pub(super) struct Nucleus {
    row_names: Vec<u32>,
    column_names: Vec<u32>,
    columns: Vec<Sparse>,
    largest: Vec<f64>,
    /// The columns in which each row has, or has had, an entry.
    rows: Vec<Vec<u32>>,
    row_counts: Counts,
    column_counts: Counts,
    entries: usize,
    /// For each row, its place in the pivot's column, and by that place the change in its count.
    places: Vec<u32>,
    changes: Vec<i32>,
    /// By that place, the last column that had an entry there.
    seen: Vec<u32>,
}

fn largest(column: &Sparse) -> f64 {
    column.iter().fold(0.0, |most, entry| {
        if entry.1.abs() > most {
            entry.1.abs()
        } else {
            most
        }
    })
}

impl Nucleus {
    pub(super) fn new(
        m: usize,
        given: impl Iterator<Item = (u32, impl Iterator<Item = (usize, f64)>)>,
    ) -> Self {
        let (mut numbers, mut row_names, mut rows) =
            (vec![NONE; m], Vec::new(), Vec::<Vec<u32>>::new());
        let (mut column_names, mut columns) = (Vec::new(), Vec::new());
        for (name, entries) in given {
            let column = Sparse::from_iter(entries.map(|(row, value)| {
                if numbers[row] == NONE {
                    numbers[row] = rows.len() as u32;
                    row_names.push(row as u32);
                    rows.push(Vec::new());
                }
                rows[numbers[row] as usize].push(columns.len() as u32);
                (numbers[row], value)
            }));
            if !column.is_empty() {
                column_names.push(name);
                columns.push(column);
            }
        }
        Self {
            row_counts: Counts::new(rows.iter().map(Vec::len), columns.len()),
            column_counts: Counts::new(columns.iter().map(Vec::len), rows.len()),
            largest: columns.iter().map(largest).collect(),
            entries: columns.iter().map(Vec::len).sum(),
            places: vec![NONE; rows.len()],
            changes: Vec::new(),
            seen: Vec::new(),
            row_names,
            column_names,
            columns,
            rows,
        }
    }

    pub(super) fn eliminate(
        mut self,
        found: &mut Elimination,
        cancellation: &Cancellation,
    ) -> Result<()> {
        (0..self.columns.len()).for_each(|column| self.drop_if_dependent(column, found.least));
        let mut checked = found.effort;
        found.effort += 50.0 * self.entries as f64;
        while let Some((row, column)) = self.choose(found.least) {
            self.pivot(row, column, found);
            let (rows, columns) = (self.row_counts.live, self.column_counts.live);
            if found.effort > checked + CHECK_INTERVAL {
                checked = found.effort;
                cancellation.check()?;
                ensure_memory(
                    48 * (self.entries + found.l.len() + found.u.len()) as u64,
                    "the factors of a basis",
                )?;
            }
            if rows >= DENSE.1 && self.entries as f64 >= DENSE.0 * rows as f64 * columns as f64 {
                let rows = (0..self.rows.len()).filter(|&row| self.row_counts.counts[row] > 0);
                let mut columns =
                    Vec::from_iter(self.column_names.iter().copied().zip(&self.columns));
                columns.retain(|column| !column.1.is_empty());
                columns.sort_by_key(|column| column.1.len());
                return dense::eliminate(
                    rows.collect(),
                    &self.row_names,
                    &columns,
                    found,
                    cancellation,
                );
            }
        }
        Ok(())
    }

    fn choose(&mut self, least: f64) -> Option<(usize, usize)> {
        // The fill, the share of its column, and the place of the best pivot so far.
        let (mut best, mut searched) = (None::<(usize, f64, (usize, usize))>, 0);
        let offer =
            |best: &mut Option<(usize, f64, _)>, fill: usize, value: f64, place: (usize, usize)| {
                let share = value.abs() / self.largest[place.1];
                let is_better =
                    best.is_none_or(|best| fill < best.0 || fill == best.0 && share > best.1);
                if is_better && share >= THRESHOLD && value.abs() >= least {
                    *best = Some((fill, share, place));
                }
            };
        for count in 1..=self.row_counts.live {
            for column in self.column_counts.lists.with(count) {
                for &(row, value) in &self.columns[column] {
                    let fill = (count - 1) * (self.row_counts.counts[row as usize] as usize - 1);
                    offer(&mut best, fill, value, (row as usize, column));
                }
                searched += 1;
                if best
                    .is_some_and(|best| searched >= SEARCHED || best.0 <= (count - 1) * (count - 1))
                {
                    return best.map(|best| best.2);
                }
            }
            // A row may have no stable entry, and must not be searched again and again.
            for row in self.row_counts.lists.with(count).take(4 * SEARCHED) {
                self.rows[row].retain(|&column| !self.columns[column as usize].is_empty());
                for &column in &self.rows[row] {
                    let entries = &self.columns[column as usize];
                    let fill = (count - 1) * (entries.len() - 1);
                    if best.is_none_or(|best| fill <= best.0)
                        && let Some(entry) = entries.iter().find(|entry| entry.0 as usize == row)
                    {
                        offer(&mut best, fill, entry.1, (row, column as usize));
                    }
                }
                searched += 1;
                if best.is_some_and(|best| searched >= SEARCHED || best.0 <= count * (count - 1)) {
                    return best.map(|best| best.2);
                }
            }
        }
        best.map(|best| best.2)
    }

    fn pivot(&mut self, row: usize, column: usize, found: &mut Elimination) {
        let mut below = std::mem::take(&mut self.columns[column]);
        self.entries -= below.len();
        let pivot = take(&mut below, row).unwrap_or(1.0);
        let names = (self.row_names[row], self.column_names[column]);
        found.pivots.push((names.0, names.1, pivot));
        for (place, (other, value)) in (0..).zip(&mut below) {
            *value /= pivot;
            self.places[*other as usize] = place;
            found
                .l
                .push((self.row_names[*other as usize], names.1, *value));
        }
        self.column_counts.set(column, 0);
        self.row_counts.set(row, 0);
        self.changes.clear();
        self.changes.resize(below.len(), -1);
        self.seen.clear();
        self.seen.resize(below.len(), NONE);
        let across = std::mem::take(&mut self.rows[row]);
        for &other in &across {
            if let Some(value) = take(&mut self.columns[other as usize], row) {
                found
                    .u
                    .push((names.0, self.column_names[other as usize], value));
                found.effort +=
                    (20 + 3 * (below.len() + self.columns[other as usize].len())) as f64;
                self.subtract(other, value, &below);
            }
        }
        for (&(other, _), &change) in below.iter().zip(&self.changes) {
            let count = self.row_counts.counts[other as usize].saturating_add_signed(change);
            self.row_counts.set(other as usize, count as usize);
            self.places[other as usize] = NONE;
        }
        across
            .iter()
            .for_each(|&other| self.drop_if_dependent(other as usize, found.least));
    }

    /// Takes `factor` times the multipliers `below` from a column.
    fn subtract(&mut self, column: u32, factor: f64, below: &Sparse) {
        let entries = &mut self.columns[column as usize];
        self.entries -= entries.len() + 1;
        let mut met = 0;
        entries.retain_mut(|(row, value)| {
            let place = self.places[*row as usize];
            if place == NONE {
                return true;
            }
            *value -= factor * below[place as usize].1;
            (self.seen[place as usize], met) = (column, met + 1);
            self.changes[place as usize] -= i32::from(value.abs() <= NEGLIGIBLE);
            value.abs() > NEGLIGIBLE
        });
        if met < below.len() {
            for ((&(row, multiplier), &seen), change) in
                below.iter().zip(&self.seen).zip(&mut self.changes)
            {
                if seen != column && (factor * multiplier).abs() > NEGLIGIBLE {
                    entries.push((row, -factor * multiplier));
                    self.rows[row as usize].push(column);
                    *change += 1;
                }
            }
        }
        self.entries += entries.len();
        self.largest[column as usize] = largest(entries);
        self.column_counts.set(column as usize, entries.len());
    }

    fn drop_if_dependent(&mut self, column: usize, least: f64) {
        if self.largest[column] < least {
            for (row, _) in std::mem::take(&mut self.columns[column]) {
                self.row_counts.set(
                    row as usize,
                    self.row_counts.counts[row as usize] as usize - 1,
                );
                self.entries -= 1;
            }
            self.column_counts.set(column, 0);
        }
    }
}

/// Removes a column's entry in this row, if it has one.
fn take(column: &mut Sparse, row: usize) -> Option<f64> {
    let at = column.iter().position(|entry| entry.0 as usize == row)?;
    Some(column.swap_remove(at).1)
}
