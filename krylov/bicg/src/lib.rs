//! Biconjugate gradients, and its transpose-free forms: squared, and stabilised.

mod plain;
mod squared;
mod stabilized;

use krylos_core::Scalar;
pub use plain::Bicg;
pub use squared::Cgs;
pub use stabilized::Bicgstab;

/// Whether the residual is orthogonal to the shadow, so that only a new shadow leads on.
///
/// Where convection dominates, `rho` stays near ε‖r‖ for hundreds of steps that converge all the
/// same, and a restart while the residual is high only begins another climb. It gets there by
/// degrees, whereas a breakdown takes it from its `previous` size to rounding in one step.
fn is_orthogonal<T: Scalar>(rho: T, previous: T, residual: f64) -> bool {
    rho.modulus() <= T::EPSILON * (T::EPSILON * residual).max(1e3 * previous.modulus())
}
