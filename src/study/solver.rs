//! A study's solvers: one table, read as the config of each kind of problem that it fits.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::kind::Kind;
use super::sweep::{Table, Variant, one_line};
use crate::admm::EcqpConfig;
use crate::conic::ConicConfig;
use crate::eigen::EigenConfig;
use crate::sdp::SdpConfig;
use crate::{Error, Result, SolverConfig};

#[derive(Clone, Debug, Serialize)]
pub(super) struct Solver {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) settings: Settings,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(super) enum Settings {
    Linear(SolverConfig),
    Ecqp(EcqpConfig),
    Sdp(SdpConfig),
    Program(ConicConfig),
    Eigen(EigenConfig),
}

impl Settings {
    fn parse(kind: Kind, table: &Table) -> Result<Self> {
        let settings = match kind {
            Kind::Linear => SolverConfig::deserialize(table).map(Self::Linear),
            Kind::Ecqp => EcqpConfig::deserialize(table).map(Self::Ecqp),
            Kind::Sdp => SdpConfig::deserialize(table).map(Self::Sdp),
            Kind::Program => ConicConfig::deserialize(table).map(Self::Program),
            Kind::Eigen => EigenConfig::deserialize(table).map(Self::Eigen),
        };
        settings.map_err(Error::config)
    }

    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Linear(_) => Kind::Linear,
            Self::Ecqp(_) => Kind::Ecqp,
            Self::Sdp(_) => Kind::Sdp,
            Self::Program(_) => Kind::Program,
            Self::Eigen(_) => Kind::Eigen,
        }
    }
}

/// The settings at the top of a study, for every solver that does not give its own.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Shared {
    pub(super) rtol: Option<f64>,
    pub(super) atol: Option<f64>,
    pub(super) tol: Option<f64>,
    pub(super) max_iterations: Option<usize>,
    pub(super) time_limit: Option<f64>,
}

/// A `[[solver]]` table.
pub(super) struct Entry {
    fitting: Vec<Settings>,
    own: Shared,
}

impl Entry {
    /// The table as a config of each kind that it fits, completed from `shared`.
    pub(super) fn settings(mut self, shared: &Shared) -> Result<Vec<Settings>> {
        let own = self.own;
        macro_rules! inherit {
            ($config:ident: $($key:ident),*) => {{
                $($config.$key = own.$key.or(shared.$key).unwrap_or($config.$key);)*
                $config.time_limit = own.time_limit.or(shared.time_limit);
            }};
        }
        for settings in &mut self.fitting {
            match settings {
                Settings::Linear(config) => {
                    inherit!(config: rtol, atol, max_iterations);
                    config.stopping().validate()?;
                }
                Settings::Ecqp(config) => {
                    inherit!(config: rtol, atol, max_iterations);
                    config.stopping().validate()?;
                }
                Settings::Eigen(config) => {
                    inherit!(config: rtol, atol, max_iterations);
                    config.validate()?;
                }
                Settings::Sdp(config) => {
                    inherit!(config: tol, max_iterations);
                    config.validate()?;
                }
                Settings::Program(config) => {
                    inherit!(config: tol);
                    config.max_iterations = own.max_iterations.or(shared.max_iterations);
                    config.validate()?;
                }
            }
        }
        Ok(self.fitting)
    }
}

impl Variant for Entry {
    fn from_table(mut table: Table) -> Result<Self> {
        let has = |key| table.contains_key(key);
        // The first kind is the likeliest, so that its complaint is the one to show.
        let mut kinds = if has("solver") {
            vec![Kind::Program]
        } else if has("newton") || has("tol") {
            vec![Kind::Sdp, Kind::Program]
        } else if has("formulation") {
            vec![Kind::Ecqp]
        } else if has("count") || has("which") || has("near") {
            vec![Kind::Eigen]
        } else {
            vec![
                Kind::Linear,
                Kind::Ecqp,
                Kind::Sdp,
                Kind::Program,
                Kind::Eigen,
            ]
        };
        if let Some(kind) = table.shift_remove("kind") {
            kinds = vec![Kind::deserialize(kind).map_err(Error::config)?];
        }
        let mut fitting: Vec<_> = kinds
            .iter()
            .filter_map(|&kind| Settings::parse(kind, &table).ok())
            .collect();
        if fitting.is_empty() {
            fitting.push(Settings::parse(kinds[0], &table)?);
        }
        let own = Shared::deserialize(table).map_err(Error::config)?;
        Ok(Self { fitting, own })
    }

    fn default_name(table: &Table) -> String {
        let recipe = |key| {
            table
                .get(key)
                .filter(|value: &&Value| !value.is_null())
                .map(one_line)
        };
        let recipes: Vec<_> = ["method", "preconditioner", "newton", "solver", "which"]
            .into_iter()
            .filter_map(recipe)
            .collect();
        let name = if recipes.is_empty() {
            "default".into()
        } else {
            recipes.join(" + ")
        };
        match recipe("formulation") {
            Some(formulation) => format!("{name} on {formulation}"),
            None => name,
        }
    }
}
