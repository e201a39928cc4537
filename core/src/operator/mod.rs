//! Linear operators. The trait and the shared handle are defined in terms of each other, so both are here.

mod algebra;
mod closure;
mod columns;
mod csr;
mod declared;
#[cfg(feature = "faer")]
mod faer;
mod foreign;
mod handle;
#[cfg(feature = "nalgebra")]
mod nalgebra;
mod near_null;
mod properties;
mod side_data;
mod stored;

use std::any::Any;
use std::sync::Arc;

pub use closure::FnOperator;
pub use handle::Setup;
pub use near_null::NearNullSpace;
pub use properties::Properties;
pub use side_data::{Coordinates, Gradient, Inertia};

use crate::kernels::{Lanes, sweep};
use crate::{Error, Result, Scalar, Space, SparseMatrix};

/// A linear map. Only the shape and [`apply`](Self::apply) are required; the rest are capabilities,
/// and a recipe that needs a missing one says so when it is set up.
///
/// In a distributed [`Space`], sizes and vectors are those of this rank's part.
pub trait LinearOperator<T: Scalar>: Send + Sync {
    /// The number of rows.
    fn nrows(&self) -> usize;

    /// The number of columns.
    fn ncols(&self) -> usize;

    /// y ← Ax. An [`Operator`] checks the lengths before it calls this.
    fn apply(&self, x: &[T], y: &mut [T]) -> Result<()>;

    /// y ← Aᴴx. Declare it in [`properties`](Self::properties). A Hermitian operator needs none.
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
        if self.properties().hermitian {
            return self.apply(x, y);
        }
        Err(Error::unsupported(format!(
            "{} has no adjoint",
            self.name()
        )))
    }

    /// y ← Ax for a square A, and ⟨x, y⟩ over this rank's elements. Override it to fuse the two.
    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T> {
        self.apply(x, y)?;
        Ok(sweep([], [x, y], |[], [x, y]| [x.conj() * y])[0])
    }

    /// What error messages call this operator.
    fn name(&self) -> &str {
        "a matrix-free operator"
    }

    /// What is known about this operator.
    fn properties(&self) -> Properties {
        Properties::default()
    }

    /// Where this operator's vectors live.
    fn space(&self) -> Space {
        Space::serial()
    }

    /// All the entries, if they are known and held by this process.
    fn entries(&self) -> Option<SparseMatrix<T>> {
        None
    }

    /// The entries that couple this rank's elements with each other.
    fn local_block(&self) -> Option<SparseMatrix<T>> {
        self.entries()
    }

    /// The diagonal, if it is known.
    fn diagonal(&self) -> Option<Vec<T>> {
        self.local_block()?.diagonal()
    }

    /// For a preconditioner M⁻¹, how the operator that it was set up on splits around M.
    fn splitting(&self) -> Option<Splitting<'_, T>> {
        None
    }

    /// What this operator was made from, for a preconditioner that is designed for that structure.
    fn structure<'a>(&self) -> Option<Structure<'a, T>>
    where
        Self: 'a,
    {
        None
    }

    /// What [`Operator::new`] should use in this operator's place: a copy in a faster layout, say.
    fn prepared<'a>(&self) -> Result<Option<Operator<'a, T>>>
    where
        Self: 'a,
    {
        Ok(None)
    }

    /// For a preconditioner, the same one for an operator with other values on the same pattern, if
    /// that costs less than a new set-up. [`Solver::update`](crate::Solver::update) asks for it.
    fn refreshed<'a>(&self, _operator: &Operator<'a, T>) -> Result<Option<Operator<'a, T>>> {
        Ok(None)
    }

    /// The sum of the moduli in each row, if the entries are stored or as cheap as if they were. Those of a
    /// sum's terms do not cancel.
    #[doc(hidden)]
    fn row_sizes(&self) -> Option<Vec<f64>> {
        None
    }

    /// Whether it is known to be the identity, and so need not be applied.
    #[doc(hidden)]
    fn is_identity(&self) -> bool {
        false
    }

    /// The number of vectors that each of its arguments interleaves.
    #[doc(hidden)]
    fn lanes(&self) -> usize {
        1
    }

    /// This rank's rows, with the columns of the whole matrix.
    #[doc(hidden)]
    fn local_rows(&self) -> Option<SparseMatrix<T>> {
        None
    }

    /// [`apply`](Self::apply) to several interleaved vectors in one pass, or `false` if there is no
    /// such way.
    #[doc(hidden)]
    fn apply_lanes(&self, _x: &[Lanes<T>], _y: &mut [Lanes<T>]) -> Result<bool> {
        Ok(false)
    }
}

/// Any [`LinearOperator`], cheap to clone, with `+`, `-` and `*`.
///
/// Shapes are checked on composition, so `+`, `-` and `*` between operators give a [`Result`].
///
/// ```
/// use krylos_core::{LinearOperator, Operator};
///
/// let a = Operator::new(ndarray::array![[1.0, 2.0], [3.0, 4.0]])?;
/// let normal = (a.adjoint()? * &a + 2.0 * Operator::identity(2))?;
/// let mut y = [0.0; 2];
/// normal.apply(&[1.0, 0.0], &mut y)?;
/// assert_eq!(y, [12.0, 14.0]);
/// # Ok::<(), krylos_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Operator<'a, T> {
    inner: Arc<dyn LinearOperator<T> + 'a>,
    rows: usize,
    columns: usize,
    space: Space,
    side_data: side_data::SideData,
}

/// What an operator was made from. Only its maker and the preconditioners designed for it interpret
/// this. The operators are kept apart from the description because they may borrow, and [`Any`] cannot.
#[derive(Clone)]
pub struct Structure<'a, T> {
    /// Plain data, whose type tells which structure this is.
    pub description: Arc<dyn Any + Send + Sync>,
    /// The parts that are known, in an order that the description's type defines.
    pub parts: Vec<Option<Operator<'a, T>>>,
    /// The parts that depend on a parameter.
    pub family: Option<Arc<dyn Family<T> + 'a>>,
}

/// Operators as a function of one parameter. Unlike a closure's, its lifetime can be shortened.
pub trait Family<T>: Send + Sync {
    /// The operators for this value.
    fn at<'s>(&self, parameter: f64) -> Result<Vec<Operator<'s, T>>>
    where
        Self: 's;
}

/// A = weight·M + remainder, for a preconditioner M⁻¹ of A.
///
/// A method that has both z = M⁻¹v and v then gets Az as weight·v + remainder·z, without applying A.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Splitting<'a, T> {
    /// The multiple of M in A.
    pub weight: f64,
    /// A − weight·M.
    pub remainder: &'a dyn LinearOperator<T>,
    pub(crate) system: Option<&'a Operator<'a, T>>,
}

impl<'a, T> Splitting<'a, T> {
    /// The splitting A = weight·M + remainder.
    pub fn new(weight: f64, remainder: &'a dyn LinearOperator<T>) -> Self {
        Self {
            weight,
            remainder,
            system: None,
        }
    }

    /// Names A, so that a solver on any other operator leaves the splitting unused. Without this it
    /// is taken to be a splitting of whatever operator it preconditions.
    #[must_use]
    pub fn of(self, system: &'a Operator<'a, T>) -> Self {
        Self {
            system: Some(system),
            ..self
        }
    }
}

/// The methods of [`LinearOperator`] that a wrapper hands to what it wraps, unchanged.
macro_rules! forward_capabilities {
    ($this:ident => $inner:expr) => {
        fn name(&$this) -> &str {
            $inner.name()
        }
        fn entries(&$this) -> Option<SparseMatrix<T>> {
            $inner.entries()
        }
        fn local_block(&$this) -> Option<SparseMatrix<T>> {
            $inner.local_block()
        }
        fn diagonal(&$this) -> Option<Vec<T>> {
            $inner.diagonal()
        }
        fn row_sizes(&$this) -> Option<Vec<f64>> {
            $inner.row_sizes()
        }
        fn is_identity(&$this) -> bool {
            $inner.is_identity()
        }
        fn lanes(&$this) -> usize {
            $inner.lanes()
        }
        fn local_rows(&$this) -> Option<SparseMatrix<T>> {
            $inner.local_rows()
        }
        fn apply_lanes(&$this, x: &[$crate::Lanes<T>], y: &mut [$crate::Lanes<T>]) -> Result<bool> {
            $inner.apply_lanes(x, y)
        }
        fn refreshed<'s>(&$this, operator: &Operator<'s, T>) -> Result<Option<Operator<'s, T>>> {
            $inner.refreshed(operator)
        }
        fn splitting(&$this) -> Option<Splitting<'_, T>> {
            $inner.splitting()
        }
        fn structure<'s>(&$this) -> Option<$crate::Structure<'s, T>>
        where
            Self: 's,
        {
            $inner.structure()
        }
    };
}
use forward_capabilities;

impl<T: Scalar, A: LinearOperator<T> + ?Sized> LinearOperator<T> for &A {
    forward_capabilities!(self => (**self));

    fn nrows(&self) -> usize {
        (**self).nrows()
    }
    fn ncols(&self) -> usize {
        (**self).ncols()
    }
    fn apply(&self, x: &[T], y: &mut [T]) -> Result<()> {
        (**self).apply(x, y)
    }
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
        (**self).apply_adjoint(x, y)
    }
    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T> {
        (**self).apply_dot(x, y)
    }
    fn properties(&self) -> Properties {
        (**self).properties()
    }
    fn space(&self) -> Space {
        (**self).space()
    }
    fn prepared<'a>(&self) -> Result<Option<Operator<'a, T>>>
    where
        Self: 'a,
    {
        (**self).prepared()
    }
}
