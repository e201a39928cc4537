//! An ECQP solver, by name.

use std::path::Path;

use krylos_core::config::{self, Named};
use krylos_core::{Error, Method, Preconditioner, Result, Stopping};
use serde::{Deserialize, Serialize, Serializer};

use crate::formulation::{self, Formulation};
use crate::{Admm, Ecqp, EcqpSolver};

const DEFAULT_METHOD: &str = "gmres";

/// The measure by which a point is judged, whatever the formulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Metric {
    /// The residual of the KKT system (7.1), against its right-hand side.
    #[default]
    Residual,
    /// (2.10): the length of the ADMM step from the point, against that of the step from zero. It
    /// can be small while the residual is not.
    MMetric,
}

impl Metric {
    /// The name in configs and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Residual => "residual",
            Self::MMetric => "m-metric",
        }
    }
}

/// An ECQP solver's recipe as data. The keys are the fields, and all may be left out.
///
/// The formulation and the preconditioner each default to one that suits the other. Every inner
/// solve uses the preconditioner's `factorization`, or `cholesky` if it has no such key.
/// Serialising fills in all the defaults.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Keys")]
#[non_exhaustive]
pub struct EcqpConfig {
    /// See [`Stopping::rtol`].
    pub rtol: f64,
    /// See [`Stopping::atol`].
    pub atol: f64,
    /// See [`Stopping::max_iterations`].
    pub max_iterations: usize,
    /// See [`Stopping::time_limit`].
    pub time_limit: Option<f64>,
    /// The measure that is judged.
    pub norm: Metric,
    /// See [`Stopping::check_every`].
    pub check_every: Option<usize>,
    /// The linear system that the method sees; `fixed-point` by default.
    pub formulation: Option<Named<dyn Formulation>>,
    /// The Krylov method; `gmres` by default, and `richardson` is plain ADMM.
    pub method: Option<Named<dyn Method>>,
    /// The preconditioner; `admm` by default.
    pub preconditioner: Option<Named<dyn Preconditioner>>,
}

impl Default for EcqpConfig {
    fn default() -> Self {
        let stopping = Stopping::default();
        Self {
            rtol: stopping.rtol,
            atol: stopping.atol,
            max_iterations: stopping.max_iterations,
            time_limit: stopping.time_limit,
            norm: Metric::default(),
            check_every: stopping.check_every,
            formulation: None,
            method: None,
            preconditioner: None,
        }
    }
}

/// The three recipes of a config, with the defaults filled in.
pub(crate) struct Recipes {
    pub(crate) formulation: Named<dyn Formulation>,
    pub(crate) method: Named<dyn Method>,
    pub(crate) preconditioner: Named<dyn Preconditioner>,
}

impl EcqpConfig {
    /// Reads TOML text.
    pub fn from_toml(text: &str) -> Result<Self> {
        config::from_toml(text)
    }

    /// Reads JSON text.
    pub fn from_json(text: &str) -> Result<Self> {
        config::from_json(text)
    }

    /// Reads a TOML or JSON file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        config::read(path)
    }

    /// Writes TOML, with every default filled in.
    pub fn to_toml(&self) -> Result<String> {
        config::to_toml(self)
    }

    /// The tolerances and limits.
    pub fn stopping(&self) -> Stopping {
        let mut stopping = Stopping::default();
        stopping.rtol = self.rtol;
        stopping.atol = self.atol;
        stopping.max_iterations = self.max_iterations;
        stopping.time_limit = self.time_limit;
        stopping.check_every = self.check_every;
        stopping
    }

    /// The same config with the formulation, the method and the preconditioner all given.
    pub fn resolved(&self) -> Result<Self> {
        let recipes = self.recipes()?;
        Ok(Self {
            formulation: Some(recipes.formulation),
            method: Some(recipes.method),
            preconditioner: Some(recipes.preconditioner),
            ..*self
        })
    }

    /// Checks Assumption 1, derives the oracles that are missing, and sets the solver up.
    pub fn setup<'a>(&self, problem: &Ecqp<'a>) -> Result<EcqpSolver<'a>> {
        EcqpSolver::new(problem, &self.recipes()?, self.stopping(), self.norm)
    }

    fn recipes(&self) -> Result<Recipes> {
        let preconditioner = match (&self.preconditioner, &self.formulation) {
            (Some(given), _) => given.clone(),
            (None, Some(formulation)) => formulation
                .preconditioners()
                .first()
                .unwrap_or(&"none")
                .parse()?,
            (None, None) => Admm::default().into(),
        };
        let suited = || formulation::suited_to(&preconditioner.name());
        Ok(Recipes {
            formulation: self.formulation.clone().unwrap_or_else(suited),
            method: self
                .method
                .clone()
                .map_or_else(|| DEFAULT_METHOD.parse(), Ok)?,
            preconditioner,
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of ECQP solver settings")]
struct Keys {
    rtol: Option<f64>,
    atol: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    norm: Option<Metric>,
    check_every: Option<usize>,
    formulation: Option<Named<dyn Formulation>>,
    method: Option<Named<dyn Method>>,
    preconditioner: Option<Named<dyn Preconditioner>>,
}

impl TryFrom<Keys> for EcqpConfig {
    type Error = Error;

    fn try_from(keys: Keys) -> Result<Self> {
        let default = Self::default();
        let config = Self {
            rtol: keys.rtol.unwrap_or(default.rtol),
            atol: keys.atol.unwrap_or(default.atol),
            max_iterations: keys.max_iterations.unwrap_or(default.max_iterations),
            time_limit: keys.time_limit,
            norm: keys.norm.unwrap_or(default.norm),
            check_every: keys.check_every,
            formulation: keys.formulation,
            method: keys.method,
            preconditioner: keys.preconditioner,
        };
        config.stopping().validate()?;
        Ok(config)
    }
}

impl Serialize for EcqpConfig {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let config = self.resolved().map_err(serde::ser::Error::custom)?;
        let keys = Keys {
            rtol: Some(config.rtol),
            atol: Some(config.atol),
            max_iterations: Some(config.max_iterations),
            time_limit: config.time_limit,
            norm: Some(config.norm),
            check_every: config.check_every,
            formulation: config.formulation,
            method: config.method,
            preconditioner: config.preconditioner,
        };
        keys.serialize(serializer)
    }
}
