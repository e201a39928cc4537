//! `krylos._native`, the native half of the Python package.
//!
//! The Python half checks types and shapes, and hands over contiguous arrays of `float64` or
//! `complex128`. Configs come in as JSON, and reports go out as JSON.

/// Evaluates `$body` with `$T` as the real or the complex scalar.
macro_rules! with_scalar {
    ($is_complex:expr, $T:ident => $body:expr) => {
        if $is_complex {
            type $T = krylos::Complex64;
            $body
        } else {
            type $T = f64;
            $body
        }
    };
}

mod answer;
mod batch;
mod callable;
mod conic;
mod convert;
mod eigen;
mod entries;
mod findings;
mod fixed_point;
mod functions;
mod inline;
mod interrupt;
mod least_squares;
mod matrix;
mod operator;
mod pool;
mod problem;
mod shutdown;
mod solver;

use krylos::admm::accelerator::Accelerator;
use krylos::conic::solvers::ConicSolver;
use krylos::conic::solvers::kkt::KktSolver;
use krylos::eigen::Eigensolver;
use krylos::precond::multigrid::{Coarsening, Interpolation};
use krylos::{Method, Named, Preconditioner};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

/// Every registered name by kind, with its options and their defaults.
#[pyfunction]
fn catalogue() -> String {
    let table = |entries: Vec<krylos::config::Entry>| -> Map<String, Value> {
        let options = |options: Vec<(String, Option<Value>)>| {
            let defaults = options.into_iter().map(|(key, value)| (key, json!(value)));
            Value::Object(defaults.collect())
        };
        let entries = entries.into_iter();
        entries
            .map(|entry| (entry.name, options(entry.options)))
            .collect()
    };
    let kinds = json!({
        "methods": table(Named::<dyn Method>::catalogue()),
        "preconditioners": table(Named::<dyn Preconditioner>::catalogue()),
        "eigensolvers": table(Named::<dyn Eigensolver>::catalogue()),
        "solvers": table(Named::<dyn ConicSolver>::catalogue()),
        "accelerators": table(Named::<dyn Accelerator>::catalogue()),
        "kkt_solvers": table(Named::<dyn KktSolver>::catalogue()),
        "coarsenings": table(Named::<dyn Coarsening>::catalogue()),
        "interpolations": table(Named::<dyn Interpolation>::catalogue()),
    });
    kinds.to_string()
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    let at_exit = (wrap_pyfunction!(shutdown::shut_down, module)?,);
    module
        .py()
        .import("atexit")?
        .call_method1("register", at_exit)?;
    module.add_class::<operator::Operator>()?;
    module.add_class::<solver::Solver>()?;
    module.add_class::<problem::Problem>()?;
    module.add_class::<batch::Family>()?;
    module.add_function(wrap_pyfunction!(batch::solve_batch, module)?)?;
    module.add_class::<conic::ConicSolver>()?;
    module.add_class::<answer::Answer>()?;
    module.add_function(wrap_pyfunction!(catalogue, module)?)?;
    module.add_function(wrap_pyfunction!(pool::set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(matrix::sparse, module)?)?;
    module.add_function(wrap_pyfunction!(matrix::dense, module)?)?;
    module.add_function(wrap_pyfunction!(matrix::function, module)?)?;
    module.add_function(wrap_pyfunction!(least_squares::least_squares, module)?)?;
    module.add_function(wrap_pyfunction!(eigen::eigenpairs, module)?)?;
    module.add_function(wrap_pyfunction!(eigen::singular_triplets, module)?)?;
    module.add_function(wrap_pyfunction!(eigen::graph_vector, module)?)?;
    module.add_function(wrap_pyfunction!(functions::exponential, module)?)?;
    module.add_function(wrap_pyfunction!(functions::solve_shifted, module)?)?;
    module.add_function(wrap_pyfunction!(fixed_point::fixed_point, module)?)
}
