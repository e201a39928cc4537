//! A study's problems: where each comes from.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::kind::Kind;
use super::sweep::{Table, Variant, one_line};
use crate::admm::EcqpFile;
use crate::config::FilePath;
use crate::{Error, OperatorConfig, Result};

#[derive(Clone, Debug, Serialize)]
pub(super) struct Problem {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) source: Source,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(super) enum Source {
    Linear {
        matrix: OperatorConfig,
        #[serde(flatten)]
        files: LinearFiles,
    },
    EcqpFile {
        ecqp: FilePath,
    },
    Ecqp {
        ecqp: EcqpFile,
    },
    Control {
        control: Control,
    },
    Sdp {
        sdp: FilePath,
    },
    Program {
        program: FilePath,
    },
    Eigen(Pencil),
}

/// A and B of an eigenproblem.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Pencil {
    pub(super) eigen: OperatorConfig,
    pub(super) mass: Option<OperatorConfig>,
    pub(super) coordinates: Option<FilePath>,
    pub(super) gradient: Option<FilePath>,
}

/// The arguments of [`gallery::control`](crate::admm::gallery::control).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `size` and `alpha`")]
pub(super) struct Control {
    pub(super) size: usize,
    pub(super) alpha: f64,
}

/// What may come with a matrix.
#[derive(Clone, Debug, Serialize)]
pub(super) struct LinearFiles {
    pub(super) rhs: Option<FilePath>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) coordinates: Option<FilePath>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) gradient: Option<FilePath>,
}

impl Source {
    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Linear { .. } => Kind::Linear,
            Self::EcqpFile { .. } | Self::Ecqp { .. } | Self::Control { .. } => Kind::Ecqp,
            Self::Sdp { .. } => Kind::Sdp,
            Self::Program { .. } => Kind::Program,
            Self::Eigen(_) => Kind::Eigen,
        }
    }
}

/// A `[[problem]]` table.
pub(super) struct Entry(pub(super) Source);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    matrix: Option<OperatorConfig>,
    rhs: Option<FilePath>,
    coordinates: Option<FilePath>,
    gradient: Option<FilePath>,
    ecqp: Option<Value>,
    control: Option<Control>,
    sdp: Option<FilePath>,
    program: Option<FilePath>,
    eigen: Option<OperatorConfig>,
    mass: Option<OperatorConfig>,
}

impl Variant for Entry {
    fn from_table(table: Table) -> Result<Self> {
        let keys = Keys::deserialize(table).map_err(Error::config)?;
        if keys.gradient.is_some() && keys.coordinates.is_none() {
            return Err(Error::config(
                "`gradient` needs the `coordinates` of its nodes",
            ));
        }
        let is_stray = keys.rhs.is_some() && keys.matrix.is_none()
            || keys.mass.is_some() && keys.eigen.is_none()
            || keys.coordinates.is_some() && keys.matrix.is_none() && keys.eigen.is_none();
        let (mass, coordinates, gradient) =
            (keys.mass, keys.coordinates.clone(), keys.gradient.clone());
        let files = LinearFiles {
            rhs: keys.rhs,
            coordinates: keys.coordinates,
            gradient: keys.gradient,
        };
        let ecqp = keys.ecqp.map(|given| match given {
            Value::String(_) => FilePath::deserialize(given).map(|ecqp| Source::EcqpFile { ecqp }),
            _ => EcqpFile::deserialize(given).map(|ecqp| Source::Ecqp { ecqp }),
        });
        let sources = [
            keys.matrix.map(|matrix| Source::Linear { matrix, files }),
            ecqp.transpose().map_err(Error::config)?,
            keys.control.map(|control| Source::Control { control }),
            keys.sdp.map(|sdp| Source::Sdp { sdp }),
            keys.program.map(|program| Source::Program { program }),
            keys.eigen.map(|eigen| {
                Source::Eigen(Pencil {
                    eigen,
                    mass,
                    coordinates,
                    gradient,
                })
            }),
        ];
        let mut given = sources.into_iter().flatten();
        match (given.next(), given.next()) {
            (Some(source), None) if !is_stray => Ok(Self(source)),
            _ => Err(Error::config(
                "give one of `matrix` (with `rhs`, if there is one), `eigen` (with `mass`), `ecqp`, `control`, `sdp` and `program`",
            )),
        }
    }

    fn default_name(table: &Table) -> String {
        match ["matrix", "eigen", "ecqp", "sdp", "program"]
            .iter()
            .find_map(|key| table.get(*key))
        {
            Some(Value::String(path)) if !path.contains('=') => {
                let file = Path::new(path.trim_end_matches(".gz"));
                file.file_stem()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned()
            }
            Some(Value::Object(table)) if !table.contains_key("type") => "ecqp".into(),
            source => source.map_or_else(|| "control".into(), one_line),
        }
    }
}
