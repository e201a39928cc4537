//! `krylos solve`.

mod system;

use std::path::PathBuf;
use std::time::Instant;

use krylos::methods::Auto;
use krylos::{
    Complex64, ErrorKind, Hooks, LinearOperator, NamedScalar, OperatorConfig, Report, Result,
    SolverConfig,
};

use self::system::{Sources, System};
use krylos_configs::ConfigFile;

use crate::console::Console;
use crate::krylov::{self, Flags, Solved, override_stopping};
use crate::processes::Processes;
use crate::{Exit, interrupt, journal, matrix, outputs};

const EXAMPLES: &str = "\
Examples:
  krylos solve a.mtx b.mtx --output x.mtx
  krylos solve a.npz b.npy --coordinates nodes.npy --output x.npy
  krylos solve curl.npz b.npy --gradient g.npz --coordinates nodes.npy
  krylos solve a.mtx b.mtx --method gmres:restart=30 --precond ilu --output x.mtx
  krylos solve a.mtx.gz --config solver.toml --rtol 1e-10 --json
  krylos solve poisson:dimensions=3,size=50 --method cg --precond amg --plot cg.svg

Unless a method is named it is auto, and what it chose is printed. A matrix that is not square
is solved by least squares.
Files may be Matrix Market, Harwell-Boeing, Rutherford-Boeing, .npz, .npy, .mat, PETSc's binary
or plain columns of numbers. The content tells which.";

/// Solve the linear system Ax = b, real or complex
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A matrix file, a named operator, or a .toml or .json file that describes one
    pub(crate) matrix: PathBuf,

    /// A vector, or an array with one right-hand side in each column [default: b = A·1]
    rhs: Option<PathBuf>,

    /// One row of 1 to 3 coordinates for each node. Without --gradient, a node's unknowns are consecutive
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,

    /// For edge elements: a row for each unknown, with -1 and 1 at the nodes of its edge
    #[arg(long, value_name = "FILE", requires = "coordinates")]
    gradient: Option<PathBuf>,

    /// Minimise |b - Ax|^2 + LAMBDA^2 |x|^2 [default: 0]
    #[arg(long, value_name = "LAMBDA", allow_hyphen_values = true)]
    damping: Option<f64>,

    /// How a named method sees the rows: none, symmetric or equilibrate [default: none]
    #[arg(long, value_name = "NAME")]
    row_scaling: Option<String>,

    #[command(flatten)]
    flags: Flags,
}

/// The recipe that `auto` ended with, and its reason.
type Choice = (SolverConfig, String);

/// What does not depend on the scalar.
struct Job<'a> {
    arguments: &'a Arguments,
    config: SolverConfig,
    matrix: OperatorConfig,
    console: &'a Console,
    processes: &'a Processes,
}

pub(crate) fn run(arguments: &Arguments, console: &Console, processes: &Processes) -> Result<Exit> {
    let space = processes.space();
    let job = Job {
        arguments,
        config: space.agree(configure(arguments))?,
        matrix: space.agree(matrix::describe(&arguments.matrix))?,
        console,
        processes,
    };
    let files = arguments
        .rhs
        .iter()
        .chain(&arguments.coordinates)
        .chain(&arguments.gradient);
    (files.chain([&arguments.matrix])).for_each(|path| journal::note_input(path));
    job.check_outputs()?;

    let mut sources = job.open()?;
    if !sources.is_complex() {
        // A named operator or preconditioner shows that it is complex only once it is built.
        match job.run_as::<f64>(sources) {
            Err(error) if error.kind() == ErrorKind::Complex => sources = job.open()?,
            outcome => return outcome,
        }
    }
    job.run_as::<Complex64>(sources)
}

fn configure(arguments: &Arguments) -> Result<SolverConfig> {
    let flags = &arguments.flags;
    let mut config = match &flags.config {
        Some(path) => SolverConfig::from_file(path)?,
        None => SolverConfig::new(Auto::default()),
    };
    config.method = flags.method.clone().unwrap_or(config.method);
    config.preconditioner = flags.precond.clone().unwrap_or(config.preconditioner);
    config.damping = arguments.damping.unwrap_or(config.damping);
    config.row_scaling =
        krylov::named("--row-scaling", &arguments.row_scaling, config.row_scaling)?;
    override_stopping!(config, flags)?;
    Ok(config)
}

impl Job<'_> {
    fn check_outputs(&self) -> Result<()> {
        let check = || self.arguments.flags.check_outputs(self.console);
        let outcome = self.processes.is_root().then(check).transpose();
        self.processes.space().agree(outcome).map(drop)
    }

    fn open(&self) -> Result<Sources<'_>> {
        let Arguments {
            matrix: name,
            rhs,
            coordinates,
            gradient,
            flags,
            ..
        } = self.arguments;
        (self.console).progress(|| format!("reading {}", name.display()));
        let vectors = [rhs, coordinates, gradient].map(Option::as_deref);
        (self.processes.space()).agree(Sources::open(name, &self.matrix, vectors, flags))
    }

    fn run_as<T: NamedScalar>(&self, sources: Sources) -> Result<Exit> {
        let Self {
            console, processes, ..
        } = *self;
        let flags = &self.arguments.flags;
        let system = sources.load::<T>(processes)?;
        self.check_outputs()?;
        let (mut solved, choice) = self.solve(system)?;
        if flags.output.is_some() {
            solved.solution = processes.gather_columns(solved.solution, solved.reports.len());
        }
        processes.gather_warnings();
        if !processes.is_root() {
            return Ok(Exit::Success);
        }
        if let Some((config, reason)) = &choice {
            let text = config.to_toml()?;
            // A fault of standard output must not cost the solution; the summary reports it.
            _ = console.say(format_args!(
                "\n# The choice of auto, to keep for --config: {reason}\n{text}"
            ));
        }
        let config = choice.as_ref().map_or(&self.config, |choice| &choice.0);
        solved.finish(flags, console, |report| {
            report
                .with("ranks", processes.space().ranks())?
                .with("choice", choice.as_ref().map(|choice| &choice.1))?
                .with("config", config)
        })
    }

    fn solve<T: NamedScalar>(&self, system: System<T>) -> Result<(Solved<T>, Option<Choice>)> {
        let Self {
            config, console, ..
        } = self;
        let System {
            operator,
            count,
            rhs,
            first_guess: mut solution,
            ..
        } = system;
        let (token, began) = (
            interrupt::catch().time_limit(config.time_limit),
            Instant::now(),
        );
        let heading = heading(config, system.shape, T::IS_COMPLEX, count);
        operator.space().agree(console.say(heading))?;
        console.progress(|| "setting up".into());

        let (mut history, mut choice) = (Vec::new(), None);
        let mut monitor = krylov::monitor(&self.arguments.flags, console, &mut history);
        let solver = config.setup(operator.clone().with_cancellation(&token));
        let setup_seconds = began.elapsed().as_secs_f64();
        let reports = match solver {
            Ok(mut solver) => {
                let hooks = Hooks::default().monitor(&mut monitor);
                let reports = match count {
                    1 => vec![solver.solve_with(&rhs, &mut solution, hooks)?],
                    _ => solver.solve_columns_with(count, &rhs, &mut solution, hooks)?,
                };
                choice = solver
                    .choice()
                    .map(|(config, reason)| (config, reason.to_owned()));
                reports
            }
            Err(error) => {
                let (rows, columns) = (operator.nrows(), operator.ncols());
                let report = |k: usize| {
                    let vectors = [
                        &rhs[k * rows..][..rows],
                        &solution[k * columns..][..columns],
                    ];
                    Report::without_setup(&error, &token, &operator, vectors, setup_seconds)
                };
                (0..count).map(report).collect::<Result<_>>()?
            }
        };
        drop(monitor);

        let ran = choice.as_ref().map_or(config, |choice| &choice.0);
        let solved = Solved {
            names: [
                outputs::title_of(&self.arguments.matrix),
                format!("{} + {}", ran.method.name(), ran.preconditioner.name()),
            ],
            reports,
            seconds: began.elapsed().as_secs_f64(),
            solution,
            history,
        };
        Ok((solved, choice))
    }
}

fn heading(config: &SolverConfig, shape: (usize, usize), is_complex: bool, count: usize) -> String {
    let (method, preconditioner) = (&config.method, &config.preconditioner);
    let field = if is_complex { "complex" } else { "real" };
    let mut text = format!("{}×{} {field} system", shape.0, shape.1);
    if count > 1 {
        text += &format!(" with {count} right-hand sides");
    }
    match (method.name().as_str(), preconditioner.name().as_str()) {
        ("auto", "none") => format!("{text}, method {method}"),
        _ => format!("{text}, method {method}, preconditioner {preconditioner}"),
    }
}
