//! `krylos optimize`.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_near};

/// Maximises 3x + 2y + 1 with x + y ≤ 4 and 0 ≤ x ≤ 3, y ≥ 0.
const LP: &str = "NAME lp / OBJSENSE /  MAX / ROWS /  N gain /  L room / COLUMNS /  x gain 3 room 1 / \
                  \x20y gain 2 room 1 / RHS /  rhs room 4 gain -1 / BOUNDS /  UP bound x 3 / ENDATA";
/// Minimises x² + y² with x + y = 2.
const QP: &str = "NAME qp / ROWS /  N cost /  E sum / COLUMNS /  x sum 1 /  y sum 1 / RHS /  rhs sum 2 / \
                  QUADOBJ /  x x 2 /  y y 2 / ENDATA";
/// Minimises t with t ≥ ‖(3, 4)‖.
const CBF: &str = "VER / 3 / OBJSENSE / MIN / VAR / 1 1 / F 1 / CON / 3 1 / Q 3 / OBJACOORD / 1 / 0 1 / \
                   ACOORD / 1 / 0 0 1 / BCOORD / 2 / 1 3 / 2 4";
/// The largest eigenvalue of [2 1; 1 2].
const SDPA: &str = "1 / 1 / 2 / 1 / 0 1 1 1 2 / 0 1 2 2 2 / 0 1 1 2 1 / 1 1 1 1 1 / 1 1 2 2 1";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(&[("lp", LP), ("qp", QP), ("cbf", CBF), ("sdpa", SDPA)]);
    // Minimises ½x² − 3x + 5 with x ≤ 1.
    let qp = [
        ("P", 1.0),
        ("q", -3.0),
        ("r", 5.0),
        ("A", 1.0),
        ("l", -1e20),
        ("u", 1.0),
    ];
    let qp = qp.map(|(name, value)| scalar(name, value));
    write_mat(&sandbox, "mat", &qp);
    // Minimises 3x with 2x = 4 and x ≥ 0.
    let fields = [
        element(5, &8_i32.to_le_bytes()),
        element(1, b"l\0\0\0\0\0\0\0"),
        scalar("", 1.0),
    ];
    let cones = array("K", 2, &fields.concat());
    write_mat(
        &sandbox,
        "sedumi",
        &[scalar("A", 2.0), scalar("b", 4.0), scalar("c", 3.0), cones],
    );
    sandbox
}

/// A data element of a MAT-file.
fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    let mut element = [
        &kind.to_le_bytes(),
        &(bytes.len() as u32).to_le_bytes(),
        bytes,
    ]
    .concat();
    element.resize(element.len().next_multiple_of(8), 0);
    element
}

/// A 1×1 array of this class.
fn array(name: &str, class: u64, contents: &[u8]) -> Vec<u8> {
    let shape = element(5, &[1_i32.to_le_bytes(); 2].concat());
    let head = [
        element(6, &class.to_le_bytes()),
        shape,
        element(1, name.as_bytes()),
    ];
    element(14, &[&head.concat(), contents].concat())
}

fn scalar(name: &str, value: f64) -> Vec<u8> {
    array(name, 6, &element(9, &value.to_le_bytes()))
}

fn write_mat(sandbox: &Sandbox, name: &str, variables: &[Vec<u8>]) {
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file");
    std::fs::write(
        sandbox.path(name),
        [header.as_bytes(), &variables.concat()].concat(),
    )
    .unwrap();
}

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

#[test]
fn every_format_is_told_by_content_and_answered_in_its_own_terms() {
    let sandbox = sandbox();
    let cases: [(&str, f64, &[f64], &[f64]); 6] = [
        ("lp", 12.0, &[3.0, 1.0], &[2.0]),
        ("qp", 2.0, &[1.0, 1.0], &[-2.0]),
        ("cbf", 5.0, &[5.0], &[-1.0, 0.6, 0.8]),
        ("mat", 2.5, &[1.0], &[2.0]),
        ("sdpa", 3.0, &[3.0], &[0.5; 4]),
        ("sedumi", 6.0, &[2.0], &[1.5]),
    ];
    for (file, objective, x, y) in cases {
        for solver in ["", "--solver admm"] {
            let report = sandbox.json(&format!("optimize {file} {solver} --output out.json"), 0);
            assert_eq!(report["status"], "optimal");
            let figure = |key: &str| report[key].as_f64().expect(key);
            assert_near(
                &["primal_objective", "dual_objective"].map(figure),
                &[objective; 2],
                1e-5,
            );
            assert_near(&["pinf", "dinf", "gap"].map(figure), &[0.0; 3], 1e-7);
            assert!(
                ["iterations", "setup_seconds", "solve_seconds"]
                    .map(figure)
                    .iter()
                    .all(|&f| f >= 0.0)
            );
            let written: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
            assert_near(&numbers(&written["x"]), x, 1e-4);
            assert_near(&numbers(&written["y"]), y, 1e-3);
        }
        sandbox.json(
            &format!("optimize {file} --solver admm --tol 1e-11 --output start.json"),
            0,
        );
        let warm = sandbox.json(
            &format!("optimize {file} --solver admm --warm-start start.json"),
            0,
        );
        assert_eq!(
            (&warm["solver"], &warm["iterations"]),
            (&"admm".into(), &0.into()),
            "{file}"
        );
    }
}

#[test]
fn the_reported_config_runs_again_and_flags_override_it() {
    let sandbox = sandbox();
    let first = sandbox.json(
        "optimize cbf --solver admm:accelerator=halpern --tol 1e-5",
        0,
    );
    assert_eq!(first["config"]["solver"]["accelerator"]["type"], "halpern");
    sandbox.write("config.json", &first["config"].to_string());
    let again = sandbox.json("optimize cbf --config config.json", 0);
    assert_eq!(
        (&again["config"], &again["iterations"]),
        (&first["config"], &first["iterations"])
    );

    let short = sandbox.json(
        "optimize cbf --config config.json --max-iterations 1 -o short.json",
        1,
    );
    assert_eq!(short["status"], "iteration-limit");
    assert!(sandbox.read("short.json").contains("\"x\": ["));
}

#[test]
fn the_log_the_plot_and_the_sol_layout_are_written() {
    let sandbox = sandbox();
    let printed = sandbox.run(
        "optimize sdpa --solver admm --plot errors.svg --output out.sol",
        0,
    );
    for words in ["1 semidefinite cone of order 2", "pinf", "optimal by admm"] {
        assert!(printed.stdout.contains(words), "{}", printed.stdout);
    }
    assert!(
        ["<svg", "pinf", "gap"]
            .iter()
            .all(|word| sandbox.read("errors.svg").contains(word))
    );

    sandbox.run("sdp sdpa --output interior.sol", 0);
    let [ours, theirs] = ["out.sol", "interior.sol"].map(|name| -> Vec<f64> {
        sandbox
            .read(name)
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    });
    assert_near(&ours, &theirs, 1e-4);
    sandbox.assert_refused("optimize lp --output out.sol", "end the name with .json");
    assert_eq!(sandbox.run("optimize lp --quiet", 0).stdout, "");
}

#[test]
fn integer_variables_are_refused_by_name_unless_relaxed() {
    let sandbox = Sandbox::with(&[("mip", &LP.replace("UP bound x 3", "UI bound x 3"))]);
    sandbox.assert_refused("optimize mip", "variable `x` is integer");
    let relaxed = sandbox.json("optimize mip --relax", 0);
    assert_near(
        &[relaxed["primal_objective"].as_f64().unwrap()],
        &[12.0],
        1e-5,
    );
}

#[test]
fn infeasibility_has_the_words_and_the_exit_status_of_sdp() {
    let sandbox = Sandbox::with(&[
        ("empty", &LP.replace("room 4", "room -4")),
        ("unbounded", &LP.replace("L room", "G room")),
        (
            "sdpa",
            "1 / 1 / 2 / 0 / 0 1 1 2 -1 / 1 1 1 1 1 / 1 1 2 2 -1",
        ),
    ]);
    for (file, status) in [
        ("empty", "primal-infeasible"),
        ("unbounded", "dual-infeasible"),
        ("sdpa", "primal-infeasible"),
    ] {
        for solver in ["", "--solver admm"] {
            let report = sandbox.json(&format!("optimize {file} {solver}"), 3);
            assert_eq!(report["status"], status);
            assert!(report["certificate_error"].as_f64().unwrap() <= 1e-8);
        }
    }
}

#[test]
fn bad_files_and_flags_are_refused_with_the_place_and_the_cause() {
    let sandbox = sandbox();
    for (text, words) in [
        (
            QP.replace("x x 2", "x x -2"),
            "bad: the objective is not convex",
        ),
        (LP.replace("gain 3", "gain nan"), "bad:8: "),
        (LP.replace("BOUNDS", "BOUNDARIES"), "bad:12: "),
        (LP.replace(" / ENDATA", ""), "ENDATA"),
        (CBF.replace("Q 3", "W 3"), "bad:10: "),
        (CBF.replace("Q 3", "Q 2"), "bad:"),
        (CBF.replace(" / 2 4", ""), "bad:"),
    ] {
        sandbox.write("bad", &text.replace(" / ", "\n"));
        sandbox.assert_refused("optimize bad", words);
    }
    let whole = std::fs::read(sandbox.path("mat")).unwrap();
    std::fs::write(sandbox.path("cut"), &whole[..whole.len() - 9]).unwrap();
    sandbox.assert_refused("optimize cut", "cut: ");

    sandbox.write("start.json", r#"{"x": [1, 2, 3]}"#);
    sandbox.assert_refused(
        "optimize lp --warm-start start.json",
        "start.json: x has length 3",
    );
    sandbox.assert_refused("optimize lp --output lp", "lp");
    sandbox.assert_refused("optimize lp --solver admn", "did you mean `admm`?");
    sandbox.assert_refused("optimize lp --tol 0", "tol");
}

#[test]
fn the_new_families_are_listed() {
    let names = Sandbox::with(&[]).json("list", 0);
    for (family, name) in [
        ("solvers", "admm"),
        ("accelerators", "newton-krylov"),
        ("proximal_operators", "nuclear"),
    ] {
        assert!(
            names[family].to_string().contains(&format!("\"{name}\"")),
            "{family}"
        );
    }
}

#[test]
fn a_study_compares_accelerators() {
    let sandbox = sandbox();
    let study = "[[problem]] / program = ['qp', 'cbf'] / [[solver]] / solver = 'admm' / \
                 sweep = { solver.accelerator = ['none', 'anderson'] }";
    sandbox.write("study.toml", &study.replace(" / ", "\n"));
    let report = sandbox.json("compare study.toml", 0);
    let cells = report["results"].as_array().unwrap();
    assert!(
        cells.len() == 4 && cells.iter().all(|cell| cell["status"] == "optimal"),
        "{report}"
    );
}

#[test]
fn crossed_bounds_are_an_infeasible_program_that_names_them() {
    let sandbox = Sandbox::with(&[("crossed", &LP.replace("ENDATA", " LO bound x 5 / ENDATA"))]);
    let report = sandbox.json("optimize crossed", 3);
    assert_eq!(report["status"], "primal-infeasible");
    assert!(
        report["warnings"]
            .to_string()
            .contains("variable `x` are crossed")
    );
}

#[test]
fn convexity_can_be_assumed() {
    let text =
        "Minimize / obj: [ x^2 + 2.00002 x * y + y^2 ] / 2 + x / Subject To / c: x + y >= 2 / End";
    let sandbox = Sandbox::with(&[]);
    sandbox.write(
        "rounded.lp",
        &text.replace("] / 2", "]/2").replace(" / ", "\n"),
    );
    sandbox.assert_refused("optimize rounded.lp", "not convex");
    let report = sandbox.json("optimize rounded.lp --assume-convex", 0);
    assert!((report["primal_objective"].as_f64().unwrap() - 2.0).abs() < 1e-6);
}

#[test]
fn a_solution_for_numpy_is_a_warm_start_in_each_format() {
    let sandbox = sandbox();
    for file in ["lp", "qp", "cbf", "sdpa", "mat", "sedumi"] {
        sandbox.json(
            &format!("optimize {file} --tol 1e-10 --output {file}.npz"),
            0,
        );
        let again =
            format!("optimize {file} --solver admm --warm-start {file}.npz --output {file}.npz");
        assert_eq!(sandbox.json(&again, 0)["iterations"], 0, "{file}");
    }
}

#[test]
fn a_factor_is_written_in_place_of_dense_blocks() {
    let sandbox = sandbox();
    let printed = sandbox
        .run(
            "optimize sdpa --solver low-rank --tol 1e-10 --output v.npz",
            0,
        )
        .stdout;
    assert!(
        printed.contains("the factor has rank 1, and a factorisation proves"),
        "{printed}"
    );
    let has = |name: &str| {
        let bytes = std::fs::read(sandbox.path("v.npz")).unwrap();
        bytes
            .windows(name.len())
            .any(|window| window == name.as_bytes())
    };
    assert!(has("factor_1.npy") && has("x.npy") && !has("slack.npy"));
    let again = sandbox.json("optimize sdpa --warm-start v.npz", 0);
    assert_eq!(
        [&again["solver"], &again["slack_check"]],
        ["low-rank", "factorization"]
    );
    assert_near(&[again["dual_objective"].as_f64().unwrap()], &[3.0], 1e-9);

    sandbox.write("wider", "1\n1\n3\n1\n1 1 1 1 1\n");
    sandbox.assert_refused(
        "optimize wider --warm-start v.npz",
        "factor_1 has the shape [2, 1], which does not fit",
    );
    sandbox.write("huge", "1\n1\n1000000\n1\n1 1 1 1 1\n");
    sandbox.assert_refused(
        "optimize huge --output huge.json",
        "ends in .npz keeps them as factors",
    );
}
