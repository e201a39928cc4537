//! The sparse product in each of its layouts, and GMRES's orthogonalisation.

use criterion::{BenchmarkId, Criterion, Throughput};
use krylos::sprs::{CsMat, PermOwned, transform_mat_papt};
use krylos::{LinearOperator, Operator, Space, Vector, gallery};

/// The same matrix with its unknowns shuffled in runs of 64, which leaves it no diagonals.
fn scrambled(matrix: &CsMat<f64>) -> CsMat<f64> {
    let mut order: Vec<usize> = (0..matrix.rows()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    order.chunks_mut(64).for_each(|run| random.shuffle(run));
    transform_mat_papt(matrix.view(), PermOwned::new(order).view())
}

fn sparse_product(criterion: &mut Criterion) -> krylos::Result<()> {
    let mut group = criterion.benchmark_group("sparse product");
    for size in [16, 100] {
        let poisson = gallery::poisson(3, size)?;
        group.throughput(Throughput::Elements(poisson.nnz() as u64));
        for (name, matrix) in [
            ("slices", scrambled(&poisson)),
            ("diagonals", gallery::convection_diffusion(3, size, 100.0)?),
            ("half the diagonals", poisson),
        ] {
            let a = Operator::new(matrix)?;
            let (x, mut y) = (vec![1.0; a.ncols()], vec![0.0; a.nrows()]);
            let id = BenchmarkId::new(name, a.nrows());
            group.bench_function(id, |bencher| bencher.iter(|| a.apply(&x, &mut y)));
        }
    }
    group.finish();
    Ok(())
}

/// The two passes that orthogonalise a vector against 15 others, the average in GMRES(30).
fn orthogonalisation(criterion: &mut Criterion) {
    let (space, mut group) = (
        Space::serial(),
        criterion.benchmark_group("orthogonalisation"),
    );
    for len in [4096, 1_000_000] {
        let mut basis: Vec<Vector<f64>> = (0..16).map(|_| Vector::zeros(len)).collect();
        (0..)
            .zip(&mut basis)
            .for_each(|(seed, v)| space.randomize(seed, v));
        let (basis, w) = basis.split_at_mut(15);
        let mut dots = [[0.0; 2]; 15];
        group.throughput(Throughput::Bytes(2 * 15 * 8 * len as u64));
        group.bench_function(BenchmarkId::from_parameter(len), |bencher| {
            bencher.iter(|| {
                space.dots(basis, [&w[0], &basis[14]], &mut dots);
                space.combine(basis, &[0.01; 15], 0.5, &mut w[0])
            });
        });
    }
    group.finish();
}

fn main() -> krylos::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    sparse_product(&mut criterion)?;
    orthogonalisation(&mut criterion);
    criterion.final_summary();
    Ok(())
}
