//! faer's CG, and kryst's CG and GMRES, as workers: `crate-peers faer|kryst FOLDER …`.

#[path = "../../../src/job.rs"]
#[expect(dead_code, reason = "these peers take no coordinates")]
mod job;

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::matrix_free::IdentityPrecond;
use faer::matrix_free::conjugate_gradient::{self as cg, CgError, CgParams};
use faer::sparse::{SparseRowMatRef, SymbolicSparseRowMatRef};
use faer::{MatMut, MatRef, Par};
use job::{Failure, Job};
use kryst::matrix::{CsrMatrix, CsrOp};
use kryst::prelude::{KspContext, PcType};

fn main() -> Result<(), Failure> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (peer, arguments) = arguments.split_first().ok_or("expected faer or kryst")?;
    let job = Job::read(arguments)?;
    let mut x = vec![0.0; job.b.len()];
    let timing = match (
        peer.as_str(),
        job.method.as_str(),
        job.preconditioner.as_str(),
    ) {
        ("faer", "cg", "none") => with_faer(&job, &mut x)?,
        ("kryst", "cg" | "gmres", "none") => with_kryst(&job, &mut x)?,
        other => return Err(format!("no such comparison: {other:?}").into()),
    };
    job.finish(&x, timing)
}

fn with_faer(job: &Job, x: &mut [f64]) -> Result<(f64, usize), Failure> {
    let n = job.b.len();
    let pattern = SymbolicSparseRowMatRef::new_checked(n, n, &job.pointers, None, &job.columns);
    let (a, m) = (
        SparseRowMatRef::new(pattern, &job.values),
        IdentityPrecond { dim: n },
    );
    let params = CgParams {
        rel_tolerance: job.rtol,
        max_iters: job.max_iterations,
        ..CgParams::default()
    };
    job.time(x, |x| {
        let mut memory = MemBuffer::new(cg::conjugate_gradient_scratch(m, a, 1, Par::Seq));
        let x = MatMut::from_column_major_slice_mut(x, n, 1);
        let b = MatRef::from_column_major_slice(&job.b, n, 1);
        let stack = MemStack::new(&mut memory);
        match cg::conjugate_gradient(x, m, a, b, params, |_| (), Par::Seq, stack) {
            Ok(outcome) => Ok(outcome.iter_count),
            Err(CgError::NoConvergence { .. }) => Ok(job.max_iterations),
            Err(error) => Err(format!("{error:?}").into()),
        }
    })
}

fn with_kryst(job: &Job, x: &mut [f64]) -> Result<(f64, usize), Failure> {
    let n = job.b.len();
    let (pointers, columns) = (job.pointers.clone(), job.columns.clone());
    let a = Arc::new(CsrMatrix::from_csr(
        n,
        n,
        pointers,
        columns,
        job.values.clone(),
    ));
    job.time(x, |x| {
        let mut ksp = KspContext::new();
        ksp.set_type_from_str(&job.method)?
            .set_pc_type(PcType::None, None)?;
        ksp.set_tolerances(job.rtol, 0.0, 1e10, job.max_iterations)
            .set_restart(30);
        ksp.set_operators(Arc::new(CsrOp::new(a.clone())), None);
        ksp.setup()?;
        Ok(ksp.solve(&job.b, x)?.iterations)
    })
}
