//! An archive's real arrays, by name.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use ndarray::{ArrayD, IxDyn, ShapeBuilder};

use super::archive::Archive;
use super::header::Header;
use crate::binary::failure;

pub(crate) type Dense = ArrayD<f64>;

pub(crate) struct Arrays<'b>(Archive<'b>);

impl<'b> Arrays<'b> {
    pub(crate) fn new(bytes: &'b [u8]) -> Result<Self> {
        Archive::new(bytes).map(Self)
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.0.names()
    }

    /// The array of this `name`, if there is one.
    pub(crate) fn get(&self, name: &str) -> Result<Option<Dense>> {
        let read = || {
            self.0.read(name, &|source, length| {
                let header = Header::read(source, Some(length))?;
                let (number, 1) = header.number()? else {
                    return Err(Error::input("it must be real, but is complex"));
                };
                ensure_memory(header.size().saturating_mul(8), "the array")?;
                let mut values = Vec::with_capacity(header.size() as usize);
                number.stream(source, header.size(), failure, &mut |_, numbers| {
                    values.extend_from_slice(numbers);
                    Ok(())
                })?;
                let shape = Vec::from_iter(header.shape.iter().map(|&size| size as usize));
                Dense::from_shape_vec(IxDyn(&shape).set_f(header.is_by_columns), values)
                    .map_err(Error::shape)
            })
        };
        self.0.has(name).then(read).transpose()
    }
}
