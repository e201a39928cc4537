//! Which rows and variables are looked at again, and the limit on that.
//!
//! A round holds what the last one changed, and the variables of those rows. Long lines wait until the others have
//! settled, so a long chain of small changes beside a dense row stays cheap.

use super::Draft;
use super::activity::Activities;

/// A line with more entries than this waits.
const LONG: usize = 60;
/// Presolve ends once it has looked at so many times the program's entries and lines, and the second number more.
const MAX_WORK: [usize; 2] = [60, 100_000];

/// A set of constraints.
#[derive(Default)]
pub(super) struct Marks {
    list: Vec<u32>,
    is_marked: Vec<bool>,
}

impl Marks {
    fn new(count: usize) -> Self {
        Self {
            list: Vec::new(),
            is_marked: vec![false; count],
        }
    }

    #[inline]
    pub(super) fn insert(&mut self, constraint: usize) {
        if (self.is_marked.get_mut(constraint)).is_some_and(|own| !std::mem::replace(own, true)) {
            self.list.push(constraint as u32);
        }
    }

    fn take(&mut self) -> Vec<u32> {
        (self.list.iter()).for_each(|&k| self.is_marked[k as usize] = false);
        std::mem::take(&mut self.list)
    }
}

impl Draft<'_> {
    /// Gives the first round, which holds all constraints that are in no cone.
    pub(in crate::presolve) fn first_round(&mut self) -> Vec<u32> {
        let (m, count) = (self.program.rows(), self.constraints.len());
        let bounds = self.constraints[m..].iter().map(|own| own.bounds).collect();
        self.activities = Activities::new(m, bounds);
        (self.changed, self.waiting) = (Marks::new(count), Marks::new(count));
        let round = Vec::from_iter(self.intervals().map(|k| k as u32));
        self.work_left = MAX_WORK[0] * (self.program.entry_count() + count) + MAX_WORK[1];
        self.prepare(&round);
        round
    }

    /// Gives the next round, which is empty if all has settled.
    pub(in crate::presolve) fn next_round(&mut self) -> Vec<u32> {
        let round = self.round_of(LONG);
        if !round.is_empty() {
            return round;
        }
        (self.waiting.take().into_iter()).for_each(|k| self.changed.insert(k as usize));
        self.round_of(usize::MAX)
    }

    fn round_of(&mut self, longest: usize) -> Vec<u32> {
        let m = self.program.rows();
        // Both loops add to the list.
        for at in 0..self.changed.list.len() {
            let k = self.changed.list[at] as usize;
            if k >= m && !self.constraints[k].is_removed && self.count(k) <= longest {
                self.follow_bounds(k - m);
            }
        }
        for at in 0..self.changed.list.len() {
            let k = self.changed.list[at] as usize;
            if k < m && !self.constraints[k].is_cone && self.count(k) <= longest {
                (self.a.row(k)).for_each(|(j, _)| self.changed.insert(m + j));
            }
        }
        let mut round = self.changed.take();
        round.retain(|&k| {
            let (own, is_long) = (
                self.constraints[k as usize],
                self.count(k as usize) > longest,
            );
            if is_long && !own.is_cone {
                self.waiting.insert(k as usize);
            }
            !(is_long || own.is_cone || own.is_removed)
        });
        round.sort_unstable();
        self.prepare(&round);
        round
    }

    fn prepare(&mut self, round: &[u32]) {
        for k in round.iter().map(|&k| k as usize) {
            self.spend(1 + self.count(k));
            if k < self.program.rows() {
                self.activities.sum(k, self.a.row(k));
            }
        }
    }

    /// Brings the activities up to date with a variable's bounds.
    pub(super) fn follow_bounds(&mut self, variable: usize) {
        let bounds = self.bounds(variable);
        if bounds != self.activities.bounds[variable] {
            for (row, value) in self.a.column(variable) {
                self.activities.add(row, (variable, value), -1);
                self.changed.insert(row);
            }
            self.activities.bounds[variable] = bounds;
            let column = self.a.column(variable);
            column.for_each(|(row, value)| self.activities.add(row, (variable, value), 1));
        }
    }

    /// Counts so many entries as looked at.
    #[inline]
    pub(in crate::presolve) fn spend(&mut self, entries: usize) {
        self.work_left = self.work_left.saturating_sub(entries);
    }

    pub(in crate::presolve) fn is_spent(&self) -> bool {
        self.work_left == 0
    }
}
