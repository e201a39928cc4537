//! `krylos list`.

use clap::ValueEnum;
use krylos::admm::Formulation;
use krylos::admm::accelerator::Accelerator;
use krylos::admm::proximal::Proximal;
use krylos::config::{Entry, write_value};
use krylos::conic::solvers::ConicSolver;
use krylos::conic::solvers::kkt::KktSolver;
use krylos::eigen::Eigensolver;
use krylos::precond::multigrid::{Coarsening, Interpolation};
use krylos::sdp::newton::NewtonSolver;
use krylos::{Method, Named, OperatorRecipe, Preconditioner, Result};
use serde_json::{Map, Value, json};

use crate::Exit;
use crate::console::{Console, Object};

const EXAMPLES: &str = "\
Examples:
  krylos list
  krylos list preconditioners --json";

const KEY: &str = "\
Write a name with options as name:key=value,key=value. An option shown as [key] is unset by
default; one shown without a value belongs to a name that cannot be used without options.";

/// Show every registered name, with its options and defaults
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Show only these
    family: Option<Family>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Family {
    Methods,
    Preconditioners,
    Coarsenings,
    Interpolations,
    Operators,
    Eigensolvers,
    Formulations,
    NewtonSolvers,
    Solvers,
    KktSolvers,
    Accelerators,
    ProximalOperators,
}

impl Family {
    /// The heading and the names.
    fn catalogue(self) -> (&'static str, Vec<Entry>) {
        match self {
            Self::Methods => ("Methods (--method)", Named::<dyn Method>::catalogue()),
            Self::Preconditioners => (
                "Preconditioners (--precond)",
                Named::<dyn Preconditioner>::catalogue(),
            ),
            Self::Coarsenings => (
                "Coarsenings (--precond multigrid:coarsening=…)",
                Named::<dyn Coarsening>::catalogue(),
            ),
            Self::Interpolations => (
                "Interpolations (--precond multigrid:interpolation=…)",
                Named::<dyn Interpolation>::catalogue(),
            ),
            Self::Operators => (
                "Operators (in place of a matrix file)",
                Named::<dyn OperatorRecipe>::catalogue(),
            ),
            Self::Eigensolvers => (
                "Eigensolvers (krylos eigen --method)",
                Named::<dyn Eigensolver>::catalogue(),
            ),
            Self::Formulations => (
                "ECQP formulations (--formulation)",
                Named::<dyn Formulation>::catalogue(),
            ),
            Self::NewtonSolvers => (
                "SDP Newton solvers (--newton)",
                Named::<dyn NewtonSolver>::catalogue(),
            ),
            Self::Solvers => (
                "Solvers of programs (--solver)",
                Named::<dyn ConicSolver>::catalogue(),
            ),
            Self::KktSolvers => (
                "KKT solvers (--solver interior-point:kkt=…)",
                Named::<dyn KktSolver>::catalogue(),
            ),
            Self::Accelerators => (
                "Accelerators of ADMM (--solver admm:accelerator=…)",
                Named::<dyn Accelerator>::catalogue(),
            ),
            Self::ProximalOperators => (
                "Proximal operators (for an ADMM of your own)",
                Named::<dyn Proximal>::catalogue(),
            ),
        }
    }
}

pub(crate) fn run(arguments: &Arguments, console: &Console) -> Result<Exit> {
    let families = Family::value_variants().iter();
    let (mut text, mut object) = (String::new(), Object::default());
    for family in families.filter(|&&family| arguments.family.is_none_or(|only| only == family)) {
        let (heading, entries) = family.catalogue();
        let key = family
            .to_possible_value()
            .unwrap_or_default()
            .get_name()
            .replace('-', "_");
        let width = entries
            .iter()
            .map(|entry| entry.name.len())
            .max()
            .unwrap_or(0);
        text += &format!("{heading}\n");
        for entry in &entries {
            let options: Vec<String> = entry.options.iter().map(show_option).collect();
            text += format!("  {:width$}  {}", entry.name, options.join("  ")).trim_end();
            text += "\n";
        }
        text += "\n";
        object = object.with(&key, entries.iter().map(to_json).collect::<Vec<_>>())?;
    }
    console.print_result(text + KEY, || Ok(object))?;
    Ok(Exit::Success)
}

fn show_option((key, default): &(String, Option<Value>)) -> String {
    match default {
        None => key.clone(),
        Some(Value::Null) => format!("[{key}]"),
        Some(value) => format!("{key}={}", write_value(value)),
    }
}

fn to_json(entry: &Entry) -> Value {
    let options = entry
        .options
        .iter()
        .map(|(key, default)| (key.clone(), default.clone().unwrap_or_default()));
    json!({ "name": entry.name, "options": options.collect::<Map<_, _>>() })
}
