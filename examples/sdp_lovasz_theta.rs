//! The Lovász theta number of a Paley graph, which is √q, by ADMM-GMRES.
//!
//!     cargo run --release --example sdp_lovasz_theta

use krylos::methods::Gmres;
use krylos::ndarray::Array2;
use krylos::sdp::newton::Admm;
use krylos::sdp::{Cone, Problem, SdpConfig};

/// A prime that is 1 modulo 4. Vertices are joined if their difference is a square modulo it.
const Q: usize = 197;

fn main() -> krylos::Result<()> {
    let squares: Vec<usize> = (1..Q).map(|k| k * k % Q).collect();

    // Maximise the sum of Y's entries, with trace 1 and Y zero on every edge.
    let mut builder = Problem::builder([Cone::Semidefinite(Q)]);
    builder
        .objective()
        .dense(0, &Array2::from_elem((Q, Q), -1.0))?;
    builder.constraint(1.0).identity(0, 1.0)?;
    for i in 0..Q {
        for j in (0..i).filter(|j| squares.contains(&(i - j))) {
            builder.constraint(0.0).entry(0, i, j, 1.0)?;
        }
    }
    let problem = builder.build()?;

    let config = SdpConfig::default().newton(Admm::default().method(Gmres::default()));
    let solution = config.solve(&problem)?;
    println!(
        "{} constraints: {} after {} outer and {} inner iterations",
        problem.constraint_count(),
        solution.status,
        solution.outer_iterations,
        solution.inner_iterations
    );
    let theta = -solution.accuracy.primal_objective;
    println!("theta = {theta:.6}, and √{Q} = {:.6}", (Q as f64).sqrt());
    Ok(())
}
