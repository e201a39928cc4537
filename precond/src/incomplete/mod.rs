//! Incomplete factorisations.

mod ic;
mod ilu;
mod ilut;
mod level_zero;
mod threshold;

pub use ic::Ic;
pub use ilu::Ilu;
pub use ilut::Ilut;
