//! A solver that is set up: update, warm start, solve.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

use krylos_core::{Cancellation, ErrorKind, Result, join};

use crate::check::Checker;
use crate::problem::{check_finite, check_length};
use crate::solvers::{Point, Workspace};
use crate::tracker::{Monitor, Tracker};
use crate::{ConicConfig, Problem, Progress, Solution, Update};

/// A problem with fewer variables and rows than this is solved on the calling thread.
const THREADED_SIZE: usize = 2000;

/// A solver set up on a [`Problem`] by [`ConicConfig::setup`]. It can solve any number of times.
///
/// `admm` starts each solve from where the last one ended, and as a rule allocates nothing after its first.
pub struct Solver<'a> {
    config: ConicConfig,
    problem: Problem<'a>,
    cancellation: Cancellation,
    checker: Checker,
    /// Absent if the set-up was cancelled, or is to be done again.
    workspace: Option<Box<dyn Workspace<'a> + 'a>>,
    start: Option<Point>,
    is_start_new: bool,
    /// Whether zeros on the diagonals are known not to refute the problem.
    is_sieved: bool,
    solution: Solution,
    /// The time spent on the set-up and on updates since the last solve.
    setup_seconds: f64,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(
        config: ConicConfig,
        problem: Problem<'a>,
        cancellation: Cancellation,
    ) -> Result<Self> {
        let began = Instant::now();
        let limited = cancellation.clone().time_limit(config.time_limit);
        let workspace = match in_pool(&problem, || config.solver.setup(&problem, &limited)) {
            Err(error) if error.kind() == ErrorKind::Cancelled => None,
            outcome => Some(outcome?),
        };
        Ok(Self {
            checker: Checker::new(&problem)?,
            solution: Solution::zeros(&problem),
            config,
            problem,
            cancellation,
            workspace,
            start: None,
            is_start_new: false,
            is_sieved: false,
            setup_seconds: began.elapsed().as_secs_f64(),
        })
    }

    /// The problem, as updated.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    /// Replaces vectors, or the values of matrices. Under `admm` new vectors cause no factorisation,
    /// and new values no new analysis. On an error the problem stays as it was.
    pub fn update(&mut self, update: Update) -> Result<()> {
        let began = Instant::now();
        update.apply(&mut self.problem)?;
        self.is_sieved = false;
        if let Some(mut workspace) = self.workspace.take()
            && workspace.update(&self.problem, update.has_matrices())?
        {
            self.workspace = Some(workspace);
        }
        self.setup_seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// Makes the next solve start from this point. A `y` that is not known may be zero.
    pub fn warm_start(&mut self, x: &[f64], y: &[f64]) -> Result<()> {
        check_length("x", x, self.problem.variables(), "variable")?;
        check_length("y", y, self.problem.rows(), "row")?;
        check_finite("x", x).and(check_finite("y", y))?;
        let start = self
            .start
            .get_or_insert_with(|| Point::zeros(&self.problem));
        start.x.copy_from_slice(x);
        start.y.copy_from_slice(y);
        self.is_start_new = true;
        Ok(())
    }

    /// Solves. Stopping short is no error, but a [`Status`](crate::Status).
    pub fn solve(&mut self) -> Result<&Solution> {
        self.run(&mut |_| ControlFlow::Continue(()))
    }

    /// [`solve`](Self::solve), calling `monitor` with each point that is checked. If it breaks, the
    /// solve ends with its best point.
    pub fn solve_monitored(
        &mut self,
        mut monitor: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Solution> {
        self.run(&mut monitor)
    }

    fn run(&mut self, monitor: &mut Monitor) -> Result<&Solution> {
        let (solution, began) = (&mut self.solution, Instant::now());
        (
            solution.iterations,
            solution.linear_solves,
            solution.factorizations,
        ) = (0, 0, 0);
        (solution.solver, solution.certificate_error) = ("", None);
        solution.warnings.clear();
        solution.setup_seconds = std::mem::take(&mut self.setup_seconds);
        let time_left = self
            .config
            .time_limit
            .map(|limit| limit - solution.setup_seconds);
        let mut tracker = Tracker {
            problem: &self.problem,
            checker: &mut self.checker,
            solution,
            monitor: &mut |progress| monitor(progress),
            cancellation: self.cancellation.clone().time_limit(time_left),
            began,
            tol: self.config.tol,
            max_iterations: self.config.max_iterations,
            solver: "none",
            note: String::new(),
            best_error: f64::INFINITY,
            outcome: None,
            patience: None,
            work: 0.0,
        };
        let start = self
            .start
            .as_ref()
            .filter(|_| std::mem::take(&mut self.is_start_new));

        let outcome = in_pool(&self.problem, || {
            if !self.is_sieved {
                crate::interior::semidefinite::refute(&self.problem, &mut tracker)?;
                self.is_sieved = tracker.outcome.is_none();
            }
            if tracker.outcome.is_some() {
                return Ok(());
            }
            let setup = || {
                tracker.cancellation.check().and_then(|()| {
                    self.config
                        .solver
                        .setup(&self.problem, &tracker.cancellation)
                })
            };
            let workspace = self.workspace.take().map_or_else(setup, Ok)?;
            self.workspace
                .insert(workspace)
                .solve(&self.problem, start, &mut tracker)
        });
        if let Err(error) = outcome {
            self.workspace = None;
            if !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Numerical) {
                return Err(error);
            }
        }
        self.solution.status = tracker.finish()?;
        self.solution.solve_seconds = began.elapsed().as_secs_f64();
        Ok(&self.solution)
    }
}

/// Inside the thread pool, work is shared out without a system call.
fn in_pool<R: Send>(problem: &Problem, work: impl FnOnce() -> R + Send) -> R {
    match problem.variables() + problem.rows() >= THREADED_SIZE && rayon::current_num_threads() > 1
    {
        true => join(work, || ()).0,
        false => work(),
    }
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("variables", &self.problem.variables())
            .field("rows", &self.problem.rows())
            .field("config", &self.config)
            .finish_non_exhaustive()
    }
}
