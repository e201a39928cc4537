//! An eigenproblem as a study poses it.

use std::ops::ControlFlow;

use super::linear::with_mesh;
use super::problem::Pencil;
use crate::eigen::{EigenConfig, EigenScalar, Eigenpair, Problem, Report};
use crate::{Build, Cancellation, Operator, Result};

pub(super) struct Operators<T> {
    a: Operator<'static, T>,
    b: Option<Operator<'static, T>>,
}

impl<T: EigenScalar> Operators<T> {
    pub(super) fn new(pencil: &Pencil) -> Result<Self> {
        let a = with_mesh(
            pencil.eigen.build()?,
            pencil.coordinates.as_ref(),
            pencil.gradient.as_ref(),
        )?;
        Ok(Self {
            a,
            b: pencil.mass.as_ref().map(Build::build).transpose()?,
        })
    }

    /// The report, and the largest residual over the largest |λ|.
    pub(super) fn solve(
        &self,
        config: &EigenConfig,
        cancellation: &Cancellation,
        record: &mut dyn FnMut(usize, f64) -> ControlFlow<()>,
    ) -> Result<(Report, f64)> {
        let a = self.a.clone().with_cancellation(cancellation);
        let problem = match &self.b {
            Some(b) => Problem::generalized(a, b.clone())?,
            None => Problem::new(a)?,
        };
        let found = config.solve_monitored(&problem, &mut |progress| {
            record(progress.iteration, progress.relative_residual)
        })?;
        let largest = |size: fn(&Eigenpair<crate::Complex64, _>) -> f64| {
            found
                .pairs
                .iter()
                .chain(&found.unconverged)
                .map(size)
                .fold(0.0, f64::max)
        };
        let residual = largest(|pair| pair.residual)
            / largest(|pair| pair.value.norm()).max(f64::MIN_POSITIVE);
        Ok((found.report, residual))
    }
}
