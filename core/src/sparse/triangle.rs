//! One triangle of a large Hermitian matrix in slices, which halves what a product reads.
//!
//! Each entry below the diagonal adds to its own row and to its mirror image's, which is at most the
//! bandwidth back. So the rows are cut into parts. Threads take all but the first rows of each part, and
//! then those first rows, and never meet. The parts do not depend on the number of threads.

use std::array::from_fn;
use std::ops::Range;

use super::rows::Rows;
use super::slices::{HEIGHT, Slices, WINDOW, records};
use crate::Scalar;
use crate::kernels::{join, simd};

/// A smaller matrix is near enough in cache for whole rows to be quicker.
const LEAST_ENTRIES: usize = 1 << 20;
const LEAST_PARTS: usize = 4;
/// There are about this many parts, if the bandwidth allows.
const PARTS: usize = 16;

#[derive(Debug)]
pub(super) struct Triangle<T> {
    below: Slices<T>,
    diagonal: Vec<T>,
    /// The bandwidth and the length of a part, both in whole windows.
    reach: usize,
    part: usize,
}

impl<T: Scalar> Triangle<T> {
    /// The lower triangle, if that makes the product faster.
    pub(super) fn detect(matrix: &Rows<T>, is_hermitian: impl FnOnce() -> bool) -> Option<Self> {
        let n = Some(matrix.csr().rows()).filter(|_| matrix.csr().nnz() >= LEAST_ENTRIES)?;
        let back = |i: usize| {
            matrix
                .row(i)
                .0
                .first()
                .map_or(0, |&j| i.saturating_sub(j as usize))
        };
        let reach = (0..n).map(back).max()?.max(1).next_multiple_of(WINDOW);
        if reach + WINDOW > u16::MAX.into() || 2 * reach * LEAST_PARTS > n || !is_hermitian() {
            return None;
        }
        let split = |i: usize| {
            let (columns, values) = matrix.row(i);
            let length = columns.iter().filter(|&&j| j < i as u32).count();
            let has_diagonal = columns.get(length) == Some(&(i as u32));
            (
                length as u32,
                if has_diagonal {
                    values[length]
                } else {
                    T::ZERO
                },
            )
        };
        let (lengths, diagonal): (Vec<u32>, Vec<T>) = (0..n).map(split).unzip();
        Some(Self {
            below: Slices::of_leading(matrix, Some(&lengths))?,
            diagonal,
            reach,
            part: n.div_ceil(PARTS).max(2 * reach).next_multiple_of(WINDOW),
        })
    }

    /// Sets `y` to Ax, and gives ⟨x, Ax⟩.
    pub(super) fn product(&self, matrix: &Rows<T>, x: &[T], y: &mut [T]) -> T {
        let (reach, sliced) = (self.reach, y.len() / WINDOW * WINDOW);
        let mut dot = in_parts(0, &mut y[..sliced], self.part, &|origin, y| {
            let first = if origin == 0 { 0 } else { reach.min(y.len()) };
            y[..first].fill(T::ZERO);
            self.add_rows(origin + first..origin + y.len(), x, origin, y, true)
        });
        let start = self.part - reach;
        dot += in_parts(start, &mut y[start..sliced], self.part, &|origin, y| {
            let rows = origin + reach.min(y.len())..origin + y.len().min(2 * reach);
            self.add_rows(rows, x, origin, y, false)
        });

        matrix.product(sliced, x, &mut y[sliced..]);
        for i in sliced..y.len() {
            dot += x[i].conj() * y[i];
            let (columns, values) = matrix.row(i);
            for (&j, &value) in columns
                .iter()
                .zip(values)
                .filter(|(j, _)| (**j as usize) < sliced)
            {
                y[j as usize] += value.conj() * x[i];
                dot += x[j as usize].conj() * value.conj() * x[i];
            }
        }
        dot
    }

    /// Adds the products of the entries in some `rows`, and of their mirror images, to the elements of y from
    /// `origin` on. It first `clears` those rows if asked. Gives the same entries' share of ⟨x, Ax⟩.
    #[allow(unsafe_code)]
    fn add_rows(&self, rows: Range<usize>, x: &[T], origin: usize, y: &mut [T], clears: bool) -> T {
        assert!(self.below.is_short, "the bandwidth fits in 16 bits");
        let stream = &*self.below.stream;
        let slices = self.below.slices.as_chunks::<{ WINDOW / HEIGHT }>().0;
        simd(
            #[inline(always)]
            || {
                let mut dots = [T::ZERO; HEIGHT];
                for first in rows.step_by(WINDOW) {
                    let (window, end) = (first / WINDOW, first + WINDOW);
                    let (mut start, own) = (self.below.windows[window], &x[first..end]);
                    let is_empty = start == self.below.windows[window + 1];
                    let base = if is_empty {
                        first
                    } else {
                        self.below.bases[window] as usize
                    };
                    if clears {
                        y[first - origin..end - origin].fill(T::ZERO);
                    }
                    let (x, near) = (&x[base..end], &mut y[base - origin..end - origin]);
                    let mut gathered = [T::ZERO; WINDOW];
                    for &(len, places) in &slices[window] {
                        let span = start..start + len as usize;
                        start = span.end;
                        let places = places.map(|place| usize::from(place) % WINDOW);
                        let (weights, mut sums) =
                            (places.map(|place| own[place]), [T::ZERO; HEIGHT]);
                        for (values, offsets) in records::<T, u16>(stream, span) {
                            for lane in 0..HEIGHT {
                                let (j, value) = (usize::from(offsets[lane]), values[lane]);
                                // SAFETY: `x` and `near` both hold the elements from `base` to the window's
                                // end. An offset is a column left of the diagonal less `base`, which is the
                                // window's least such column, or the padding 0.
                                unsafe {
                                    sums[lane] += value * *x.get_unchecked(j);
                                    *near.get_unchecked_mut(j) += value.conj() * weights[lane];
                                }
                            }
                        }
                        (0..HEIGHT).for_each(|lane| gathered[places[lane]] = sums[lane]);
                    }
                    let scaled: [T; WINDOW] = from_fn(|i| self.diagonal[first..end][i] * own[i]);
                    let y = &mut y[first - origin..end - origin];
                    for i in 0..WINDOW {
                        y[i] += scaled[i] + gathered[i];
                        dots[i % HEIGHT] += own[i].conj() * (scaled[i] + gathered[i].times(2.0));
                    }
                }
                T::from_real(dots.into_iter().sum::<T>().re())
            },
        )
    }
}

/// The sum of `work(origin, piece)` over the pieces of `y`, each a `part` long, in parallel.
fn in_parts<T: Scalar>(
    origin: usize,
    y: &mut [T],
    part: usize,
    work: &(dyn Fn(usize, &mut [T]) -> T + Sync),
) -> T {
    if y.len() <= part {
        return work(origin, y);
    }
    let half = y.len().div_ceil(part) / 2 * part;
    let (front, back) = y.split_at_mut(half);
    let mut first = || in_parts(origin, front, part, work);
    let mut second = || in_parts(origin + half, back, part, work);
    let (first, second) = match rayon::current_num_threads() {
        1 => (first(), second()),
        _ => join(first, second),
    };
    first + second
}
