//! Ablation studies: problems × solvers, with options swept over lists.
//!
//! ```
//! use krylos::study::Study;
//!
//! let study = Study::from_toml(r#"
//!     [[problem]]
//!     matrix = "poisson:dimensions=2,size=16"
//!
//!     [[solver]]
//!     method = "gmres"
//!     sweep = { method.restart = [5, 50] }
//! "#)?;
//! let cells = study.run();
//! assert!(cells[0].iterations > cells[1].iterations);
//! # Ok::<(), krylos::Error>(())
//! ```

mod cell;
mod eigen;
mod kind;
mod linear;
mod problem;
mod run;
mod solver;
mod sweep;

use std::collections::HashMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::cell::{Cell, Outcome};
pub use self::kind::Kind;
#[doc(hidden)]
pub use self::linear::{default_rhs, warn_of_unused_vectors};
use self::problem::{Problem, Source};
use self::solver::{Shared, Solver};
use self::sweep::{Names, Swept};
use crate::admm::EcqpFile;
use crate::{Error, Result, config};

/// The most cells that a study may have.
const MAX_CELLS: usize = 100_000;

/// Problems and solvers. Each solver is run on every problem of a kind that its keys fit.
///
/// It serialises with its sweeps expanded and every default filled in.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Keys")]
pub struct Study {
    #[serde(rename = "problem")]
    problems: Vec<Problem>,
    #[serde(rename = "solver")]
    solvers: Vec<Solver>,
}

impl Study {
    /// Reads TOML text. The problems' files are not opened until the study is run.
    ///
    /// # Errors
    /// If a key or a name is unknown, a value is out of range, or no solver fits a problem.
    #[inline]
    pub fn from_toml(text: &str) -> Result<Self> {
        config::from_toml(text)
    }

    /// Reads a TOML or JSON file, whose relative paths are taken from its own folder.
    ///
    /// # Errors
    /// As for [`from_toml`](Self::from_toml), and if the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        config::read(path)
    }

    /// The number of pairs of a problem and a solver that will be run.
    pub fn cell_count(&self) -> usize {
        self.problems
            .iter()
            .map(|problem| self.solvers_for(problem).count())
            .sum()
    }

    /// Reads the problem files that name further files, so that an observer is told of those too. A
    /// fault is left for the cells to report.
    #[doc(hidden)]
    pub fn note_inputs(&self) {
        for problem in &self.problems {
            if let Source::EcqpFile { ecqp } = &problem.source {
                _ = config::read::<EcqpFile>(ecqp);
            }
        }
    }

    fn solvers_for(&self, problem: &Problem) -> impl Iterator<Item = &Solver> {
        let kind = problem.source.kind();
        self.solvers
            .iter()
            .filter(move |solver| solver.settings.kind() == kind)
    }
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a study, with [[problem]] and [[solver]] tables"
)]
struct Keys {
    rtol: Option<f64>,
    atol: Option<f64>,
    tol: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
    problem: Swept<problem::Entry>,
    solver: Swept<solver::Entry>,
}

impl TryFrom<Keys> for Study {
    type Error = Error;

    fn try_from(keys: Keys) -> Result<Self> {
        let shared = Shared {
            rtol: keys.rtol,
            atol: keys.atol,
            tol: keys.tol,
            max_iterations: keys.max_iterations,
            time_limit: keys.time_limit,
        };
        let mut names = Names::default();
        let problems: Vec<Problem> = keys
            .problem
            .0
            .into_iter()
            .map(|(name, entry)| Problem {
                name: names.unique(&name),
                source: entry.0,
            })
            .collect();
        let (mut solvers, mut names) = (Vec::new(), HashMap::<Kind, Names>::new());
        for (name, entry) in keys.solver.0 {
            for settings in entry.settings(&shared)? {
                if problems
                    .iter()
                    .any(|problem| problem.source.kind() == settings.kind())
                {
                    solvers.push(Solver {
                        name: names.entry(settings.kind()).or_default().unique(&name),
                        settings,
                    });
                }
            }
        }

        let study = Self { problems, solvers };
        if let Some(problem) = study
            .problems
            .iter()
            .find(|problem| study.solvers_for(problem).next().is_none())
        {
            return Err(Error::config(format_args!(
                "no solver's keys fit the problem `{}`",
                problem.name
            )));
        }
        match study.cell_count() {
            0 => Err(Error::config("a study needs at least one [[problem]]")),
            1..=MAX_CELLS => Ok(study),
            count => Err(Error::limit(format_args!(
                "the study has {count} cells, past the limit of {MAX_CELLS}"
            ))),
        }
    }
}
