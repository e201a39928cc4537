//! Krylos's side of the comparison on linear systems; see [`krylos_bench::job`].

use krylos::sprs::CsMatView;
use krylos::{Method, Named, SolverConfig};
use krylos_bench::job::{Failure, Job};

fn main() -> Result<(), Failure> {
    let job = Job::read(&std::env::args().skip(1).collect::<Vec<_>>())?;
    let method = job.method.replace("gmres", "gmres:restart=30");
    let mut config = SolverConfig::new(method.parse::<Named<dyn Method>>()?);
    config.preconditioner = job.preconditioner.parse()?;
    (config.rtol, config.max_iterations) = (job.rtol, job.max_iterations);

    let order = job.b.len();
    let matrix = CsMatView::new((order, order), &job.pointers, &job.columns, &job.values);
    #[cfg(feature = "mpi")]
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        return on_ranks(&job, &config, matrix);
    }
    let mut x = vec![0.0; order];
    let timing = job.time(&mut x, |x| {
        Ok(config.setup(matrix)?.solve(&job.b, x)?.iterations)
    })?;
    job.finish(&x, timing)
}

#[cfg(feature = "mpi")]
fn on_ranks(job: &Job, config: &SolverConfig, matrix: CsMatView<f64>) -> Result<(), Failure> {
    let ranks = krylos::mpi::Ranks::world()?;
    let own = ranks.share(matrix.rows());
    let (rows, b) = (matrix.slice_outer(own.clone()), &job.b[own]);
    let mut x = vec![0.0; b.len()];
    let timing = job.time(&mut x, |x| {
        let matrix = krylos::mpi::DistributedMatrix::new(&ranks, rows)?;
        Ok(config.setup(&matrix)?.solve(b, x)?.iterations)
    })?;
    ranks.gather(&x).map_or(Ok(()), |x| job.finish(&x, timing))
}
