//! Picks the plugin's names from TOML, together and beside a built-in method.
//!
//! ```text
//! cargo run --profile release-lto -p plugin-example
//! ```

use krylos_core::{Result, SolverConfig, gallery};
// A crate that the program never names is not linked, and its names would be unknown.
use {krylos_gmres as _, plugin_example as _};

fn main() -> Result<()> {
    let matrix = gallery::poisson::<f64>(2, 10)?;
    for method in ["steepest-descent", "gmres"] {
        let config = SolverConfig::from_toml(&format!(
            r#"
            method = "{method}"
            preconditioner = {{ type = "damped-jacobi", weight = 0.8 }}
            "#
        ))?;
        let report = config.setup(&matrix)?.solve(&[1.0; 100], &mut [0.0; 100])?;
        println!("{} with {}: {report}", config.method, config.preconditioner);
        assert!(report.converged());
    }
    Ok(())
}
