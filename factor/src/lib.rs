//! Sparse factorisations, and the orderings and scalings that prepare a matrix for them.
//!
//! This crate is internal to Krylos: its interface may change in any release. The recipes that users
//! name, such as `cholesky` and `lu`, are in `krylos-precond`.

mod buckets;
mod cost;
pub mod matching;
pub mod multifrontal;
pub mod ordering;
mod room;
pub mod scaling;
pub mod supernodal;

pub use buckets::Buckets;
pub use cost::Cost;
pub use room::require_room;
