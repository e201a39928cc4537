//! Two runs of panels that two threads can take at once, in the thin panels' factorisation and in a substitution.
//!
//! The panels before a cut depend on none after it. Those after it depend on none before it, but for the path from the cut to the
//! root.

use std::ops::Range;

use krylos_core::join;

use super::thin::Thin;
use super::{Analysis, Field, Layout, Ldl};

/// What a panel costs beside its values.
const OVERHEAD: usize = 12;
/// With less work than this in all, or where two threads would take more than this share of it, there is no cut.
const MIN_WORK: usize = 400_000;
const MAX_SHARE: f64 = 0.85;

#[derive(Debug)]
pub(super) struct Halves {
    /// The first panel after the cut.
    pub(super) cut: usize,
    /// The panels from there on that are not on the path, and those that are.
    free: Vec<Range<usize>>,
    path: Vec<usize>,
}

impl Halves {
    /// The cut with which two threads end soonest, of those whose path has no `thin` panel.
    pub(super) fn of(layout: &Layout, thin: &Thin) -> Option<Self> {
        let panels = layout.panels();
        let before = |index: usize| panels[index].values_start + OVERHEAD * index;
        let total = layout.entries() + OVERHEAD * panels.len();
        if total < MIN_WORK {
            return None;
        }
        let parent = |index: usize| {
            let row = layout
                .rows_of(&panels[index])
                .get(panels[index].width as usize)?;
            Some(index + panels[index..].partition_point(|panel| panel.first <= *row) - 1)
        };
        let mut on_path = vec![0; panels.len()];
        for index in (0..panels.len()).rev() {
            on_path[index] =
                parent(index).map_or(0, |up| on_path[up] + panels[up].values().len() + OVERHEAD);
        }
        let time =
            |cut: usize| before(cut).max(total - before(cut) - on_path[cut - 1]) + on_path[cut - 1];
        let cuts =
            (1..panels.len()).filter(|cut| parent(cut - 1).is_none_or(|up| !thin.contains(up)));
        let cut = cuts.min_by_key(|&cut| time(cut))?;
        let path = Vec::from_iter(std::iter::successors(parent(cut - 1), |&index| {
            parent(index)
        }));
        let starts = std::iter::once(cut).chain(path.iter().map(|index| index + 1));
        let ends = path.iter().copied().chain([panels.len()]);
        let free = starts.zip(ends).map(|(start, end)| start..end).collect();
        (time(cut) as f64 <= MAX_SHARE * total as f64).then_some(Self { cut, free, path })
    }
}

impl<W: Field> Ldl<W> {
    /// [`solve`](Self::solve) on two threads, where the analysis has found that to pay. `spare` is room that it may resize.
    pub fn solve_shared(&self, x: &mut [W], work: &mut [W], spare: &mut Vec<W>) {
        let (
            Analysis {
                order,
                layout,
                halves,
                ..
            },
            values,
        ) = (&*self.analysis, &*self.values);
        let Some(Halves { cut, free, path }) = halves else {
            return self.solve(x, work);
        };
        spare.resize(3 * x.len(), W::ZERO);
        let (early, rooms) = spare.split_at_mut(x.len());
        let ((room, late_room), column) = (
            rooms.split_at_mut(x.len()),
            layout.panels()[*cut].first as usize,
        );
        let gather = |new: &mut [W], order: &[u32], x: &[W]| {
            new.iter_mut()
                .zip(order)
                .for_each(|(new, &old)| *new = x[old as usize])
        };
        join(
            || {
                gather(early, &order[..column], x);
                early[column..].fill(W::ZERO);
                layout.forward_over(0..*cut, values, early, room);
            },
            || {
                gather(&mut work[column..], &order[column..], x);
                free.iter()
                    .for_each(|run| layout.forward_over(run.clone(), values, work, late_room));
            },
        );
        let columns = || {
            path.iter()
                .flat_map(|&index| layout.panels()[index].columns())
        };
        columns().for_each(|j| work[j] += early[j]);
        path.iter()
            .for_each(|&index| layout.forward_over(index..index + 1, values, work, room));
        path.iter()
            .rev()
            .for_each(|&index| layout.backward_over(index..index + 1, values, work, room));
        columns().for_each(|j| early[j] = work[j]);
        join(
            || layout.backward_over(0..*cut, values, early, room),
            || {
                free.iter()
                    .rev()
                    .for_each(|run| layout.backward_over(run.clone(), values, work, late_room))
            },
        );
        for (solved, order) in [
            (&early[..column], &order[..column]),
            (&work[column..], &order[column..]),
        ] {
            solved
                .iter()
                .zip(order)
                .for_each(|(&new, &old)| x[old as usize] = new);
        }
    }
}
