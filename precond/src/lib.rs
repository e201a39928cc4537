//! Preconditioners and factorisations for Krylos.
//!
//! Each type here is a recipe: [`Setup::setup`](krylos_core::Setup::setup) turns it and an operator
//! A into the operator M⁻¹. Every M⁻¹ has an adjoint, says whether it is Hermitian, and allocates
//! nothing after its first application.
//!
//! ```
//! use krylos_core::{LinearOperator, Operator, gallery};
//! use krylos_precond::Cholesky;
//!
//! let a = Operator::new(gallery::poisson::<f64>(1, 3)?)?;
//! let inverse = a.precondition(&Cholesky::default())?;
//! let mut x = [0.0; 3];
//! inverse.apply(&[1.0, 0.0, 1.0], &mut x)?;
//! assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
//! # Ok::<(), krylos_core::Error>(())
//! ```

mod direct;
mod hermitian;
mod incomplete;
mod inverse;
mod jacobi;
mod ordering;
mod saddle;
mod scaling;
mod schwarz;
mod ssor;
mod triangular;

#[cfg(feature = "ldl")]
pub use direct::Ldl;
pub use direct::{Cholesky, Lu};
pub use incomplete::{Ic, Ilu};
pub use jacobi::Jacobi;
pub use krylos_core::config::Unpreconditioned;
pub use saddle::{BlockDiagonal, Constraint1, Constraint2, Hss};
pub use schwarz::Schwarz;
pub use ssor::Ssor;
