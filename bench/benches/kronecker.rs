//! The products with W⊗W and with its shifted inverse. The throughput is in flops.

use criterion::{BenchmarkId, Criterion, Throughput};
use krylos::LinearOperator;
use krylos::ndarray::Array2;
use krylos::sdp::KroneckerSquare;

fn main() -> krylos::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("kronecker");
    for n in [50, 200, 500] {
        let w = Array2::from_shape_fn((n, n), |(i, j)| 0.5f64.powi(i.abs_diff(j).min(50) as i32));
        let square = KroneckerSquare::new(w.view())?;
        let inverse = square.shifted_inverse(square.bounds().beta())?;
        let x: Vec<f64> = (0..n * n).map(|k| (k as f64).sin()).collect();
        let mut y = vec![0.0; n * n];
        let operators: [(&str, u64, &dyn LinearOperator<f64>); 2] =
            [("product", 4, &square), ("shifted-inverse", 8, &inverse)];
        for (name, flops, operator) in operators {
            group.throughput(Throughput::Elements(flops * (n as u64).pow(3)));
            group.bench_function(BenchmarkId::new(name, n), |bencher| {
                bencher.iter(|| operator.apply(&x, &mut y));
            });
        }
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
