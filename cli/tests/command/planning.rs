//! `optimize --vertex` and `--explain`.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn plan(wood: u32, order: u32) -> String {
    format!(
        "Maximize /  45 chairs + 80 tables + 10 stools / Subject To /  wood: 5 chairs + 20 tables + 4 stools <= {wood} /  \
         labour: 10 chairs + 15 tables + 3 stools <= 450 /  order: tables >= {order} / End"
    )
}

fn file(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_str(&sandbox.read(name)).unwrap()
}

#[test]
fn a_vertex_has_its_basis_and_the_rates_of_the_files_own_objective() {
    let sandbox = Sandbox::with(&[("plan.lp", &plan(400, 5))]);
    let printed = sandbox
        .run("optimize plan.lp --vertex -o plan.json", 0)
        .stdout;
    assert!(
        printed.contains(
            "the largest prices:\n             4  row `labour`\n             1  row `wood`\n"
        ),
        "{printed}"
    );
    let solution = file(&sandbox, "plan.json");
    assert_eq!(
        solution["basis"],
        json!({"columns": ["basic", "basic", "lower"], "rows": ["upper", "upper", "basic"]})
    );
    assert_eq!(
        [&solution["prices"], &solution["reduced_costs"]],
        [&json!([1.0, 4.0, 0.0]), &json!([0.0, 0.0, -6.0])]
    );
}

#[test]
fn a_stored_basis_is_the_next_start_unless_a_solver_is_named() {
    let sandbox = Sandbox::with(&[("plan.lp", &plan(400, 5)), ("less.lp", &plan(250, 5))]);
    for name in ["plan.json", "plan.npz"] {
        sandbox.run(&format!("optimize plan.lp --vertex -o {name}"), 0);
        let named = sandbox.json(
            &format!("optimize less.lp --warm-start {name} --solver admm"),
            0,
        );
        let report = sandbox.json(
            &format!("optimize less.lp --warm-start {name} -o {name}"),
            0,
        );
        assert_eq!(
            [&named["solver"], &report["solver"], &report["pivots"]],
            [&json!("admm"), &json!("simplex"), &json!(1)]
        );
        assert_eq!(report["primal_objective"], 1750.0);
    }
    sandbox.write(
        "bad.json",
        r#"{"x": [0, 0, 0], "basis": {"columns": ["top"], "rows": []}}"#,
    );
    sandbox.assert_refused(
        "optimize plan.lp --warm-start bad.json",
        "bad.json: basis: unknown variant `top`",
    );
}

#[test]
fn an_infeasible_file_is_told_its_constraints() {
    let sandbox = Sandbox::with(&[("plan.lp", &plan(400, 21))]);
    let printed = sandbox.run("optimize plan.lp", 3).stdout;
    assert!(
        printed.contains("%  row `order` ≥ 21\n") && printed.contains("%  row `wood` ≤ 400\n"),
        "{printed}"
    );
    let report = sandbox.json("optimize plan.lp --explain --vertex -o plan.json", 3);
    assert_eq!(
        report["conflict"],
        json!({"rows": ["wood", "order"], "columns": ["chairs", "stools"]})
    );
    assert_eq!(file(&sandbox, "plan.json")["conflict"], report["conflict"]);
}

#[test]
fn a_quadratic_row_is_one_member_under_its_own_name() {
    let text = "Minimize /  x / Subject To /  other: x - y <= 5 /  disc: [ x^2 + y^2 ] <= 1 /  far: x + y >= 2 / Bounds /  x free /  y free / End";
    let sandbox = Sandbox::with(&[("disc.lp", text)]);
    assert_eq!(
        sandbox.json("optimize disc.lp --explain", 3)["conflict"],
        json!({"rows": ["far", "disc"], "columns": []})
    );
    sandbox.assert_refused(
        "optimize disc.lp --vertex",
        "disc.lp: a vertex needs a linear program",
    );
}
