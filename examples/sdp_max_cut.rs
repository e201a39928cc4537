//! The max-cut relaxation of the Petersen graph, with an iteration log and a rounded cut.
//!
//!     cargo run --release --example sdp_max_cut

use std::ops::ControlFlow;

use krylos::sdp::{Cone, Hooks, Problem, SdpConfig};

const VERTICES: usize = 10;

fn main() -> krylos::Result<()> {
    let rim_spoke_star = |i| [(i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5)];
    let edges: Vec<(usize, usize)> = (0..5).flat_map(rim_spoke_star).collect();

    // Maximise Σ (1 − Yᵢⱼ)/2 over the edges, with a unit diagonal: minimise −⟨Laplacian, Y⟩/4.
    let mut builder = Problem::builder([Cone::Semidefinite(VERTICES)]);
    for &(i, j) in &edges {
        builder
            .objective()
            .triplets(0, [(i, i, -0.25), (j, j, -0.25), (i, j, 0.25)])?;
    }
    for i in 0..VERTICES {
        builder.constraint(1.0).entry(0, i, i, 1.0)?;
    }

    let log = Hooks::default().monitor(|progress| {
        println!(
            "{:2}  error {:.1e}",
            progress.iteration,
            progress.accuracy.error()
        );
        ControlFlow::Continue(())
    });
    let solution = SdpConfig::default().solve_with(&builder.build()?, log)?;
    let bound = -solution.accuracy.dual_objective;
    println!("{}: no cut has more than {bound:.4} edges", solution.status);

    // Y holds the inner products of unit vectors. The hyperplane normal to any one of them is a cut.
    let cut_by = |normal: usize| {
        let side = |vertex: usize| solution.y[0].get(normal, vertex) > 0.0;
        edges.iter().filter(|&&(i, j)| side(i) != side(j)).count()
    };
    let best = (0..VERTICES).map(cut_by).max().unwrap_or(0);
    println!("rounding finds a cut of {best} edges");
    Ok(())
}
