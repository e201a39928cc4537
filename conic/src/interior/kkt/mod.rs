//! The solvers of the interior-point method's KKT systems, by name, and what it takes to add one.
//!
//! A solver need not be exact: the matrix is regularised, and a Krylov method removes the error of
//! both where it would matter.

mod blocks;
mod factor;
mod krylov;
mod matrix;
mod order;

use std::fmt::Debug;

use factor::Factorization;
use krylos_core::{Cancellation, Method, Named, Result};
use krylov::Iterative;
pub(super) use matrix::Assembly;
pub use matrix::KktMatrix;
use order::System;
use serde::{Deserialize, Serialize};

/// A KKT solver's recipe, by name. Register one with `#[typetag::serde(name = "…")]` on its impl.
#[typetag::serde(tag = "type")]
pub trait KktSolver: Debug + Send + Sync {
    /// Does the work that depends only on the pattern.
    fn analyze(
        &self,
        matrix: &KktMatrix,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn KktFactor>>;
}

/// A KKT solver set up on a pattern.
pub trait KktFactor: Send {
    /// Takes the present values. After an error of kind `Numerical` it is given a larger regularisation.
    fn factor(&mut self, matrix: &KktMatrix, cancellation: &Cancellation) -> Result<()>;

    /// x ← K⁻¹x. An error of kind `Numerical` ends the attempt, and any other the solve.
    fn solve(&mut self, x: &mut [f64]) -> Result<()>;

    /// Takes the norms of the errors that do no harm in the variables' and in the rows' equations of the next solves, if they
    /// are known. A solver that iterates can stop there.
    fn expect(&mut self, _allowed: Option<[f64; 2]>) {}

    /// Whether its solves are far from exact, so that no point is polished with them.
    #[doc(hidden)]
    fn iterates(&self) -> bool {
        false
    }

    /// The [work](krylos_program::cost) of a factorisation and of a solve. Extra correctors are taken where the
    /// first is much the larger.
    #[doc(hidden)]
    fn work(&self) -> [f64; 2] {
        [0.0; 2]
    }
}

macro_rules! kkt_solver {
    ($(#[$doc:meta])* $name:literal, $recipe:ident, $order:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $recipe {}

        #[typetag::serde(name = $name)]
        impl KktSolver for $recipe {
            fn analyze(&self, matrix: &KktMatrix, cancellation: &Cancellation) -> Result<Box<dyn KktFactor>> {
                Ok(Box::new(Factorization::new(matrix, order::find(matrix, $order, cancellation)?)?))
            }
        }
    };
}

kkt_solver! {
    /// `ldl`: a supernodal LDL' of the whole matrix, in a fill-reducing order.
    "ldl", Ldl, Some(System::Augmented)
}
kkt_solver! {
    /// `normal-equations`: the variables are eliminated first, which leaves ADA' to factor. Those with
    /// dense columns, or that P couples, stay beside it as a border.
    "normal-equations", NormalEquations, Some(System::Normal)
}
kkt_solver! {
    /// `dual-normal-equations`: the rows are eliminated first, which leaves P + A'DA to factor. Dense rows stay beside it.
    "dual-normal-equations", DualNormalEquations, Some(System::DualNormal)
}

/// `krylov`: a Krylov method on the normal equations or on the dual's, preconditioned by a factor of their heavy terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Krylov {
    /// The method; `cg` by default.
    pub method: Named<dyn Method>,
}

impl Default for Krylov {
    fn default() -> Self {
        Self {
            method: krylos_cg::Cg::default().into(),
        }
    }
}

#[typetag::serde(name = "krylov")]
impl KktSolver for Krylov {
    fn analyze(&self, matrix: &KktMatrix, _: &Cancellation) -> Result<Box<dyn KktFactor>> {
        Ok(Box::new(Iterative::new(matrix, self.method.clone(), None)?))
    }
}

/// `auto`: whichever of [`Ldl`], [`NormalEquations`] and [`DualNormalEquations`] takes the fewest flops. Where even that
/// fills in on a linear program, [`Krylov`] goes first for as long as it is quicker.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

/// `auto` starts with `krylov` if a factorisation takes as long as so many of its products.
const MIN_PRODUCTS: f64 = 250.0;

#[typetag::serde(name = "auto")]
impl KktSolver for Auto {
    fn analyze(
        &self,
        matrix: &KktMatrix,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn KktFactor>> {
        let whole = order::find(matrix, None, cancellation)?;
        if factor::work_of(&whole) >= MIN_PRODUCTS * Iterative::product_work(matrix)
            && matrix.is_linear
            && blocks::diagonal_side(matrix).is_some()
        {
            return Ok(Box::new(Iterative::new(
                matrix,
                Krylov::default().method,
                Some(whole),
            )?));
        }
        Ok(Box::new(Factorization::new(matrix, whole)?))
    }
}
