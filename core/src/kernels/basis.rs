//! Kernels over a set of vectors that read each of them from memory once.
//!
//! The one or two vectors that meet the whole set stay in cache, a part at a time, while the set
//! streams past in groups.

use std::array::from_fn;

use super::{Vector, partition, serial_sweep};
use crate::Scalar;

/// Vectors whose sums are carried through one pass, on the stack.
const PASS: usize = 32;

/// Long parts keep the prefetchers ahead, so long as two stay in a level-2 cache beside the streams
/// and there are enough of them to share out.
fn grain(len: usize) -> usize {
    (len / 16).clamp(8192, 32_768)
}

/// `out[i] = [⟨vᵢ, x⟩, ⟨vᵢ, y⟩]` over this process's elements.
pub(crate) fn dots<T: Scalar>(basis: &[Vector<T>], [x, y]: [&[T]; 2], out: &mut [[T; 2]]) {
    for (basis, out) in basis.chunks(PASS).zip(out.chunks_mut(PASS)) {
        let sums: [T; 2 * PASS] = partition(x.len(), grain(x.len()), [], &|start, len, []| {
            let mut sums = [T::ZERO; 2 * PASS];
            let (x, y) = (&x[start..], &y[start..]);
            let (fours, rest) = basis.as_chunks::<4>();
            for (four, sums) in fours.iter().zip(sums.as_chunks_mut::<8>().0) {
                let [a, b, c, d] = four.each_ref().map(|v| &v[start..]);
                *sums = serial_sweep(len, [], [a, b, c, d, x, y], |[], v| {
                    from_fn(|k| v[k / 2].conj() * v[4 + k % 2])
                });
            }
            for (v, sums) in rest.iter().zip(sums[8 * fours.len()..].as_chunks_mut().0) {
                *sums = serial_sweep(len, [], [&v[start..], x, y], |[], [v, x, y]| {
                    [v.conj() * x, v.conj() * y]
                });
            }
            sums
        });
        out.as_flattened_mut()
            .iter_mut()
            .zip(sums)
            .for_each(|(out, sum)| *out = sum);
    }
}

/// `y ← keep·y + Σ weights[i]·vᵢ`; returns ‖y‖² over this process's elements.
pub(crate) fn combine<T: Scalar>(basis: &[Vector<T>], weights: &[T], keep: f64, y: &mut [T]) -> T {
    let [squared] = partition(y.len(), grain(y.len()), [y], &|start, len, [y]| {
        if keep == 0.0 {
            y.fill(T::ZERO);
        }
        let mut keep = keep;
        let (fours, rest) = basis.as_chunks::<4>();
        let (four_weights, rest_weights) = weights[..basis.len()].as_chunks::<4>();
        for (four, &w) in fours.iter().zip(four_weights) {
            let four = four.each_ref().map(|v| &v[start..]);
            serial_sweep(len, [&mut *y], four, move |[y], v| {
                *y = y.times(keep) + ((w[0] * v[0] + w[1] * v[1]) + (w[2] * v[2] + w[3] * v[3]));
                []
            });
            keep = 1.0;
        }
        // The last group is padded with zero weights on a vector that is in cache anyway.
        let w: [T; 3] = from_fn(|i| rest_weights.get(i).copied().unwrap_or(T::ZERO));
        match rest.first() {
            Some(first) => {
                let three = from_fn(|i| &rest.get(i).unwrap_or(first)[start..]);
                serial_sweep(len, [y], three, move |[y], [a, b, c]| {
                    *y = y.times(keep) + (w[0] * a + w[1] * b + w[2] * c);
                    [y.abs2()]
                })
            }
            None => serial_sweep(len, [y], [], move |[y], []| {
                *y = y.times(keep);
                [y.abs2()]
            }),
        }
    });
    squared
}
