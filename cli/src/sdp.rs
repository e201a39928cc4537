//! `krylos sdp`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use krylos::sdp::newton::NewtonSolver;
use krylos::sdp::{Cone, Convention, Hooks, Problem, Progress, SdpConfig, Solution, io};
use krylos::{Named, Result};
use krylos_configs::ConfigFile;

use crate::console::{Console, Object};
use crate::program::{self, LOG_HEADING};
use crate::{Exit, findings, interrupt, journal, outputs};

const EXAMPLES: &str = "\
Examples:
  krylos sdp theta2.dat-s --output theta2.sol
  krylos sdp hamming_8_3_4.mat.gz --newton admm:method=gmres --json
  krylos sdp large.dat-s --tol 1e-5 --time-limit 600

Signs and the words primal and dual follow the file's own convention.";

/// Solve a semidefinite program by an interior-point method
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// SDPA sparse or SeDuMi .mat, plain, gzip or bzip2
    pub(crate) file: PathBuf,

    /// A TOML or JSON config; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The Newton solver, as `name` or `name:key=value,…`; see `krylos list` [default: auto]
    #[arg(long, value_name = "NAME")]
    newton: Option<Named<dyn NewtonSolver>>,

    /// The bound on the relative errors pinf, dinf and gap [default: 1e-7]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,

    /// The limit on interior-point iterations
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    max_iterations: Option<usize>,

    /// Stop with the best iterate after this long
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<f64>,

    /// Take integer variables as continuous, instead of refusing them
    #[arg(long)]
    relax: bool,

    /// Write the best iterate, or the certificate, in CSDP's layout
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw pinf, dinf and gap against the iteration
    #[arg(long, value_name = "FILE.svg", value_parser = outputs::svg_path)]
    plot: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments, console: &Console) -> Result<Exit> {
    let Arguments {
        file, output, plot, ..
    } = arguments;
    let config = configure(arguments)?;
    journal::note_input(file);
    outputs::check(&[output.as_deref(), plot.as_deref()], console)?;

    console.progress(|| format!("reading {}", file.display()));
    let mut options = io::ReadOptions::default();
    options.relax = arguments.relax;
    let problem = io::read_problem_with(file, options)?;
    let token = interrupt::catch();
    console.say(describe(&problem))?;
    console.progress(|| "setting up".into());

    let mut history = Vec::new();
    let monitor = |progress: &Progress| {
        // A log that cannot be written must not cost the solve; the summary reports the fault.
        if history.is_empty() {
            _ = console.say(format_args!(
                "\n{LOG_HEADING}  pstep  dstep   inner  seconds  newton"
            ));
        }
        _ = console.say(log_line(progress));
        let (iteration, error) = (progress.iteration, progress.accuracy.error());
        console.progress(|| format!("iteration {iteration}, largest error {error:.1e}"));
        history.push((iteration, progress.accuracy));
        ControlFlow::Continue(())
    };
    let hooks = Hooks::default()
        .monitor(monitor)
        .listener(|note| _ = console.say(note))
        .cancellation(&token);
    let hooks = match output {
        Some(_) => hooks,
        None => hooks.without_matrices(),
    };
    let solution = config
        .solve_with(&problem, hooks)
        .map_err(|error| error.at(file.display()))?;

    let written = output.as_ref().map_or(Ok(()), |path| {
        console.progress(|| format!("writing {}", path.display()));
        io::write_solution(path, &problem, &solution.z, &solution.x, &solution.y)
    });
    let drawn = plot.as_ref().map_or(Ok(()), |path| {
        program::draw(path, &outputs::title_of(file), &history)
    });
    let report = Object::of(&solution)?.with("config", &config)?;
    console.print_report(summary(&solution), report)?;
    written.and(drawn).map(|()| solution.status.into())
}

fn configure(arguments: &Arguments) -> Result<SdpConfig> {
    let mut config = arguments
        .config
        .as_deref()
        .map(SdpConfig::from_file)
        .transpose()?
        .unwrap_or_default();
    config.newton = arguments.newton.clone().unwrap_or(config.newton);
    config.tol = arguments.tol.unwrap_or(config.tol);
    config.max_iterations = arguments.max_iterations.unwrap_or(config.max_iterations);
    config.time_limit = arguments.time_limit.or(config.time_limit);
    config.validate()?;
    Ok(config)
}

fn describe(problem: &Problem) -> String {
    let (mut blocks, mut largest, mut linear, mut free) = (0, 0, 0, 0);
    for cone in problem.cones() {
        match *cone {
            Cone::Linear(order) => linear += order,
            Cone::Free(order) => free += order,
            other => (blocks, largest) = (blocks + 1, other.order().max(largest)),
        }
    }
    let parts = [
        (
            blocks == 1,
            format!(", a semidefinite block of order {largest}"),
        ),
        (
            blocks > 1,
            format!(", {blocks} semidefinite blocks of order up to {largest}"),
        ),
        (linear > 0, format!(", a linear part of order {linear}")),
        (free > 0, format!(", a free part of order {free}")),
    ];
    let cones: String = parts
        .into_iter()
        .filter_map(|(applies, text)| applies.then_some(text))
        .collect();
    let form = if problem.convention() == Convention::Sdpa {
        "SDPA"
    } else {
        "SeDuMi"
    };
    format!(
        "SDP in {form}'s form with m = {}{cones}",
        problem.constraint_count()
    )
}

fn log_line(progress: &Progress) -> String {
    let Progress {
        primal_step,
        dual_step,
        inner_iterations,
        seconds,
        newton,
        ..
    } = progress;
    format!(
        "{}{primal_step:7.3}{dual_step:7.3}{inner_iterations:8}{seconds:9.2}  {newton}",
        program::log_columns(progress.iteration, &progress.accuracy)
    )
}

fn summary(solution: &Solution) -> String {
    let seconds = [solution.setup_seconds, solution.solve_seconds];
    format!(
        "\n{} after {} iterations, with {} inner iterations\n{}",
        solution.status,
        solution.outer_iterations,
        solution.inner_iterations,
        program::summary(
            solution.status,
            &solution.accuracy,
            (
                solution.certificate_error,
                &findings::shares(solution.status, &solution.largest_shares)
            ),
            seconds
        )
    )
}
