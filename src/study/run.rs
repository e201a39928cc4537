//! Loads each problem once, and runs its solvers on it.

use std::ops::ControlFlow;
use std::time::Instant;

use super::eigen::Operators;
use super::linear::LinearSystem;
use super::problem::{Pencil, Problem, Source};
use super::solver::{Settings, Solver};
use super::{Cell, Outcome, Study};
use crate::admm::{Ecqp, EcqpFile, gallery};
use crate::io::with_warnings;
use crate::{
    Cancellation, Complex64, Error, ErrorKind, Progress, Report, Result, config, conic, eigen, sdp,
};

impl Study {
    /// Runs every cell, one after another. A cell that fails holds its error, and the study goes
    /// on.
    pub fn run(&self) -> Vec<Cell> {
        self.run_with(&Cancellation::default(), &mut |_| {})
    }

    /// [`run`](Self::run), calling `monitor` with each cell as it ends. The token stops the running
    /// cell, and leaves out the remaining ones.
    pub fn run_with(&self, stop: &Cancellation, monitor: &mut dyn FnMut(&Cell)) -> Vec<Cell> {
        let proceed = || stop.reason().is_none();
        let mut cells = Vec::new();
        for problem in self.problems.iter().take_while(|_| proceed()) {
            let mut warnings = Vec::new();
            let (loaded, of_readers) =
                with_warnings(|| Loaded::new(&problem.source, &mut warnings));
            warnings.extend(of_readers);
            for solver in self.solvers_for(problem).take_while(|_| proceed()) {
                let (mut cell, of_recipes) =
                    with_warnings(|| run_cell(problem, &loaded, solver, stop));
                let of_input = warnings.iter().cloned().chain(of_recipes);
                cell.warnings.splice(..0, of_input);
                monitor(&cell);
                cells.push(cell);
            }
        }
        cells
    }
}

fn run_cell(
    problem: &Problem,
    loaded: &Result<Loaded>,
    solver: &Solver,
    stop: &Cancellation,
) -> Cell {
    let mut history = Vec::new();
    let loaded = loaded.as_ref().map_err(Error::clone);
    let solved = loaded.and_then(|loaded| loaded.solve(&solver.settings, &mut history, stop));
    let blank = |status| Cell::new(&problem.name, &solver.name, solver.settings.kind(), status);
    let cell = match solved {
        Ok(Solved::Krylov(report)) => blank(Outcome::of(&report)).with_report(&report),
        Ok(Solved::Sdp(solution)) => {
            blank(Outcome::Program(solution.status)).with_solution(&solution)
        }
        Ok(Solved::Program(solution)) => {
            blank(Outcome::Program(solution.status)).with_program(&solution)
        }
        Ok(Solved::Eigen(report, residual)) => {
            blank(Outcome::Krylov(report.status)).with_pairs(&report, residual)
        }
        Err(error) => blank(Outcome::Failed(error)),
    };
    Cell { history, ..cell }
}

enum Solved {
    Krylov(Report),
    Sdp(Box<sdp::Solution>),
    Program(Box<conic::Solution>),
    Eigen(eigen::Report, f64),
}

enum Loaded {
    Real(LinearSystem<f64>),
    Complex(LinearSystem<Complex64>),
    Ecqp(Box<Ecqp<'static>>),
    Sdp(sdp::Problem),
    Program(Box<conic::Problem<'static>>),
    /// The real operators unless they are complex, and what they were made from, for a complex shift.
    Eigen(Option<Operators<f64>>, Box<Pencil>),
}

impl Loaded {
    fn new(source: &Source, warnings: &mut Vec<String>) -> Result<Self> {
        Ok(match source {
            Source::Linear { matrix, files } => match LinearSystem::new(matrix, files) {
                Err(error) if error.kind() == ErrorKind::Complex => {
                    Self::Complex(LinearSystem::new(matrix, files)?)
                }
                real => Self::Real(real?),
            },
            Source::Eigen(pencil) => match Operators::new(pencil) {
                Err(error) if error.kind() == ErrorKind::Complex => {
                    Self::Eigen(None, pencil.clone().into())
                }
                real => Self::Eigen(Some(real?), pencil.clone().into()),
            },
            Source::EcqpFile { ecqp } => {
                Self::Ecqp(config::read::<EcqpFile>(ecqp)?.build()?.into())
            }
            Source::Ecqp { ecqp } => Self::Ecqp(ecqp.build()?.into()),
            Source::Control { control } => {
                Self::Ecqp(gallery::control(control.size, control.alpha)?.into())
            }
            Source::Sdp { sdp } => Self::Sdp(sdp::io::read_problem(sdp)?),
            Source::Program { program } => {
                let (problem, source) = conic::io::read_problem(program, Default::default())?;
                warnings.extend_from_slice(source.warnings());
                Self::Program(problem.into())
            }
        })
    }

    fn solve(
        &self,
        settings: &Settings,
        history: &mut Vec<(usize, f64)>,
        stop: &Cancellation,
    ) -> Result<Solved> {
        let mut record = |iteration, residual| {
            history.push((iteration, residual));
            ControlFlow::Continue(())
        };
        let mut monitor =
            |progress: &Progress| record(progress.iteration, progress.relative_residual);
        match (self, settings) {
            (Self::Real(system), Settings::Linear(config)) => {
                system.solve(config, stop, &mut monitor).map(Solved::Krylov)
            }
            (Self::Complex(system), Settings::Linear(config)) => {
                system.solve(config, stop, &mut monitor).map(Solved::Krylov)
            }
            (Self::Ecqp(problem), Settings::Ecqp(config)) => {
                let (mut point, began) = (vec![0.0; problem.order()], Instant::now());
                let token = stop.clone().time_limit(config.time_limit);
                let report = match config.setup(&problem.clone().with_cancellation(&token)) {
                    Ok(mut solver) => solver.solve_monitored(&mut point, monitor),
                    Err(error) => {
                        let (kkt, seconds) =
                            (problem.saddle().kkt()?, began.elapsed().as_secs_f64());
                        Report::without_setup(
                            &error,
                            &token,
                            &kkt,
                            [problem.rhs(), &point],
                            seconds,
                        )
                    }
                };
                report.map(Solved::Krylov)
            }
            (Self::Sdp(problem), Settings::Sdp(config)) => {
                let monitor = |progress: &sdp::Progress| {
                    record(progress.iteration, progress.accuracy.error())
                };
                let hooks = sdp::Hooks::default().monitor(monitor).cancellation(stop);
                config
                    .solve_with(problem, hooks)
                    .map(Box::new)
                    .map(Solved::Sdp)
            }
            (Self::Program(problem), Settings::Program(config)) => {
                let mut solver = config.setup_with((**problem).clone(), stop)?;
                let solution = solver.solve_monitored(|progress| {
                    record(progress.linear_solves, progress.accuracy.error())
                });
                solution.cloned().map(Box::new).map(Solved::Program)
            }
            (Self::Eigen(real, pencil), Settings::Eigen(config)) => {
                let (report, residual) = match real
                    .as_ref()
                    .map(|real| real.solve(config, stop, &mut record))
                {
                    Some(outcome)
                        if !outcome
                            .as_ref()
                            .is_err_and(|error| error.kind() == ErrorKind::Complex) =>
                    {
                        outcome?
                    }
                    _ => Operators::<Complex64>::new(pencil)?.solve(config, stop, &mut record)?,
                };
                Ok(Solved::Eigen(report, residual))
            }
            _ => unreachable!("a solver is paired only with problems of its kind"),
        }
    }
}
