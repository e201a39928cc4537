//! Figures 6 and 7 and Table 4 of Zhang and White, *GMRES-Accelerated ADMM for Quadratic
//! Objectives*: the experiments on semidefinite programs.

mod dimacs;
mod subproblems;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use krylos::Named;
use krylos::sdp::newton::NewtonSolver;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Reproduces the paper's experiments on SDPs.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    experiment: Experiment,
    /// The folder that holds `sdplib/NAME.dat-s.gz` and `dimacs/NAME.mat.gz`; KRYLOS_DATA by default.
    #[arg(long, global = true)]
    data: Option<PathBuf>,
    /// The folder for the figures.
    #[arg(long, global = true, default_value = "docs/figures")]
    out: PathBuf,
}

#[derive(Subcommand)]
enum Experiment {
    /// Iterations against κ on the Newton subproblems of small SDPLIB problems.
    #[command(name = "figure-6")]
    Figure6 {
        #[arg(default_values = subproblems::SMALL_PROBLEMS)]
        problems: Vec<String>,
    },
    /// Whole solves of the DIMACS problems.
    #[command(name = "table-4")]
    Table4 {
        /// The paper's keys of the problems to solve.
        #[arg(default_value = "abcdefghij")]
        keys: String,
        #[arg(long, default_value = "auto")]
        newton: Named<dyn NewtonSolver>,
        /// Also draw Figure 7, from these solves.
        #[arg(long = "figure-7")]
        figure: bool,
    },
}

fn run(arguments: Arguments) -> Result<()> {
    let data = arguments
        .data
        .or(std::env::var_os("KRYLOS_DATA").map(PathBuf::from));
    let data = data.ok_or("name the folder of test problems with --data or KRYLOS_DATA")?;
    match arguments.experiment {
        Experiment::Figure6 { problems } => {
            subproblems::figure(&data, &problems, &arguments.out.join("figure-6.svg"))
        }
        Experiment::Table4 {
            keys,
            newton,
            figure,
        } => {
            let histories = dimacs::table(&data, &keys, newton)?;
            match figure {
                true => dimacs::figure(&histories, &arguments.out.join("figure-7.svg")),
                false => Ok(()),
            }
        }
    }
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
