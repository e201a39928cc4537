//! The factorisation B = L R⁻¹ U of a basis, with the update of Forrest and Tomlin (1972).
//!
//! Rows and unknowns are numbered by their *position* among the pivots. An update gives the entering unknown a new last
//! position, and R a row that moves the leaving position there. That position keeps its entries in U, but its pivot counts as
//! infinite, so nothing is ever deleted.

mod dense;
mod elimination;
mod markowitz;
mod sweep;

use elimination::Elimination;
use krylos_core::{Cancellation, Result};
use krylos_program::matrix::Csr;
use sweep::{Lines, Work};

/// The nonzeros of a vector, in any order.
pub(crate) type Sparse = Vec<(u32, f64)>;

const NONE: u32 = u32::MAX;
/// A result below this is rounding error, where the data are of size 1.
const NEGLIGIBLE: f64 = 1e-14;
const MAX_UPDATES: usize = 5000;
/// An update is unsafe if its pivot differs from the caller's by this share, or if it adds an entry this large to R.
const MAX_PIVOT_ERROR: f64 = 1e-8;
const MAX_MULTIPLIER: f64 = 1e9;

#[derive(Default)]
pub(crate) struct Lu {
    /// Each by its columns, and by its rows.
    l: [Lines; 2],
    u: [Lines; 2],
    r: Lines,
    /// The position that each row of R ends.
    ended: Vec<u32>,
    reciprocals: Vec<f64>,
    /// Those at each position, and the position of each.
    rows: Vec<u32>,
    unknowns: Vec<u32>,
    row_positions: Vec<u32>,
    positions: Vec<u32>,
    work: Work,
    /// What an update needs of earlier solves, each with its unknown: R L⁻¹ times a column, and a row of U⁻¹.
    spike: (u32, Sparse),
    inverse_row: (u32, Sparse),
    /// The entries that have been used, in all and because of updates, and those that the factorisation used.
    pub(crate) effort: f64,
    waste: f64,
    cost: f64,
    first_size: usize,
}

impl Lu {
    /// Factors as many of the `candidates` among the `columns` as are independent, with pivots of at least the size `least`.
    /// Slacks complete the basis.
    pub(crate) fn factor(
        &mut self,
        columns: &Csr,
        candidates: &[u32],
        least: f64,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let m = columns.columns;
        let mut found = Elimination::of(columns, candidates, least, cancellation)?;
        let mut positions = vec![NONE; candidates.len()];
        self.row_positions = vec![NONE; m];
        self.rows.clear();
        self.unknowns.clear();
        self.reciprocals.clear();
        for &(row, candidate, pivot) in &found.pivots {
            positions[candidate as usize] = self.rows.len() as u32;
            self.push_pivot(row, candidates[candidate as usize], pivot);
        }
        for row in 0..m as u32 {
            if self.row_positions[row as usize] == NONE {
                self.push_pivot(row, row, -1.0);
            }
        }
        self.positions = vec![NONE; columns.rows()];
        (0..)
            .zip(&self.unknowns)
            .for_each(|(at, &k)| self.positions[k as usize] = at);
        for (entries, [by_columns, by_rows]) in
            [(&mut found.l, &mut self.l), (&mut found.u, &mut self.u)]
        {
            entries.retain_mut(|(row, column, _)| {
                (*row, *column) = (
                    self.row_positions[*row as usize],
                    positions[*column as usize],
                );
                *column != NONE
            });
            by_rows.assign(m, entries.iter().copied());
            by_columns.assign(m, entries.iter().map(|&(i, j, value)| (j, i, value)));
        }
        if self.work.values.is_empty() {
            self.work = Work::new(m + MAX_UPDATES);
        }
        (self.r, self.spike.0, self.inverse_row.0) = (Lines::default(), NONE, NONE);
        self.ended.clear();
        self.first_size = m + found.l.len() + found.u.len();
        // Each factorisation is followed by products with the whole matrix.
        self.cost = found.effort + (30 * self.first_size + 8 * columns.values.len()) as f64;
        (self.effort, self.waste) = (self.effort + self.cost, 0.0);
        Ok(())
    }

    fn push_pivot(&mut self, row: u32, unknown: u32, pivot: f64) {
        self.row_positions[row as usize] = self.rows.len() as u32;
        self.rows.push(row);
        self.unknowns.push(unknown);
        self.reciprocals.push(pivot.recip());
    }

    /// The unknowns of the basis.
    pub(crate) fn basics(&self) -> impl Iterator<Item = usize> {
        let live = self
            .unknowns
            .iter()
            .zip(&self.reciprocals)
            .filter(|own| *own.1 != 0.0);
        live.map(|own| *own.0 as usize)
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.ended.is_empty()
    }

    /// B⁻¹b, by unknown, for the `b` that is given by row. Unless it `is_exact`, what may be rounding error is dropped.
    pub(crate) fn solve(
        &mut self,
        b: impl Iterator<Item = (usize, f64)>,
        is_exact: bool,
        x: &mut Sparse,
    ) {
        self.solve_lower(b, is_exact);
        self.solve_upper(x);
    }

    /// The same for the column of an unknown that may enter.
    pub(crate) fn column(&mut self, columns: &Csr, unknown: usize, x: &mut Sparse) {
        self.find_spike(columns, unknown);
        self.solve_upper(x);
    }

    fn find_spike(&mut self, columns: &Csr, unknown: usize) {
        self.solve_lower(columns.row(unknown), false);
        keep(&self.work, unknown, &mut self.spike);
    }

    fn solve_lower(&mut self, b: impl Iterator<Item = (usize, f64)>, is_exact: bool) {
        let (work, m) = (&mut self.work, self.rows.len());
        work.negligible = if is_exact { 0.0 } else { NEGLIGIBLE };
        b.for_each(|(row, value)| work.add(self.row_positions[row] as usize, value));
        let used = work.sweep::<true>(&self.l[0], |_| 1.0);
        for (update, &ended) in self.ended.iter().enumerate() {
            let sum = self
                .r
                .line(update)
                .fold(0.0, |sum, (at, entry)| sum + entry * work.values[at]);
            work.values[ended as usize] = 0.0;
            if sum.abs() > work.negligible {
                work.values[m + update] = sum;
                work.found.push((m + update) as u32);
            }
        }
        let of_updates = (self.r.size() + 3 * self.ended.len()) as f64;
        self.effort += used as f64 + of_updates;
        self.waste += of_updates;
    }

    fn solve_upper(&mut self, x: &mut Sparse) {
        self.work.mark_found();
        let used = self
            .work
            .sweep::<false>(&self.u[0], |at| self.reciprocals[at]);
        self.count_upper(used);
        x.clear();
        x.extend(
            self.work
                .drain()
                .map(|(at, value)| (self.unknowns[at], value)),
        );
    }

    fn count_upper(&mut self, used: usize) {
        let size = self.rows.len() + self.l[0].size() + self.u[0].size();
        self.effort += used as f64;
        self.waste += used as f64 * (1.0 - self.first_size as f64 / size as f64);
    }

    /// B⁻ᵀc, by row, for the `c` that is given by basic unknown. Nothing is dropped.
    pub(crate) fn solve_transposed(
        &mut self,
        c: impl Iterator<Item = (usize, f64)>,
        y: &mut Sparse,
    ) {
        self.work.negligible = 0.0;
        self.solve_upper_transposed(c);
        self.solve_lower_transposed(y);
    }

    /// The row of B⁻¹ that belongs to an unknown that may leave.
    pub(crate) fn row(&mut self, unknown: usize, y: &mut Sparse) {
        self.find_inverse_row(unknown);
        self.solve_lower_transposed(y);
    }

    fn find_inverse_row(&mut self, unknown: usize) {
        self.work.negligible = NEGLIGIBLE;
        self.solve_upper_transposed([(unknown, 1.0)].into_iter());
        keep(&self.work, unknown, &mut self.inverse_row);
    }

    fn solve_upper_transposed(&mut self, c: impl Iterator<Item = (usize, f64)>) {
        c.for_each(|(k, value)| self.work.add(self.positions[k] as usize, value));
        let used = self
            .work
            .sweep::<true>(&self.u[1], |at| self.reciprocals[at]);
        self.count_upper(used);
    }

    fn solve_lower_transposed(&mut self, y: &mut Sparse) {
        let (work, m, mut used) = (&mut self.work, self.rows.len(), self.ended.len());
        work.found.retain(|&at| (at as usize) < m);
        work.mark_found();
        for update in (0..self.ended.len()).rev() {
            let value = std::mem::take(&mut work.values[m + update]);
            if value.abs() > work.negligible {
                used += 2 * self.r.line(update).len();
                for (at, entry) in self.r.line(update) {
                    match at < m {
                        true => work.add(at, entry * value),
                        false => work.values[at] += entry * value,
                    }
                }
            }
        }
        self.waste += used as f64;
        self.effort += (used + work.sweep::<false>(&self.l[1], |_| 1.0)) as f64;
        y.clear();
        y.extend(work.drain().map(|(at, value)| (self.rows[at], value)));
    }

    /// Exchanges two unknowns, whose entry of the tableau is `pivot`. Says whether the factors can go on being used: they cannot
    /// if they have lost accuracy, or if a new factorisation would now save time.
    pub(crate) fn replace(
        &mut self,
        columns: &Csr,
        [leaving, entering]: [usize; 2],
        pivot: f64,
    ) -> bool {
        if self.ended.len() == MAX_UPDATES || self.waste > self.cost {
            return false;
        }
        if self.spike.0 != entering as u32 {
            self.find_spike(columns, entering);
            self.work.drain().for_each(drop);
        }
        if self.inverse_row.0 != leaving as u32 {
            self.find_inverse_row(leaving);
            self.work.drain().for_each(drop);
        }
        (self.spike.0, self.inverse_row.0) = (NONE, NONE);
        let (spike, row, values) = (&self.spike.1, &self.inverse_row.1, &mut self.work.values);
        spike
            .iter()
            .for_each(|&(at, value)| values[at as usize] = value);
        let own: f64 = row
            .iter()
            .map(|&(at, value)| value * values[at as usize])
            .sum();
        spike.iter().for_each(|&(at, _)| values[at as usize] = 0.0);
        let (old, new) = (self.positions[leaving], self.unknowns.len() as u32);
        let diagonal = self.reciprocals[old as usize].recip();
        let is_accurate = (own - pivot).abs() <= MAX_PIVOT_ERROR * pivot.abs()
            && row
                .iter()
                .all(|entry| (entry.1 * diagonal).abs() <= MAX_MULTIPLIER);
        if is_accurate {
            self.r
                .push_line(row.iter().map(|&(at, value)| (at, value * diagonal)));
            let above = spike.iter().copied().filter(|entry| entry.0 != old);
            self.u[0].push_line(above.clone());
            self.u[1].push_line(std::iter::empty());
            above.for_each(|(at, value)| self.u[1].push(at as usize, new, value));
            self.reciprocals[old as usize] = 0.0;
            self.reciprocals.push((own * diagonal).recip());
            self.ended.push(old);
            self.unknowns.push(entering as u32);
            (self.positions[leaving], self.positions[entering]) = (NONE, new);
            self.effort += (8 * (spike.len() + row.len())) as f64;
        }
        is_accurate
    }
}

fn keep(work: &Work, unknown: usize, kept: &mut (u32, Sparse)) {
    let entries = work.found.iter().map(|&at| (at, work.values[at as usize]));
    kept.0 = unknown as u32;
    kept.1.clear();
    kept.1.extend(entries.filter(|entry| entry.1 != 0.0));
}
