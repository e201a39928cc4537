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
//!
//! # Cost on thousands of ranks: a model
//!
//! This is a model, not a measurement.
//!
//! With n unknowns of a 7-point stencil on P ranks, an iteration of CG takes about
//!
//! > 112·n / (P·B) + 2·α·log₂P + the part of the halo exchange that the local product does not hide
//!
//! where 112 is the bytes moved for each unknown, B is the memory bandwidth of a rank, and α is the latency of
//! one stage of a reduction. GMRES(30) has about 340 bytes and the same two reductions. For n = 10⁹, B = 4 GB/s
//! and α = 2 µs:
//!
//! | Ranks | Unknowns a rank | Memory traffic | Reductions | Efficiency |
//! |---|---|---|---|---|
//! | 1,000 | 1,000,000 | 28 ms | 0.04 ms | 100% |
//! | 10,000 | 100,000 | 2.8 ms | 0.05 ms | 98% |
//! | 100,000 | 10,000 | 0.28 ms | 0.07 ms | 81% |
//!
//! The model assumes that each rank's unknowns form a cube, numbered consecutively, so that its halo is small
//! and hidden. Krylos does not repartition: with a grid's natural numbering the parts are slabs, and once they
//! are a few planes thick the halo is as large as the part. It also leaves out system noise, and the
//! preconditioner. Planning a halo takes O(P) memory on each rank.

mod halo;
mod matrix;
mod ranks;
mod wire;

pub use halo::Halo;
pub use matrix::DistributedMatrix;
/// The `mpi` crate, at the version that [`Ranks::new`] takes communicators from.
pub use mpi as rsmpi;
pub use ranks::Ranks;
