//! The element-wise loop from which every fused kernel is made.
//!
//! Indices stand where iterators would, because this code is compiled once for each kernel, scalar
//! type and instruction set, and must also leave the compiler a loop that it can vectorise.
#![allow(clippy::needless_range_loop)]

use super::{GRAIN, LANES, partition, simd, wide_simd};
use crate::Scalar;

/// One pass over vectors of equal length: `body` updates an element of each of `write` from an
/// element of each of `read`, and what it returns is summed.
#[inline]
pub(crate) fn sweep<T: Scalar, const W: usize, const R: usize, const S: usize>(
    write: [&mut [T]; W],
    read: [&[T]; R],
    body: impl Fn([&mut T; W], [T; R]) -> [T; S] + Copy + Sync,
) -> [T; S] {
    sweep_parts(write, read, &move |len, write, read| {
        serial_sweep(len, write, read, body)
    })
}

type Kernel<'f, T, const W: usize, const R: usize, const S: usize> =
    dyn Fn(usize, [&mut [T]; W], [&[T]; R]) -> [T; S] + Sync + 'f;

#[inline(never)]
fn sweep_parts<T: Scalar, const W: usize, const R: usize, const S: usize>(
    write: [&mut [T]; W],
    read: [&[T]; R],
    kernel: &Kernel<T, W, R, S>,
) -> [T; S] {
    let len = if W > 0 { write[0].len() } else { read[0].len() };
    let agree = write.iter().all(|w| w.len() == len) && read.iter().all(|r| r.len() == len);
    assert!(agree, "vectors differ in length");
    if len <= GRAIN {
        return kernel(len, write, read);
    }
    partition(len, GRAIN, write, &|start, len, write| {
        kernel(len, write, read.map(|r| &r[start..]))
    })
}

/// [`sweep`] over the first `len` elements, on this thread.
#[inline]
pub(crate) fn serial_sweep<T: Scalar, const W: usize, const R: usize, const S: usize>(
    len: usize,
    write: [&mut [T]; W],
    read: [&[T]; R],
    body: impl Fn([&mut T; W], [T; R]) -> [T; S] + Copy,
) -> [T; S] {
    if S > 4 {
        wide_simd(
            #[inline(always)]
            move || elements(len, write, read, body),
        )
    } else {
        simd(
            #[inline(always)]
            move || elements(len, write, read, body),
        )
    }
}

#[inline(always)]
fn elements<T: Scalar, const W: usize, const R: usize, const S: usize>(
    len: usize,
    mut write: [&mut [T]; W],
    mut read: [&[T]; R],
    body: impl Fn([&mut T; W], [T; R]) -> [T; S],
) -> [T; S] {
    for i in 0..W {
        write[i] = &mut std::mem::take(&mut write[i])[..len];
    }
    for i in 0..R {
        read[i] = &read[i][..len];
    }
    // The compiler vectorises a plain loop by itself, but may not reorder a sum: that needs one
    // accumulator for each lane.
    let (mut sums, mut done) = ([T::ZERO; S], 0);
    if S > 0 && len >= LANES {
        let lanes = blocks(len / LANES, &mut write, read, &body);
        // Opaque to the optimiser, which would otherwise vectorise across sums and not lanes.
        sums = fold(&std::hint::black_box(lanes));
        done = len - len % LANES;
    }
    for at in done..len {
        let (mut out, mut input) = ([T::ZERO; W], [T::ZERO; R]);
        for i in 0..W {
            out[i] = write[i][at];
        }
        for i in 0..R {
            input[i] = read[i][at];
        }
        let terms = body(out.each_mut(), input);
        for i in 0..W {
            write[i][at] = out[i];
        }
        for k in 0..S {
            sums[k] += terms[k];
        }
    }
    sums
}

#[inline(always)]
fn blocks<T: Scalar, const W: usize, const R: usize, const S: usize>(
    count: usize,
    write: &mut [&mut [T]; W],
    read: [&[T]; R],
    body: &impl Fn([&mut T; W], [T; R]) -> [T; S],
) -> [[T; LANES]; S] {
    let mut sums = [[T::ZERO; LANES]; S];
    for block in 0..count {
        // Loading a whole block before any store shows the compiler that its lanes are independent.
        let (mut written, mut given) = ([[T::ZERO; LANES]; W], [[T::ZERO; LANES]; R]);
        for i in 0..W {
            written[i] = write[i].as_chunks().0[block];
        }
        for i in 0..R {
            given[i] = read[i].as_chunks().0[block];
        }
        for lane in 0..LANES {
            let (mut out, mut input) = ([T::ZERO; W], [T::ZERO; R]);
            for i in 0..W {
                out[i] = written[i][lane];
            }
            for i in 0..R {
                input[i] = given[i][lane];
            }
            let terms = body(out.each_mut(), input);
            for i in 0..W {
                written[i][lane] = out[i];
            }
            for k in 0..S {
                sums[k][lane] += terms[k];
            }
        }
        for i in 0..W {
            write[i].as_chunks_mut().0[block] = written[i];
        }
    }
    sums
}

fn fold<T: Scalar, const S: usize>(lanes: &[[T; LANES]; S]) -> [T; S] {
    lanes.map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
}
