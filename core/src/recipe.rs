//! The named traits. A recipe is data, serialised by name; setting it up gives an operator.

use std::fmt::Debug;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use sprs::CsMat;

use crate::config::{FilePath, Named, Parameter};
use crate::{
    Columns, Complex64, Error, Iterate, LinearOperator, Operator, Recurrence, Result, Scalar,
    Setup, Stage, System,
};

/// An operator's recipe, as typed Rust. [`OperatorRecipe`] gives it a name.
pub trait Build<T: Scalar>: Send + Sync {
    /// The operator. Complex data asked for as real gives [`ErrorKind::Complex`](crate::ErrorKind).
    fn build(&self) -> Result<Operator<'static, T>>;

    /// Some of the rows, with all their columns, without forming the others: a rank's part of the
    /// matrix. `choose` is told the number of rows.
    fn build_rows(&self, _choose: &dyn Fn(usize) -> Range<usize>) -> Result<CsMat<T>> {
        Err(Error::unsupported(
            "this operator cannot be built a few rows at a time; use a Matrix Market file",
        ))
    }
}

/// A Krylov method, by name. Register one with `#[typetag::serde(name = "…")]` on an empty impl.
#[typetag::serde(tag = "type")]
pub trait Method: Iterate<f64> + Iterate<Complex64> + Debug {}

/// A preconditioner, by name. Register one with `#[typetag::serde(name = "…")]` on an empty impl.
#[typetag::serde(tag = "type")]
pub trait Preconditioner: Setup<f64> + Setup<Complex64> + Debug {
    /// For a sweep of ADMM, its penalty β. An ECQP's solver then poses the system with that β,
    /// by default as ADMM's fixed point, and derives ADMM's oracles once for both to share.
    fn admm_penalty(&self) -> Option<Parameter> {
        None
    }

    /// Whether it is an exact factorisation that carries its [`Inertia`](crate::Inertia) as side data. An eigensolver
    /// can then find an end of the spectrum by inverting, and count the eigenvalues.
    fn gives_inertia(&self) -> bool {
        false
    }
}

/// `none`: M = I.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Unpreconditioned {}

#[typetag::serde(name = "none")]
impl Preconditioner for Unpreconditioned {}

impl<T: Scalar> Setup<T> for Unpreconditioned {
    #[inline(never)]
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        Ok(Operator::identity(operator.ncols()))
    }
}

/// An operator, by name. Register one with `#[typetag::serde(name = "…")]` on an empty impl.
#[typetag::serde(tag = "type")]
pub trait OperatorRecipe: Build<f64> + Build<Complex64> + Debug {
    /// The matrix file that holds exactly this operator, if there is one. A caller may then read it
    /// for itself: its header first, or only some rows.
    fn matrix_file(&self) -> Option<FilePath> {
        None
    }
}

/// The scalars on which recipes work by name: `f64` and [`Complex64`]. A recipe that holds a
/// [`Named`] one uses this bound in place of [`Scalar`].
#[diagnostic::on_unimplemented(
    message = "recipes by name work on `f64` and `Complex64`, but not on `{Self}`",
    label = "this needs a scalar in double precision",
    note = "convert the data to `f64`, or name the types in code: `Solver::builder(Cg::default()).preconditioner(Ic::default())`"
)]
pub trait NamedScalar: Scalar {
    #[doc(hidden)]
    fn method(recipe: &dyn Method) -> &dyn Iterate<Self>;
    #[doc(hidden)]
    fn preconditioner(recipe: &dyn Preconditioner) -> &dyn Setup<Self>;
    #[doc(hidden)]
    fn operator(recipe: &dyn OperatorRecipe) -> &dyn Build<Self>;
}

macro_rules! named_scalar {
    ($($scalar:ty),*) => {$(
        impl NamedScalar for $scalar {
            fn method(recipe: &dyn Method) -> &dyn Iterate<Self> {
                recipe
            }
            fn preconditioner(recipe: &dyn Preconditioner) -> &dyn Setup<Self> {
                recipe
            }
            fn operator(recipe: &dyn OperatorRecipe) -> &dyn Build<Self> {
                recipe
            }
        }
    )*};
}

named_scalar!(f64, Complex64);

impl<T: NamedScalar> Iterate<T> for Named<dyn Method> {
    fn recurrence(&self, system: &System<T>) -> Result<Box<dyn Recurrence<T>>> {
        T::method(&**self).recurrence(system)
    }

    fn stages(
        &self,
        operator: &Operator<T>,
        preconditioner: Option<&Operator<T>>,
    ) -> Result<Vec<Stage<T>>> {
        T::method(&**self).stages(operator, preconditioner)
    }

    fn columns(&self) -> Columns {
        T::method(&**self).columns()
    }
}

impl<T: NamedScalar> Setup<T> for Named<dyn Preconditioner> {
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        operator.precondition(T::preconditioner(&**self))
    }
}

impl<T: NamedScalar> Build<T> for Named<dyn OperatorRecipe> {
    fn build(&self) -> Result<Operator<'static, T>> {
        T::operator(&**self).build()
    }

    fn build_rows(&self, choose: &dyn Fn(usize) -> Range<usize>) -> Result<CsMat<T>> {
        T::operator(&**self).build_rows(choose)
    }
}

macro_rules! named_from_recipe {
    ($($trait:ident),*) => {$(
        impl<R: $trait + 'static> From<R> for Named<dyn $trait> {
            fn from(recipe: R) -> Self {
                Self::new(Box::new(recipe))
            }
        }
    )*};
}

named_from_recipe!(Method, Preconditioner, OperatorRecipe);
