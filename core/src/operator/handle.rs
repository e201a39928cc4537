//! Making an [`Operator`], and asking it for what a recipe needs.

use std::fmt;
use std::sync::Arc;

use super::{Operator, Splitting, forward_capabilities};
use crate::error::check_lengths;
use crate::{Cancellation, Error, LinearOperator, Properties, Result, Scalar, Space, SparseMatrix};

/// A preconditioner's recipe, as typed Rust. [`Preconditioner`](crate::Preconditioner) gives it a name.
pub trait Setup<T: Scalar>: Send + Sync {
    /// The operator that applies M⁻¹, an approximate inverse of `operator`.
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>>;
}

/// An operator that applies M⁻¹ is its own recipe, whatever it is set up on.
impl<T: Scalar> Setup<T> for Operator<'static, T> {
    fn setup<'a>(&self, _: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        Ok(self.clone())
    }
}

impl<'a, T: Scalar> Operator<'a, T> {
    /// Takes or borrows an operator. A sprs matrix is copied into a [`SparseMatrix`]; an ndarray
    /// array is used in place. Either is refused if it has an entry that is not finite.
    pub fn new(operator: impl LinearOperator<T> + 'a) -> Result<Self> {
        Ok(match operator.prepared()? {
            Some(prepared) => prepared,
            None => Self::wrap(operator),
        })
    }

    /// [`new`](Self::new) for an operator that needs no preparing, and so cannot be refused.
    pub fn wrap(operator: impl LinearOperator<T> + 'a) -> Self {
        Self {
            rows: operator.nrows(),
            columns: operator.ncols(),
            space: operator.space(),
            side_data: Default::default(),
            inner: Arc::new(operator),
        }
    }

    /// Sets a preconditioner up on this operator. If that fails on one rank, it fails on all.
    pub fn precondition(&self, recipe: &(impl Setup<T> + ?Sized)) -> Result<Self> {
        self.space
            .in_step(|| {
                self.space.agree(self.cancellation().check())?;
                self.space.agree(recipe.setup(self))
            })
            .map(|preconditioner| preconditioner.in_space(&self.space))
    }

    /// This operator, with a token that cancels whatever is set up on it or on a composition of it:
    /// the set-ups, and every later solve, inner ones included.
    #[must_use]
    pub fn with_cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.space.cancellation = cancellation.clone();
        self
    }

    /// The token that a long set-up on this operator should [`check`](Cancellation::check).
    pub fn cancellation(&self) -> &Cancellation {
        &self.space.cancellation
    }

    /// This operator, with the token and the side data of one that it replaces, unless it has its own.
    #[doc(hidden)]
    #[must_use]
    pub fn succeeding(mut self, earlier: &Self) -> Self {
        self.space.cancellation = self.space.cancellation.or(earlier.cancellation());
        self.side_data = self.side_data.or(&earlier.side_data);
        self
    }

    /// Whether the two are handles to one operator.
    pub(crate) fn is_same(&self, other: &Operator<T>) -> bool {
        std::ptr::addr_eq(Arc::as_ptr(&self.inner), Arc::as_ptr(&other.inner))
    }

    /// This operator acting on each rank's part of the vectors of `space`.
    #[doc(hidden)]
    #[must_use]
    pub fn in_space(self, space: &Space) -> Self {
        let space = Space::shared([self.space, space.clone()]);
        Self { space, ..self }
    }

    /// The order, or an error that says that `recipe` needs a square operator.
    #[inline(never)]
    pub fn require_square(&self, recipe: &str) -> Result<usize> {
        if self.rows == self.columns {
            return Ok(self.rows);
        }
        Err(Error::shape(format!(
            "{recipe} needs a square operator, but {} is {}×{}",
            self.name(),
            self.rows,
            self.columns
        )))
    }

    /// The entries of a square operator, or an error that says that `recipe` needs them.
    #[inline(never)]
    pub fn require_entries(&self, recipe: &str) -> Result<SparseMatrix<T>> {
        self.require_square(recipe)?;
        if self.space.ranks() > 1 {
            return Err(Error::unsupported(format!(
                "{recipe} needs the whole matrix, which is spread over {} ranks; use schwarz to \
                 apply it to each rank's block, or use jacobi or chebyshev",
                self.space.ranks()
            )));
        }
        let a = self.entries().ok_or_else(|| {
            Error::unsupported(format!(
                "{recipe} needs the operator's entries, which {} does not give; pass a matrix, or \
                 use a matrix-free preconditioner such as chebyshev",
                self.name()
            ))
        })?;
        // What a set-up takes on the way, before it asks for its factors.
        a.require_room(2.0, 6, recipe).map(|()| a)
    }

    /// The diagonal of a square operator, or an error that says that `recipe` needs it.
    #[inline(never)]
    pub fn require_diagonal(&self, recipe: &str) -> Result<Vec<T>> {
        self.require_square(recipe)?;
        self.diagonal().ok_or_else(|| {
            Error::unsupported(format!(
                "{recipe} needs the operator's diagonal, which {} does not give; supply one, or \
                 pass a matrix",
                self.name()
            ))
        })
    }

    /// An error, if there is no adjoint, that says that `recipe` needs it.
    #[inline(never)]
    pub fn require_adjoint(&self, recipe: &str) -> Result<()> {
        if self.properties().adjoint {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "{recipe} needs the operator's adjoint, which {} does not give; supply one",
            self.name()
        )))
    }
}

impl<T: Scalar> LinearOperator<T> for Operator<'_, T> {
    forward_capabilities!(self => self.inner);

    #[inline]
    fn nrows(&self) -> usize {
        self.rows
    }

    #[inline]
    fn ncols(&self) -> usize {
        self.columns
    }

    #[inline]
    fn apply(&self, x: &[T], y: &mut [T]) -> Result<()> {
        check_lengths(self.rows, self.columns, x, y)?;
        self.space.hold(self.inner.apply(x, y))
    }

    #[inline]
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<()> {
        check_lengths(self.columns, self.rows, x, y)?;
        self.space.hold(self.inner.apply_adjoint(x, y))
    }

    #[inline]
    fn apply_dot(&self, x: &[T], y: &mut [T]) -> Result<T> {
        self.require_square("a product fused with its dot")?;
        check_lengths(self.rows, self.columns, x, y)?;
        self.space.hold(self.inner.apply_dot(x, y))
    }

    fn properties(&self) -> Properties {
        self.inner.properties()
    }

    fn space(&self) -> Space {
        self.space.clone()
    }

    fn prepared<'a>(&self) -> Result<Option<Operator<'a, T>>>
    where
        Self: 'a,
    {
        Ok(Some(self.clone()))
    }
}

impl<T: Scalar> fmt::Debug for Operator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}×{})", self.name(), self.rows, self.columns)
    }
}
