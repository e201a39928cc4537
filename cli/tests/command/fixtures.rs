//! Files of format version 1 go on working, and no registered name is missing from them.

use std::collections::BTreeSet;
use std::path::Path;

use krylos::admm::proximal::Proximal;
use krylos::{Named, OperatorConfig, config};
use serde_json::Value;

use crate::sandbox::run_in;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/v1");

fn report(arguments: &str) -> Value {
    serde_json::from_str(&run_in(Path::new(FOLDER), &format!("{arguments} --json"), 0).stdout)
        .unwrap()
}

/// Every `type` that stands under `key`, at any depth.
fn names_under<'v>(key: &str, value: &'v Value) -> Vec<&'v Value> {
    match value {
        Value::Array(items) => items
            .iter()
            .flat_map(|item| names_under(key, item))
            .collect(),
        Value::Object(table) => {
            let own = table.get(key).map(|given| {
                given
                    .as_array()
                    .map_or(std::slice::from_ref(given), Vec::as_slice)
            });
            let own = own
                .into_iter()
                .flatten()
                .filter_map(|recipe| recipe.get("type"));
            table
                .values()
                .flat_map(|part| names_under(key, part))
                .chain(own)
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The names of the operators in `value`, without those of the recipes that invert them.
fn operator_names(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(items) => items.iter().flat_map(operator_names).collect(),
        Value::Object(table) => {
            let parts = table.iter().filter(|(key, _)| *key != "through");
            parts
                .flat_map(|(_, part)| operator_names(part))
                .chain(table.get("type"))
                .collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn every_config_solves_its_problem() {
    assert_eq!(
        report("solve operator.toml --config solver.toml")["status"],
        "converged"
    );
    assert_eq!(
        report("solve matrix.mtx vector.mtx --config solver.json")["status"],
        "converged"
    );
    assert_eq!(
        report("ecqp problem.toml --config ecqp-solver.toml")["status"],
        "converged"
    );
    assert_eq!(
        report("sdp problem.dat-s --config sdp.toml")["status"],
        "optimal"
    );
    assert_eq!(
        report("eigen matrix.mtx --config ../v1-eigen/eigen.toml")["found"],
        2
    );
    let factored = report(
        "optimize ../v1-factors/program.dat-s --config ../v1-factors/program.toml --warm-start ../v1-factors/solution.npz --tol 1e-6",
    );
    assert!(
        factored["status"] == "optimal" && factored["iterations"] == 1,
        "{factored}"
    );
    for ending in ["json", "npz"] {
        let folder = "../v1-vertex";
        let vertex = report(&format!(
            "optimize {folder}/program.lp --config {folder}/program.toml --warm-start {folder}/solution.{ending}"
        ));
        assert!(
            vertex["solver"] == "simplex" && vertex["pivots"] == 0,
            "{vertex}"
        );
    }
    let program = report(
        "optimize ../v1-added/program.qps --config ../v1-added/program.toml --warm-start ../v1-added/solution.json",
    );
    assert!(
        (program["primal_objective"].as_f64().unwrap() + 8.25).abs() < 1e-7,
        "{program}"
    );
}

#[test]
#[cfg_attr(not(feature = "ldl"), ignore = "the study names ldl")]
fn the_study_and_the_operator_use_every_registered_name() {
    let studies = [
        "study.toml",
        "../v1-added/study.toml",
        "../v1-linear/study.toml",
        "../v1-large/study.toml",
    ]
    .map(|study| report(&format!("compare {study}"))["config"]["solver"].take());
    let (studies, catalogue) = (Value::from_iter(studies), report("list"));
    let eigen = report("compare ../v1-eigen/study.toml");
    let factored: Value =
        config::read(Path::new(FOLDER).join("../v1-factors/program.toml")).unwrap();
    let in_study = |key: &str| names_under(key, &studies);
    let operator: OperatorConfig = config::read(Path::new(FOLDER).join("operator.toml")).unwrap();
    let operator = serde_json::to_value(operator).unwrap();

    for (family, used) in [
        ("methods", in_study("method")),
        (
            "preconditioners",
            [in_study("preconditioner"), in_study("solvers")].concat(),
        ),
        ("eigensolvers", names_under("method", &eigen["config"])),
        ("formulations", in_study("formulation")),
        ("newton_solvers", in_study("newton")),
        // In the third study that key names the preconditioner inside another.
        (
            "solvers",
            [&studies[0], &studies[1], &studies[3], &factored]
                .map(|own| names_under("solver", own))
                .concat(),
        ),
        ("accelerators", in_study("accelerator")),
        ("coarsenings", in_study("coarsening")),
        ("interpolations", in_study("interpolation")),
        ("kkt_solvers", in_study("kkt")),
        ("operators", operator_names(&operator)),
    ] {
        let used: BTreeSet<&str> = used.into_iter().filter_map(Value::as_str).collect();
        let registered = catalogue[family].as_array().unwrap().iter();
        let registered = registered
            .filter_map(|entry| entry["name"].as_str())
            .collect();
        assert_eq!(used, registered, "{family}");
    }
}

#[test]
fn every_proximal_operator_keeps_its_keys_and_their_meaning() {
    #[derive(serde::Deserialize)]
    struct Case {
        function: Named<dyn Proximal>,
        at: Vec<f64>,
        gives: Vec<f64>,
    }
    #[derive(serde::Deserialize)]
    struct Cases {
        cases: Vec<Case>,
    }
    let path = Path::new(FOLDER).join("../v1-added/proximal.toml");
    let Cases { cases } = config::read(path).unwrap();
    for case in &cases {
        let mut out = vec![0.0; case.at.len()];
        let mut map = case.function.setup(out.len(), 1.0).unwrap();
        map.apply(&case.at, &mut out).unwrap();
        let is_right = (out.iter().zip(&case.gives)).all(|(a, b)| (a - b).abs() < 1e-12);
        assert!(is_right, "{}: {out:?}", case.function);
    }

    let used: BTreeSet<_> = cases.iter().map(|case| case.function.name()).collect();
    let catalogue = report("list");
    let registered = catalogue["proximal_operators"].as_array().unwrap().iter();
    let registered = registered.map(|entry| entry["name"].as_str().unwrap().to_owned());
    assert_eq!(used, registered.collect());
}
