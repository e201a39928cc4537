//! Fused, SIMD and threaded loops over the part of a vector that this process holds.
//!
//! Vectors are halved down to parts of a fixed size and the parts' sums are added back up the same
//! tree, so results are the same bits for any number of threads.

pub(crate) mod basis;
pub(crate) mod block;
mod sweep;
mod vector;

use std::array::from_fn;

pub(crate) use sweep::{serial_sweep, sweep};
pub use vector::{Vector, prefault};

use crate::Scalar;

/// The longest part that one thread takes: below this, a hand-over costs more than it saves.
pub(crate) const GRAIN: usize = 16_384;

/// Elements handled together: two AVX2 registers of `f64`.
pub const LANES: usize = 8;

/// Parts start at multiples of this.
pub(crate) const ALIGNMENT: usize = 8 * LANES;

/// One element of each of several vectors that are stored interleaved.
pub type Lanes<T> = [T; LANES];

/// Work on the elements from an offset on, given the matching parts of the written vectors.
type Part<'f, T, const W: usize, const S: usize> =
    dyn Fn(usize, usize, [&mut [T]; W]) -> [T; S] + Sync + 'f;

/// Calls `part(start, len, written)` on parts of `0..len` no longer than `grain`, in parallel, and
/// adds up what they return.
#[inline(never)]
pub(crate) fn partition<T: Scalar, const W: usize, const S: usize>(
    len: usize,
    grain: usize,
    write: [&mut [T]; W],
    part: &Part<T, W, S>,
) -> [T; S] {
    let threaded = len >= 2 * grain && rayon::current_num_threads() > 1;
    halve(0, len, grain.max(ALIGNMENT), threaded, write, part)
}

fn halve<T: Scalar, const W: usize, const S: usize>(
    start: usize,
    len: usize,
    grain: usize,
    threaded: bool,
    mut write: [&mut [T]; W],
    part: &Part<T, W, S>,
) -> [T; S] {
    if len <= grain {
        return part(start, len, write);
    }
    let half = (len / 2).next_multiple_of(ALIGNMENT);
    let front = from_fn(|i| {
        let (front, back) = std::mem::take(&mut write[i]).split_at_mut(half);
        write[i] = back;
        front
    });
    let first = || halve(start, half, grain, threaded, front, part);
    let second = || halve(start + half, len - half, grain, threaded, write, part);
    let (first, second) = if threaded {
        join(first, second)
    } else {
        (first(), second())
    };
    from_fn(|k| first[k] + second[k])
}

/// [`rayon::join`], whose machinery is compiled once and not for each pair of closures.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    fn erased(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let ((mut first, mut a), (mut second, mut b)) = ((Some(first), None), (Some(second), None));
    erased(&mut || a = first.take().map(|job| job()), &mut || {
        b = second.take().map(|job| job())
    });
    a.zip(b).expect("a join runs both jobs")
}

/// Runs `body` compiled for AVX2 if this processor has it. Loops that wait on memory gain nothing
/// from AVX-512, and each instruction set is another copy of every kernel to compile.
#[inline(always)]
pub fn simd<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(body);
    }
    body()
}

/// [`simd`] with AVX-512 as well, for loops that need its registers.
#[inline(always)]
pub(crate) fn wide_simd<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// Whether [`wide_simd`] has AVX-512's 32 registers.
pub(crate) fn has_wide_simd() -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return pulp::x86::V4::is_available();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    false
}

/// The power of two nearest `size` from below, clamped so that it and its inverse are finite in
/// `T`.
pub(crate) fn power_of_two<T: Scalar>(size: f64) -> f64 {
    let widest = if T::EPSILON > f64::EPSILON { 126 } else { 1022 };
    let exponent = ((size.to_bits() >> 52) as i64 & 0x7ff) - 1023;
    f64::from_bits(((exponent.clamp(-widest, widest) + 1023) as u64) << 52)
}

/// Asks for the memory that a loop over a stream will reach so many `elements` after this one. One core
/// alone does not otherwise keep enough loads in flight to draw its share of the bandwidth.
#[inline(always)]
pub fn prefetch<T>(element: &T, elements: isize) {
    let ahead = std::ptr::from_ref(element).wrapping_offset(elements);
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(ahead.cast());
    }
    _ = ahead;
}
