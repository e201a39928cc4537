//! How a program's file is read.

use std::fmt::Display;

use krylos_core::{Error, Result};

/// How a file is read.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether integer variables are taken as continuous. By default they are refused.
    pub relax: bool,
    /// Whether the P of a `.mat` file may be its upper triangle alone, as OSQP takes it.
    pub upper_triangle: bool,
    /// Whether P is taken as positive semidefinite without a test, as one written with few digits may need.
    pub assume_convex: bool,
    /// This process's MPI rank and the number of ranks, if the program is to be [spread](krylos_program::rows::Problem::on_ranks)
    /// over them. The entries of columns that it does not [own](Self::owns) may then be left out, as they are from an MPS file.
    pub rank: Option<(usize, usize)>,
}

impl ReadOptions {
    /// Whether the column with this index is this rank's. They are dealt out in turn.
    pub fn owns(self, column: usize) -> bool {
        (self.rank).is_none_or(|(rank, ranks)| column % ranks.max(1) == rank)
    }

    /// Refuses a variable that is of a `kind` other than continuous, unless it is to be relaxed.
    pub(super) fn allow_discrete(self, variable: &dyn Display, kind: &str) -> Result<()> {
        self.allow_relaxing(&format_args!("variable {variable} is {kind}"))
    }

    /// The same for any `fact` that makes a program discrete.
    pub(super) fn allow_relaxing(self, fact: &dyn Display) -> Result<()> {
        match self.relax {
            true => Ok(()),
            false => Err(Error::unsupported(format!(
                "{fact}, but only continuous programs are solved; use --relax to solve the relaxation"
            ))),
        }
    }
}
