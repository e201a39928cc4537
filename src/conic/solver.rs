//! A solver that is set up: update, warm start, solve.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

use krylos_conic::Linearization;
use krylos_core::{Cancellation, Error, ErrorKind, Named, Result, join};
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::rows::{Problem, Quantity, RowPoint, Update, check_finite, check_length};
use krylos_program::{
    Basis, Judge, Limits, Monitor, Point, Program, Progress, Solution, Status, Tracker,
};
use ndarray::ArcArray2;

use super::auto::Auto;
use super::interior_point::InteriorPoint;
use super::posed::Posed;
use super::vertex::{self, Earlier};
use super::{attempts, conflict};

/// A problem with fewer variables and rows than this is solved on the calling thread.
const THREADED_SIZE: usize = 2000;
/// A program that forced zeros have proved infeasible is searched for a ray, which a user can check, only if
/// an iteration takes less [work](krylos_program::cost) than this, and for at most so many.
const RAY_SEARCH_WORK: f64 = 2e6;
const RAY_SEARCH_ITERATIONS: usize = 100;

/// The fields of a [`ConicConfig`](super::ConicConfig).
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) tol: f64,
    pub(super) max_iterations: Option<usize>,
    pub(super) time_limit: Option<f64>,
    pub(super) solver: Named<dyn ConicSolver>,
    pub(super) vertex: bool,
    pub(super) explain: bool,
}

/// A solver set up on a [`Problem`] by [`ConicConfig::setup`](super::ConicConfig::setup). It can solve any number of times.
///
/// Each solve starts from what the last one has learnt: its point, its active set, its scaling and its analysis. After a
/// vertex, the simplex method starts from its basis.
pub struct Solver<'a> {
    config: Settings,
    pub(super) problem: Posed<'a>,
    pub(super) cancellation: Cancellation,
    /// With room for the point that it judges.
    pub(super) judge: (Judge, Point),
    /// Absent if the set-up was cancelled, or is to be done again.
    pub(super) workspace: Option<Box<dyn Workspace<'a> + 'a>>,
    /// For derivatives, unless the workspace has one.
    pub(super) linearization: Linearization,
    start: Option<RowPoint>,
    is_start_new: bool,
    basis: Earlier,
    /// Whether forced zeros are known not to refute the problem.
    is_unrefuted: bool,
    pub(super) solution: Solution,
    /// Whether that is of the problem as it stands.
    pub(super) is_solved: bool,
    lists_rows: bool,
    /// The time spent on the set-up and on updates since the last solve.
    setup_seconds: f64,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        config: Settings,
        problem: Problem<'a>,
        cancellation: Cancellation,
    ) -> Result<Self> {
        let began = Instant::now();
        let limited = cancellation.clone().time_limit(config.time_limit);
        let problem = Posed::new(problem);
        let workspace = match in_pool(problem.get(), || {
            config.solver.setup(problem.get(), &limited)
        }) {
            Err(error) if error.kind() == ErrorKind::Cancelled => None,
            outcome => Some(outcome?),
        };
        Ok(Self {
            judge: problem.judge()?,
            solution: Solution::blank(problem.get().program()),
            lists_rows: problem.given.lists_rows,
            config,
            problem,
            cancellation,
            workspace,
            linearization: Linearization::default(),
            is_solved: false,
            start: None,
            is_start_new: false,
            basis: Earlier::Nothing,
            is_unrefuted: false,
            setup_seconds: began.elapsed().as_secs_f64(),
        })
    }

    /// The problem, as updated.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem.given
    }

    /// Leaves `y` and `slack` of every solution empty. For a large sparse semidefinite block they would take
    /// far more time and memory than the solve.
    #[must_use]
    pub fn without_rows(mut self) -> Self {
        self.lists_rows = false;
        self
    }

    pub(crate) fn into_solution(self) -> Solution {
        self.solution
    }

    /// Replaces vectors, or the values of matrices. On an error the problem stays as it was.
    pub fn update(&mut self, update: Update) -> Result<()> {
        let began = Instant::now();
        let changes = self.problem.update(update)?;
        self.follow(changes, update.has_matrices(), began)
    }

    /// Goes on to another problem of the same pattern.
    pub(super) fn replace(&mut self, problem: Problem<'a>) -> Result<()> {
        let (began, own) = (Instant::now(), self.problem.given.program());
        let has_matrices = own.stored() != problem.program().stored();
        let changes = self.problem.replace(problem);
        self.follow(changes, has_matrices, began)
    }

    /// Tells all parts of the new data.
    fn follow(
        &mut self,
        [is_reshaped, has_other_cones]: [bool; 2],
        has_matrices: bool,
        began: Instant,
    ) -> Result<()> {
        let problem = self.problem.get();
        (self.is_unrefuted, self.is_solved) = (false, false);
        if is_reshaped {
            self.judge = self.problem.judge()?;
            self.solution = Solution::blank(problem.program());
        }
        (self.judge.0).update(problem.program(), has_matrices);
        if is_reshaped || has_matrices {
            self.basis.change_matrix(is_reshaped);
        }
        match has_other_cones {
            true => self.linearization = Linearization::default(),
            false => self.linearization.update(has_matrices),
        }
        if let Some(mut workspace) = self.workspace.take().filter(|_| !has_other_cones)
            && workspace.update(problem, has_matrices)?
        {
            self.workspace = Some(workspace);
        }
        self.setup_seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// Makes the next solve start from this point. A `y` that is not known may be zero.
    pub fn warm_start(&mut self, x: &[f64], y: &[f64]) -> Result<()> {
        check_length("x", x, self.problem().variables(), "variable")?;
        check_length("y", y, self.problem().rows(), "row")?;
        check_finite("x", x).and(check_finite("y", y))?;
        self.start.take_if(|start| !start.factors.is_empty());
        let start = self
            .start
            .get_or_insert_with(|| RowPoint::zeros(&self.problem.given));
        start.x.copy_from_slice(x);
        start.y.copy_from_slice(y);
        (self.is_start_new, self.basis) = (true, Earlier::Nothing);
        Ok(())
    }

    /// Makes the next solve of a linear program take simplex steps from this basis, so that its answer is a vertex. If the basis
    /// turns out to be far from optimal, the solve starts afresh.
    ///
    /// # Errors
    /// If the program is not linear, or the basis has other lengths.
    pub fn warm_start_basis(&mut self, basis: &Basis) -> Result<()> {
        let program = self.problem.get().program();
        vertex::require_linear(self.problem())?;
        let ([n, m], [columns, rows]) = (
            [program.variables(), program.rows()],
            [basis.columns.len(), basis.rows.len()],
        );
        if [columns, rows] != [n, m] {
            return Err(Error::shape(format_args!(
                "the basis has {columns} columns and {rows} rows, but the problem has {n} and {m}"
            )));
        }
        (self.is_start_new, self.basis) = (false, Earlier::Basis(basis.by_constraint()));
        Ok(())
    }

    /// [`warm_start`](Self::warm_start) with each semidefinite cone's multiplier as a factor. The arguments are those of
    /// a [`Solution`], and the factors may have any number of columns.
    pub fn warm_start_factors(
        &mut self,
        x: &[f64],
        scalar_y: &[f64],
        factors: Vec<ArcArray2<f64>>,
    ) -> Result<()> {
        self.start = Some(self.problem().start_from(x, scalar_y, factors)?);
        self.is_start_new = true;
        Ok(())
    }

    /// Solves. Stopping short is no error, but a [`Status`](super::Status).
    pub fn solve(&mut self) -> Result<&Solution> {
        self.run(None)
    }

    /// [`solve`](Self::solve), calling `monitor` with each point that is checked. If it breaks, the
    /// solve ends with its best point.
    pub fn solve_monitored(
        &mut self,
        mut monitor: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Solution> {
        self.run(Some(&mut monitor))
    }

    fn run(&mut self, mut monitor: Option<&mut Monitor>) -> Result<&Solution> {
        self.is_solved = false;
        self.run_once(monitor.as_deref_mut())?;
        self.is_solved = true;
        if self.solution.status == Status::DualInfeasible {
            self.settle_feasibility(monitor)?;
        }
        Ok(&self.solution)
    }

    /// A ray shows the objective to be unbounded only if some point is feasible. If none is, that is the answer.
    fn settle_feasibility(&mut self, monitor: Option<&mut Monitor>) -> Result<()> {
        let first = &self.solution;
        let config = Settings {
            max_iterations: (self.config.max_iterations)
                .map(|most| most.saturating_sub(first.iterations)),
            time_limit: (self.config.time_limit)
                .map(|limit| limit - first.setup_seconds - first.solve_seconds),
            vertex: false,
            ..self.config.clone()
        };
        let mut solver = Self::new(
            config,
            self.problem.given.feasibility(),
            self.cancellation.clone(),
        )?;
        let mut note = "there is a ray; looking for a feasible point";
        solver.lists_rows = self.lists_rows;
        let mut monitor = monitor.map(|monitor| {
            move |progress: &Progress| {
                let mut progress = *progress;
                progress.iteration += first.iterations;
                progress.linear_solves += first.linear_solves;
                progress.seconds += first.solve_seconds;
                if !note.is_empty() {
                    progress.note = std::mem::take(&mut note);
                }
                monitor(&progress)
            }
        });
        solver.run_once(monitor.as_mut().map(|monitor| monitor as &mut Monitor))?;
        let (solution, mut other) = (&mut self.solution, solver.solution);
        match other.status {
            Status::PrimalInfeasible => std::mem::swap(solution, &mut other),
            Status::Optimal => solution.unbounded = Some(true),
            _ => {
                solution.unbounded = Some(false);
                (solution.warnings).push(
                    "The problem is infeasible or unbounded: no feasible point was found.".into(),
                );
            }
        }
        solution.iterations += other.iterations;
        solution.inner_iterations += other.inner_iterations;
        solution.linear_solves += other.linear_solves;
        solution.factorizations += other.factorizations;
        solution.setup_seconds += other.setup_seconds;
        solution.solve_seconds += other.solve_seconds;
        Ok(())
    }

    fn run_once(&mut self, monitor: Option<&mut Monitor>) -> Result<()> {
        let (config, problem, squares) = (&self.config, self.problem.get(), &self.problem.squares);
        let setup_seconds = self.setup_seconds;
        let time_left = config.time_limit.map(|limit| limit - setup_seconds);
        let vertex = config.vertex || !matches!(self.basis, Earlier::Nothing);
        let limits = Limits {
            tol: config.tol,
            max_iterations: config.max_iterations,
            cancellation: self.cancellation.clone().time_limit(time_left),
            vertex,
        };
        (self.solution.setup_seconds, self.setup_seconds) = (setup_seconds, 0.0);
        let mut monitor = monitor.map(|monitor| |progress: &Progress| monitor(progress));
        let mut tracker = Tracker::new(
            problem,
            &mut self.judge,
            &mut self.solution,
            limits,
            monitor.as_mut().map(|monitor| monitor as &mut Monitor),
        );
        let mut start = (self.start.as_mut()).filter(|_| std::mem::take(&mut self.is_start_new));
        if let Some(start) = &mut start {
            let takes_factors =
                (self.workspace.as_ref()).is_some_and(|workspace| workspace.takes_factors());
            if !start.factors.is_empty() && (!takes_factors || !squares.is_empty()) {
                **start = problem.multiplied_out(start)?;
            }
            squares.apply(Quantity::Variables, &mut start.x);
            squares.apply(Quantity::Multipliers, &mut start.y);
        }
        let outcome = in_pool(problem, || {
            if !self.is_unrefuted && tracker.refute_bounds() {
                return Ok(());
            }
            if !self.is_unrefuted && tracker.refute()? {
                return search_for_ray(problem.program(), &mut tracker);
            }
            self.is_unrefuted = true;
            if self.basis.resume(problem.program(), &mut tracker)? {
                return Ok(());
            }
            let setup = || {
                tracker.cancellation().check()?;
                config.solver.setup(problem, tracker.cancellation())
            };
            let workspace = self.workspace.take().map_or_else(setup, Ok)?;
            self.workspace
                .insert(workspace)
                .solve(problem, start.as_deref(), &mut tracker)
        });
        if let Err(error) = outcome {
            self.workspace = None;
            if !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Numerical) {
                return Err(error);
            }
        }
        if vertex && matches!(self.basis, Earlier::Nothing) {
            self.basis.cross_over(problem.program(), &mut tracker)?;
        }
        if config.explain {
            let token = tracker.cancellation().clone();
            conflict::explain(
                &self.problem.given,
                &|part| status_of(part, config.tol, &token),
                &mut tracker,
            )?;
        }
        tracker.finish(self.lists_rows)
    }
}

/// Solves a part of a problem, with the default solver.
fn status_of(part: Problem, tol: f64, cancellation: &Cancellation) -> Result<Status> {
    let config = Settings {
        tol,
        max_iterations: None,
        time_limit: None,
        solver: Named::new(Box::new(Auto::default())),
        vertex: false,
        explain: false,
    };
    Ok(Solver::new(config, part, cancellation.clone())?
        .without_rows()
        .solve()?
        .status)
}

fn search_for_ray(program: &Program, tracker: &mut Tracker) -> Result<()> {
    tracker.set_solver(attempts::NAME);
    if !program.is_linear_or_semidefinite() {
        return Ok(());
    }
    let limit = &mut tracker.limits.max_iterations;
    *limit = Some(limit.unwrap_or(usize::MAX).min(RAY_SEARCH_ITERATIONS));
    let mut attempts = InteriorPoint::default().attempts();
    let first = attempts.prepare(program, tracker)?;
    if first.work() > RAY_SEARCH_WORK {
        return Ok(());
    }
    match attempts.run(program, first, RAY_SEARCH_WORK, tracker) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(()),
        outcome => outcome,
    }
}

/// Inside the thread pool, work is shared out without a system call.
fn in_pool<R: Send>(problem: &Problem, work: impl FnOnce() -> R + Send) -> R {
    // MPI is called from one thread only.
    let is_alone = problem.program().space().ranks() == 1;
    match problem.variables() + problem.rows() >= THREADED_SIZE
        && rayon::current_num_threads() > 1
        && is_alone
    {
        true => join(work, || ()).0,
        false => work(),
    }
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("variables", &self.problem().variables())
            .field("rows", &self.problem().rows())
            .field("config", &self.config)
            .finish_non_exhaustive()
    }
}
