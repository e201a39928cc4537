//! What all programs share on their way to an engine: their storage, and presolve.

mod editable;
mod orders;
mod postsolve;
mod presolve;
pub(crate) mod random;
mod restarts;
mod storage;

use krylos::sdp::{Cone, Problem};

/// The max-cut relaxation of a path with `n` nodes. Its optimum is 1 − n.
fn path_cut(n: usize) -> Problem {
    let mut builder = Problem::builder([Cone::Semidefinite(n)]);
    let edges = (1..n).flat_map(|i| [(i, i, -0.25), (i - 1, i - 1, -0.25), (i, i - 1, 0.25)]);
    builder.objective().triplets(0, edges).unwrap();
    for i in 0..n {
        builder.constraint(1.0).entry(0, i, i, 1.0).unwrap();
    }
    builder.build().unwrap()
}
