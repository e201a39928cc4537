//! `krylos optimize`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use krylos::conic::io::{ReadOptions, read_problem};
use krylos::conic::solvers::ConicSolver;
use krylos::conic::{Accuracy, ConicConfig, Names, Progress, SlackCheck, Solution};
use krylos::{Named, Result, counted};
use krylos_configs::ConfigFile;

use crate::console::{Console, Object};
use crate::processes::Processes;
use crate::program::{self, LOG_HEADING};
use crate::{Exit, findings, interrupt, journal, outputs};

const EXAMPLES: &str = "\
Examples:
  krylos optimize afiro.mps --output solution.json
  krylos optimize plan.lp --vertex --explain
  krylos optimize portfolio.cbf.gz --solver interior-point --tol 1e-9 --json
  krylos optimize theta6.dat-s --solver admm:accelerator=anderson --plot theta6.svg
  krylos optimize network.mps.gz --solver first-order --tol 1e-4
  krylos optimize G81.dat-s --solver low-rank --output factor.npz
  krylos optimize changed.qps --warm-start solution.json";

/// Solve a linear, quadratic, conic or semidefinite program
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// MPS, QPS, LP, CBF, SDPA sparse, or a .mat with a QP or in SeDuMi's form; plain, gzip or bzip2
    file: PathBuf,

    /// A TOML or JSON config; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The solver, as `name` or `name:key=value,…`; see `krylos list` [default: auto]
    #[arg(long, value_name = "NAME")]
    solver: Option<Named<dyn ConicSolver>>,

    /// The bound on the relative errors pinf, dinf and gap [default: 1e-7]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,

    /// The limit on iterations [default: each solver's own]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    max_iterations: Option<usize>,

    /// Stop with the best iterate after this long
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<f64>,

    /// Give a linear program's answer at a vertex, with its basis, reduced costs and prices
    #[arg(long)]
    vertex: bool,

    /// If no point is feasible, find an irreducible set of constraints that conflict
    #[arg(long)]
    explain: bool,

    /// Start from a JSON or .npz solution that --output wrote, and from its basis if it has one
    #[arg(long, value_name = "FILE")]
    warm_start: Option<PathBuf>,

    /// Take integer variables as continuous, instead of refusing them
    #[arg(long)]
    relax: bool,

    /// Take the P of a .mat file as its upper triangle, as OSQP does
    #[arg(long)]
    upper_triangle: bool,

    /// Take the objective as convex without a test, for a P that was written with few digits
    #[arg(long)]
    assume_convex: bool,

    /// Write the best iterate, or the certificate: as JSON, for NumPy if FILE ends in .npz, or in CSDP's layout if in .sol
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw pinf, dinf and gap against the iteration
    #[arg(long, value_name = "FILE.svg", value_parser = outputs::svg_path)]
    plot: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments, console: &Console, processes: &Processes) -> Result<Exit> {
    let Arguments {
        file, output, plot, ..
    } = arguments;
    let space = processes.space();
    let config = space.agree(configure(arguments))?;
    let warm_start = arguments.warm_start.as_deref();
    let updated = warm_start.filter(|start| outputs::updates(output.as_deref(), start));
    journal::note_input(file);
    if let Some(start) = warm_start.filter(|_| updated.is_none()) {
        journal::note_input(start);
    }
    let check_outputs = || processes.check_outputs(&[output.as_deref(), plot.as_deref()], console);
    check_outputs()?;

    console.progress(|| format!("reading {}", file.display()));
    let mut options = ReadOptions::default();
    options.relax = arguments.relax;
    options.assume_convex = arguments.assume_convex;
    options.upper_triangle = arguments.upper_triangle;
    options.rank = (processes.is_distributed()).then(|| (space.rank(), space.ranks()));
    let (problem, source) = space.agree(read_problem(file, options))?;
    output
        .as_ref()
        .map_or(Ok(()), |path| source.check_output(path))?;
    let start = space.agree(warm_start.map(|path| source.read_start(path)).transpose())?;
    let earlier_error = updated.map(|path| source.replaceable_error(&problem, path));
    let earlier_error = space.agree(earlier_error.transpose())?.flatten();
    if let Some(path) = updated.filter(|_| earlier_error.is_some()) {
        // It has been read twice.
        (0..2).for_each(|_| journal::forget_input(path));
    }
    check_outputs()?;
    let locate = |error: krylos::Error| error.at(file.display());
    let problem = (problem.on_ranks(&space, |j| options.owns(j))).map_err(locate)?;
    let token = interrupt::catch();
    space.agree(console.say(format_args!("{}: {problem}", source.format())))?;

    console.progress(|| "setting up".into());
    let mut solver = config.setup_with(problem, &token).map_err(locate)?;
    let needs_rows = output.as_ref().is_some_and(|path| source.needs_rows(path));
    if !needs_rows {
        solver = solver.without_rows();
    }
    if let Some((start, path)) = start.zip(warm_start) {
        match start.factors.is_empty() {
            true => solver.warm_start(&start.x, &start.y),
            false => solver.warm_start_factors(&start.x, &start.y, start.factors),
        }?;
        // A solver that is named runs, unless a vertex is asked for.
        let takes_basis =
            config.vertex || arguments.solver.is_none() && solver.problem().is_linear();
        if let Some(basis) = start.basis.filter(|_| takes_basis) {
            solver
                .warm_start_basis(&basis)
                .map_err(|error| error.at(path.display()))?;
        }
    }
    let mut log = Log {
        console,
        history: Vec::new(),
        next_line: 0,
    };
    let solved = match console.is_watched() || plot.is_some() {
        true => solver.solve_monitored(|progress| log.add(progress)),
        false => solver.solve(),
    };
    let mut solution = solved.map_err(locate)?.clone();
    if !processes.is_root() {
        return Ok(solution.status.into());
    }
    solution
        .warnings
        .splice(..0, source.warnings().iter().cloned());
    if output.is_some()
        && !needs_rows
        && !solution.has_factors()
        && let Err(error) = solver.problem().list_rows(&mut solution)
    {
        (solution.warnings).push(format!("The semidefinite blocks are left out: {error}."));
    }

    let is_setback = Exit::from(solution.status) == Exit::StoppedShort
        && earlier_error.is_some_and(|error| error < solution.accuracy.error());
    if let Some(path) = updated.filter(|_| is_setback) {
        solution.warnings.push(format!(
            "{} is left as it was: the solve stopped short, with larger errors than it records.",
            path.display()
        ));
    }
    let written = output
        .as_ref()
        .filter(|_| !is_setback)
        .map_or(Ok(()), |path| {
            console.progress(|| format!("writing {}", path.display()));
            source.write_solution(path, &solution)
        });
    let drawn = plot.as_ref().map_or(Ok(()), |path| {
        program::draw(path, &outputs::title_of(file), &log.history)
    });
    let report = Object::of(&solution)?.with("config", &config)?;
    let report = report.with("ranks", space.ranks())?;
    console.print_report(summary(&solution, solver.problem().names()), report)?;
    written.and(drawn).map(|()| solution.status.into())
}

fn configure(arguments: &Arguments) -> Result<ConicConfig> {
    let mut config = arguments
        .config
        .as_deref()
        .map(ConicConfig::from_file)
        .transpose()?
        .unwrap_or_default();
    config.solver = arguments.solver.clone().unwrap_or(config.solver);
    config.tol = arguments.tol.unwrap_or(config.tol);
    config.max_iterations = arguments.max_iterations.or(config.max_iterations);
    config.time_limit = arguments.time_limit.or(config.time_limit);
    config.vertex |= arguments.vertex;
    config.explain |= arguments.explain;
    config.validate()?;
    Ok(config)
}

struct Log<'c> {
    console: &'c Console,
    history: Vec<(usize, Accuracy)>,
    /// The iteration from which the next line is due. Lines thin out as the count grows.
    next_line: usize,
}

impl Log<'_> {
    /// A log that cannot be written must not cost the solve; the summary reports the fault.
    fn add(&mut self, progress: &Progress) -> ControlFlow<()> {
        let Progress {
            iteration,
            accuracy,
            solver,
            linear_solves,
            seconds,
            note,
            ..
        } = *progress;
        if !note.is_empty() {
            _ = self.console.say(note);
        }
        if self.history.is_empty() {
            _ = self
                .console
                .say(format_args!("\n{LOG_HEADING}  solves  seconds  solver"));
        }
        if iteration >= self.next_line || !note.is_empty() {
            let columns = program::log_columns(iteration, &accuracy);
            _ = self.console.say(format_args!(
                "{columns}{linear_solves:8}{seconds:9.2}  {solver}"
            ));
            self.next_line = iteration + if iteration < 100 { 0 } else { iteration / 10 };
        }
        let error = accuracy.error();
        self.console
            .progress(|| format!("iteration {iteration}, largest error {error:.1e}"));
        self.history.push((iteration, accuracy));
        ControlFlow::Continue(())
    }
}

fn summary(solution: &Solution, names: &Names) -> String {
    let Solution {
        status,
        solver,
        iterations,
        linear_solves,
        factorizations,
        ..
    } = solution;
    let seconds = [solution.setup_seconds, solution.solve_seconds];
    let ranks = solution
        .has_factors()
        .then(|| solution.factors().unwrap_or_default());
    let rank = ranks.iter().flatten().map(|factor| factor.ncols()).max();
    let factor = rank.map_or(String::new(), |rank| match solution.slack_check {
        Some(SlackCheck::Factorization) => format!(
            "the factor has rank {rank}, and a factorisation proves the slack semidefinite\n"
        ),
        _ => format!(
            "the factor has rank {rank}, and the Lanczos process shows the slack semidefinite\n"
        ),
    });
    let mut counts = vec![
        counted(*iterations, "iteration"),
        counted(*linear_solves, "linear solve"),
        counted(*factorizations, "factorisation"),
    ];
    counts.retain(|_| *iterations > 0 || solution.pivots.is_none());
    counts.extend(solution.pivots.map(|pivots| counted(pivots, "pivot")));
    let last = counts.pop().unwrap_or_default();
    let and = if counts.is_empty() { "" } else { " and " };
    let findings = match &solution.conflict {
        Some(conflict) => findings::conflict(conflict),
        None => {
            findings::shares(*status, &solution.largest_shares) + &findings::prices(solution, names)
        }
    };
    format!(
        "\n{status} by {solver}, after {}{and}{last}\n{factor}{}",
        counts.join(", "),
        program::summary(
            *status,
            &solution.accuracy,
            (solution.certificate_error, &findings),
            seconds
        )
    )
}
