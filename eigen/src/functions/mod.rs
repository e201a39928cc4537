//! Functions of an operator, applied to a vector.

mod exponential;
mod process;
mod shifted;

pub use exponential::{Exponential, Trajectory};
pub use shifted::solve_shifted;
