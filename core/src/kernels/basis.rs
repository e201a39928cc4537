//! Kernels over a set of vectors that read each of them from memory once.
//!
//! The few vectors that meet the whole set stay in cache, a part at a time, while the set
//! streams past in groups.

use std::array::from_fn;

use super::{Vector, partition, prefetch, serial_sweep, simd};
use crate::Scalar;

/// Vectors whose sums are carried through one pass, on the stack.
const PASS: usize = 32;
/// How many SIMD registers ahead the memory is asked for.
const AHEAD: isize = 32;

/// Long parts keep the prefetchers ahead, so long as `kept` pairs stay in a level-2 cache beside the
/// streams and there are enough of them to share out.
fn grain(len: usize, kept: usize) -> usize {
    (len / 16).clamp(8192, 32_768 / (kept * kept))
}

/// `out[i] = [⟨vᵢ, x⟩, ⟨vᵢ, y⟩]` over this process's elements, for one or two `pairs` [x, y]. The
/// second's results follow the first's.
pub(crate) fn dots<T: Scalar>(basis: &[Vector<T>], pairs: &[[&[T]; 2]], out: &mut [[T; 2]]) {
    let (len, count) = (pairs[0][0].len(), basis.len());
    for (first, basis) in (0..).step_by(PASS).zip(basis.chunks(PASS)) {
        let sums: [T; 4 * PASS] = partition(len, grain(len, pairs.len()), [], &|start, len, []| {
            let mut sums = [T::ZERO; 4 * PASS];
            for (at, group) in (0..).step_by(8).zip(basis.chunks(4)) {
                for (pair, sums) in pairs.iter().zip(sums.chunks_mut(2 * PASS)) {
                    let pair = pair.map(|v| &v[start..][..len]);
                    group_dots(group, start, pair, &mut sums[at..]);
                }
            }
            sums
        });
        for (out, sums) in out.chunks_mut(count).zip(sums.chunks(2 * PASS)) {
            out[first..][..basis.len()].copy_from_slice(&sums.as_chunks().0[..basis.len()]);
        }
    }
}

fn group_dots<T: Scalar>(group: &[Vector<T>], start: usize, [x, y]: [&[T]; 2], sums: &mut [T]) {
    if let [a, b, c, d] = group {
        let [a, b, c, d] = [a, b, c, d].map(|v| &v[start..]);
        return sums[..8].copy_from_slice(&eight_dots([a, b, c, d], [x, y]));
    }
    for (v, sums) in group.iter().zip(sums.as_chunks_mut().0) {
        *sums = serial_sweep(x.len(), [], [&v[start..], x, y], |[], [v, x, y]| {
            [v.conj() * x, v.conj() * y]
        });
    }
}

/// Each of `four` with each of `pair`. Half the usual lanes keep the sums in AVX2's registers.
#[inline(never)]
pub(super) fn eight_dots<T: Scalar>(four: [&[T]; 4], pair: [&[T]; 2]) -> [T; 8] {
    const WIDTH: usize = 4;
    let (len, mut sums) = (pair[0].len(), [[T::ZERO; WIDTH]; 8]);
    simd(
        #[inline(always)]
        || {
            let [a, b, c, d] = four.map(|v| &v.as_chunks::<WIDTH>().0[..len / WIDTH]);
            let [x, y] = pair.map(|v| &v.as_chunks::<WIDTH>().0[..len / WIDTH]);
            let mut lanes = sums;
            for at in 0..len / WIDTH {
                for (k, v) in [&a[at], &b[at], &c[at], &d[at]].into_iter().enumerate() {
                    prefetch(v, AHEAD);
                    for (sum, w) in [(2 * k, x[at]), (2 * k + 1, y[at])] {
                        lanes[sum] = from_fn(|m| lanes[sum][m] + v[m].conj() * w[m]);
                    }
                }
            }
            sums = std::hint::black_box(lanes);
        },
    );
    from_fn(|k| {
        let tail = (len - len % WIDTH..len).map(|at| four[k / 2][at].conj() * pair[k % 2][at]);
        sums[k].into_iter().chain(tail).sum()
    })
}

/// `y ← keep·y + Σ weights[i]·vᵢ`; returns ‖y‖² over this process's elements.
pub(crate) fn combine<T: Scalar>(basis: &[Vector<T>], weights: &[T], keep: f64, y: &mut [T]) -> T {
    let [squared] = partition(y.len(), grain(y.len(), 1), [y], &|start, _, [y]| {
        if keep == 0.0 {
            y.fill(T::ZERO);
        }
        combine_part(basis, start, [weights], [keep], [y])
    });
    squared
}

/// [`combine`] for two vectors. The second's weights end with one more, for the new first.
pub(crate) fn combine_two<T: Scalar>(
    basis: &[Vector<T>],
    weights: [&[T]; 2],
    keep: [f64; 2],
    y: [&mut [T]; 2],
) -> [T; 2] {
    let (len, last) = (y[0].len(), &weights[1][basis.len()..]);
    partition(len, grain(len, 2), y, &|start, _, [y, z]| {
        let [squared, _] = combine_part(basis, start, weights, keep, [&mut *y, &mut *z]);
        [squared, add_last(z, 1.0, [&*y; 3], last)]
    })
}

fn combine_part<T: Scalar, const N: usize>(
    basis: &[Vector<T>],
    start: usize,
    weights: [&[T]; N],
    mut keep: [f64; N],
    y: [&mut [T]; N],
) -> [T; N] {
    let (fours, rest) = basis.as_chunks::<4>();
    for (group, four) in fours.iter().enumerate() {
        let four = four.each_ref().map(|v| &v[start..]);
        for k in 0..N {
            add_four(y[k], keep[k], four, weights[k].as_chunks().0[group]);
            keep[k] = 1.0;
        }
    }
    from_fn(|k| match rest.first() {
        Some(first) => {
            let three = from_fn(|i| &rest.get(i).unwrap_or(first)[start..]);
            add_last(
                y[k],
                keep[k],
                three,
                &weights[k][4 * fours.len()..basis.len()],
            )
        }
        None => scale(y[k], keep[k]),
    })
}

#[inline(never)]
pub(super) fn add_four<T: Scalar>(y: &mut [T], keep: f64, four: [&[T]; 4], w: [T; 4]) {
    serial_sweep(y.len(), [y], four, move |[y], v| {
        *y = y.times(keep) + ((w[0] * v[0] + w[1] * v[1]) + (w[2] * v[2] + w[3] * v[3]));
        []
    });
}

/// The last group is padded with zero weights on a vector that is in cache anyway.
#[inline(never)]
fn add_last<T: Scalar>(y: &mut [T], keep: f64, three: [&[T]; 3], weights: &[T]) -> T {
    let w: [T; 3] = from_fn(|i| weights.get(i).copied().unwrap_or(T::ZERO));
    serial_sweep(y.len(), [y], three, move |[y], [a, b, c]| {
        *y = y.times(keep) + (w[0] * a + w[1] * b + w[2] * c);
        [y.abs2()]
    })[0]
}

#[inline(never)]
fn scale<T: Scalar>(y: &mut [T], keep: f64) -> T {
    serial_sweep(y.len(), [y], [], move |[y], []| {
        *y = y.times(keep);
        [y.abs2()]
    })[0]
}
