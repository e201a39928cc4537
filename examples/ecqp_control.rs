//! Solves a sparse PDE-constrained control problem with plain ADMM and with its accelerations, which
//! differ only in their config.
//!
//! `cargo run --release --example ecqp_control`

use krylos::admm::{EcqpConfig, gallery};

fn main() -> krylos::Result<()> {
    let problem = gallery::control(60, 1e-3)?;
    for (name, method) in [
        ("ADMM", "richardson"),
        ("over-relaxed ADMM", "richardson:omega=1.8"),
        ("ADMM-GMRES", "gmres"),
        ("ADMM-GMRES(10)", "gmres:restart=10"),
        ("short recurrence", "sqmr"),
    ] {
        let config = EcqpConfig::from_toml(&format!("method = '{method}'"))?;
        let mut point = vec![0.0; problem.order()];
        let report = config.setup(&problem)?.solve(&mut point)?;
        println!(
            "{name:18} objective {:.6}, {report}",
            problem.objective(&point)?
        );
    }
    Ok(())
}
