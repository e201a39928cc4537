//! `krylos eigen`.

mod summary;

use std::ops::ControlFlow;
use std::path::PathBuf;

use krylos::eigen::{EigenConfig, EigenScalar, Eigenpairs, Eigensolver, Problem, Progress};
use krylos::{
    Complex64, Error, ErrorKind, LinearOperator, Named, OperatorConfig, Preconditioner, Result,
    Scalar,
};
use krylos_configs::ConfigFile;
use krylos_formats::Role;
use krylos_plot::Panel;

use crate::console::Console;
use crate::matrix::{self, Matrix};
use crate::processes::Processes;
use crate::vectors::Vectors;
use crate::{Exit, hints, interrupt, journal, krylov, mesh, outputs};

const EXAMPLES: &str = "\
Examples:
  krylos eigen stiffness.mtx mass.mtx --count 10 --output modes.mtx
  krylos eigen a.npz --count 30 --which largest --json
  krylos eigen a.mtx --near 2.5+1i --plot convergence.svg
  krylos eigen poisson:dimensions=3,size=50 --method davidson --precond multigrid

Unless a method is named it is auto, and what it chose is printed. The files are those that
`krylos solve` reads.";

/// Find some eigenvalues and eigenvectors of Ax = λx, or of Ax = λBx
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A matrix file, a named operator, or a .toml or .json file that describes one
    #[arg(value_name = "A")]
    pub(crate) matrix: PathBuf,

    /// The same for B, such as a mass matrix [default: the identity]
    #[arg(value_name = "B")]
    mass: Option<PathBuf>,

    /// The number of eigenpairs [default: 6]
    #[arg(long, short = 'k', value_name = "N", allow_hyphen_values = true)]
    count: Option<usize>,

    /// smallest (the default) or largest, by real part; or either with -magnitude or -imaginary after it
    #[arg(long, value_name = "END")]
    which: Option<String>,

    /// Find the eigenvalues nearest to this number, such as 2.5 or 1+2i
    #[arg(long, value_name = "NUMBER", allow_hyphen_values = true, conflicts_with = "which", value_parser = number)]
    near: Option<Complex64>,

    /// A TOML or JSON config; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The eigensolver, as `name` or `name:key=value,…`; see `krylos list eigensolvers`
    #[arg(long, value_name = "NAME", value_parser = method)]
    method: Option<Named<dyn Eigensolver>>,

    /// The preconditioner or factorisation of A - σB, in the same form
    #[arg(long, value_name = "NAME", value_parser = preconditioner)]
    precond: Option<Named<dyn Preconditioner>>,

    /// For multigrid, one row of 1 to 3 coordinates for each node, whose unknowns are consecutive
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,

    /// Accept a pair once |Ax - λBx| / |Bx| is at most RTOL times |λ| [default: 1e-8]
    #[arg(long, allow_hyphen_values = true)]
    rtol: Option<f64>,

    /// Accept it once that is at most ATOL [default: 0]
    #[arg(long, allow_hyphen_values = true)]
    atol: Option<f64>,

    /// The limit on the method's steps [default: 10000]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    max_iterations: Option<usize>,

    /// Stop with the pairs that have converged after this long, set-up included
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<f64>,

    /// Whether to make sure that no wanted eigenvalue is missing [default: true]
    #[arg(long, value_name = "BOOL")]
    check_count: Option<bool>,

    /// Write the eigenvectors as columns: as Matrix Market, or for NumPy if FILE ends in .npy
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the convergence history
    #[arg(long, value_name = "FILE.svg", value_parser = outputs::svg_path)]
    plot: Option<PathBuf>,
}

fn number(text: &str) -> Result<Complex64> {
    text.parse()
        .map_err(|_| Error::config("expected a number such as 2.5, -1e3 or 1+2i"))
}

fn method(text: &str) -> Result<Named<dyn Eigensolver>> {
    hints::recipe::<_, dyn Preconditioner>(text, "--precond")
}

fn preconditioner(text: &str) -> Result<Named<dyn Preconditioner>> {
    hints::recipe::<_, dyn Eigensolver>(text, "--method")
}

fn configure(arguments: &Arguments) -> Result<EigenConfig> {
    let mut config = arguments
        .config
        .as_deref()
        .map_or_else(|| Ok(EigenConfig::default()), EigenConfig::from_file)?;
    if arguments.which.is_some() {
        (config.which, config.near) = (krylov::named("--which", &arguments.which, None)?, None);
    }
    if let Some(point) = arguments.near {
        config = config.near(point);
        config.which = None;
    }
    config.count = arguments.count.unwrap_or(config.count);
    config.method = arguments.method.clone().or(config.method);
    config.preconditioner = arguments.precond.clone().unwrap_or(config.preconditioner);
    (config.rtol, config.atol) = (
        arguments.rtol.unwrap_or(config.rtol),
        arguments.atol.unwrap_or(config.atol),
    );
    config.max_iterations = arguments.max_iterations.unwrap_or(config.max_iterations);
    config.time_limit = arguments.time_limit.or(config.time_limit);
    config.check_count = arguments.check_count.unwrap_or(config.check_count);
    config.validate().map(|()| config)
}

/// What does not depend on the scalar.
struct Job<'a> {
    arguments: &'a Arguments,
    config: EigenConfig,
    /// A, and B if there is one, with the arguments that name them.
    matrices: Vec<(&'a PathBuf, OperatorConfig)>,
    console: &'a Console,
    processes: &'a Processes,
}

pub(crate) fn run(arguments: &Arguments, console: &Console, processes: &Processes) -> Result<Exit> {
    let (space, names) = (
        processes.space(),
        [&arguments.matrix].into_iter().chain(&arguments.mass),
    );
    let config = space.agree(configure(arguments))?;
    let matrices = space.agree(
        names
            .clone()
            .map(|name| Ok((name, matrix::describe(name)?)))
            .collect(),
    )?;
    names
        .chain(&arguments.coordinates)
        .for_each(|path| journal::note_input(path));
    let job = Job {
        arguments,
        config,
        matrices,
        console,
        processes,
    };
    job.check_outputs()?;

    let mut opened = job.open()?;
    if !opened.iter().any(Matrix::is_complex)
        && job
            .config
            .near
            .is_none_or(|point| point.get::<f64>().is_ok())
    {
        match job.run_as::<f64>(opened) {
            Err(error) if error.kind() == ErrorKind::Complex => opened = job.open()?,
            outcome => return outcome,
        }
    }
    job.run_as::<Complex64>(opened)
}

impl Job<'_> {
    fn check_outputs(&self) -> Result<()> {
        let paths = [&self.arguments.output, &self.arguments.plot].map(Option::as_deref);
        self.processes.check_outputs(&paths, self.console)
    }

    fn open(&self) -> Result<Vec<Matrix<'_>>> {
        self.console
            .progress(|| format!("reading {}", self.arguments.matrix.display()));
        self.processes.space().agree(
            self.matrices
                .iter()
                .map(|(_, config)| Matrix::open(config))
                .collect(),
        )
    }

    fn load<T: EigenScalar>(&self, opened: Vec<Matrix>) -> Result<Problem<'static, T>> {
        let space = self.processes.space();
        let coordinates = space.agree(
            self.arguments
                .coordinates
                .as_ref()
                .map(|path| Vectors::open(path, Role::Vectors))
                .transpose(),
        )?;
        let nodes = coordinates.as_ref().map(|given| given.file.shape().0);
        let load = |(matrix, (name, _)): (Matrix, &(&PathBuf, _))| {
            matrix.load::<T>(name, nodes, self.processes)
        };
        let mut operators = opened
            .into_iter()
            .zip(&self.matrices)
            .map(load)
            .collect::<Result<Vec<_>>>()?;
        let mut a = operators.remove(0);
        if let Some(coordinates) = coordinates {
            let (own, order) = space.locate(a.nrows());
            a = space.agree(mesh::attach(a, coordinates, None, own, order))?;
        }
        self.check_outputs()?;
        let a = a.with_cancellation(&interrupt::catch());
        let problem = match operators.pop() {
            Some(b) => Problem::generalized(a, b),
            None => Problem::new(a),
        };
        problem.map_err(|error| error.at(self.arguments.matrix.display()))
    }

    fn run_as<T: EigenScalar>(&self, opened: Vec<Matrix>) -> Result<Exit> {
        let (config, console, problem) = (&self.config, self.console, self.load::<T>(opened)?);
        self.processes
            .space()
            .agree(console.say(summary::heading(config, &problem)))?;
        console.progress(|| "setting up".into());
        let mut history = Vec::new();
        let mut monitor = |&Progress {
                               iteration,
                               converged,
                               relative_residual,
                               ..
                           }: &Progress| {
            history.push((iteration, relative_residual));
            console.progress(|| format!("iteration {iteration}, {converged} of {} pairs, relative residual {relative_residual:.2e}", config.count));
            ControlFlow::Continue(())
        };
        match problem.is_hermitian() {
            true => self.finish(
                config.solve_hermitian_monitored(&problem, &mut monitor)?,
                &history,
            ),
            false => self.finish(config.solve_monitored(&problem, &mut monitor)?, &history),
        }
    }

    /// Writes the files and prints the report, which is printed even if a file cannot be written.
    fn finish<V: Scalar, U: Scalar>(
        &self,
        mut found: Eigenpairs<V, U>,
        history: &[(usize, f64)],
    ) -> Result<Exit> {
        let (count, processes) = (found.pairs.len(), self.processes);
        let output = self
            .arguments
            .output
            .as_ref()
            .filter(|_| count > 0)
            .map(|path| {
                let columns = found
                    .pairs
                    .iter_mut()
                    .flat_map(|pair| std::mem::take(&mut pair.vector));
                (path, processes.gather_columns(columns.collect(), count))
            });
        processes.gather_warnings();
        if !processes.is_root() {
            return Ok(Exit::Success);
        }
        let written = output.map_or(Ok(()), |(path, columns)| {
            match U::IS_COMPLEX && columns.iter().all(|x| x.im() == 0.0) {
                true => outputs::write_columns(
                    path,
                    &Vec::from_iter(columns.iter().map(|x| x.re())),
                    count,
                ),
                false => outputs::write_columns(path, &columns, count),
            }
        });
        let (title, label) = (
            outputs::title_of(&self.arguments.matrix),
            found.report.method.name(),
        );
        let axes = ["iteration", "relative residual of the leading pair"];
        let draw = |path: &PathBuf| {
            krylos_plot::write(path, &[Panel::history(&title, axes, &[(&label, history)])])
        };
        let drawn = self.arguments.plot.as_ref().map_or(Ok(()), draw);

        let object =
            summary::object(&self.config, &found)?.with("ranks", processes.space().ranks())?;
        self.console.print_report(summary::text(&found), object)?;
        written.and(drawn)?;
        Ok(if found.report.converged() {
            Exit::Success
        } else {
            Exit::StoppedShort
        })
    }
}
