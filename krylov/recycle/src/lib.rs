//! Methods that keep a subspace: [`Gcrotmk`] from one cycle to the next, and [`Gcrodr`] and
//! [`DeflatedCg`] from one solve to the next as well.

mod deflated_cg;
mod deflation;
mod gcro;
mod harmonic;
mod outer;
mod window;

pub use deflated_cg::DeflatedCg;
use gcro::{Gcro, Selection};
use krylos_core::{Columns, Error, Iterate, Method, Recurrence, Result, Scalar, System};

krylos_core::recipe! {
    /// `gcrotmk`: GCROT(m, k), flexible GMRES kept orthogonal to the images of its last corrections.
    ///
    /// - **Solves** Ax = b for any square A, minimising the residual over the cycle's space and the
    ///   corrections. Each solve starts afresh.
    /// - **Needs** nothing more. The preconditioner may change at every iteration.
    /// - **Stores** m + 2k + 2 vectors, and m + k more with a preconditioner.
    /// - **Source:** Hicken and Zingg, *A simplified and flexible variant of GCROT for solving
    ///   nonsymmetric linear systems*, 2010.
    #[derive(Clone, Copy, Debug)]
    pub struct Gcrotmk {
        /// m, the iterations in a cycle; 20 by default. A cycle takes one more for each correction that
        /// is not yet there.
        pub restart: usize = 20,
        /// k, the corrections kept; as many as `restart` by default.
        pub recycle: Option<usize> = None,
    }
}

krylos_core::setters!(Gcrotmk {
    restart: usize,
    recycle: usize
});

#[typetag::serde(name = "gcrotmk")]
impl Method for Gcrotmk {}

impl<T: Scalar> Iterate<T> for Gcrotmk {
    #[inline(never)]
    fn recurrence(&self, system: &System<T>) -> Result<Box<dyn Recurrence<T>>> {
        let recycle = self.recycle.unwrap_or(self.restart);
        Gcro::boxed(
            "gcrotmk",
            system,
            Selection::Corrections,
            self.restart,
            recycle,
        )
    }
}

krylos_core::recipe! {
    /// `gcrodr`: GCRO-DR, restarted GMRES that keeps the harmonic Ritz vectors nearest zero.
    ///
    /// - **Solves** a sequence of systems Ax = b, for any square A that changes slowly or not at all.
    ///   The vectors pass to the next solve, also through
    ///   [`Solver::update`](krylos_core::Solver::update).
    /// - **Needs** a fixed preconditioner, which acts on the right.
    /// - **Stores** `restart` + 3·`recycle` + 1 vectors, and one more with a preconditioner.
    /// - **Source:** Parks, de Sturler, Mackey, Johnson and Maiti, *Recycling Krylov subspaces for
    ///   sequences of linear systems*, 2006, whose m is `restart` + `recycle`.
    #[derive(Clone, Copy, Debug)]
    pub struct Gcrodr {
        /// The iterations in a cycle; 30 by default. A cycle takes one more for each vector that is not
        /// yet there.
        pub restart: usize = 30,
        /// The vectors kept; 10 by default.
        pub recycle: usize = 10,
    }
}

krylos_core::setters!(Gcrodr {
    restart: usize,
    recycle: usize
});

#[typetag::serde(name = "gcrodr")]
impl Method for Gcrodr {}

impl<T: Scalar> Iterate<T> for Gcrodr {
    #[inline(never)]
    fn recurrence(&self, system: &System<T>) -> Result<Box<dyn Recurrence<T>>> {
        Gcro::boxed(
            "gcrodr",
            system,
            Selection::HarmonicRitz,
            self.restart,
            self.recycle,
        )
    }

    fn columns(&self) -> Columns {
        Columns::InTurn
    }
}

/// Refuses `vectors` work vectors, with dense matrices of order `dense`, unless they fit in memory.
fn ensure_room<T: Scalar>(
    name: &str,
    system: &System<T>,
    vectors: usize,
    dense: usize,
    keys: &str,
) -> Result<()> {
    /// At most this many scalars are stored for each entry of a dense matrix.
    const COPIES: usize = 32;
    let (_, order) = system.space().locate(system.ncols());
    let entries = dense.saturating_mul(dense).saturating_mul(COPIES);
    let wanted = vectors.saturating_add(entries / order.div_ceil(system.space().ranks()).max(1));
    match system.vectors_that_fit(wanted) {
        fit if fit < wanted => Err(Error::limit(format!(
            "{name}: there is memory for {fit} vectors of length {order}, and it needs as much as \
             {wanted}; lower {keys}"
        ))),
        _ => Ok(()),
    }
}
