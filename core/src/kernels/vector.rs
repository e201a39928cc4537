//! Work vectors, placed in memory for streaming.

use std::ops::{Deref, DerefMut};

use crate::Scalar;

const CACHE_LINE: usize = 64;

/// A work vector of fixed length that starts on a cache line. It dereferences to a slice.
#[derive(Debug, Default)]
pub struct Vector<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Scalar> Vector<T> {
    /// A vector of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let slack = CACHE_LINE / size_of::<T>();
        let mut storage = vec![T::ZERO; len + slack];
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl<T> Deref for Vector<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Vector<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
