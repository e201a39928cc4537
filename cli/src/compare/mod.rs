//! `krylos compare`.

mod table;

use std::path::{Path, PathBuf};

use krylos::study::{Cell, Kind, Outcome, Study};
use krylos::{Error, Result, io};
use krylos_configs::ConfigFile;
use krylos_plot::Panel;

use crate::console::{Console, Object};
use crate::{Exit, interrupt, outputs};

const EXAMPLES: &str = r#"Examples:
  krylos compare study.toml --plot study.svg
  krylos compare study.toml --output results.csv

A study:
  [[problem]]
  matrix = "a.mtx"                      # or program = "a.mps", ecqp = "a.toml", sdp = "a.dat-s"

  [[solver]]
  method = "gmres"
  preconditioner = ["none", "ilu"]
  sweep = { method.restart = [10, 30] }

The exit status is 0 if every cell is solved, and 1 if some are not."#;

/// Run problems × solvers, and tabulate iterations, calls, times and residuals
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A TOML or JSON file of problems and solvers
    pub(crate) study: PathBuf,

    /// Print CSV in place of the table
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Also write the results: as JSON if the name ends in .json, and otherwise as CSV
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the convergence histories, one panel for each problem
    #[arg(long, value_name = "FILE.svg", value_parser = outputs::svg_path)]
    plot: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments, console: &Console) -> Result<Exit> {
    let Arguments {
        study: path,
        output,
        plot,
        ..
    } = arguments;
    let study = Study::from_file(path)?;
    study.note_inputs();
    outputs::check(&[output.as_deref(), plot.as_deref()], console)?;

    let (mut done, total) = (0, study.cell_count());
    console.progress(|| format!("0 of {total} cells done"));
    let mut monitor = |cell: &Cell| {
        done += 1;
        console.progress(|| {
            format!(
                "{done} of {total} cells done; the last: {} on {}",
                cell.solver, cell.problem
            )
        });
    };
    let token = interrupt::catch();
    let cells = study.run_with(&token, &mut monitor);
    let is_solved = cells.len() == total && cells.iter().all(|cell| cell.status.is_solved());

    let status = match is_solved {
        true => "solved",
        false if cells.len() == total && token.reason().is_none() => "partly-solved",
        false => "stopped",
    };
    let report = || report(status, &study, &cells);
    let written = output.as_ref().map_or(Ok(()), |path| {
        let text = match outputs::has_ending(path, "json") {
            true => serde_json::to_string_pretty(&report()?).map_err(Error::config)?,
            false => table::csv(&cells)?,
        };
        io::write_file(path, |sink| writeln!(sink, "{text}"))
    });
    let drawn = plot.as_ref().map_or(Ok(()), |path| draw(path, &cells));
    if arguments.csv {
        console.print_data(table::csv(&cells)?)?;
    } else {
        console.print_result(table::text(&cells), report)?;
    }
    console.warn(warnings(&cells));
    written.and(drawn)?;

    match cells.first().and_then(error_of) {
        Some(error) if cells.iter().all(|cell| error_of(cell).is_some()) => {
            Err(error.clone().at("no cell could be run"))
        }
        _ => Ok(if is_solved {
            Exit::Success
        } else {
            Exit::StoppedShort
        }),
    }
}

/// Each cell's warnings, after its name.
fn warnings(cells: &[Cell]) -> impl Iterator<Item = String> {
    cells.iter().flat_map(|cell| {
        let locate = |warning| format!("{} on {}: {warning}", cell.solver, cell.problem);
        cell.warnings.iter().map(locate)
    })
}

fn error_of(cell: &Cell) -> Option<&Error> {
    match &cell.status {
        Outcome::Failed(error) => Some(error),
        _ => None,
    }
}

fn report(status: &str, study: &Study, cells: &[Cell]) -> Result<Object> {
    let total = |seconds: fn(&Cell) -> Option<f64>| {
        cells
            .iter()
            .filter_map(seconds)
            .fold(0.0, |sum, part| sum + part)
    };
    let row = |cell| Object::of(cell)?.with("error", error_of(cell).map(Error::to_string));
    Object::default()
        .with("status", status)?
        .with("setup_seconds", total(|cell| cell.setup_seconds))?
        .with("solve_seconds", total(|cell| cell.solve_seconds))?
        .with(
            "results",
            cells.iter().map(row).collect::<Result<Vec<_>>>()?,
        )?
        .with("warnings", warnings(cells).collect::<Vec<_>>())?
        .with("config", study)
}

fn draw(path: &Path, cells: &[Cell]) -> Result<()> {
    let problems = cells.chunk_by(|a, b| a.problem == b.problem);
    let panels = problems.map(|cells| {
        let axes = match cells[0].kind {
            Kind::Sdp => ["iteration", "largest of pinf, dinf, gap"],
            Kind::Program => ["linear solves", "largest of pinf, dinf, gap"],
            _ => crate::krylov::AXES,
        };
        let curves = cells.iter().map(|cell| (&*cell.solver, &*cell.history));
        Panel::history(&cells[0].problem, axes, &curves.collect::<Vec<_>>())
    });
    krylos_plot::write(path, &panels.collect::<Vec<_>>())
}
