//! A solver's settings.

use krylos_core::{Cancellation, Error, Named, Result, Stopping};
use krylos_program::Solution;
use krylos_program::engine::ConicSolver;
use krylos_program::rows::Problem;
use serde::{Deserialize, Serialize};

use super::auto::Auto;
use super::solver::{Settings, Solver};
use super::vertex;

/// The solver and when it stops. The keys of a config are the fields, all optional.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table of settings for a program's solver"
)]
#[non_exhaustive]
pub struct ConicConfig {
    /// The bound on `pinf`, `dinf` and `gap`; 1e-7 by default.
    pub tol: f64,
    /// The limit on iterations; by default, each solver's own.
    pub max_iterations: Option<usize>,
    /// The limit on the time of a solve, with that of the set-up or the updates before it, in seconds.
    pub time_limit: Option<f64>,
    /// The solver; `auto` by default.
    pub solver: Named<dyn ConicSolver>,
    /// Whether a linear program's answer is moved to a vertex, which has a basis, reduced costs and prices. By default it is not.
    pub vertex: bool,
    /// Whether an infeasible program's constraints are reduced to an irreducible conflict. By default they are not.
    pub explain: bool,
}

impl Default for ConicConfig {
    fn default() -> Self {
        Self {
            tol: 1e-7,
            max_iterations: None,
            time_limit: None,
            solver: Named::new(Box::new(Auto::default())),
            vertex: false,
            explain: false,
        }
    }
}

impl ConicConfig {
    /// Sets the tolerance.
    #[must_use]
    pub fn tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// Sets the limit on iterations.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations: Some(max_iterations),
            ..self
        }
    }

    /// Sets the limit on the time, in seconds.
    #[must_use]
    pub fn time_limit(self, seconds: f64) -> Self {
        Self {
            time_limit: Some(seconds),
            ..self
        }
    }

    /// Sets the solver. To choose one by name, parse the name into the field.
    #[must_use]
    pub fn solver(self, solver: impl ConicSolver + 'static) -> Self {
        Self {
            solver: Named::new(Box::new(solver)),
            ..self
        }
    }

    /// Sets whether the answer is a vertex.
    #[must_use]
    pub fn vertex(self, vertex: bool) -> Self {
        Self { vertex, ..self }
    }

    /// Sets whether an infeasible program gets a conflict.
    #[must_use]
    pub fn explain(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    krylos_core::document_methods!();

    /// Refuses a tolerance or a limit that is out of range. Setting up calls this first.
    pub fn validate(&self) -> Result<()> {
        if !(self.tol > 0.0 && self.tol < 1.0) {
            let message = format!("tol must lie between 0 and 1, not {}", self.tol);
            return Err(Error::config(message));
        }
        let mut stopping = Stopping::default();
        stopping.time_limit = self.time_limit;
        stopping.validate()
    }

    /// Sets the solver up on `problem`.
    ///
    /// # Errors
    /// If a setting is out of range, the solver cannot take the problem, or memory is short.
    pub fn setup<'a>(&self, problem: Problem<'a>) -> Result<Solver<'a>> {
        self.setup_with(problem, &Cancellation::default())
    }

    /// [`setup`](Self::setup) with a token that ends the set-up and every solve. A set-up that is
    /// cancelled is no error: the next solve takes it up again, or reports why it cannot.
    pub fn setup_with<'a>(
        &self,
        problem: Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Solver<'a>> {
        self.validate()?;
        let (program, space) = (problem.program(), problem.program().space());
        if space.ranks() > 1 && !self.solver.runs_on_ranks() {
            return Err(Error::unsupported(format_args!(
                "{} needs the whole program in one process; on several ranks use first-order",
                self.solver.name()
            )));
        }
        if self.vertex {
            vertex::require_linear(&problem)?;
        }
        space.agree(program.require_room(3, 20, "setting the program up"))?;
        let settings = Settings {
            tol: self.tol,
            max_iterations: self.max_iterations,
            time_limit: self.time_limit,
            solver: self.solver.clone(),
            vertex: self.vertex,
            explain: self.explain,
        };
        Solver::new(settings, problem, cancellation.clone())
    }

    /// Sets up and solves once. Stopping short is no error, but a [`Status`](super::Status).
    pub fn solve(&self, problem: Problem) -> Result<Solution> {
        let mut solver = self.setup(problem)?;
        solver.solve()?;
        Ok(solver.into_solution())
    }
}
