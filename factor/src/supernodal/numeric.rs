//! The factorisation: panel after panel, with subtrees and large panels shared among threads.

use std::ops::Range;
use std::sync::Arc;

use faer::MatMut;
use krylos_core::{Cancellation, Error, Result, Scalar, Space, Vector, join};
use krylos_dense::reserve_buffers;

use super::Analysis;
use super::panel::{Field, Finished, Target, Workspace, view_mut};
use crate::room::require_room;

/// Factorisations, and single panels, of fewer flops than these are left to one thread.
const THREADED_FLOPS: f64 = 2e7;
const THREADED_PANEL: usize = 16_384;
/// A smaller panel's updates are shared too, if there are so many.
const THREADED_UPDATES: usize = 64;
/// The cancellation is checked whenever this many values have been finished.
const VALUES_PER_CHECK: usize = 1 << 16;

/// What is done about a pivot that is not as expected.
#[derive(Clone, Copy, Debug)]
pub enum Pivots<'a> {
    /// One that is not positive ends the factorisation.
    Positive,
    /// One that is zero ends it. Nothing bounds the factor's growth, so the caller must check the result.
    Nonzero,
    /// Each has the sign of its row's entry here. One that is smaller in size, or of the other sign,
    /// is replaced by `growth` times that entry.
    Bounded {
        /// The signed bound on each pivot.
        least: &'a [f64],
        /// At least 1.
        growth: f64,
    },
}

/// L and D, with room to compute them again. The diagonal of L holds D⁻¹.
#[derive(Debug)]
pub struct Ldl<W> {
    pub(super) analysis: Arc<Analysis>,
    pub(super) values: Vector<W>,
    pivots: Vec<f64>,
    workspaces: Vec<Workspace<W>>,
    /// Runs of panels that do not depend on each other, with their flops, in order.
    subtrees: Vec<(Range<usize>, f64)>,
    /// The one that has factored last, and so has its buffers.
    thread: Option<std::thread::ThreadId>,
}

/// Why a factorisation ended early.
enum Failure {
    /// The pivot of this row of the matrix was refused.
    Pivot(usize),
    Cancelled(Error),
}

/// The values and pivots of a run of panels.
struct Part<'a, W> {
    first: usize,
    values: &'a mut [W],
    pivots: &'a mut [f64],
}

#[derive(Clone, Copy)]
struct Task<'a> {
    analysis: &'a Analysis,
    rule: Pivots<'a>,
    cancellation: &'a Cancellation,
}

impl<W: Field> Ldl<W> {
    /// Allocates the factor, if it fits in memory. Errors call it `name`.
    #[inline(never)]
    pub fn new(analysis: Arc<Analysis>, name: &str) -> Result<Self> {
        let threads = match analysis.flops() >= THREADED_FLOPS {
            true => rayon::current_num_threads(),
            false => 1,
        };
        reserve_buffers(analysis.flops().cbrt() as usize, threads > 1)?;
        require_room(name, analysis.entries(), size_of::<W>())?;
        Ok(Self {
            values: Vector::zeros(analysis.entries()),
            pivots: vec![0.0; analysis.order()],
            workspaces: (0..threads).map(|_| Workspace::new(&analysis)).collect(),
            subtrees: if threads > 1 {
                subtrees(&analysis, threads)
            } else {
                Vec::new()
            },
            analysis,
            thread: None,
        })
    }

    /// The structure.
    pub fn analysis(&self) -> &Arc<Analysis> {
        &self.analysis
    }

    /// Each row of the matrix, with its entry of D.
    pub fn pivots(&self) -> impl Iterator<Item = (usize, f64)> {
        self.analysis
            .order
            .iter()
            .map(|&row| row as usize)
            .zip(self.pivots.iter().copied())
    }

    /// Factors the matrix with these entries, where (line, index) is taken as (row, column). Gives
    /// the row whose pivot was refused or is not finite, if there is one.
    #[inline(never)]
    pub fn factor(
        &mut self,
        entries: &[W],
        rule: Pivots,
        cancellation: &Cancellation,
    ) -> Result<Option<usize>> {
        let analysis = &*self.analysis;
        let thread = Some(std::thread::current().id());
        if self.thread != thread {
            reserve_buffers(analysis.flops().cbrt() as usize, false)?;
            self.thread = thread;
        }
        let values = &mut *self.values;
        match &analysis.halves {
            Some(halves) => {
                let cut = analysis.layout.panels()[halves.cut].values_start;
                let (early, late) = values.split_at_mut(cut);
                join(
                    || place(analysis, entries, 0, early),
                    || place(analysis, entries, cut, late),
                );
            }
            None => place(analysis, entries, 0, values),
        }
        let row = |column: usize| analysis.order[column] as usize;
        let choose = |column: usize, pivot| rule.choose(row(column), pivot);
        if let Err(column) = (analysis.thin).factor(
            (
                &analysis.layout,
                analysis.halves.as_ref().map(|halves| halves.cut),
            ),
            values,
            &mut self.pivots,
            choose,
        ) {
            return Ok(Some(row(column)));
        }
        let task = Task {
            analysis,
            rule,
            cancellation,
        };
        let mut whole = Part {
            first: 0,
            values,
            pivots: &mut self.pivots,
        };
        let mut outcome = task.share(&self.subtrees, whole.reborrow(), &mut self.workspaces);
        let (mut next, count) = (0, analysis.layout.panels().len());
        for done in self
            .subtrees
            .iter()
            .map(|subtree| subtree.0.clone())
            .chain(std::iter::once(count..count))
        {
            outcome = outcome
                .and_then(|()| task.run(next..done.start, whole.reborrow(), &mut self.workspaces));
            next = done.end;
        }
        match outcome {
            Ok(()) => Ok(None),
            Err(Failure::Pivot(row)) => Ok(Some(row)),
            Err(Failure::Cancelled(error)) => Err(error),
        }
    }
}

/// Sets the factor's values from the `first` on to the matrix's entries.
fn place<W: Field>(analysis: &Analysis, entries: &[W], first: usize, values: &mut [W]) {
    Space::serial().zero(values);
    for (&place, &entry) in analysis.places.iter().zip(entries) {
        if let Some(value) = values.get_mut((place / 2).wrapping_sub(first)) {
            *value += if place % 2 == 1 {
                Scalar::conj(entry)
            } else {
                entry
            };
        }
    }
}

impl<W> Part<'_, W> {
    fn reborrow(&mut self) -> Part<'_, W> {
        Part {
            first: self.first,
            values: self.values,
            pivots: self.pivots,
        }
    }
}

impl Task<'_> {
    /// Factors independent subtrees, halving them and the workspaces in step.
    fn share<W: Field>(
        self,
        subtrees: &[(Range<usize>, f64)],
        mut part: Part<W>,
        workspaces: &mut [Workspace<W>],
    ) -> Result<(), Failure> {
        if workspaces.len() == 1 || subtrees.len() < 2 {
            return (subtrees.iter())
                .try_for_each(|subtree| self.run(subtree.0.clone(), part.reborrow(), workspaces));
        }
        let total: f64 = subtrees.iter().map(|subtree| subtree.1).sum();
        let mut left = total * (workspaces.len() / 2) as f64 / workspaces.len() as f64;
        let on_left = subtrees.iter().take_while(|subtree| {
            left -= subtree.1;
            left > -0.5 * subtree.1
        });
        let (early, late) = subtrees.split_at(on_left.count().clamp(1, subtrees.len() - 1));
        let (base, cut) = (
            self.analysis.layout.panels()[part.first],
            self.analysis.layout.panels()[late[0].0.start],
        );
        let values = part
            .values
            .split_at_mut(cut.values_start - base.values_start);
        let pivots = part.pivots.split_at_mut((cut.first - base.first) as usize);
        let (own, other) = workspaces.split_at_mut(workspaces.len() / 2);
        let outcomes = join(
            || {
                self.share(
                    early,
                    Part {
                        first: part.first,
                        values: values.0,
                        pivots: pivots.0,
                    },
                    own,
                )
            },
            || {
                self.share(
                    late,
                    Part {
                        first: late[0].0.start,
                        values: values.1,
                        pivots: pivots.1,
                    },
                    other,
                )
            },
        );
        outcomes.0.and(outcomes.1)
    }

    /// Factors panels in turn. All that they depend on lies in `part`, and is finished.
    #[inline(never)]
    fn run<W: Field>(
        self,
        panels: Range<usize>,
        part: Part<W>,
        workspaces: &mut [Workspace<W>],
    ) -> Result<(), Failure> {
        let analysis = self.analysis;
        let Some(base) = analysis.layout.panels().get(part.first) else {
            return Ok(());
        };
        let (values_offset, pivots_offset) = (base.values_start, base.first as usize);
        let (mut unchecked, mut square) = (0, Vec::new());
        krylos_dense::vectorised!({
            for index in panels.filter(|&index| !analysis.thin.contains(index)) {
                let panel = &analysis.layout.panels()[index];
                let (height, width) = panel.shape();
                let (done, values) = part.values.split_at_mut(panel.values_start - values_offset);
                let (earlier, pivots) = part
                    .pivots
                    .split_at_mut(panel.first as usize - pivots_offset);
                let (values, pivots) = (&mut values[..height * width], &mut pivots[..width]);
                unchecked += values.len();
                if unchecked >= VALUES_PER_CHECK {
                    unchecked = 0;
                    self.cancellation.check().map_err(Failure::Cancelled)?;
                }

                let finished = Finished {
                    values: done,
                    values_offset,
                    pivots: earlier,
                    pivots_offset,
                };
                let target = Target {
                    panel: index,
                    skipped: 0,
                    values: &mut *values,
                };
                let is_large = workspaces.len() > 1 && height * width >= THREADED_PANEL;
                if is_large
                    || workspaces.len() > 1 && analysis.updates.of(index).len() >= THREADED_UPDATES
                {
                    update_in_parallel(analysis, finished, target, workspaces);
                } else {
                    workspaces[0].update(analysis, finished, target);
                }
                let rows = &analysis.order[panel.columns()];
                let choose = |j: usize, pivot| self.rule.choose(rows[j] as usize, pivot);
                let alone = if is_large { width } else { height };
                (workspaces[0].factor(values, pivots, alone, choose))
                    .map_err(|j| Failure::Pivot(rows[j] as usize))?;
                if alone < height {
                    square.clear();
                    (values.chunks(height)).for_each(|own| square.extend_from_slice(&own[..width]));
                    let below = view_mut(&mut values[width..], height - width, width, height);
                    substitute_in_parallel(&square, pivots, below, workspaces);
                }
            }
            Ok(())
        })
    }
}

/// Gives each thread some of the target's columns.
#[inline(never)]
fn update_in_parallel<W: Field>(
    analysis: &Analysis,
    finished: Finished<W>,
    target: Target<W>,
    workspaces: &mut [Workspace<W>],
) {
    const MIN_COLUMNS: usize = 8;
    let Target {
        panel,
        skipped,
        values,
    } = target;
    let height = analysis.layout.panels()[panel].height as usize;
    let width = values.len() / height;
    if workspaces.len() == 1 || width < 2 * MIN_COLUMNS {
        let target = Target {
            panel,
            skipped,
            values,
        };
        return krylos_dense::vectorised!(workspaces[0].update(analysis, finished, target));
    }
    let cut = width * (workspaces.len() / 2) / workspaces.len();
    let (left, right) = values.split_at_mut(cut * height);
    let (own, other) = workspaces.split_at_mut(workspaces.len() / 2);
    join(
        || {
            update_in_parallel(
                analysis,
                finished,
                Target {
                    panel,
                    skipped,
                    values: left,
                },
                own,
            )
        },
        || {
            update_in_parallel(
                analysis,
                finished,
                Target {
                    panel,
                    skipped: skipped + cut,
                    values: right,
                },
                other,
            )
        },
    );
}

/// Gives each thread some of the `rows` below a panel's factored `square`.
#[inline(never)]
fn substitute_in_parallel<W: Field>(
    square: &[W],
    pivots: &[f64],
    rows: MatMut<W>,
    workspaces: &mut [Workspace<W>],
) {
    const MIN_ROWS: usize = 32;
    if workspaces.len() == 1 || rows.nrows() < 2 * MIN_ROWS {
        return krylos_dense::vectorised!(workspaces[0].substitute(square, pivots, rows));
    }
    let cut = rows.nrows() * (workspaces.len() / 2) / workspaces.len();
    let (top, bottom) = rows.split_at_row_mut(cut);
    let (own, other) = workspaces.split_at_mut(workspaces.len() / 2);
    join(
        || substitute_in_parallel(square, pivots, top, own),
        || substitute_in_parallel(square, pivots, bottom, other),
    );
}

impl Pivots<'_> {
    /// The pivot to use for a row's diagonal entry, unless that is refused.
    #[inline(always)]
    pub fn choose(self, row: usize, pivot: f64) -> Option<f64> {
        match self {
            _ if !pivot.is_finite() => None,
            Self::Positive => (pivot > 0.0).then_some(pivot),
            Self::Nonzero => pivot.is_normal().then_some(pivot),
            Self::Bounded { least, .. } if pivot * least[row].signum() >= least[row].abs() => {
                Some(pivot)
            }
            Self::Bounded { least, growth } => Some(growth * least[row]),
        }
    }
}

/// The largest subtrees that are small enough to be shared out evenly.
fn subtrees(analysis: &Analysis, threads: usize) -> Vec<(Range<usize>, f64)> {
    let panels = analysis.layout.panels();
    let most = analysis.flops() / (8 * threads) as f64;
    // Each panel's subtree: its first panel, and its work.
    let mut below: Vec<(usize, f64)> = (0..panels.len()).map(|index| (index, 0.0)).collect();
    let mut subtrees: Vec<(Range<usize>, f64)> = Vec::new();
    for (index, panel) in panels.iter().enumerate() {
        let (height, width) = panel.shape();
        below[index].1 += f64::from(!analysis.thin.contains(index))
            * (height * width) as f64
            * (height + 50) as f64;
        let (first, work) = below[index];
        if let Some(&row) = analysis.layout.rows_of(panel).get(width) {
            let parent = &mut below[panels.partition_point(|panel| panel.first <= row) - 1];
            *parent = (parent.0.min(first), parent.1 + work);
        }
        if work <= most {
            while subtrees.pop_if(|last| last.0.start >= first).is_some() {}
            subtrees.push((first..index + 1, work));
        }
    }
    subtrees
}
