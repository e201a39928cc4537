//! The processes that run this command together: the ranks of an MPI job, or this one alone.

use std::ops::Range;
use std::path::Path;

#[cfg(feature = "mpi")]
use krylos::mpi::{DistributedMatrix, Ranks};
use krylos::sprs::CsMat;
use krylos::{Operator, Result, Scalar, Space};

use crate::console::Console;
use crate::{journal, outputs};

pub(crate) struct Processes {
    /// MPI is started only under a launcher, since starting it takes longer than many solves.
    #[cfg(feature = "mpi")]
    ranks: Option<Ranks>,
}

impl Processes {
    pub(crate) fn join() -> Result<Self> {
        Ok(Self {
            // Open MPI, MPICH and its relatives, and Slurm set these in what they launch.
            #[cfg(feature = "mpi")]
            ranks: ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"]
                .into_iter()
                .any(|variable| std::env::var_os(variable).is_some())
                .then(Ranks::world)
                .transpose()?,
        })
    }

    #[cfg(feature = "mpi")]
    fn several(&self) -> Option<&Ranks> {
        self.ranks.as_ref().filter(|ranks| ranks.count() > 1)
    }

    pub(crate) fn space(&self) -> Space {
        #[cfg(feature = "mpi")]
        if let Some(ranks) = self.several() {
            return ranks.space();
        }
        Space::serial()
    }

    /// This process's part of `len` rows.
    pub(crate) fn share(&self, len: usize) -> Range<usize> {
        #[cfg(feature = "mpi")]
        if let Some(ranks) = self.several() {
            return ranks.share(len);
        }
        0..len
    }

    /// The operator of which each process has given its rows.
    pub(crate) fn assemble<T: Scalar>(&self, rows: CsMat<T>) -> Result<Operator<'static, T>> {
        #[cfg(feature = "mpi")]
        if let Some(ranks) = self.several() {
            let matrix = DistributedMatrix::new(ranks, rows.view())?;
            drop(rows);
            return Operator::new(matrix);
        }
        Operator::new(rows)
    }

    /// The whole vector for the root, and an empty one for the others.
    fn gather<T: Scalar>(&self, part: Vec<T>) -> Vec<T> {
        #[cfg(feature = "mpi")]
        if let Some(ranks) = self.several() {
            return ranks.gather(&part).unwrap_or_default();
        }
        part
    }

    /// Whether this is the one process that prints and writes.
    pub(crate) fn is_root(&self) -> bool {
        self.space().rank() == 0
    }

    /// Has the root check the files that it is to write.
    pub(crate) fn check_outputs(&self, paths: &[Option<&Path>], console: &Console) -> Result<()> {
        let outcome = self.is_root().then(|| outputs::check(paths, console));
        self.space().agree(outcome.transpose()).map(drop)
    }

    pub(crate) fn is_distributed(&self) -> bool {
        self.space().ranks() > 1
    }

    /// The whole of `count` columns for the root, from each process's part of each.
    pub(crate) fn gather_columns<T: Scalar>(&self, parts: Vec<T>, count: usize) -> Vec<T> {
        if count == 1 || !self.is_distributed() {
            return self.gather(parts);
        }
        let length = parts.len() / count;
        let column = |k| self.gather(parts[k * length..][..length].to_vec());
        (0..count).flat_map(column).collect()
    }

    /// Moves every journal's warnings to the root's, since a reader sees only its own process's rows.
    pub(crate) fn gather_warnings(&self) {
        let text: String = journal::take_warnings()
            .iter()
            .map(|warning| format!("{warning}\0"))
            .collect();
        let codes = self.gather(text.bytes().map(f64::from).collect());
        let bytes: Vec<u8> = codes.into_iter().map(|code| code as u8).collect();
        String::from_utf8_lossy(&bytes)
            .split_terminator('\0')
            .for_each(journal::warn);
    }
}
