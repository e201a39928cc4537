//! A solver's settings, and the way in.

use std::ops::ControlFlow;
use std::time::Instant;

use krylos_core::{Named, Result};
use krylos_program::standard::{Problem, Shape};
use krylos_sdp::newton::{Auto, NewtonSolver};
use serde::{Deserialize, Serialize};

use super::hooks::Hooks;
use super::solution::{Progress, Solution};
use crate::conic::ConicConfig;
use crate::conic::solvers::InteriorPoint;

/// The settings of the interior-point method. The keys of a config are the fields, all optional.
///
/// ```
/// use krylos::sdp::{Cone, Problem, SdpConfig, Status};
///
/// let mut builder = Problem::builder([Cone::Semidefinite(2)]);
/// builder.objective().dense(0, &krylos::ndarray::array![[2.0, 1.0], [1.0, 2.0]])?;
/// builder.constraint(1.0).identity(0, 1.0)?;
///
/// let solution = SdpConfig::default().solve(&builder.build()?)?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.accuracy.primal_objective - 1.0).abs() < 1e-6);
/// # Ok::<(), krylos::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of SDP settings")]
#[non_exhaustive]
pub struct SdpConfig {
    /// The bound on `pinf`, `dinf` and `gap`; 1e-7 by default.
    pub tol: f64,
    /// The limit on interior-point iterations, in all attempts together; 1,000 by default.
    pub max_iterations: usize,
    /// The limit on the time, in seconds.
    pub time_limit: Option<f64>,
    /// How the Newton systems are solved; `auto` by default.
    pub newton: Named<dyn NewtonSolver>,
}

impl Default for SdpConfig {
    fn default() -> Self {
        Self {
            tol: 1e-7,
            max_iterations: 1000,
            time_limit: None,
            newton: Named::new(Box::new(Auto::default())),
        }
    }
}

impl SdpConfig {
    /// Sets the tolerance.
    #[must_use]
    pub fn tol(mut self, tol: f64) -> Self {
        self.tol = tol;
        self
    }

    /// Sets the limit on interior-point iterations.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.max_iterations = max_iterations;
        self
    }

    /// Sets the limit on the time, in seconds.
    #[must_use]
    pub fn time_limit(mut self, seconds: f64) -> Self {
        self.time_limit = Some(seconds);
        self
    }

    /// Sets the Newton solver. To choose one by name, parse the name into the field.
    #[must_use]
    pub fn newton(mut self, newton: impl NewtonSolver + 'static) -> Self {
        self.newton = Named::new(Box::new(newton));
        self
    }

    krylos_core::document_methods!();

    /// Refuses a tolerance or a limit that is out of range. Solving calls this first.
    pub fn validate(&self) -> Result<()> {
        self.to_conic().validate()
    }

    fn to_conic(&self) -> ConicConfig {
        let solver = InteriorPoint {
            newton: Some(self.newton.clone()),
            ..InteriorPoint::default()
        };
        ConicConfig {
            time_limit: self.time_limit,
            ..ConicConfig::default()
                .tol(self.tol)
                .max_iterations(self.max_iterations)
                .solver(solver)
        }
    }

    /// Solves `problem`. Stopping short is no error, but a [`Status`](super::Status).
    ///
    /// # Errors
    /// If a setting is out of range, or the solve would not fit in memory.
    pub fn solve(&self, problem: &Problem) -> Result<Solution> {
        self.solve_with(problem, Hooks::default())
    }

    /// [`solve`](Self::solve) with a monitor, a way to cancel it, or both.
    pub fn solve_with(&self, problem: &Problem, mut hooks: Hooks) -> Result<Solution> {
        self.validate()?;
        let (began, shape) = (Instant::now(), Shape::of(problem));
        if !hooks.omits_matrices {
            shape.require_room()?;
        }
        let mut solver = self
            .to_conic()
            .setup_with(problem.to_rows(&|_| None)?, &hooks.cancellation)?;
        if hooks.omits_matrices {
            solver = solver.without_rows();
        }
        let mut setup_seconds = None;
        solver.solve_monitored(|progress| {
            let seconds = began.elapsed().as_secs_f64();
            setup_seconds.get_or_insert(seconds);
            if let Some(listener) = &mut hooks.listener {
                progress.note.lines().for_each(listener);
            }
            let progress = Progress {
                iteration: progress.iteration,
                accuracy: progress.accuracy,
                mu: progress.step.mu,
                primal_step: progress.step.lengths[0],
                dual_step: progress.step.lengths[1],
                newton: progress.step.newton,
                inner_iterations: progress.inner_iterations,
                seconds,
            };
            (hooks.monitor.as_mut()).map_or(ControlFlow::Continue(()), |monitor| monitor(&progress))
        })?;
        let solution = solver.into_solution();
        let matrices = (!hooks.omits_matrices).then(|| shape.matrices(&solution));
        let [y, x] = matrices.transpose()?.unwrap_or_default();
        let seconds = began.elapsed().as_secs_f64();
        let setup_seconds = setup_seconds.unwrap_or(seconds);
        Ok(Solution {
            status: solution.status,
            y,
            z: solution.x,
            x,
            accuracy: solution.accuracy,
            certificate_error: solution.certificate_error,
            largest_shares: solution.largest_shares,
            outer_iterations: solution.iterations,
            inner_iterations: solution.inner_iterations,
            setup_seconds,
            solve_seconds: seconds - setup_seconds,
            warnings: solution.warnings,
        })
    }
}
