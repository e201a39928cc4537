//! The `krylos` command: arguments, reports, progress and plots around the `krylos` library.

mod compare;
mod console;
mod ecqp;
mod eigen;
mod findings;
mod generate;
mod hints;
mod interrupt;
mod journal;
mod krylov;
mod limits;
mod list;
mod matrix;
mod mesh;
mod optimize;
mod outputs;
mod processes;
mod program;
mod sdp;
mod solve;
mod vectors;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use krylos::{Error, Result};

use crate::console::Console;
use crate::processes::Processes;

const AFTER_HELP: &str = "\
Examples:
  krylos solve a.mtx b.mtx --output x.mtx
  krylos eigen stiffness.mtx mass.mtx --count 10 --output modes.mtx
  krylos optimize afiro.mps --output solution.json
  krylos ecqp problem.toml --config admm-gmres.toml
  krylos sdp theta2.dat-s --json
  krylos compare study.toml --plot study.svg
  krylos generate poisson --dimensions 3 --size 50 --output a.mtx
  krylos list

Exit status: 0 solved, 1 stopped short, 2 bad input or configuration, 3 infeasible.";

/// Solves linear systems and eigenproblems, and linear, quadratic, conic and semidefinite programs
#[derive(Parser)]
#[command(name = "krylos", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON object on standard output, and nothing else there
    #[arg(long, global = true, help_heading = "General")]
    json: bool,

    /// Print no summary, log or progress
    #[arg(long, short, global = true, help_heading = "General")]
    quiet: bool,

    /// Threads to use [default: one for each core, or one a rank under MPI]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Solve(solve::Arguments),
    Eigen(eigen::Arguments),
    Ecqp(ecqp::Arguments),
    Optimize(optimize::Arguments),
    Sdp(sdp::Arguments),
    Compare(compare::Arguments),
    Generate(generate::Arguments),
    List(list::Arguments),
}

/// How a command ended, as its exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Success = 0,
    StoppedShort = 1,
    BadInput = 2,
    Infeasible = 3,
}

fn main() -> ExitCode {
    limits::survive();
    interrupt::watch();
    let processes = match Processes::join() {
        Ok(processes) => processes,
        Err(error) => return refuse(&error),
    };
    // A flag can name a recipe that names a file, so the flags are parsed under the journal too.
    match journal::keep(|| Arguments::try_parse().map(|arguments| run(&arguments, &processes))) {
        // All ranks end alike, and the root speaks for them.
        _ if !processes.is_root() => ExitCode::SUCCESS,
        Ok(Ok(exit)) => ExitCode::from(exit as u8),
        Ok(Err(error)) => refuse(&error),
        Err(usage) => {
            _ = usage.print();
            ExitCode::from(usage.exit_code() as u8)
        }
    }
}

fn refuse(error: &Error) -> ExitCode {
    console::print_error(error);
    ExitCode::from(Exit::BadInput as u8)
}

fn run(arguments: &Arguments, processes: &Processes) -> Result<Exit> {
    let threads = arguments
        .threads
        .or(processes.is_distributed().then_some(1));
    processes.space().agree(start_threads(threads))?;
    let console = Console::new(arguments.json, arguments.quiet || !processes.is_root());
    let exit = match &arguments.command {
        Command::Solve(arguments) => solve::run(arguments, &console, processes),
        Command::Eigen(arguments) => eigen::run(arguments, &console, processes),
        Command::Optimize(arguments) => optimize::run(arguments, &console, processes),
        _ if processes.is_distributed() => Err(Error::unsupported(
            "only `krylos solve`, `krylos eigen` and `krylos optimize` run on several ranks; start this command without mpirun",
        )),
        Command::Ecqp(arguments) => ecqp::run(arguments, &console),
        Command::Sdp(arguments) => sdp::run(arguments, &console),
        Command::Compare(arguments) => compare::run(arguments, &console),
        Command::Generate(arguments) => generate::run(arguments, &console),
        Command::List(arguments) => list::run(arguments, &console),
    };
    exit.map_err(|error| match &arguments.command {
        Command::Solve(given) => hints::redirect(error, "solve", &given.matrix),
        Command::Eigen(given) => hints::redirect(error, "eigen", &given.matrix),
        Command::Ecqp(given) => hints::redirect(error, "ecqp", &given.problem),
        Command::Sdp(given) => hints::redirect(error, "sdp", &given.file),
        Command::Compare(given) => hints::redirect(error, "compare", &given.study),
        _ => error,
    })
}

/// The main thread joins the pool, so that a kernel shares out its work without a hand-over.
fn start_threads(count: Option<u16>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from));
    match pool.use_current_thread().build_global() {
        // An MPI that allows no threads has had the pool started, to see that it has only one.
        Err(_)
            if cfg!(feature = "mpi") && count == Some(1) && rayon::current_num_threads() == 1 =>
        {
            Ok(())
        }
        outcome => outcome.map_err(|cause| {
            Error::limit(format_args!(
                "cannot start the threads ({cause}); ask for fewer with --threads"
            ))
        }),
    }
}
