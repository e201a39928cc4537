//! How the caller can watch and judge a solve.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::{Cancellation, Result};

/// What a monitor is told: once before the first iteration, and once after each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations so far.
    pub iteration: usize,
    /// The judged norm.
    pub residual: f64,
    /// The judged norm over that of the right-hand side.
    pub relative_residual: f64,
    /// Whether the norm was recomputed, and is not the method's estimate.
    pub recomputed: bool,
}

/// A step that has just been taken. Nothing in it is recomputed.
#[non_exhaustive]
pub struct Snapshot<'s, T> {
    /// The method's estimate of the residual, in its own norm.
    pub estimate: f64,
    /// For a least-squares method, its estimate of ‖Aᴴr‖.
    pub normal_estimate: Option<f64>,
    /// Whether the method restarts after this step.
    pub ends_cycle: bool,
    /// Forms the iterate in the given vector.
    pub form_iterate: &'s mut dyn FnMut(&mut [T]) -> Result<()>,
}

pub(super) type Observer<'c, T> = dyn FnMut(Snapshot<T>) -> Result<ControlFlow<()>> + Send + 'c;

/// A measure of the caller's own, in place of a [`Norm`](crate::Norm): the residual of a larger system from
/// which this one was reduced, say. Its values must be the same on every rank.
pub trait Criterion<T>: Send {
    /// What the report calls it.
    fn name(&self) -> &'static str;
    /// The size that `rtol` is relative to.
    fn reference(&mut self) -> Result<f64>;
    /// The measure of `x`, whose residual b − Ax is `r`.
    fn measure(&mut self, x: &[T], r: &[T]) -> Result<f64>;
}

pub(super) type Monitor<'c> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'c;

/// What [`Solver::solve_with`](crate::Solver::solve_with) takes beyond b and x.
#[derive(Default)]
pub struct Hooks<'c, T> {
    pub(super) monitor: Option<&'c mut Monitor<'c>>,
    pub(super) observer: Option<&'c mut Observer<'c, T>>,
    pub(super) criterion: Option<&'c mut dyn Criterion<T>>,
    pub(super) cancellation: Cancellation,
    pub(super) budget: Option<Budget>,
}

/// The iterations that a recipe is given. A solve gives up once it looks like taking more.
#[derive(Clone)]
pub struct Budget {
    /// As far as is known without a costly analysis.
    pub iterations: usize,
    /// That analysis, which is run before the solve gives up. A budget of zero is revised before the recipe is set
    /// up, and the recipe is passed over if it stays zero.
    pub revision: Option<Arc<Revision>>,
}

type Revision = dyn Fn(&Cancellation) -> usize + Send + Sync;

impl Budget {
    /// Runs the analysis, unless it has run.
    pub fn revise(&mut self, cancellation: &Cancellation) {
        if let Some(revision) = self.revision.take() {
            self.iterations = revision(cancellation);
        }
    }
}

impl<'c, T> Hooks<'c, T> {
    /// Calls `monitor` at every iteration. If it breaks, the solve ends with its best iterate.
    #[must_use]
    pub fn monitor(mut self, monitor: &'c mut Monitor<'c>) -> Self {
        self.monitor = Some(monitor);
        self
    }

    /// Ends this one solve, with its best iterate, once `cancellation` says so. To reach set-ups
    /// and inner solves too, give it to the [operator](crate::Operator::with_cancellation).
    #[must_use]
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.cancellation = cancellation.clone();
        self
    }

    /// Judges convergence by `criterion`.
    #[must_use]
    pub fn criterion(mut self, criterion: &'c mut dyn Criterion<T>) -> Self {
        self.criterion = Some(criterion);
        self
    }

    /// Calls `observer` after each step on the system as posed, and so not in what follows a failure.
    /// If it breaks, the solve ends with its best iterate.
    #[doc(hidden)]
    #[must_use]
    pub fn observer(mut self, observer: &'c mut Observer<'c, T>) -> Self {
        self.observer = Some(observer);
        self
    }
}
