//! Accelerates an ADMM code that knows nothing of Krylos. It finds the constant z that is nearest to
//! some data in a weighted norm: minimise ½Σwᵢxᵢ² subject to xᵢ + z = dᵢ.
//!
//! `cargo run --release --example accelerate_own_admm`

use krylos::SolverConfig;
use krylos::admm::accelerate;

const N: usize = 200;
const BETA: f64 = 1.0;

fn weight(i: usize) -> f64 {
    10f64.powf(4.0 * i as f64 / N as f64 - 2.0)
}

fn datum(i: usize) -> f64 {
    (i as f64).sqrt()
}

/// One sweep of ADMM on u = [x; z; y].
fn sweep(u: &[f64], next: &mut [f64]) {
    let (z, y) = (u[N], &u[N + 1..]);
    for i in 0..N {
        next[i] = (datum(i) - z - y[i]) / (weight(i) / BETA + 1.0);
    }
    next[N] = (0..N).map(|i| datum(i) - next[i] - y[i]).sum::<f64>() / N as f64;
    for i in 0..N {
        next[N + 1 + i] = y[i] + next[i] + next[N] - datum(i);
    }
}

fn main() -> krylos::Result<()> {
    let total = (0..N).map(weight).sum::<f64>();
    println!(
        "exact       z = {:.6}",
        (0..N).map(|i| weight(i) * datum(i)).sum::<f64>() / total
    );
    for method in ["richardson", "gmres"] {
        let config = SolverConfig::from_toml(&format!("method = '{method}'\nrtol = 1e-10"))?;
        let mut u = vec![0.0; 2 * N + 1];
        let report = accelerate(&config, sweep, &mut u)?;
        println!("{method:11} z = {:.6}, {report}", u[N]);
    }
    Ok(())
}
