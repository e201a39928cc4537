//! Products of two sets of vectors, and of a set with a small matrix, that read each vector from memory once.

use std::array::from_fn;
use std::ops::Range;

use super::basis::{add_four, eight_dots};
use super::{ALIGNMENT, GRAIN, LANES, has_wide_simd, join, prefetch, wide_simd};
use crate::Scalar;
use crate::small::Matrix;

/// How many cache lines ahead the memory is asked for.
const AHEAD: isize = 16;

/// The rows that are taken together. With many `kept` vectors, four others then stay in the level-1 cache.
fn tile(kept: usize) -> usize {
    if kept <= 2 { GRAIN } else { 1032 }
}

fn both<A: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> A + Send) -> (A, A) {
    match rayon::current_num_threads() {
        1 => (first(), second()),
        _ => join(first, second),
    }
}

/// XᴴY over these `rows`.
#[inline(never)]
pub(crate) fn gram<T: Scalar>(x: &[&[T]], y: &[&[T]], rows: Range<usize>) -> Matrix<T> {
    if rows.len() > GRAIN {
        let middle = rows.start + (rows.len() / 2).next_multiple_of(ALIGNMENT);
        let (mut sums, more) = both(
            || gram(x, y, rows.start..middle),
            || gram(x, y, middle..rows.end),
        );
        (sums.entries_mut().iter_mut().zip(more.entries())).for_each(|(sum, &more)| *sum += more);
        return sums;
    }
    let mut sums = Matrix::zeros(x.len(), y.len());
    let width = if y.len() > 2 && !T::IS_COMPLEX && has_wide_simd() {
        4
    } else {
        2
    };
    for start in rows.clone().step_by(tile(y.len())) {
        let part = start..rows.end.min(start + tile(y.len()));
        for (i, four) in (0..).step_by(4).zip(x.chunks(4)) {
            for (j, group) in (0..).step_by(width).zip(y.chunks(width)) {
                let mut dots = [T::ZERO; 16];
                match width {
                    4 => dots = sixteen_dots(padded(four, &part), padded(group, &part)),
                    _ => dots[..8]
                        .copy_from_slice(&eight_dots(padded(four, &part), padded(group, &part))),
                }
                for (a, b) in (0..four.len()).flat_map(|a| (0..group.len()).map(move |b| (a, b))) {
                    sums[(i + a, j + b)] += dots[width * a + b];
                }
            }
        }
    }
    sums
}

/// Each of `x` with each of `y`, all real.
#[inline(never)]
fn sixteen_dots<T: Scalar>(x: [&[T]; 4], y: [&[T]; 4]) -> [T; 16] {
    let (len, mut sums) = (y[0].len(), [[T::ZERO; LANES]; 16]);
    wide_simd(
        #[inline(always)]
        || {
            let [x, y] = [x, y].map(|four| four.map(|v| &v.as_chunks::<LANES>().0[..len / LANES]));
            let mut lanes = sums;
            for at in 0..len / LANES {
                for a in 0..4 {
                    prefetch(&x[a][at], AHEAD);
                    for b in 0..4 {
                        lanes[4 * a + b] =
                            from_fn(|m| lanes[4 * a + b][m] + x[a][at][m] * y[b][at][m]);
                    }
                }
            }
            sums = std::hint::black_box(lanes);
        },
    );
    from_fn(|k| {
        let tail = (len - len % LANES..len).map(|at| x[k / 4][at] * y[k % 4][at]);
        sums[k].into_iter().chain(tail).sum()
    })
}

/// yⱼ ← yⱼ + Σ weights[j][i]·xᵢ.
#[inline(never)]
fn add_sixteen<T: Scalar>(y: [&mut [T]; 4], x: [&[T]; 4], weights: [[T; 4]; 4]) {
    let len = x[0].len();
    let term = |w: &[T; 4], x: [T; 4]| (w[0] * x[0] + w[1] * x[1]) + (w[2] * x[2] + w[3] * x[3]);
    let mut y = y.map(|y| y[..len].as_chunks_mut::<LANES>());
    wide_simd(
        #[inline(always)]
        || {
            let x = x.map(|x| &x.as_chunks::<LANES>().0[..len / LANES]);
            let mut y = y.each_mut().map(|y| &mut y.0[..len / LANES]);
            for at in 0..len / LANES {
                let given = [x[0][at], x[1][at], x[2][at], x[3][at]];
                x.iter().for_each(|x| prefetch(&x[at], AHEAD));
                for (y, w) in y.iter_mut().zip(&weights) {
                    let old = y[at];
                    y[at] = from_fn(|m| {
                        old[m] + term(w, [given[0][m], given[1][m], given[2][m], given[3][m]])
                    });
                }
            }
        },
    );
    for ((_, tail), w) in y.into_iter().zip(&weights) {
        (len - tail.len()..)
            .zip(tail)
            .for_each(|(at, y)| *y += term(w, x.map(|x| x[at])));
    }
}

/// Some rows of each of a `group`, whose last is repeated to make `N`.
fn padded<'v, T, const N: usize>(group: &[&'v [T]], rows: &Range<usize>) -> [&'v [T]; N] {
    from_fn(|k| &group[k.min(group.len() - 1)][rows.clone()])
}

/// Sets the first of `write` to the columns of [`read`, `write`]·`weights`, which may leave out the last rows.
#[inline(never)]
pub(crate) fn multiply<T: Scalar>(read: &[&[T]], write: &mut [&mut [T]], weights: &Matrix<T>) {
    let (len, outputs) = (
        write.first().map_or(0, |first| first.len()),
        weights.columns(),
    );
    if len > GRAIN {
        let half = (len / 2).next_multiple_of(ALIGNMENT);
        let (front, back): (Vec<_>, Vec<_>) = read.iter().map(|v| v.split_at(half)).unzip();
        let (mut top, mut bottom): (Vec<_>, Vec<_>) =
            write.iter_mut().map(|v| v.split_at_mut(half)).unzip();
        both(
            || multiply(&front, &mut top, weights),
            || multiply(&back, &mut bottom, weights),
        );
        return;
    }
    let tile = tile(outputs).min(len).max(1);
    let mut sums = vec![T::ZERO; tile * outputs];
    for start in (0..len).step_by(tile) {
        let part = start..len.min(start + tile);
        let inputs = read.iter().copied().chain(write.iter().map(|v| &**v));
        let inputs = Vec::from_iter(inputs.take(weights.rows()));
        for (i, group) in (0..).step_by(4).zip(inputs.chunks(4)) {
            let own =
                |j: usize| from_fn(|k| weights.column(j).get(i + k).copied().unwrap_or(T::ZERO));
            for (j, four) in (0..).step_by(4).zip(sums.chunks_mut(4 * tile)) {
                match <[_; 4]>::try_from(Vec::from_iter(four.chunks_mut(tile))) {
                    Ok(four) => add_sixteen(four, padded(group, &part), from_fn(|k| own(j + k))),
                    Err(fewer) => (j..).zip(fewer).for_each(|(j, sum)| {
                        add_four(&mut sum[..part.len()], 1.0, padded(group, &part), own(j))
                    }),
                }
            }
        }
        for (output, sum) in write.iter_mut().zip(sums.chunks_mut(tile)) {
            output[part.clone()].copy_from_slice(&sum[..part.len()]);
            sum.fill(T::ZERO);
        }
    }
}
