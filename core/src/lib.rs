//! Operators, vector kernels, the stopping driver and the named traits of Krylos.

mod error;
pub mod io;
mod scalar;

pub use error::{Error, ErrorKind, Result};
pub use num_complex::{Complex32, Complex64};
pub use scalar::Scalar;
