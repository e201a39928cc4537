//! Incomplete factorisations.

mod ic;
mod ilu;
mod level_zero;

pub use ic::Ic;
pub use ilu::Ilu;
