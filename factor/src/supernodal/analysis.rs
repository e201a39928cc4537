//! The structure of the factor: its panels, and which of them updates which.

use std::ops::Range;

use super::halves::Halves;
use super::thin::Thin;
use super::tree::{Elimination, NONE};
use super::{Groups, Layout, Panel, Triangle};
use crate::ordering::invert;

/// Wider supernodes are cut into panels, which wastes less above their diagonals.
pub(super) const MAX_WIDTH: usize = 192;

/// With fewer flops than this to an entry, the solves matter most, and no zeros are stored.
const MIN_INTENSITY: f64 = 24.0;

/// An earlier panel whose rows `start..end` are columns of a later one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Update {
    pub(super) source: u32,
    pub(super) start: u32,
    pub(super) end: u32,
}

/// Everything about a factorisation that does not depend on the values.
#[derive(Debug)]
pub struct Analysis {
    pub(super) order: Vec<u32>,
    pub(super) layout: Layout,
    pub(super) updates: Groups<Update>,
    pub(super) thin: Thin,
    pub(super) halves: Option<Halves>,
    /// Where each entry of the matrix goes among the factor's values, doubled, plus one if it is
    /// mirrored on the way.
    pub(super) places: Vec<usize>,
    flops: f64,
}

impl Analysis {
    /// Lays the factor of `matrix` out.
    pub fn new(matrix: Triangle, elimination: Elimination) -> Self {
        let n = matrix.order();
        assert_eq!(
            n,
            elimination.order.len(),
            "the order is that of another matrix"
        );
        let new = invert(&elimination.order);
        let may_relax = elimination.flops() >= MIN_INTENSITY * elimination.entries();
        let bounds = supernodes(&elimination, may_relax);
        let mut owners = vec![0_u32; n];
        for (node, span) in bounds.windows(2).enumerate() {
            owners[span[0]..span[1]].fill(node as u32);
        }
        let entries = matrix.positions().enumerate().map(|(at, (i, j))| {
            let (row, column) = (new[i].max(new[j]), new[i].min(new[j]));
            (
                owners[column as usize] as usize,
                (row, column, 2 * at + usize::from(new[i] < new[j])),
            )
        });
        let entries = Groups::new(bounds.len() - 1, entries);

        let mut analysis = Self {
            flops: elimination.flops(),
            order: elimination.order,
            layout: Layout::default(),
            updates: Groups::default(),
            thin: Thin::default(),
            halves: None,
            places: vec![0; matrix.indices.len()],
        };
        analysis.lay_out(&bounds, &owners, &entries);
        analysis.list_updates(&mut owners);
        analysis
    }

    /// Spends about the time of one factorisation, and some memory, to make each one quicker, and to let two threads share a solve.
    #[must_use]
    pub fn for_many_factorizations(mut self) -> Self {
        self.thin = Thin::take(&self.layout, &mut self.updates);
        self.halves = (rayon::current_num_threads() > 1)
            .then(|| Halves::of(&self.layout, &self.thin))
            .flatten();
        self.thin
            .schedule(self.halves.as_ref().map(|halves| halves.cut));
        self
    }

    /// A supernode's rows are its columns, its entries' rows, and what its children leave.
    fn lay_out(&mut self, bounds: &[usize], owners: &[u32], entries: &Groups<(u32, u32, usize)>) {
        let count = bounds.len() - 1;
        let (mut first_child, mut sibling) = (vec![NONE; count], vec![NONE; count]);
        let mut below = Vec::<Range<usize>>::with_capacity(count);
        let (mut marks, mut slots) = (vec![NONE; owners.len()], vec![0_u32; owners.len()]);
        let (mut panels, mut all_rows) = (Vec::with_capacity(count), Vec::new());
        let (rows, mut stored) = (&mut all_rows, 0);
        for (node, span) in bounds.windows(2).enumerate() {
            let (first, end, start) = (span[0], span[1], rows.len());
            rows.extend(first as u32..end as u32);
            let mut add = |rows: &mut Vec<u32>, row: u32| {
                if row as usize >= end
                    && std::mem::replace(&mut marks[row as usize], node as u32) != node as u32
                {
                    rows.push(row);
                }
            };
            let mut child = first_child[node];
            while child != NONE {
                for at in below[child as usize].clone() {
                    let row = rows[at];
                    add(rows, row);
                }
                child = sibling[child as usize];
            }
            entries.of(node).iter().for_each(|entry| add(rows, entry.0));
            below.push(start + end - first..rows.len());
            rows[below[node].clone()].sort_unstable();
            if let Some(&row) = rows.get(below[node].start) {
                let parent = owners[row as usize] as usize;
                sibling[node] = std::mem::replace(&mut first_child[parent], node as u32);
            }

            let (earlier, width) = (
                panels.len(),
                (end - first).div_ceil((end - first).div_ceil(MAX_WIDTH)),
            );
            for skipped in (0..end - first).step_by(width) {
                let panel = Panel {
                    first: (first + skipped) as u32,
                    width: width.min(end - first - skipped) as u32,
                    height: (rows.len() - start - skipped) as u32,
                    rows_start: start + skipped,
                    values_start: stored,
                };
                stored = panel.values().end;
                panels.push(panel);
            }
            (0..)
                .zip(&rows[start..])
                .for_each(|(slot, &row)| slots[row as usize] = slot);
            for &(row, column, tagged) in entries.of(node) {
                let panel: Panel = panels[earlier + (column as usize - first) / width];
                let slot = slots[row as usize] as usize - (panel.first as usize - first);
                let place = panel.values_start
                    + (column - panel.first) as usize * panel.height as usize
                    + slot;
                self.places[tagged / 2] = 2 * place + tagged % 2;
            }
        }
        self.layout = Layout::new(panels, all_rows);
    }

    fn list_updates(&mut self, owners: &mut [u32]) {
        for (index, panel) in self.layout.panels().iter().enumerate() {
            owners[panel.columns()].fill(index as u32);
        }
        let mut updates = Vec::with_capacity(2 * self.layout.panels().len());
        for (source, panel) in (0..).zip(self.layout.panels()) {
            let (rows, mut start) = (self.layout.rows_of(panel), panel.width);
            while start < panel.height {
                let target = owners[rows[start as usize] as usize] as usize;
                let past = self.layout.panels()[target].columns().end as u32;
                let inside = rows[start as usize..].iter().take_while(|&&row| row < past);
                let end = start + inside.count() as u32;
                updates.push((target, Update { source, start, end }));
                start = end;
            }
        }
        self.updates = Groups::new(self.layout.panels().len(), updates.iter().copied());
    }

    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.order.len()
    }

    /// The number of values that the factor stores.
    pub fn entries(&self) -> usize {
        self.layout.entries()
    }

    /// The flops of one factorisation, without those on stored zeros.
    pub fn flops(&self) -> f64 {
        self.flops
    }
}

/// Where each supernode starts, and where the last ends. A run of columns joins its parent's if
/// that stores few zeros (Ashcraft and Grimes, 1989).
pub(crate) fn supernodes(elimination: &Elimination, may_relax: bool) -> Vec<usize> {
    let Elimination {
        parents, counts, ..
    } = elimination;
    // The first column of each supernode so far, and its true entries.
    let mut nodes: Vec<(usize, f64)> = Vec::new();
    let mut first = 0;
    for last in 0..counts.len() {
        if parents[last] as usize == last + 1 && counts[last] == counts[last + 1] + 1 {
            continue;
        }
        let mut entries: f64 = counts[first..=last]
            .iter()
            .map(|&count| f64::from(count))
            .sum();
        while let Some(&(start, earlier)) = nodes.last()
            && may_relax
            && parents[first - 1] as usize <= last
        {
            let width = (last + 1 - start) as f64;
            let stored = width * (f64::from(counts[last]) + (width - 1.0) / 2.0);
            let allowed = match width {
                ..=8.0 => 0.3,
                ..=32.0 => 0.12,
                _ => 0.03,
            };
            if entries + earlier < (1.0 - allowed) * stored {
                break;
            }
            (first, entries) = (start, entries + earlier);
            nodes.pop();
        }
        nodes.push((first, entries));
        first = last + 1;
    }
    nodes
        .iter()
        .map(|node| node.0)
        .chain([counts.len()])
        .collect()
}
