//! Sparse LDLᴴ without pivoting, for definite and quasi-definite matrices: analysed once, and
//! factored as often as the values change.
//!
//! The method is the left-looking supernodal one of Ng and Peyton (1993), on faer's dense products.
//! faer's own factorisation can be neither cancelled nor repeated without permuting again.

mod analysis;
mod graph;
mod halves;
mod layout;
mod minimum_fill;
mod numeric;
mod panel;
mod pattern;
mod remainder;
mod solve;
mod thin;
mod thin_kernels;
mod tree;

pub use analysis::Analysis;
pub(crate) use analysis::supernodes;
pub(crate) use layout::{Layout, Panel};
pub use numeric::{Ldl, Pivots};
pub use panel::Field;
pub(crate) use panel::{multiply, view, view_mut};
pub use pattern::{Groups, Triangle};
pub use remainder::{Heuristic, Remainder};
pub(crate) use tree::DISSECTION_FLOPS;
pub use tree::Elimination;
