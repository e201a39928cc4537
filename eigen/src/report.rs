//! What an eigensolver returns, and tells on the way.

use std::fmt;

use krylos_core::{Named, Preconditioner, Status, counted};
use serde::Serialize;

use crate::{Eigensolver, Estimate};

/// An eigenvalue `V`, and its eigenvector of `T`s.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Eigenpair<V, T> {
    /// λ.
    pub value: V,
    /// x. In a Hermitian problem the vectors are orthonormal in B's inner product, and otherwise each has ‖x‖ = 1.
    pub vector: Vec<T>,
    /// ‖Ax − λBx‖ / ‖Bx‖, recomputed from that x.
    pub residual: f64,
}

/// The outcome of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpairs<V, T> {
    /// The pairs that converged, with the most wanted first.
    pub pairs: Vec<Eigenpair<V, T>>,
    /// After stopping short, the approximations to the others.
    pub unconverged: Vec<Eigenpair<V, T>>,
    /// How the search ended.
    pub report: Report,
}

impl<V: Copy, T> Eigenpairs<V, T> {
    /// The eigenvalues of [`pairs`](Self::pairs).
    pub fn values(&self) -> Vec<V> {
        self.pairs.iter().map(|pair| pair.value).collect()
    }
}

/// Why no wanted eigenvalue is thought to be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Completeness {
    /// A factorisation has counted the eigenvalues up to the last one, and they are all there. That is a proof.
    Inertia,
    /// The search began from more random vectors than any eigenvalue has copies. A miss is very unlikely.
    RandomStart,
    /// Nothing was checked, because the search stopped short or `check_count` is off.
    Unchecked,
}

/// How a search ended.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// `converged` if every pair has, and none is missing. Otherwise why the search stopped.
    pub status: Status,
    /// The number of pairs that were asked for.
    pub wanted: usize,
    /// The number that converged.
    pub found: usize,
    /// Why none is thought to be missing.
    pub completeness: Completeness,
    /// If the eigenvalues were too sensitive to confirm, the greatest distance between two searches' values.
    pub disagreement: Option<f64>,
    /// Steps of the method, each of which adds a block of vectors.
    pub iterations: usize,
    /// Products of A with a vector.
    pub operator_calls: usize,
    /// Applications of the preconditioner, or solves with A − σB or with B, for one vector each.
    pub preconditioner_calls: usize,
    /// The time taken by preconditioners and factorisations, those for counting included.
    pub setup_seconds: f64,
    /// The rest of the time.
    pub solve_seconds: f64,
    /// The method that ran last.
    pub method: Named<dyn Eigensolver>,
    /// Its preconditioner, if it was given one by name.
    pub preconditioner: Option<Named<dyn Preconditioner>>,
    /// The real and imaginary parts of σ, under shift-and-invert.
    pub shift: Option<[f64; 2]>,
    /// Why `auto` chose these.
    pub choice: Option<String>,
}

impl Report {
    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} after {}",
            self.status,
            counted(self.iterations, "iteration")
        )?;
        match self.completeness {
            _ if self.found < self.wanted => write!(
                f,
                ", with {} of {}",
                self.found,
                counted(self.wanted, "pair")
            ),
            Completeness::Inertia => {
                f.write_str("; a count by inertia proves that none is missing")
            }
            Completeness::RandomStart => Ok(()),
            Completeness::Unchecked => f.write_str("; a wanted eigenvalue may be missing"),
        }?;
        self.disagreement.map_or(Ok(()), |distance| {
            write!(
                f,
                "; the matrix is so far from normal that two searches differ by {distance:.0e}"
            )
        })
    }
}

/// What a monitor is told after each step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress<'p> {
    /// Steps so far.
    pub iteration: usize,
    /// The number of pairs that seem to have converged.
    pub converged: usize,
    /// The estimated residual of the first pair that has not, or else of the last, over its |λ|.
    pub relative_residual: f64,
    /// The method's approximate eigenvalues, which leave out the pairs that earlier searches have found.
    pub estimates: &'p [Estimate],
}
