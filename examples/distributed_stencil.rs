//! The 2-D Laplacian as a matrix-free operator over MPI, with a strip of the grid on each rank.
//!
//! ```text
//! cargo build --release --features mpi --example distributed_stencil
//! mpirun -n 2 target/release/examples/distributed_stencil
//! ```

use krylos::mpi::{Halo, Ranks};
use krylos::{FnOperator, Result, Scratch, SolverConfig};

const SIDE: usize = 200;

fn main() -> Result<()> {
    let ranks = Ranks::world()?;
    let lines = ranks.share(SIDE);
    let own = lines.start * SIDE..lines.end * SIDE;
    let len = own.len();

    // The ghosts are the grid lines just before and just after the strip.
    let before = own.start.saturating_sub(SIDE)..own.start;
    let after = own.end..(own.end + SIDE).min(SIDE * SIDE);
    let indices: Vec<usize> = before.clone().chain(after).filter(|_| len > 0).collect();
    let halo = Halo::new(&ranks, len, &indices)?;

    let scratch = Scratch::default();
    let laplacian = FnOperator::new(len, len, |x: &[f64], y| {
        let mut ghosts = scratch.take(indices.len());
        halo.fetch(x, &mut ghosts, || interior(x, y));
        let (first, last) = ghosts.split_at(before.len().min(indices.len()));
        let last_line = len.saturating_sub(SIDE);
        y.iter_mut().zip(first).for_each(|(y, ghost)| *y -= ghost);
        y[last_line..]
            .iter_mut()
            .zip(last)
            .for_each(|(y, ghost)| *y -= ghost);
    })
    .hermitian()
    .with_diagonal(vec![4.0; len])
    .in_space(ranks.space());

    let config = SolverConfig::from_toml("method = 'cg'\npreconditioner = 'chebyshev'")?;
    let b = vec![((SIDE + 1) as f64).powi(-2); len];
    let mut x = vec![0.0; len];
    let report = config.setup(&laplacian)?.solve(&b, &mut x)?;

    let peak = ranks.space().max(x.iter().copied().fold(0.0, f64::max));
    if ranks.rank() == 0 {
        println!(
            "−Δu = 1 on {} ranks: {report}; max u = {peak:.5}",
            ranks.count()
        );
    }
    assert!(report.converged() && (peak - 0.07367).abs() < 1e-4);
    Ok(())
}

/// The stencil on the strip alone, as if all around it were zero.
fn interior(x: &[f64], y: &mut [f64]) {
    for (i, y) in y.iter_mut().enumerate() {
        let left = if i % SIDE > 0 { x[i - 1] } else { 0.0 };
        let right = if i % SIDE + 1 < SIDE { x[i + 1] } else { 0.0 };
        let below = i.checked_sub(SIDE).map_or(0.0, |j| x[j]);
        let above = x.get(i + SIDE).copied().unwrap_or(0.0);
        *y = 4.0 * x[i] - left - right - below - above;
    }
}
