//! Complete factorisations, for which M = A. All of them factor in double precision, so that they
//! are compiled once for real entries and once for complex ones.
//!
//! `cholesky` is supernodal; `lu` and `pivoted-ldl` are multifrontal, with threshold pivoting. These three take
//! nested dissection where it fills less than minimum degree and could repay its time, and put dense rows last.
//! `ldl` factors a complex matrix as a real one of twice the order.

mod cholesky;
mod inertia;
#[cfg(feature = "ldl")]
mod ldl;
mod normal;
mod pivoted;

pub use cholesky::Cholesky;
pub use inertia::negative_eigenvalues;
#[cfg(feature = "ldl")]
pub use ldl::Ldl;
pub use normal::NormalCholesky;
pub use pivoted::{Lu, PivotedLdl, factorization_cost};
