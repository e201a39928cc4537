//! Matrix completion: the matrix of least nuclear norm that has some given entries. A third of those
//! of a matrix of rank 2 are enough to find the rest.
//!
//! `cargo run --release --example matrix_completion`

use krylos::admm::proximal::{BoxSet, Nuclear, Proximal};
use krylos::admm::{DouglasRachford, FixedPointIteration};

const ROWS: usize = 50;
const LEN: usize = ROWS * 40;
const STEP: f64 = 1.0;

fn entry(at: usize) -> f64 {
    let (i, j) = ((at % ROWS) as f64, (at / ROWS) as f64);
    i.sin() * (2.0 * j).cos() + (0.3 * i).cos() * (0.7 * j).sin()
}

fn main() -> krylos::Result<()> {
    let is_given = |at: usize| ((at * at) as f64).sin() > 0.5;
    let bounds = |absent: f64| -> Vec<f64> {
        (0..LEN)
            .map(|at| if is_given(at) { entry(at) } else { absent })
            .collect()
    };
    let data = BoxSet::new(bounds(-f64::INFINITY), bounds(f64::INFINITY)).setup(LEN, STEP)?;
    let norm = Nuclear::default().rows(Some(ROWS)).setup(LEN, STEP)?;
    let mut splitting = DouglasRachford::new(LEN, data, norm);

    for name in ["none", "halpern", "anderson", "newton-krylov"] {
        let mut w = vec![0.0; LEN];
        let report = FixedPointIteration::new(name.parse()?).solve(&mut splitting, &mut w)?;
        let x = splitting.minimizer(&w)?;
        let error = (0..LEN)
            .map(|at| (x[at] - entry(at)).abs())
            .fold(0.0, f64::max);
        println!("{name:14}{report}; largest error {error:.1e}");
    }
    Ok(())
}
