//! The MPI communicator and the row-distributed matrix of Krylos.
//!
//! Methods and preconditioners do their vector work through a [`Space`](krylos_core::Space), so they
//! run across ranks as they are. This crate supplies that space ([`Ranks`]), a sparse matrix that
//! lives in it ([`DistributedMatrix`]), and the exchange from which to build a matrix-free operator
//! ([`Halo`]).
//!
//! ```no_run
//! use krylos_core::{SolverConfig, gallery};
//! use krylos_mpi::{DistributedMatrix, Ranks};
//!
//! let ranks = Ranks::world()?;
//! let own = ranks.share(1_000_000);
//! let rows = gallery::convection_diffusion_rows::<f64>(3, 100, 0.0, own.clone())?;
//! let matrix = DistributedMatrix::new(&ranks, rows.view())?;
//!
//! let (b, mut x) = (vec![1.0; own.len()], vec![0.0; own.len()]);
//! let report = SolverConfig::from_toml("method = 'cg'")?.setup(&matrix)?.solve(&b, &mut x)?;
//! # Ok::<(), krylos_core::Error>(())
//! ```

mod halo;
mod matrix;
mod ranks;
mod wire;

pub use halo::Halo;
pub use matrix::DistributedMatrix;
/// The `mpi` crate, at the version that [`Ranks::new`] takes communicators from.
pub use mpi as rsmpi;
pub use ranks::Ranks;
