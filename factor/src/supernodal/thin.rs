//! The thin panels at the foot of the tree. Looking for their updates takes longer than making them, so where a matrix is
//! factored often, the place of each update is listed once, and these panels are done first.

use std::ops::Range;

use krylos_core::{Scalar, join};

use super::analysis::Update;
use super::panel::Field;
use super::{Groups, Layout};

/// A panel is thin if it and those below it have at most so many rows under their own columns, and so many columns. More rows
/// save more time, and list more places for each entry.
const MAX_SHAPE: [usize; 2] = [20, 4];

#[derive(Debug, Default)]
pub(super) struct Thin {
    /// Whether each panel is. It is empty if none is.
    is_thin: Vec<bool>,
    /// For each in turn, where the lower triangle of its update goes among the factor's values, by columns.
    places: Vec<u32>,
    /// Where each panel's start among those.
    starts: Vec<usize>,
}

impl Thin {
    /// Takes the thin panels' updates out of `updates`.
    pub(super) fn take(layout: &Layout, updates: &mut Groups<Update>) -> Self {
        let panels = layout.panels();
        if u32::try_from(layout.entries()).is_err() {
            return Self::default();
        }
        let (mut is_thin, mut starts, mut count) = (Vec::<bool>::new(), Vec::new(), 0);
        for (index, panel) in panels.iter().enumerate() {
            let (height, width) = panel.shape();
            let is_small = height - width <= MAX_SHAPE[0] && width <= MAX_SHAPE[1];
            is_thin.push(
                is_small
                    && updates
                        .of(index)
                        .iter()
                        .all(|own| is_thin[own.source as usize]),
            );
            starts.push(count);
            count += usize::from(is_thin[index]) * (height - width) * (height - width + 1) / 2;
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
                let mut at = starts[source as usize] + skipped * (2 * below + 1 - skipped) / 2;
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
        Self {
            is_thin,
            places,
            starts,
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
        let (count, mut crossing) = (self.is_thin.len(), Vec::new());
        let Some(cut) = cut.filter(|&cut| cut < count) else {
            return self.factor_run(layout, 0..count, (values, pivots), &choose, &mut crossing);
        };
        let first = &layout.panels()[cut];
        let (early, late) = values.split_at_mut(first.values_start);
        let (early_pivots, late_pivots) = pivots.split_at_mut(first.first as usize);
        let outcomes = join(
            || {
                self.factor_run(
                    layout,
                    0..cut,
                    (early, early_pivots),
                    &choose,
                    &mut crossing,
                )
            },
            || {
                self.factor_run(
                    layout,
                    cut..count,
                    (late, late_pivots),
                    &choose,
                    &mut Vec::new(),
                )
            },
        );
        crossing
            .into_iter()
            .for_each(|(place, update)| values[place as usize] -= update);
        outcomes.0.and(outcomes.1)
    }

    /// `values` and `pivots` are those of the `run`. Updates of later values go to `crossing`.
    fn factor_run<W: Field>(
        &self,
        layout: &Layout,
        run: Range<usize>,
        (values, pivots): (&mut [W], &mut [f64]),
        choose: &impl Fn(usize, f64) -> Option<f64>,
        crossing: &mut Vec<(u32, W)>,
    ) -> Result<(), usize> {
        let Some(base) = layout.panels().get(run.start).filter(|_| !run.is_empty()) else {
            return Ok(());
        };
        let mut column = [W::ZERO; MAX_SHAPE[0] + MAX_SHAPE[1]];
        for index in run.filter(|&index| self.is_thin[index]) {
            let panel = &layout.panels()[index];
            let ((height, width), corner) = (panel.shape(), panel.values_start - base.values_start);
            let own =
                &self.places[self.starts[index]..][..(height - width) * (height - width + 1) / 2];
            for (k, j) in panel.columns().enumerate() {
                let (start, column) = (corner + k * height, &mut column[..height]);
                let pivot = choose(j, values[start + k].re()).ok_or(j)?;
                let inverse = pivot.recip();
                (pivots[j - base.first as usize], values[start + k]) =
                    (pivot, W::from_real(inverse));
                for (kept, entry) in column[k + 1..].iter_mut().zip(&mut values[start + k + 1..]) {
                    *kept = std::mem::replace(entry, entry.times(inverse));
                }
                for c in k + 1..width {
                    let factor = Scalar::conj(column[c]).times(inverse);
                    let later = values[corner + c * height + c..].iter_mut();
                    (column[c..].iter().zip(later))
                        .for_each(|(&entry, later)| *later -= entry * factor);
                }
                // One loop over the triangle, since the ends of short ones are mispredicted.
                let below = &column[width..];
                let (mut c, mut i) = (0, 0);
                for &place in own {
                    let update = below[i] * Scalar::conj(below[c]).times(inverse);
                    match values.get_mut(place as usize - base.values_start) {
                        Some(value) => *value -= update,
                        None => crossing.push((place, update)),
                    }
                    let is_last = i + 1 == below.len();
                    c += usize::from(is_last);
                    i = std::hint::select_unpredictable(is_last, c, i + 1);
                }
            }
        }
        Ok(())
    }
}
