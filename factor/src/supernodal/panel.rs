//! The arithmetic on one panel: the updates from earlier panels, and its own factorisation.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use krylos_core::Scalar;

use super::Panel;
use super::analysis::{Analysis, MAX_WIDTH, Update};

/// An update with fewer multiplications than this is not worth a call of the dense product.
const MIN_PRODUCT: usize = 400;
/// Panels narrower than this are gathered, `BATCH` columns at a time, into one product.
const THIN: usize = 8;
const BATCH: usize = 64;
/// The rows of a product that are formed at once, so that it is still in cache when scattered.
const STRIP: usize = 384;
/// Up to this width a panel is factored column by column.
const UNBLOCKED: usize = 12;

/// The scalars for which the factorisation is compiled.
pub trait Field: Scalar + ComplexField {}

impl<W: Scalar + ComplexField> Field for W {}

/// What one thread needs.
#[derive(Debug)]
pub(super) struct Workspace<W> {
    /// The place in the target panel of each of its rows.
    slots: Vec<u32>,
    /// The same for the rows of one update.
    relative: Vec<u32>,
    scaled: Vec<W>,
    product: Vec<W>,
    batch: Vec<W>,
    batch_pivots: Vec<f64>,
}

/// The panels that are finished: those whose values and pivots start at the two offsets.
#[derive(Clone, Copy)]
pub(super) struct Finished<'a, W> {
    pub(super) values: &'a [W],
    pub(super) values_offset: usize,
    pub(super) pivots: &'a [f64],
    pub(super) pivots_offset: usize,
}

/// Some neighbouring columns of a panel that is being updated.
pub(super) struct Target<'a, W> {
    pub(super) panel: usize,
    /// The panel's columns before these.
    pub(super) skipped: usize,
    pub(super) values: &'a mut [W],
}

impl<W: Field> Workspace<W> {
    pub(super) fn new(analysis: &Analysis) -> Self {
        let most = |size: fn(&Panel) -> u32| {
            analysis.layout.panels().iter().map(size).max().unwrap_or(0) as usize
        };
        let (height, width) = (most(|panel| panel.height), most(|panel| panel.width));
        Self {
            slots: vec![0; analysis.order()],
            relative: vec![0; height],
            scaled: vec![W::ZERO; width * width.max(BATCH)],
            product: vec![W::ZERO; height.max(width * height.min(STRIP))],
            batch: vec![W::ZERO; if width < THIN { 0 } else { height * BATCH }],
            batch_pivots: Vec::with_capacity(BATCH),
        }
    }

    /// Subtracts the contributions of all earlier panels.
    #[inline(always)]
    pub(super) fn update(&mut self, analysis: &Analysis, finished: Finished<W>, target: Target<W>) {
        let panel = &analysis.layout.panels()[target.panel];
        let (height, first) = (panel.height as usize, panel.first + target.skipped as u32);
        let width = target.values.len() / height;
        let updates = analysis.updates.of(target.panel);
        if updates.is_empty() {
            return;
        }
        (0..)
            .zip(analysis.layout.rows_of(panel))
            .for_each(|(slot, &row)| self.slots[row as usize] = slot);

        for &Update { source, start, end } in updates {
            let source = &analysis.layout.panels()[source as usize];
            let (mut start, mut end, rows) = (
                start as usize,
                end as usize,
                analysis.layout.rows_of(source),
            );
            if width < panel.width as usize {
                end = start + rows[start..end].partition_point(|&row| row < first + width as u32);
                start += rows[start..end].partition_point(|&row| row < first);
            }
            let (stride, depth) = source.shape();
            let source = Source {
                rows: &rows[start..],
                count: end - start,
                values: &finished.values[source.values_start - finished.values_offset + start..],
                stride,
                pivots: &finished.pivots[source.first as usize - finished.pivots_offset..][..depth],
            };
            let area = source.rows.len() * source.count;
            if depth < THIN && width >= THIN && 6 * area > height * (width + 8) {
                if self.batch_pivots.len() + depth > BATCH {
                    self.flush(target.values, height, target.skipped);
                }
                self.gather(&source, height);
            } else if depth == 1 || area * depth < MIN_PRODUCT {
                self.scatter_directly(&source, target.values, height, first);
            } else {
                self.scatter_product(&source, target.values, height, first);
            }
        }
        if !self.batch_pivots.is_empty() {
            self.flush(target.values, height, target.skipped);
        }
    }

    #[inline(always)]
    fn scatter_directly(
        &mut self,
        source: &Source<W>,
        target: &mut [W],
        height: usize,
        first: u32,
    ) {
        let len = source.rows.len();
        for (c, &column) in source.rows[..source.count].iter().enumerate() {
            let target = &mut target[(column - first) as usize * height..][..height];
            let (rows, leading) = (&source.rows[c..], &source.values[c..len]);
            let factor = Scalar::conj(leading[0]).times(source.pivots[0]);
            if source.pivots.len() == 1 {
                for (&row, &entry) in rows.iter().zip(leading) {
                    target[self.slots[row as usize] as usize] -= entry * factor;
                }
                continue;
            }
            let sums = &mut self.product[..len - c];
            sums.iter_mut()
                .zip(leading)
                .for_each(|(sum, &entry)| *sum = entry * factor);
            for (k, &pivot) in source.pivots.iter().enumerate().skip(1) {
                let entries = &source.values[k * source.stride + c..][..len - c];
                let factor = Scalar::conj(entries[0]).times(pivot);
                sums.iter_mut()
                    .zip(entries)
                    .for_each(|(sum, &entry)| *sum += entry * factor);
            }
            for (&row, &sum) in rows.iter().zip(&*sums) {
                target[self.slots[row as usize] as usize] -= sum;
            }
        }
    }

    #[inline(always)]
    fn scatter_product(&mut self, source: &Source<W>, target: &mut [W], height: usize, first: u32) {
        let (len, count, depth) = (source.rows.len(), source.count, source.pivots.len());
        let relative = &mut self.relative[..len];
        relative
            .iter_mut()
            .zip(source.rows)
            .for_each(|(slot, &row)| *slot = self.slots[row as usize]);
        let left = view(source.values, len, depth, source.stride);
        let right = scale(
            &mut self.scaled,
            source.values,
            count,
            source.stride,
            source.pivots,
        );
        if (relative[len - 1] - relative[0]) as usize == len - 1 {
            let corner = (source.rows[0] - first) as usize * height + relative[0] as usize;
            return multiply(
                view_mut(&mut target[corner..], len, count, height),
                Accum::Add,
                left,
                right,
                Par::Seq,
            );
        }
        for (top, slots) in (0..).step_by(STRIP).zip(relative.chunks(STRIP)) {
            let product = &mut self.product[..slots.len() * count];
            let out = view_mut(product, slots.len(), count, slots.len());
            multiply(
                out,
                Accum::Replace,
                left.subrows(top, slots.len()),
                right,
                Par::Seq,
            );
            for (c, sums) in product.chunks_exact(slots.len()).enumerate() {
                let target = &mut target[(source.rows[c] - first) as usize * height..][..height];
                let above = c.saturating_sub(top);
                for (&slot, &sum) in slots[above..].iter().zip(&sums[above..]) {
                    target[slot as usize] += sum;
                }
            }
        }
    }

    /// Spreads a thin panel's columns out over the target's rows.
    #[inline(always)]
    fn gather(&mut self, source: &Source<W>, height: usize) {
        for (k, &pivot) in source.pivots.iter().enumerate() {
            let column = &mut self.batch[self.batch_pivots.len() * height..][..height];
            column.fill(W::ZERO);
            for (&row, &entry) in source.rows.iter().zip(&source.values[k * source.stride..]) {
                column[self.slots[row as usize] as usize] = entry;
            }
            self.batch_pivots.push(pivot);
        }
    }

    fn flush(&mut self, target: &mut [W], height: usize, skipped: usize) {
        let (width, batch) = (target.len() / height, &self.batch[skipped..]);
        let left = view(batch, height - skipped, self.batch_pivots.len(), height);
        let right = scale(&mut self.scaled, batch, width, height, &self.batch_pivots);
        multiply(
            view_mut(&mut target[skipped..], height - skipped, width, height),
            Accum::Add,
            left,
            right,
            Par::Seq,
        );
        self.batch_pivots.clear();
    }

    /// Turns the first `rows` of an updated panel into those of L. `choose` gives the pivot to use for a column's
    /// diagonal entry, or refuses it; the error is then that column.
    #[inline(always)]
    pub(super) fn factor(
        &mut self,
        values: &mut [W],
        pivots: &mut [f64],
        rows: usize,
        mut choose: impl FnMut(usize, f64) -> Option<f64>,
    ) -> Result<(), usize> {
        debug_assert!(pivots.len() <= MAX_WIDTH);
        let (width, height) = (pivots.len(), values.len() / pivots.len());
        for (block, update) in blocks(width) {
            for j in block.clone() {
                let (done, column) = values.split_at_mut(j * height);
                let column = &mut column[j..rows];
                for k in block.start..j {
                    let earlier = &done[k * height..][j..rows];
                    let factor = Scalar::conj(earlier[0]).times(pivots[k]);
                    subtract(column, factor, earlier);
                }
                pivots[j] = choose(j, column[0].re()).ok_or(j)?;
                let inverse = pivots[j].recip();
                column[0] = W::from_real(inverse);
                column[1..]
                    .iter_mut()
                    .for_each(|entry| *entry = entry.times(inverse));
            }
            if let Some((sources, count)) = update {
                let (done, rest) = values.split_at_mut(block.end * height);
                let (done, below) = (
                    &done[sources.start * height + block.end..],
                    rows - block.end,
                );
                let left = view(done, below, sources.len(), height);
                let right = scale(&mut self.scaled, done, count, height, &pivots[sources]);
                let out = view_mut(&mut rest[block.end..], below, count, height);
                multiply(out, Accum::Add, left, right, Par::Seq);
            }
        }
        Ok(())
    }

    /// Turns further `rows` into those of L, given the `square` of the panel's own rows as [`factor`](Self::factor) leaves it.
    #[inline(always)]
    pub(super) fn substitute(&mut self, square: &[W], pivots: &[f64], mut rows: MatMut<W>) {
        let width = pivots.len();
        for (block, update) in blocks(width) {
            for j in block.clone() {
                let (mut done, mut rest) = rows.as_mut().split_at_col_mut(j);
                let own = column(&mut rest, 0);
                for k in block.start..j {
                    let factor = Scalar::conj(square[k * width + j]).times(pivots[k]);
                    subtract(own, factor, column(&mut done, k));
                }
                let inverse = pivots[j].recip();
                own.iter_mut()
                    .for_each(|entry| *entry = entry.times(inverse));
            }
            if let Some((sources, count)) = update {
                let (done, rest) = rows.as_mut().split_at_col_mut(block.end);
                let left = done.as_ref().subcols(sources.start, sources.len());
                let corner = &square[sources.start * width + block.end..];
                let right = scale(&mut self.scaled, corner, count, width, &pivots[sources]);
                multiply(
                    rest.subcols_mut(0, count),
                    Accum::Add,
                    left,
                    right,
                    Par::Seq,
                );
            }
        }
    }
}

/// The blocks of a panel's columns. After each, some columns update so many that follow: the last 1, 2, 4, … blocks update as
/// many, as a recursion by halves would.
#[inline(always)]
fn blocks(width: usize) -> impl Iterator<Item = (Range<usize>, Option<(Range<usize>, usize)>)> {
    (0..width).step_by(UNBLOCKED).map(move |start| {
        let end = width.min(start + UNBLOCKED);
        let update = (end < width).then(|| {
            let reach = UNBLOCKED << (end / UNBLOCKED).trailing_zeros();
            (end - reach..end, reach.min(width - end))
        });
        (start..end, update)
    })
}

#[inline(always)]
fn subtract<W: Field>(from: &mut [W], factor: W, column: &[W]) {
    (from.iter_mut().zip(column)).for_each(|(entry, &l)| *entry -= l * factor);
}

#[inline(always)]
fn column<'m, W>(matrix: &'m mut MatMut<W>, j: usize) -> &'m mut [W] {
    let column = matrix.as_mut().col_mut(j).try_as_col_major_mut();
    column.expect("a panel is stored by columns").as_slice_mut()
}

/// An earlier panel, from the first row that lies in the target's columns.
struct Source<'a, W> {
    rows: &'a [u32],
    /// How many of the rows are columns of the target.
    count: usize,
    values: &'a [W],
    stride: usize,
    pivots: &'a [f64],
}

#[inline(always)]
pub(crate) fn view<W>(values: &[W], rows: usize, columns: usize, stride: usize) -> MatRef<'_, W> {
    MatRef::from_column_major_slice_with_stride(values, rows, columns, stride)
}

#[inline(always)]
pub(crate) fn view_mut<W>(
    values: &mut [W],
    rows: usize,
    columns: usize,
    stride: usize,
) -> MatMut<'_, W> {
    MatMut::from_column_major_slice_with_stride_mut(values, rows, columns, stride)
}

/// −D·Lᴴ, for the first `count` rows of some columns of L.
#[inline(always)]
fn scale<'s, W: Field>(
    room: &'s mut [W],
    values: &[W],
    count: usize,
    stride: usize,
    pivots: &[f64],
) -> MatRef<'s, W> {
    for (k, &pivot) in pivots.iter().enumerate() {
        let pairs = room[k * count..][..count]
            .iter_mut()
            .zip(&values[k * stride..]);
        pairs.for_each(|(scaled, &entry)| *scaled = Scalar::conj(entry).times(-pivot));
    }
    view(room, count, pivots.len(), count).transpose()
}

#[inline(never)]
pub(crate) fn multiply<W: Field>(
    out: MatMut<W>,
    accum: Accum,
    left: MatRef<W>,
    right: MatRef<W>,
    par: Par,
) {
    matmul(out, accum, left, right, W::ONE, par);
}
