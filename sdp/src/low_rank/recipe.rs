//! The engine's settings.

use krylos_core::{Method, Named, Preconditioner};
use serde::{Deserialize, Serialize};

/// `low-rank`: holds each semidefinite multiplier as a factor V with few columns, and never forms a dense block.
///
/// It needs the matrices' entries, a linear objective, and no cones but semidefinite ones. It is quick where the
/// solution has a low rank, and most of all where the equations only fix the diagonal.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LowRank {
    /// The Krylov method of the Newton steps; `cg` by default. Where only the diagonal is fixed, sweeps take the place
    /// of those steps, unless this or the preconditioner is named.
    pub method: Option<Named<dyn Method>>,
    /// Their preconditioner; `jacobi` by default.
    pub preconditioner: Option<Named<dyn Preconditioner>>,
    /// The columns to start with; by default from 8 to 24.
    pub rank: Option<usize>,
    /// The most columns; by default as many as any solution can need.
    pub max_rank: Option<usize>,
}
