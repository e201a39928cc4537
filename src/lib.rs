//! Matrix-free linear algebra: Krylov methods, preconditioners, ADMM and convex programs,
//! composed by name.
//!
//! This crate re-exports the others, and links every built-in name.
//!
//! ```
//! use krylos::{SolverConfig, gallery};
//!
//! let matrix = gallery::poisson::<f64>(2, 30)?;
//! let config = SolverConfig::from_toml("method = 'cg'\nrtol = 1e-10")?;
//! let mut solver = config.setup(&matrix)?;
//!
//! let (b, mut x) = (vec![1.0; 900], vec![0.0; 900]);
//! assert!(solver.solve(&b, &mut x)?.converged());
//! # Ok::<(), krylos::Error>(())
//! ```

mod auto;
pub mod conic;
#[cfg(feature = "good_lp")]
pub mod good_lp;
pub mod sdp;
pub mod study;

pub use krylos_admm::{self as admm, saddle};
pub use krylos_core::*;
pub use krylos_eigen as eigen;
#[cfg(feature = "mpi")]
pub use krylos_mpi as mpi;
pub use {ndarray, serde, sprs, typetag};

/// Matrix files, and output that is whole or not at all.
pub mod io {
    pub use krylos_formats::observer::with_warnings;
    pub use krylos_formats::{
        MatrixReader, check_writable, read_matrix, read_vector, write_file, write_matrix,
        write_vector,
    };
}

/// The preconditioners and factorisations, as typed recipes.
pub mod precond {
    pub use krylos_admm::saddle::{BlockDiagonal, Constraint1, Constraint2, Hss};
    pub use krylos_precond::*;
}

/// The Krylov methods, as typed recipes.
pub mod methods {
    pub use krylos_bicg::{Bicg, Bicgstab, Cgs};
    pub use krylos_block::{BlockCg, BlockGmres};
    pub use krylos_cg::Cg;
    pub use krylos_cr::Cr;
    pub use krylos_gmres::{Fgmres, Gmres, Lgmres, Side};
    pub use krylos_lsmr::{Lsmr, Lsqr};
    pub use krylos_minres::Minres;
    pub use krylos_qmr::{Qmr, Smoothing, Sqmr, Tfqmr};
    pub use krylos_recycle::{DeflatedCg, Gcrodr, Gcrotmk};
    pub use krylos_richardson::Richardson;

    pub use crate::auto::Auto;
}

/// The Rust blocks of the README and the manual, as doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/how-to/extending.md")]
    mod extending {}
    #[doc = include_str!("../docs/how-to/many-systems.md")]
    mod many_systems {}
    #[doc = include_str!("../docs/how-to/own-admm.md")]
    mod own_admm {}
    #[doc = include_str!("../docs/how-to/watching.md")]
    mod watching {}
    #[doc = include_str!("../docs/reference/configuration.md")]
    mod configuration {}
    #[doc = include_str!("../docs/reference/derivatives.md")]
    mod derivatives {}
    #[doc = include_str!("../docs/reference/ecqp.md")]
    mod ecqp {}
    #[doc = include_str!("../docs/reference/eigen.md")]
    mod eigen {}
    #[doc = include_str!("../docs/reference/low-rank.md")]
    mod low_rank {}
    #[doc = include_str!("../docs/reference/matrix-files.md")]
    mod matrix_files {}
    #[doc = include_str!("../docs/reference/methods.md")]
    mod methods {}
    #[doc = include_str!("../docs/reference/operators.md")]
    mod operators {}
    #[doc = include_str!("../docs/reference/planning.md")]
    mod planning {}
    #[doc = include_str!("../docs/reference/preconditioners.md")]
    mod preconditioners {}
    #[doc = include_str!("../docs/reference/programs.md")]
    mod programs {}
    #[doc = include_str!("../docs/reference/sequences.md")]
    mod sequences {}
    #[doc = include_str!("../docs/reference/sdp.md")]
    mod sdp {}
    #[doc = include_str!("../docs/reference/studies.md")]
    mod studies {}
}
