//! A solver, by name.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Named, Unpreconditioned, document};
use crate::{
    Error, LinearOperator, Method, NamedScalar, Norm, Preconditioner, Result, Solver,
    SolverBuilder, Stopping,
};

/// A solver's recipe as data: a method and a preconditioner by name, and when to stop.
///
/// The keys are the fields, and all may be left out; the default method is `gmres`. Under the name
/// `solver` it is also a preconditioner.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Keys")]
#[non_exhaustive]
pub struct SolverConfig {
    /// See [`Stopping::rtol`].
    pub rtol: f64,
    /// See [`Stopping::atol`].
    pub atol: f64,
    /// See [`Stopping::max_iterations`].
    pub max_iterations: usize,
    /// See [`Stopping::time_limit`].
    pub time_limit: Option<f64>,
    /// See [`Stopping::norm`].
    pub norm: Norm,
    /// See [`Stopping::check_every`].
    pub check_every: Option<usize>,
    /// The Krylov method.
    pub method: Named<dyn Method>,
    /// The preconditioner.
    pub preconditioner: Named<dyn Preconditioner>,
}

impl SolverConfig {
    /// `method` with no preconditioner and the default tolerances.
    pub fn new(method: impl Into<Named<dyn Method>>) -> Self {
        let stopping = Stopping::default();
        Self {
            rtol: stopping.rtol,
            atol: stopping.atol,
            max_iterations: stopping.max_iterations,
            time_limit: stopping.time_limit,
            norm: stopping.norm,
            check_every: stopping.check_every,
            method: method.into(),
            preconditioner: Unpreconditioned::default().into(),
        }
    }

    /// Sets the preconditioner.
    #[must_use]
    pub fn preconditioner(mut self, recipe: impl Into<Named<dyn Preconditioner>>) -> Self {
        self.preconditioner = recipe.into();
        self
    }

    /// Reads TOML text.
    pub fn from_toml(text: &str) -> Result<Self> {
        document::from_toml(text)
    }

    /// Reads JSON text.
    pub fn from_json(text: &str) -> Result<Self> {
        document::from_json(text)
    }

    /// Reads a TOML or JSON file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        document::read(path)
    }

    /// Writes TOML, with every default filled in.
    pub fn to_toml(&self) -> Result<String> {
        document::to_toml(self)
    }

    /// The tolerances and limits.
    pub fn stopping(&self) -> Stopping {
        Stopping {
            rtol: self.rtol,
            atol: self.atol,
            max_iterations: self.max_iterations,
            time_limit: self.time_limit,
            norm: self.norm,
            check_every: self.check_every,
        }
    }

    /// The same recipe as a builder, to which code can add what a config cannot hold.
    pub fn builder<'a, T: NamedScalar>(&self) -> SolverBuilder<'a, T> {
        Solver::builder(self.method.clone())
            .preconditioner(self.preconditioner.clone())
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

/// What a file says. The default method is looked up by name, since it lives in another crate.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of solver settings")]
struct Keys {
    rtol: Option<f64>,
    atol: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    norm: Option<Norm>,
    check_every: Option<usize>,
    method: Option<Named<dyn Method>>,
    preconditioner: Option<Named<dyn Preconditioner>>,
}

impl TryFrom<Keys> for SolverConfig {
    type Error = Error;

    fn try_from(keys: Keys) -> Result<Self> {
        let default = Self::new(keys.method.map_or_else(|| "gmres".parse(), Ok)?);
        let config = Self {
            rtol: keys.rtol.unwrap_or(default.rtol),
            atol: keys.atol.unwrap_or(default.atol),
            max_iterations: keys.max_iterations.unwrap_or(default.max_iterations),
            time_limit: keys.time_limit,
            norm: keys.norm.unwrap_or(default.norm),
            check_every: keys.check_every,
            method: default.method,
            preconditioner: keys.preconditioner.unwrap_or(default.preconditioner),
        };
        config.stopping().validate()?;
        Ok(config)
    }
}
