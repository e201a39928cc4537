//! Trying recipes in turn, for a method that only chooses others.

use std::sync::Arc;
use std::time::Instant;

use super::builder::Preconditioning;
use super::driver::Driver;
use super::series::Series;
use crate::{
    Cancellation, Error, ErrorKind, Iterate, NamedScalar, Norm, Report, Result, Scalar, Setup,
    Solver, SolverConfig, Status, Warning,
};

/// Rows that differ by this factor are judged by the row-scaled norm in the config that is kept.
const GREAT_RATIO: f64 = 1e10;

/// A recipe to try.
#[derive(Clone)]
pub struct Stage<T> {
    config: SolverConfig,
    reason: String,
    patience: Option<usize>,
    method: Arc<dyn Iterate<T>>,
    preconditioner: Arc<dyn Setup<T>>,
}

impl<T: NamedScalar> Stage<T> {
    /// `config` is left for the next stage if it fails, or looks like taking more iterations than
    /// `patience`.
    pub fn new(config: SolverConfig, reason: String, patience: Option<usize>) -> Self {
        let (method, preconditioner) = (
            Arc::new(config.method.clone()),
            Arc::new(config.preconditioner.clone()),
        );
        Self {
            config,
            reason,
            patience,
            method,
            preconditioner,
        }
    }
}

#[derive(Default)]
pub(super) struct Stages<'a, T> {
    /// What the caller asked for, if that was a choice.
    pub(super) origin: Option<(Arc<dyn Iterate<T> + 'a>, Preconditioning<'a, T>)>,
    list: Vec<Stage<T>>,
    current: usize,
    has_given_preconditioner: bool,
}

impl<T> Stages<'_, T> {
    pub(super) fn patience(&self) -> Option<usize> {
        self.list
            .get(self.current)?
            .patience
            .filter(|_| self.has_next())
    }

    fn has_next(&self) -> bool {
        self.current + 1 < self.list.len()
    }
}

impl<T: Scalar> Solver<'_, T> {
    /// Under the method `auto`, the recipe that is in use, as a config to keep, and why it was chosen.
    /// A solve can change it. A preconditioner that was given is part of it only if it came from a config.
    pub fn choice(&self) -> Option<(SolverConfig, &str)> {
        let stage = self.stages.list.get(self.stages.current)?;
        let (mut config, stopping) = (stage.config.clone(), self.stopping);
        (config.rtol, config.atol, config.norm) = (stopping.rtol, stopping.atol, stopping.norm);
        (config.max_iterations, config.time_limit) = (stopping.max_iterations, stopping.time_limit);
        config.check_every = stopping.check_every;
        if let Some((_, Preconditioning::Recipe(_, Some(named)))) = &self.stages.origin
            && self.stages.has_given_preconditioner
        {
            config.preconditioner = named.clone();
        }
        if config.norm == Norm::Residual
            && self
                .profile
                .rows
                .as_ref()
                .is_some_and(|rows| rows.ratio >= GREAT_RATIO)
        {
            config.norm = Norm::RowScaled;
        }
        Some((config, &stage.reason))
    }

    pub(super) fn enter_first_stage(&mut self, list: Vec<Stage<T>>) -> Result<()> {
        let origin = Some((self.method.clone(), self.preconditioning.clone()));
        self.stages = Stages {
            origin,
            list,
            current: 0,
            has_given_preconditioner: self.preconditioner.is_some(),
        };
        self.enter_stage(0, &Cancellation::default())
    }

    /// Moves to the first stage from `first` on that can be set up.
    fn enter_stage(&mut self, first: usize, cancellation: &Cancellation) -> Result<()> {
        let own = self.operator.cancellation().clone();
        let watched = self
            .operator
            .clone()
            .with_cancellation(&own.clone().or(cancellation));
        let mut failure = Error::config("there is no recipe to try");
        for index in first..self.stages.list.len() {
            let Stage {
                method,
                preconditioner,
                ..
            } = self.stages.list[index].clone();
            let recipe = Preconditioning::Recipe(preconditioner, None);
            let inverse = match self.stages.has_given_preconditioner {
                true => Ok(self.preconditioner.clone()),
                false => recipe
                    .on(&watched, None)
                    .map(|inverse| inverse.map(|inverse| inverse.with_cancellation(&own))),
            };
            match inverse.and_then(|inverse| {
                Ok((
                    Driver::new(&self.operator, inverse.clone(), &*method)?,
                    inverse,
                ))
            }) {
                Ok((driver, inverse)) => {
                    self.install(driver, inverse);
                    (self.method, self.stages.current) = (method, index);
                    if !self.stages.has_given_preconditioner {
                        self.preconditioning = recipe;
                    }
                    return Ok(());
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::External) =>
                {
                    return Err(error);
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    pub(super) fn solve_in_stages(
        &mut self,
        series: &mut Series<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Report> {
        loop {
            series.hooks.patience = self.stages.patience();
            let mut report = self.solve_or_fit(series, b, x)?;
            if self.stages.origin.is_none()
                || !(report.status.is_failure() || report.status == Status::MemoryLimit)
            {
                return Ok(report);
            }
            if let Some(Warning::RoundingLevel { .. }) = report.warnings.only {
                // No recipe can lower the residual, so the rows alone decide.
                let mut by_rows = series.whole(self);
                by_rows.stopping.norm = Norm::RowScaled;
                let judged = series.judge(self, by_rows, b, x)?;
                if judged.converged() {
                    return Ok(judged);
                }
                if judged.relative_norm <= T::EPSILON.sqrt() {
                    return Ok(report);
                }
            }
            if !self.stages.has_next() {
                return Ok(report);
            }

            let (began, cancellation) = (Instant::now(), series.hooks.cancellation.clone());
            let entered = self.enter_stage(self.stages.current + 1, &cancellation);
            self.setup_seconds += began.elapsed().as_secs_f64();
            match entered {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::External => return Err(error),
                Err(error) if error.kind() == ErrorKind::Cancelled => {
                    let reason = cancellation.or(self.operator.cancellation()).reason();
                    report.status = reason.map_or(Status::Stopped, Status::from);
                    return Ok(Report {
                        setup_seconds: self.setup_seconds,
                        ..report
                    });
                }
                // Nothing sturdier fits, so this stage gets all the time there is.
                Err(_) => self.stages.list.truncate(self.stages.current + 1),
            }
        }
    }
}
