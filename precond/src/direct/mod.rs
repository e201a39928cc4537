//! Complete factorisations, for which M = A. All of them factor in double precision, so that faer
//! is compiled here once for real entries and once for complex ones.

mod cholesky;
#[cfg(feature = "ldl")]
mod ldl;
mod lu;
mod panels;

pub use cholesky::Cholesky;
use faer::Par;
#[cfg(feature = "ldl")]
pub use ldl::Ldl;
pub use lu::Lu;

/// Factors with fewer entries than this are computed sooner by one thread.
const THREADED_ENTRIES: usize = 250_000;

fn parallelism(entries: usize) -> Par {
    match rayon::current_num_threads() {
        threads if threads > 1 && entries >= THREADED_ENTRIES => Par::rayon(threads),
        _ => Par::Seq,
    }
}
