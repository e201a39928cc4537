//! The documented layout of a program: one list of rows, in which bounds on variables are rows too, and a
//! semidefinite block has a row for each entry of its triangle.
//!
//! Users give data and get multipliers in this layout. It is not how a [`Program`](crate::Program) is stored.

mod builder;
mod checks;
mod convexity;
mod crossed;
mod factors;
mod layout;
mod members;
mod names;
mod point;
mod problem;
mod ranks;
mod squares;
mod update;

pub use builder::ProblemBuilder;
pub use checks::{INFINITE, check_finite, check_length, checked_bounds};
pub use names::{NameList, Names};
pub use point::RowPoint;
pub use problem::Problem;
pub use squares::{Quantity, Squares, rotate};
pub use update::Update;
