//! A solver, by name.

use serde::Serialize;

use super::{Named, Unpreconditioned};
use crate::{
    LinearOperator, Method, NamedScalar, Norm, Preconditioner, Result, Solver, SolverBuilder,
};

crate::with_stopping_keys! {
    /// A solver's recipe as data: a method and a preconditioner by name, and when to stop.
    ///
    /// The keys are the fields, and all may be left out; the default method is `gmres`. Under the
    /// name `solver` it is also a preconditioner.
    #[derive(Clone, Debug, Serialize)]
    config SolverConfig "a table of solver settings" {
        /// The norm that is judged.
        norm: Norm,
        /// The Krylov method.
        // The default is looked up by name, since it lives in another crate.
        method: Named<dyn Method> = "gmres".parse()?,
        /// The preconditioner.
        preconditioner: Named<dyn Preconditioner> = Unpreconditioned::default().into(),
    }
}

impl SolverConfig {
    /// `method` with no preconditioner and the default tolerances.
    pub fn new(method: impl Into<Named<dyn Method>>) -> Self {
        Self::with_default_stopping(method.into(), Unpreconditioned::default().into())
    }

    /// Sets the preconditioner.
    #[must_use]
    pub fn preconditioner(mut self, recipe: impl Into<Named<dyn Preconditioner>>) -> Self {
        self.preconditioner = recipe.into();
        self
    }

    /// The same recipe as a builder, to which code can add what a config cannot hold.
    pub fn builder<'a, T: NamedScalar>(&self) -> SolverBuilder<'a, T> {
        Solver::builder(self.method.clone())
            .named_preconditioner(self.preconditioner.clone())
            .stopping(self.stopping())
    }

    /// Sets the solver up on a sprs matrix, an ndarray array, a closure or any other operator.
    pub fn setup<'a, T: NamedScalar>(
        &self,
        operator: impl LinearOperator<T> + 'a,
    ) -> Result<Solver<'a, T>> {
        self.builder().setup(operator)
    }
}
