//! Two runs of panels that two threads can take at once, in the thin panels' factorisation and in a substitution.
//!
//! The panels before a cut depend on none after it. Those after it depend on none before it, but for the path from the cut to the
//! root.

use std::ops::Range;

use super::Layout;
use super::thin::Thin;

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
    pub(super) free: Vec<Range<usize>>,
    pub(super) path: Vec<usize>,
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
