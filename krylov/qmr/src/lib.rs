//! The quasi-minimal residual family: short recurrences whose convergence is nearly as smooth as
//! GMRES's. Each tracks its true residual, not the quasi-residual's bound on it.

mod general;
mod smoothing;
mod symmetric;
mod transpose_free;

pub use general::Qmr;
pub use smoothing::Smoothing;
pub use symmetric::Sqmr;
pub use transpose_free::Tfqmr;
