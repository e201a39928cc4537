//! Biconjugate gradients, and its stabilised, transpose-free form.

mod plain;
mod stabilized;

pub use plain::Bicg;
pub use stabilized::Bicgstab;
