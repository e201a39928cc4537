//! Substitution with the factor.

use std::ops::Range;

use faer::{Accum, Par};
use krylos_core::{LANES, Lanes, Scalar};

use super::panel::{Field, multiply, view, view_mut};
use super::{Analysis, Layout, Ldl, Panel};

/// A panel of fewer values than this is not gathered into a dense vector.
const MIN_GATHERED: usize = 200;

impl<W: Field> Ldl<W> {
    /// x ← A⁻¹x. `work` has the same length.
    #[inline(never)]
    pub fn solve(&self, x: &mut [W], work: &mut [W]) {
        let order = &self.analysis.order;
        work.iter_mut()
            .zip(order)
            .for_each(|(new, &old)| *new = x[old as usize]);
        self.solve_reordered(work, x);
        work.iter()
            .zip(order)
            .for_each(|(&new, &old)| x[old as usize] = new);
    }

    /// [`solve`](Self::solve) for an `x` that is in the order of elimination.
    #[inline(never)]
    pub fn solve_reordered(&self, x: &mut [W], work: &mut [W]) {
        self.analysis.layout.forward(&self.values, x, work);
        self.analysis.layout.backward(&self.values, x, work);
    }

    /// x ← R⁻¹x, or R⁻ᴴx if `adjoint`, where A = RᴴR is positive definite. `work` has the same length.
    pub fn solve_with_root(&self, adjoint: bool, x: &mut [W], work: &mut [W]) {
        let Analysis { order, layout, .. } = &*self.analysis;
        let roots = self.pivots().map(|pivot| pivot.1.sqrt());
        if adjoint {
            (work.iter_mut().zip(order)).for_each(|(new, &old)| *new = x[old as usize]);
            layout.forward(&self.values, work, x);
            (x.iter_mut().zip(&*work).zip(roots)).for_each(|((x, y), root)| *x = y.times(root));
        } else {
            (work.iter_mut().zip(&*x).zip(roots))
                .for_each(|((y, x), root)| *y = x.times(root.recip()));
            layout.backward(&self.values, work, x);
            (work.iter().zip(order)).for_each(|(&new, &old)| x[old as usize] = new);
        }
    }

    /// x ← A⁻¹b for several interleaved vectors. `work` has the same length.
    pub fn solve_lanes(&self, b: &[Lanes<W>], x: &mut [Lanes<W>], work: &mut [Lanes<W>]) {
        let order = &self.analysis.order;
        work.iter_mut()
            .zip(order)
            .for_each(|(new, &old)| *new = b[old as usize]);
        self.analysis.layout.forward_lanes(&self.values, work, x);
        self.analysis.layout.backward_lanes(&self.values, work, x);
        work.iter()
            .zip(order)
            .for_each(|(&new, &old)| x[old as usize] = new);
    }
}

/// Substitutions with a unit lower triangle L whose diagonal holds a real D⁻¹. `work` is as long as `x`.
impl Layout {
    /// x ← D⁻¹L⁻¹x.
    pub(crate) fn forward<W: Field>(&self, values: &[W], x: &mut [W], work: &mut [W]) {
        self.forward_over(0..self.panels().len(), values, x, work);
    }

    #[inline(never)]
    pub(super) fn forward_over<W: Field>(
        &self,
        panels: Range<usize>,
        values: &[W],
        x: &mut [W],
        work: &mut [W],
    ) {
        assert!(x.len() == self.order() && values.len() == self.entries());
        for panel in &self.panels()[panels] {
            match is_narrow(panel) {
                true => forward_by_columns(self, panel, values, x),
                false => forward(self.rows_of(panel), &values[panel.values()], x, work),
            }
        }
    }

    /// x ← L⁻ᴴx.
    pub(crate) fn backward<W: Field>(&self, values: &[W], x: &mut [W], work: &mut [W]) {
        self.backward_over(0..self.panels().len(), values, x, work);
    }

    #[inline(never)]
    pub(super) fn backward_over<W: Field>(
        &self,
        panels: Range<usize>,
        values: &[W],
        x: &mut [W],
        work: &mut [W],
    ) {
        assert!(x.len() == self.order() && values.len() == self.entries());
        for panel in self.panels()[panels].iter().rev() {
            match is_narrow(panel) {
                true => backward_by_columns(self, panel, values, x),
                false => backward(self.rows_of(panel), &values[panel.values()], x, work),
            }
        }
    }

    /// [`forward`](Self::forward) for several interleaved vectors.
    #[inline(never)]
    pub(crate) fn forward_lanes<W: Field>(
        &self,
        values: &[W],
        x: &mut [Lanes<W>],
        work: &mut [Lanes<W>],
    ) {
        krylos_core::simd(
            #[inline(always)]
            || {
                for panel in self.panels() {
                    let ((height, width), rows, values) =
                        (panel.shape(), self.rows_of(panel), &values[panel.values()]);
                    let direct = if is_narrow(panel) { height } else { width };
                    for (j, column) in values.chunks_exact(height).enumerate() {
                        let known = x[rows[j] as usize];
                        for (&row, &entry) in rows[j + 1..direct].iter().zip(&column[j + 1..]) {
                            subtract(&mut x[row as usize], entry, &known);
                        }
                    }
                    if direct < height {
                        let (sums, own) = (
                            &mut work[..height - width],
                            x[panel.columns()].as_flattened(),
                        );
                        let out = view_mut(sums.as_flattened_mut(), LANES, height - width, LANES);
                        let below = view(&values[width..], height - width, width, height);
                        multiply(
                            out,
                            Accum::Replace,
                            view(own, LANES, width, LANES),
                            below.transpose(),
                            Par::Seq,
                        );
                        rows[width..]
                            .iter()
                            .zip(&*sums)
                            .for_each(|(&row, sum)| subtract(&mut x[row as usize], W::ONE, sum));
                    }
                    for (j, known) in x[panel.columns()].iter_mut().enumerate() {
                        *known = known.map(|known| known.times(values[j * height + j].re()));
                    }
                }
            },
        );
    }

    /// [`backward`](Self::backward) for several interleaved vectors.
    #[inline(never)]
    pub(crate) fn backward_lanes<W: Field>(
        &self,
        values: &[W],
        x: &mut [Lanes<W>],
        work: &mut [Lanes<W>],
    ) {
        krylos_core::simd(
            #[inline(always)]
            || {
                for panel in self.panels().iter().rev() {
                    let ((height, width), rows, values) =
                        (panel.shape(), self.rows_of(panel), &values[panel.values()]);
                    // The product has no conjugated form here, so complex panels go entry by entry.
                    let direct = if is_narrow(panel) || W::IS_COMPLEX {
                        height
                    } else {
                        width
                    };
                    if direct < height {
                        let known = &mut work[..height - width];
                        known
                            .iter_mut()
                            .zip(&rows[width..])
                            .for_each(|(known, &row)| *known = x[row as usize].map(|x| -x));
                        let out =
                            view_mut(x[panel.columns()].as_flattened_mut(), LANES, width, LANES);
                        let below = view(&values[width..], height - width, width, height);
                        multiply(
                            out,
                            Accum::Add,
                            view(known.as_flattened(), LANES, height - width, LANES),
                            below,
                            Par::Seq,
                        );
                    }
                    for (j, column) in values.chunks_exact(height).enumerate().rev() {
                        let mut sum = x[rows[j] as usize];
                        for (&row, &entry) in rows[j + 1..direct].iter().zip(&column[j + 1..]) {
                            subtract(&mut sum, Scalar::conj(entry), &x[row as usize]);
                        }
                        x[rows[j] as usize] = sum;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn subtract<W: Scalar>(from: &mut Lanes<W>, factor: W, lanes: &Lanes<W>) {
    *from = std::array::from_fn(|lane| from[lane] - factor * lanes[lane]);
}

#[inline(always)]
fn is_narrow(panel: &Panel) -> bool {
    panel.width <= 2 || panel.values().len() < MIN_GATHERED
}

/// One panel's part of x ← D⁻¹L⁻¹x. Most columns of a very sparse factor have only a few entries, and
/// checking their indices would take a third of the time.
#[inline(always)]
#[allow(unsafe_code)]
fn forward_by_columns<W: Field>(layout: &Layout, panel: &Panel, values: &[W], x: &mut [W]) {
    let ((height, width), mut column) = (panel.shape(), panel.values_start);
    for j in 0..width {
        // SAFETY: `Layout::new` checked that each panel has `height` rows from `rows_start` on, all below
        // the order, and `height·width` values from `values_start` on, below `entries()`. Nothing
        // changes a layout afterwards, and the caller has checked the lengths of `x` and `values`.
        unsafe {
            let own = x.get_unchecked_mut(panel.first as usize + j);
            let known = std::mem::replace(own, own.times(values.get_unchecked(column + j).re()));
            let mut i = j + 1;
            while i < height {
                let row = *layout.rows().get_unchecked(panel.rows_start + i);
                *x.get_unchecked_mut(row as usize) -= *values.get_unchecked(column + i) * known;
                i += 1;
            }
        }
        column += height;
    }
}

/// One panel's part of x ← L⁻ᴴx.
#[inline(always)]
#[allow(unsafe_code)]
fn backward_by_columns<W: Field>(layout: &Layout, panel: &Panel, values: &[W], x: &mut [W]) {
    let (height, width) = panel.shape();
    for j in (0..width).rev() {
        let column = panel.values_start + j * height;
        // SAFETY: as in `forward_by_columns`.
        unsafe {
            let (mut sum, mut i) = (*x.get_unchecked(panel.first as usize + j), height - 1);
            // The nearest row was written last, so it comes last.
            while i > j {
                let row = *layout.rows().get_unchecked(panel.rows_start + i);
                sum -= Scalar::conj(*values.get_unchecked(column + i))
                    * *x.get_unchecked(row as usize);
                i -= 1;
            }
            *x.get_unchecked_mut(panel.first as usize + j) = sum;
        }
    }
}

/// [`forward_by_columns`] through a dense vector.
#[inline(never)]
fn forward<W: Field>(rows: &[u32], values: &[W], x: &mut [W], work: &mut [W]) {
    let (first, height, width) = (rows[0] as usize, rows.len(), values.len() / rows.len());
    krylos_dense::vectorised!({
        let (own, sums) = (&mut x[first..first + width], &mut work[..height - width]);
        for (j, column) in values.chunks_exact(height).enumerate() {
            let known = own[j];
            own[j + 1..]
                .iter_mut()
                .zip(&column[j + 1..])
                .for_each(|(x, &entry)| *x -= entry * known);
        }
        sums.fill(W::ZERO);
        let below = |j: usize| &values[j * height + width..(j + 1) * height];
        for (j, k) in (0..).step_by(4).zip(own.as_chunks::<4>().0) {
            let columns = below(j)
                .iter()
                .zip(below(j + 1))
                .zip(below(j + 2))
                .zip(below(j + 3));
            for (sum, (((&a, &b), &c), &d)) in sums.iter_mut().zip(columns) {
                *sum += (a * k[0] + b * k[1]) + (c * k[2] + d * k[3]);
            }
        }
        for (j, &known) in own.iter().enumerate().skip(width - width % 4) {
            sums.iter_mut()
                .zip(below(j))
                .for_each(|(sum, &entry)| *sum += entry * known);
        }
        for (j, known) in own.iter_mut().enumerate() {
            *known = known.times(values[j * height + j].re());
        }
        rows[width..]
            .iter()
            .zip(&*sums)
            .for_each(|(&row, &sum)| x[row as usize] -= sum);
    });
}

/// [`backward_by_columns`] through a dense vector.
#[inline(never)]
fn backward<W: Field>(rows: &[u32], values: &[W], x: &mut [W], work: &mut [W]) {
    let (first, height, width) = (rows[0] as usize, rows.len(), values.len() / rows.len());
    let known = &mut work[..height];
    known[width..]
        .iter_mut()
        .zip(&rows[width..])
        .for_each(|(known, &row)| *known = x[row as usize]);
    krylos_dense::vectorised!(
        for (j, column) in values.chunks_exact(height).enumerate().rev() {
            x[first + j] -= dot(&column[j + 1..], &known[j + 1..]);
            known[j] = x[first + j];
        }
    );
}

/// ⟨x, y⟩ in independent lanes, which the compiler turns into SIMD. The first elements, which were
/// written last, go one at a time.
#[inline(always)]
fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    let ((x_rest, x_blocks), (y_rest, y_blocks)) =
        (x.as_rchunks::<LANES>(), y.as_rchunks::<LANES>());
    let mut lanes = [T::ZERO; LANES];
    for (x, y) in x_blocks.iter().zip(y_blocks).rev() {
        for k in 0..LANES {
            lanes[k] += x[k].conj() * y[k];
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    let rest = x_rest.iter().zip(y_rest).rev().map(|(x, &y)| x.conj() * y);
    rest.fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, term| {
        sum + term
    })
}
