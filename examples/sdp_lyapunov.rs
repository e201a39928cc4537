//! Looks for one quadratic Lyapunov function for several systems ẋ = Ax at once, or proves that
//! there is none: minimise tr P subject to P ⪰ I and A'P + PA ⪯ −I for each A.
//!
//!     cargo run --release --example sdp_lyapunov

use krylos::ndarray::{Array2, array};
use krylos::sdp::{Cone, Problem, SdpConfig, Status};

/// Inequalities in unknown numbers are the dual side, Q − Σ zᵢBᵢ ⪰ 0, so P's entries are z.
fn common_lyapunov_matrix(systems: &[Array2<f64>]) -> krylos::Result<Option<Array2<f64>>> {
    let n = systems[0].nrows();
    let mut builder = Problem::builder(vec![Cone::Semidefinite(n); systems.len() + 1]);
    for block in 0..=systems.len() {
        builder.objective().identity(block, -1.0)?;
    }
    let mut basis = Vec::new();
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut e = Array2::<f64>::zeros((n, n));
        (e[(i, j)], e[(j, i)]) = (1.0, 1.0);
        let mut terms = builder.constraint(-e.diag().sum()).dense(0, &-&e)?;
        for (k, a) in systems.iter().enumerate() {
            terms = terms.dense(k + 1, &(a.t().dot(&e) + e.dot(a)))?;
        }
        basis.push(e);
    }

    let solution = SdpConfig::default().solve(&builder.build()?)?;
    let terms = basis.iter().zip(&solution.z);
    match solution.status {
        Status::Optimal => Ok(Some(
            terms.fold(Array2::zeros((n, n)), |p, (e, &z)| p + e * z),
        )),
        Status::DualInfeasible => Ok(None),
        status => Err(krylos::Error::numerical(format!(
            "the solve ended as {status}"
        ))),
    }
}

fn main() -> krylos::Result<()> {
    let oscillator = |stiffness: f64| array![[0.0, 1.0], [-stiffness, -1.0]];
    for stiffness in [2.0, 9.0] {
        print!("switching between stiffness 1 and {stiffness}: ");
        match common_lyapunov_matrix(&[oscillator(1.0), oscillator(stiffness)])? {
            Some(p) => println!("stable, by P =\n{p:.4}"),
            None => println!("no quadratic Lyapunov function exists"),
        }
    }
    Ok(())
}
