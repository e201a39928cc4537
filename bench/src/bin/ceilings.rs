//! How near CG comes to its two ceilings: a hand-written loop, and the memory bandwidth.

use std::hint::black_box;
use std::time::Instant;

use krylos::{
    LinearOperator, Operator, Result, Scalar, SolverConfig, Space, SparseMatrix, Vector, gallery,
};

fn main() -> Result<()> {
    let config = SolverConfig::from_toml("method = 'cg'")?;
    cost_of_names(&config)?;
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(krylos::Error::config)?;
        pool.install(|| share_of_bandwidth(&config, threads))?;
    }
    Ok(())
}

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

fn cost_of_names(config: &SolverConfig) -> Result<()> {
    for (dimensions, size) in [(1, 1000), (3, 10)] {
        let matrix = SparseMatrix::from_sprs(gallery::poisson(dimensions, size)?.view())?;
        let b: Vec<f64> = (0..1000).map(|i| f64::from(i * i).sin()).collect();
        let mut solver = config.setup(&matrix)?;
        let (mut x, mut work) = (Vector::zeros(1000), [(); 3].map(|()| Vector::zeros(1000)));
        let (mut named, mut plain) = (f64::INFINITY, f64::INFINITY);
        // Alternating, and keeping each one's best, lets both see the same machine.
        for _ in 0..1000 {
            x.fill(0.0);
            named = named.min(seconds(|| _ = black_box(solver.solve(&b, &mut x))));
            x.fill(0.0);
            plain = plain.min(seconds(|| {
                _ = black_box(plain_cg(&matrix, &b, &mut x, &mut work))
            }));
        }
        println!(
            "CG, {dimensions}-D Poisson, n = 1000: by name {:.1} µs, hand-written {:.1} µs, ratio {:.3}",
            1e6 * named,
            1e6 * plain,
            named / plain
        );
    }
    Ok(())
}

/// CG to 1e-8 on the same kernels, with no trait object and no driver. Like the driver, it ends by
/// recomputing the residual, whose norm it returns.
fn plain_cg(
    a: &SparseMatrix<f64>,
    b: &[f64],
    x: &mut [f64],
    [r, p, q]: &mut [Vector<f64>; 3],
) -> Result<f64> {
    let space = Space::serial();
    let [mut rho] = space.reduce([r, p], [b], |[r, p], [b]| {
        (*r, *p) = (b, b);
        [b.abs2()]
    });
    let threshold = 1e-16 * rho;
    while rho > threshold {
        let alpha = rho / a.apply_dot(p, q)?;
        let [next] = space.reduce([r], [q], move |[r], [q]| {
            *r -= alpha * q;
            [r.abs2()]
        });
        let beta = next / std::mem::replace(&mut rho, next);
        space.update([x, p], [r], move |[x, p], [r]| {
            *x += alpha * *p;
            *p = r + beta * *p;
        });
    }
    a.apply(x, q)?;
    Ok(space.reduce([], [b, q], |[], [b, q]| [(b - q).abs2()])[0].sqrt())
}

fn share_of_bandwidth(config: &SolverConfig, threads: usize) -> Result<()> {
    let (space, long) = (Space::serial(), 20_000_000);
    let [mut x, mut y] = [(); 2].map(|()| Vector::zeros(long));
    space.randomize(0, &mut x);
    let axpy = (0..8).map(|_| seconds(|| space.axpy(0.5, &x, &mut y)));
    let bandwidth = 24.0 * long as f64 / axpy.fold(f64::INFINITY, f64::min);

    let order = 1_000_000;
    let mut solver = config.setup(Operator::new(gallery::poisson(3, 100)?)?)?;
    let mut each = f64::INFINITY;
    for _ in 0..2 {
        let report = solver.solve(&x[..order], &mut vec![0.0; order])?;
        each = each.min(report.solve_seconds / report.iterations as f64);
    }
    // Four diagonals, p and q for the product; then q and r twice; then r, and x and p twice.
    let traffic = 8.0 * order as f64 * (6.0 + 3.0 + 5.0);
    println!(
        "CG, Poisson 100³, {threads} thread(s): {:.2} ms an iteration, {:.1} GB/s, {:.0}% of the \
         {:.1} GB/s of y ← y + αx",
        1e3 * each,
        traffic / each / 1e9,
        100.0 * traffic / each / bandwidth,
        bandwidth / 1e9
    );
    Ok(())
}
