//! A file's own terms for the solutions of its program.

use std::path::Path;

use krylos_core::{Error, Result};
use krylos_program::Solution;
use krylos_program::rows::{NameList, Names};
use krylos_program::standard::{Cone, Shape};

use super::layout::Layout;
use super::sedumi::Embedding;
use super::{complex, json, npz, write};

/// What a file says beyond its problem: how solutions are laid out in its own terms.
#[derive(Clone, Debug)]
pub struct Source {
    format: &'static str,
    pub(super) layout: Layout,
    /// For a program in standard form, its blocks.
    pub(super) shape: Option<Shape>,
    /// Whether those are real, and semidefinite, linear or free, as CSDP's layout needs.
    pub(super) has_csdp_layout: bool,
    /// For a complex problem, how the layout's arrays stand for the file's.
    pub(super) embedding: Option<Embedding>,
    /// For a format that has names.
    pub(super) names: Option<Names>,
    pub(super) warnings: Vec<String>,
}

impl Source {
    pub(super) fn new(format: &'static str, layout: Layout) -> Self {
        Self {
            format,
            layout,
            shape: None,
            has_csdp_layout: false,
            embedding: None,
            names: None,
            warnings: Vec::new(),
        }
    }

    /// The name of the file's format.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// What was doubtful in the file, in sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The solution's vectors in the file's own order and scale, each with its name: `x`, `y`, and
    /// what else the format has. A complex problem's imaginary parts are `x_imag` and so on.
    ///
    /// # Errors
    /// If the solution is not one of the file's problem.
    pub fn arrays(&self, solution: &Solution) -> Result<Vec<(&'static str, Vec<f64>)>> {
        let slack = self.shape.as_ref().map(|shape| shape.slack(solution));
        let arrays = self
            .layout
            .export(solution, &slack.transpose()?.unwrap_or_default())?;
        Ok(match &self.embedding {
            Some(embedding) => complex::export(embedding, &arrays),
            None => arrays,
        })
    }

    /// The lists of names that a JSON solution has, each with its key.
    pub(super) fn name_lists(&self) -> Vec<(&'static str, &NameList)> {
        let names = self.names.iter();
        Vec::from_iter(names.flat_map(|names| {
            [
                ("column_names", names.columns()),
                ("row_names", names.rows()),
            ]
        }))
    }

    /// Refuses a name for the solution whose layout this file does not have, or a solution whose dense
    /// blocks cannot fit in memory. Call it before long work.
    pub fn check_output(&self, path: impl AsRef<Path>) -> Result<()> {
        if wants_csdp_layout(path.as_ref()) && !self.has_csdp_layout {
            let cause =
                "only a program that `krylos sdp` reads has a .sol layout; end the name with .json";
            return Err(Error::config(cause).at(path.as_ref().display()));
        }
        let dense = self.shape.as_ref().filter(|_| self.needs_rows(&path));
        let hint = if self.has_csdp_layout {
            "; a name that ends in .npz keeps them as factors"
        } else {
            ""
        };
        (dense.map_or(Ok(()), Shape::require_room)).map_err(|error| {
            Error::limit(format_args!("{error}{hint}")).at(path.as_ref().display())
        })
    }

    /// The blocks of a real program in standard form, and otherwise none.
    #[doc(hidden)]
    pub fn cones(&self) -> Vec<Cone> {
        let shape = self.shape.iter().filter(|_| self.has_csdp_layout);
        shape
            .flat_map(|shape| shape.blocks().map(|block| block.1))
            .collect()
    }

    /// Whether a solution must have its `y` and `slack` to be written under this name. An `.npz` file of a
    /// semidefinite program takes its factors.
    pub fn needs_rows(&self, path: impl AsRef<Path>) -> bool {
        !has_ending(path.as_ref(), ".npz") || self.cones().iter().all(|cone| cone.is_diagonal())
    }

    /// Writes the report, the names and the [`arrays`](Self::arrays) as JSON, or for NumPy if the name ends in `.npz`.
    /// If it ends in `.sol`, writes the solution in CSDP's layout.
    pub fn write_solution(&self, path: impl AsRef<Path>, solution: &Solution) -> Result<()> {
        let path = path.as_ref();
        self.check_output(path)?;
        match self.shape.as_ref().filter(|_| wants_csdp_layout(path)) {
            Some(shape) => {
                self.layout.check(solution)?;
                let [y, x] = shape.matrices(solution)?;
                write::write_csdp(path, &solution.x, &x, &y)
            }
            None if has_ending(path, ".npz") => {
                let is_dense =
                    self.needs_rows(path) || !solution.has_factors() && !solution.y.is_empty();
                let signed = |(name, sign): (_, f64)| {
                    (name, solution.x.iter().map(|x| sign * x + 0.0).collect())
                };
                let arrays = if is_dense {
                    self.arrays(solution)?
                } else {
                    Vec::from_iter(self.layout.variables().map(signed))
                };
                npz::write(path, solution, &self.name_lists(), (&arrays, &self.cones()))
            }
            None => json::write(path, solution, &self.name_lists(), &self.arrays(solution)?),
        }
    }
}

pub(super) fn wants_csdp_layout(path: &Path) -> bool {
    has_ending(path, ".sol")
}

pub(super) fn has_ending(path: &Path, ending: &str) -> bool {
    path.to_string_lossy()
        .to_lowercase()
        .trim_end_matches(".gz")
        .ends_with(ending)
}
