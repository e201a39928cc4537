//! Work vectors, placed in memory for streaming.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::MmapMut;

use crate::Scalar;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// A work vector of fixed length that dereferences to a slice.
///
/// It starts on a cache line. A long one asks for huge pages, which spare a streaming kernel most
/// of its page faults and address translations.
#[derive(Debug)]
pub struct Vector<T>(Storage<T>);

#[derive(Debug)]
enum Storage<T> {
    Heap(Vec<T>, usize),
    Mapped(MmapMut, Range<usize>),
}

impl<T: Scalar> Vector<T> {
    /// A vector of `len` zeros.
    #[inline(never)]
    pub fn zeros(len: usize) -> Self {
        Self(
            mapped(len.saturating_mul(size_of::<T>())).unwrap_or_else(|| {
                let slack = CACHE_LINE / size_of::<T>();
                let mut elements = vec![T::ZERO; len + slack];
                let start = elements.as_ptr().align_offset(CACHE_LINE).min(slack);
                elements.truncate(start + len);
                Storage::Heap(elements, start)
            }),
        )
    }
}

fn mapped<T>(bytes: usize) -> Option<Storage<T>> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if bytes < HUGE_PAGE || !cfg!(target_os = "linux") {
        return None;
    }
    // Vectors that all began on a page boundary would compete for the same cache sets.
    let stagger = COUNT.fetch_add(1, Relaxed) % 32 * (4096 + 5 * CACHE_LINE);
    let map = MmapMut::map_anon(bytes.checked_add(stagger + HUGE_PAGE)?).ok()?;
    let boundary = map.as_ptr().align_offset(HUGE_PAGE).min(HUGE_PAGE);
    // A refusal only costs speed.
    #[cfg(target_os = "linux")]
    map.advise_range(memmap2::Advice::HugePage, boundary, stagger + bytes)
        .ok();
    let start = boundary + stagger;
    Some(Storage::Mapped(map, start..start + bytes))
}

/// Backs the capacity of a long vector that is about to be filled. One call takes half the time of a page
/// fault for each page.
pub fn prefault<T>(mut vector: Vec<T>) -> Vec<T> {
    populate(
        vector.as_mut_ptr().cast(),
        vector.capacity() * size_of::<T>(),
    );
    vector
}

#[allow(unsafe_code)]
fn populate(start: *mut u8, bytes: usize) {
    /// A multiple of any size of page.
    const ALIGNMENT: usize = 1 << 16;
    /// The call cannot be cancelled, so it must be short.
    const MOST: usize = 256 << 20;
    if bytes >= HUGE_PAGE / 2 {
        let first = start.wrapping_add(start.align_offset(ALIGNMENT));
        let len = bytes.min(MOST) - 2 * ALIGNMENT;
        // SAFETY: this advice changes no memory's contents, and the range lies within the caller's
        // allocation. A refusal only costs speed.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(first.cast(), len, libc::MADV_POPULATE_WRITE)
        };
        _ = (first, len);
    }
}

impl<T> Default for Vector<T> {
    fn default() -> Self {
        Self(Storage::Heap(Vec::new(), 0))
    }
}

impl<T: Scalar> Deref for Vector<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap(elements, start) => &elements[*start..],
            Storage::Mapped(map, bytes) => bytemuck::cast_slice(&map[bytes.clone()]),
        }
    }
}

impl<T: Scalar> DerefMut for Vector<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap(elements, start) => &mut elements[*start..],
            Storage::Mapped(map, bytes) => bytemuck::cast_slice_mut(&mut map[bytes.clone()]),
        }
    }
}
