//! `krylos ecqp`.

use std::path::PathBuf;
use std::time::Instant;

use krylos::admm::{EcqpConfig, EcqpFile, Formulation};
use krylos::{Named, Report, Result};
use krylos_configs::ConfigFile;

use crate::console::Console;
use crate::krylov::{self, Flags, Solved, override_stopping};
use crate::{Exit, interrupt, outputs};

const EXAMPLES: &str = "\
Examples:
  krylos ecqp problem.toml --config admm-gmres.toml --output solution.mtx
  krylos ecqp problem.toml --method richardson                  # plain ADMM
  krylos ecqp problem.toml --method minres --precond block-diagonal --json

The solution and the first guess are [x; z; y], where y is the multiplier.";

/// Minimise ½x'Dx + c'x + p'z subject to Ax + Bz = d, by default with ADMM-GMRES
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A TOML or JSON file whose keys D, A, B, c, p and d are matrix files or named operators
    pub(crate) problem: PathBuf,

    /// The linear system that the method sees [default: one that suits the preconditioner]
    #[arg(long, value_name = "NAME")]
    formulation: Option<Named<dyn Formulation>>,

    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn run(arguments: &Arguments, console: &Console) -> Result<Exit> {
    let Arguments {
        problem: path,
        flags,
        ..
    } = arguments;
    let config = configure(arguments)?;
    let file = EcqpFile::from_file(path)?;
    flags.check_outputs(console)?;

    console.progress(|| format!("reading {}", path.display()));
    let problem = file.build().map_err(|error| error.at(path.display()))?;
    let order = problem.order();
    let reason = format!("[x; z; y] has length {order}");
    let mut solution = match flags.open_first_guess()? {
        Some(file) => file.read(order, 0..order, Some(1), &reason)?.0,
        None => vec![0.0; order],
    };
    flags.check_outputs(console)?;

    let (token, began) = (
        interrupt::catch().time_limit(config.time_limit),
        Instant::now(),
    );
    let [n, m, l] = problem.saddle().sizes();
    let (method, preconditioner) = (name_of(&config.method), name_of(&config.preconditioner));
    console.say(format_args!(
        "ECQP with n = {n}, m = {m}, ℓ = {l}: method {method}, preconditioner {preconditioner}, formulation {}",
        name_of(&config.formulation)
    ))?;

    console.progress(|| "setting up".into());
    let (mut history, mut beta, mut kappa) = (Vec::new(), None, None);
    let report = match config.setup(&problem.clone().with_cancellation(&token)) {
        Ok(mut solver) => {
            let monitor = krylov::monitor(flags, console, &mut history);
            let report = solver.solve_monitored(&mut solution, monitor)?;
            (beta, kappa) = (solver.beta(), solver.bounds().map(|bounds| bounds.kappa()));
            report
        }
        Err(error) => {
            let (kkt, seconds) = (problem.saddle().kkt()?, began.elapsed().as_secs_f64());
            Report::without_setup(&error, &token, &kkt, [problem.rhs(), &solution], seconds)?
        }
    };
    let objective = problem.objective(&solution)?;
    let known = [("β", beta), ("κ", kappa)]
        .map(|(symbol, value)| value.map(|value| format!(", {symbol} = {value:.3e}")));
    // A fault of standard output must not cost the solution; the summary reports it.
    _ = console.say(format_args!(
        "objective {objective:.10e}{}",
        String::from_iter(known.into_iter().flatten())
    ));

    let names = [
        outputs::title_of(path),
        format!("{method} + {preconditioner}"),
    ];
    Solved {
        names,
        reports: vec![report],
        seconds: began.elapsed().as_secs_f64(),
        solution,
        history,
    }
    .finish(flags, console, |report| {
        report
            .with("objective", objective)?
            .with("beta", beta)?
            .with("kappa", kappa)?
            .with("config", &config)
    })
}

fn configure(
    Arguments {
        formulation, flags, ..
    }: &Arguments,
) -> Result<EcqpConfig> {
    let mut config = flags
        .config
        .as_deref()
        .map(EcqpConfig::from_file)
        .transpose()?
        .unwrap_or_default();
    config.formulation = formulation.clone().or(config.formulation);
    config.method = flags.method.clone().or(config.method);
    config.preconditioner = flags.precond.clone().or(config.preconditioner);
    override_stopping!(config, flags)?;
    config.resolved()
}

fn name_of<R: ?Sized + serde::Serialize>(recipe: &Option<Named<R>>) -> String {
    recipe.as_ref().map(Named::name).unwrap_or_default()
}
