//! A model-predictive controller that steers a cart to a moving target, within limits on its speed and
//! its force. The program is set up once; each step updates its vectors and solves from the last answer.
//!
//! `cargo run --release --example predictive_control`

use krylos::conic::{ConicConfig, Problem, Status, Update};
use krylos::ndarray::{Array1, Array2, array, s};

const HORIZON: usize = 20;
const STEPS: usize = 200;
/// Each stage has a force, and then the position and the speed that it leads to.
const N: usize = 3 * HORIZON;

fn main() -> krylos::Result<()> {
    let (a, b) = (array![[1.0, 0.1], [0.0, 1.0]], array![0.005, 0.1]);
    // The rows state − b·force − a·(the state before) = 0. The first two get their right side later.
    let mut dynamics = Array2::zeros((2 * HORIZON, N));
    for k in 0..HORIZON {
        let mut rows = dynamics.slice_mut(s![2 * k..2 * k + 2, ..]);
        rows.column_mut(3 * k).assign(&-&b);
        (rows[(0, 3 * k + 1)], rows[(1, 3 * k + 2)]) = (1.0, 1.0);
        if k > 0 {
            rows.slice_mut(s![.., 3 * k - 2..3 * k]).assign(&-&a);
        }
    }
    let each_stage = |values: [f64; 3]| values.repeat(HORIZON);
    let problem = Problem::builder(N)
        .quadratic(Array2::from_diag(&Array1::from(each_stage([
            0.1, 10.0, 0.1,
        ]))))?
        .rows(dynamics, [0.0; 2 * HORIZON], [0.0; 2 * HORIZON])?
        .bounds(
            each_stage([-1.0, -f64::INFINITY, -0.6]),
            each_stage([1.0, f64::INFINITY, 0.6]),
        )?
        .build()?;

    for name in ["auto", "admm"] {
        let mut config = ConicConfig::default().tol(1e-6);
        config.solver = name.parse()?;
        let mut solver = config.setup(problem.clone())?;
        let (mut lower, mut upper) = (problem.lower().to_vec(), problem.upper().to_vec());
        let (mut state, mut solves) = (array![0.0, 0.0], 0);
        for step in 0..STEPS {
            let target = if step < STEPS / 2 { 2.0 } else { -1.0 };
            let q = each_stage([0.0, -10.0 * target, 0.0]);
            let drift = a.dot(&state);
            for i in 0..2 {
                (lower[i], upper[i]) = (drift[i], drift[i]);
            }
            solver.update(Update::default().q(&q).lower(&lower).upper(&upper))?;
            let solution = solver.solve()?;
            assert_eq!(solution.status, Status::Optimal);
            solves += solution.linear_solves;
            state = drift + solution.x[0] * &b;
        }
        let mean = solves as f64 / STEPS as f64;
        println!(
            "{name:5}{mean:5.1} linear solves a step; the cart ends at {:.4}",
            state[0]
        );
    }
    Ok(())
}
