//! The traits of a method.

use std::fmt::Debug;

use krylos_core::{Budget, Complex64, Named, NamedScalar, Preconditioner, Result, Scalar, Vector};

use crate::{Problem, Task, Which};

/// An eigensolver, by name. Register one with `#[typetag::serde(name = "…")]` on an empty impl.
#[typetag::serde(tag = "type")]
pub trait Eigensolver: Search<f64> + Search<Complex64> + Debug {}

/// An eigensolver's recipe, as typed Rust. [`Eigensolver`] gives it a name.
pub trait Search<T: Scalar>: Send + Sync {
    /// Begins a search for [`Task::count`] eigenpairs. The driver begins another, with the pairs that it has
    /// accepted [locked](Task::orthonormalize), if a residual is too large or an eigenvalue may have been missed.
    fn start<'t>(&self, task: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>>;

    /// Whether the method takes only Hermitian problems.
    fn needs_hermitian(&self) -> bool {
        false
    }

    /// Whether it works with A, B and a preconditioner. Otherwise it works with [`Task::transform`].
    fn is_preconditioned(&self) -> bool {
        false
    }

    /// The recipes to try in turn, for a method that only chooses others.
    #[doc(hidden)]
    fn stages(&self, _request: &Request<T>) -> Result<Vec<Stage>> {
        Ok(Vec::new())
    }
}

/// A search that is under way. It does not decide when to stop.
pub trait Iteration<T> {
    /// Takes one step, or returns `false` if the whole space has been searched.
    fn step(&mut self) -> Result<bool>;

    /// The approximate eigenvalues, by ascending [`Task::rank`]. They need not be renewed at every step.
    fn estimates(&self) -> &[Estimate];

    /// A basis of the subspace that belongs to the first `count` estimates. For a real problem it is real, and so
    /// takes one more vector where it would split a conjugate pair. The driver extracts the eigenpairs.
    fn basis(&mut self, count: usize) -> Result<Vec<Vector<T>>>;

    /// How many copies of a repeated eigenvalue the method is sure to find: the size of its block.
    fn copies(&self) -> usize {
        1
    }

    /// For a general problem, an estimate of the largest condition number of the first `count` eigenvalues. Unless
    /// it is small, the driver confirms them by a second search.
    fn condition(&mut self, _count: usize) -> Result<f64> {
        Ok(f64::INFINITY)
    }
}

/// An approximate eigenvalue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// λ.
    pub value: Complex64,
    /// About ‖Ax − λBx‖ / ‖Bx‖. It only tells the driver when to recompute that.
    pub residual: f64,
}

/// What `auto` chooses for.
pub struct Request<'r, 'a, T> {
    /// The problem.
    pub problem: &'r Problem<'a, T>,
    /// The number of pairs.
    pub count: usize,
    /// The end that is wanted, unless it is a point.
    pub which: Option<Which>,
    /// The config's preconditioner, if it names one.
    pub preconditioner: Option<&'r Named<dyn Preconditioner>>,
    /// Whether the problem brings a preconditioner or constraints, which only a preconditioned method takes.
    pub needs_preconditioned: bool,
}

/// One of the recipes that `auto` tries. It is left for the next if it fails, or passes its budget.
#[derive(Clone)]
pub struct Stage {
    /// The method.
    pub method: Named<dyn Eigensolver>,
    /// The preconditioner.
    pub preconditioner: Option<Named<dyn Preconditioner>>,
    /// Whether it looks near a point by shift-and-invert, and not by products alone.
    pub may_invert: bool,
    /// The steps that it is given.
    pub budget: Option<Budget>,
    /// Why it is tried.
    pub reason: Option<String>,
}

/// The scalars on which eigensolvers work: `f64` and [`Complex64`].
pub trait EigenScalar: NamedScalar {
    #[doc(hidden)]
    fn search(recipe: &dyn Eigensolver) -> &dyn Search<Self>;
}

impl EigenScalar for f64 {
    fn search(recipe: &dyn Eigensolver) -> &dyn Search<Self> {
        recipe
    }
}

impl EigenScalar for Complex64 {
    fn search(recipe: &dyn Eigensolver) -> &dyn Search<Self> {
        recipe
    }
}
