//! Scalars as they travel: one `f64` for each part.

use krylos_core::Scalar;

pub(crate) fn width<T: Scalar>() -> usize {
    1 + usize::from(T::IS_COMPLEX)
}

pub(crate) fn pack<T: Scalar>(values: impl Iterator<Item = T>, buffer: &mut [f64]) {
    for (parts, value) in buffer.chunks_exact_mut(width::<T>()).zip(values) {
        parts.copy_from_slice(&[value.re(), value.im()][..width::<T>()]);
    }
}

pub(crate) fn unpack<T: Scalar>(buffer: &[f64]) -> impl Iterator<Item = T> {
    let values = buffer.chunks_exact(width::<T>());
    values.map(|parts| T::from_parts(parts[0], parts[parts.len() - 1]))
}
