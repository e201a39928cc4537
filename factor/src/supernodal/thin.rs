//! The thin panels at the foot of the tree. Looking for their updates takes longer than making them, so where a matrix is
//! factored often, the place of each update is listed once, and these panels are done first. Neighbours of one
//! shape that do not depend on each other are done together, so that the processor foresees the branches.

use krylos_core::join;

use super::analysis::Update;
use super::panel::Field;
use super::thin_kernels::{MAX_BELOW, MAX_WIDTH, Step, factor_run};
use super::{Groups, Layout};

/// A panel is thin if it and those below it have at most so many rows under their own columns, and the second number more for
/// each column. More rows save more time, and list more places for each entry.
const MAX_ROWS: [usize; 2] = [16, 4];
/// Panels change places only among so many neighbours, whose values stay in the cache.
const WINDOW: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Thin {
    /// Whether each panel is. It is empty if none is.
    is_thin: Vec<bool>,
    /// For each in turn, where the lower triangle of its update goes among the factor's values, by columns.
    places: Vec<u32>,
    /// The thin panels in the order in which they are factored, and how many of them are before the cut.
    steps: Vec<Step>,
    early: usize,
}

impl Thin {
    /// Takes the thin panels' updates out of `updates`.
    pub(super) fn take(layout: &Layout, updates: &mut Groups<Update>) -> Self {
        let panels = layout.panels();
        if u32::try_from(layout.entries()).is_err() {
            return Self::default();
        }
        let (mut is_thin, mut steps, mut count) = (
            Vec::with_capacity(panels.len()),
            Vec::<Step>::with_capacity(panels.len()),
            0,
        );
        for (index, panel) in panels.iter().enumerate() {
            let (height, width) = panel.shape();
            let (below, sources) = (
                height - width,
                updates.of(index).iter().map(|own| own.source as usize),
            );
            let is_small =
                below <= MAX_BELOW.min(MAX_ROWS[0] + MAX_ROWS[1] * width) && width <= MAX_WIDTH;
            is_thin.push(is_small && sources.clone().all(|source| is_thin[source]));
            steps.push(Step {
                places: count,
                corner: panel.values_start as u32,
                first: panel.first,
                level: sources
                    .map(|source| steps[source].level + 1)
                    .max()
                    .unwrap_or(0),
                shape: [width as u8, below as u8],
            });
            count += usize::from(is_thin[index]) * below * (below + 1) / 2;
        }
        let (mut places, mut slots, mut others) =
            (vec![0; count], vec![0; layout.order()], Groups::empty());
        for (index, target) in panels.iter().enumerate() {
            let own = updates.of(index).iter();
            others.push(
                own.clone()
                    .copied()
                    .filter(|own| !is_thin[own.source as usize]),
            );
            (0..)
                .zip(layout.rows_of(target))
                .for_each(|(slot, &row)| slots[row as usize] = slot);
            for &Update { source, start, end } in own.filter(|own| is_thin[own.source as usize]) {
                let panel = &panels[source as usize];
                let (rows, skipped) = (layout.rows_of(panel), (start - panel.width) as usize);
                let below = rows.len() - panel.width as usize;
                let mut at =
                    steps[source as usize].places + skipped * (2 * below + 1 - skipped) / 2;
                for c in start as usize..end as usize {
                    let column =
                        target.values_start as u32 + (rows[c] - target.first) * target.height;
                    for &row in &rows[c..] {
                        places[at] = column + slots[row as usize];
                        at += 1;
                    }
                }
            }
        }
        *updates = others;
        let mut kept = is_thin.iter();
        steps.retain(|_| kept.next() == Some(&true));
        Self {
            is_thin,
            places,
            steps,
            early: 0,
        }
    }

    /// Puts them in order, on either side of the `cut` if there is one.
    pub(super) fn schedule(&mut self, cut: Option<usize>) {
        self.early = self
            .is_thin
            .iter()
            .take(cut.unwrap_or(0))
            .filter(|&&is_thin| is_thin)
            .count();
        let (early, late) = self.steps.split_at_mut(self.early);
        for window in early.chunks_mut(WINDOW).chain(late.chunks_mut(WINDOW)) {
            window.sort_unstable_by_key(|step| {
                u64::from(step.level) << 16 | u64::from(u16::from_be_bytes(step.shape))
            });
        }
    }

    #[inline(always)]
    pub(super) fn contains(&self, panel: usize) -> bool {
        self.is_thin.get(panel) == Some(&true)
    }

    /// Factors them, and subtracts their updates. `choose` gives the pivot to use for a column's diagonal entry, or refuses it;
    /// the error is then that column. With a `cut`, two threads take the panels before it and after it.
    pub(super) fn factor<W: Field>(
        &self,
        (layout, cut): (&Layout, Option<usize>),
        values: &mut [W],
        pivots: &mut [f64],
        choose: impl Fn(usize, f64) -> Option<f64> + Sync,
    ) -> Result<(), usize> {
        let (places, mut crossing) = (&self.places[..], Vec::new());
        let Some(first) = cut.map(|cut| layout.panels()[cut]) else {
            return factor_run(
                (&self.steps, places),
                [0; 2],
                (values, pivots),
                &choose,
                &mut crossing,
            );
        };
        let offsets = [first.values_start, first.first as usize];
        let (steps, (early, late), own) = (
            self.steps.split_at(self.early),
            values.split_at_mut(offsets[0]),
            pivots.split_at_mut(offsets[1]),
        );
        let outcomes = join(
            || {
                factor_run(
                    (steps.0, places),
                    [0; 2],
                    (early, own.0),
                    &choose,
                    &mut crossing,
                )
            },
            || {
                factor_run(
                    (steps.1, places),
                    offsets,
                    (late, own.1),
                    &choose,
                    &mut Vec::new(),
                )
            },
        );
        (crossing.into_iter()).for_each(|(place, update)| values[place as usize] -= update);
        outcomes.0.and(outcomes.1)
    }
}
