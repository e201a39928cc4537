//! Preconditioners and factorisations for Krylos.
//!
//! Each type here is a recipe: [`Setup::setup`](krylos_core::Setup::setup) turns it and an operator
//! A into the operator M⁻¹. Every M⁻¹ has an adjoint, says whether it is Hermitian, and allocates
//! nothing after its first application.
//!
//! | For | See |
//! |---|---|
//! | Any operator, also across ranks | [`Jacobi`], [`BlockJacobi`], [`Chebyshev`], [`Schwarz`] |
//! | Definite matrices | [`Multigrid`], [`Amg`], [`Ic`], [`Ssor`], [`Cholesky`] |
//! | General and indefinite matrices | [`Ilu`], [`Ilut`], [`Lu`], [`PivotedLdl`], and `Ldl` with the `ldl` feature |
//! | Saddle-point systems | [`FieldSplit`], [`LeastSquaresCommutator`], and those of `krylos-admm` |
//! | Edge elements | [`AuxiliarySpace`] |
//! | Least squares | [`ColumnScaling`], [`NormalCholesky`] |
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

mod block_jacobi;
mod character;
mod chebyshev;
mod column_scaling;
mod dense;
mod direct;
mod field_split;
mod hermitian;
mod incomplete;
mod inverse;
mod isolated;
mod jacobi;
pub mod multigrid;
mod precision;
mod schwarz;
mod ssor;
mod triangular;

pub use block_jacobi::BlockJacobi;
#[doc(hidden)]
pub use character::Character;
pub use chebyshev::Chebyshev;
pub use column_scaling::ColumnScaling;
#[cfg(feature = "ldl")]
pub use direct::Ldl;
pub use direct::{Cholesky, Lu, NormalCholesky, PivotedLdl};
pub use field_split::{Coupling, Field, FieldSplit, LeastSquaresCommutator, SchurParts};
pub use incomplete::{Ic, Ilu, Ilut};
pub use jacobi::Jacobi;
pub use krylos_core::Unpreconditioned;
pub use multigrid::{Amg, AuxiliarySpace, Multigrid};
pub use schwarz::Schwarz;
pub use ssor::Ssor;
#[doc(hidden)]
pub use {direct::factorization_cost, direct::negative_eigenvalues, krylos_factor::Cost};
