//! `krylos solve`, and the matrices of `krylos generate`.

use krylos::{Complex64, io};

use crate::sandbox::{Sandbox, assert_near};

fn small_system() -> Sandbox {
    Sandbox::with(&[
        (
            "a.mtx",
            "%%coordinate real symmetric / 2 2 3 / 1 1 4 / 2 1 1 / 2 2 3",
        ),
        ("b.mtx", "%%array real general / 2 1 / 6 / 7"),
        ("complex.mtx", "%%array complex general / 2 1 / 4 1 / 1 3"),
        ("long.mtx", "%%array real general / 3 1 / 1 / 2 / 3"),
        ("nan.mtx", "%%array real general / 2 1 / 1 / nan"),
        (
            "solver.toml",
            "rtol = 1e-3 / atol = 1e-30 / method = 'cg' / preconditioner = 'jacobi'",
        ),
        ("misspelt.toml", "rtol = 1e-3 / max_iteration = 5"),
    ])
}

#[test]
fn the_solution_is_written_and_serves_as_a_first_guess() {
    let sandbox = small_system();
    let printed = sandbox.run("solve a.mtx b.mtx --output x.mtx", 0);
    assert!(printed.stdout.contains("converged after") && printed.stderr.is_empty());
    assert_near(
        &io::read_vector(sandbox.path("x.mtx")).unwrap(),
        &[1.0, 2.0],
        1e-12,
    );
    assert_eq!(
        sandbox.json("solve a.mtx b.mtx --x0 x.mtx --output x.mtx", 0)["iterations"],
        0
    );

    assert_eq!(
        sandbox.run("solve a.mtx --quiet --output x.mtx", 0).stdout,
        ""
    );
    assert_near(
        &io::read_vector(sandbox.path("x.mtx")).unwrap(),
        &[1.0, 1.0],
        1e-12,
    );
}

#[test]
fn any_complex_input_makes_the_solve_complex() {
    let sandbox = small_system();
    for (arguments, expected) in [
        ("a.mtx complex.mtx", [1.0, 0.0, 0.0, 1.0]),
        ("diagonal:entries=[[0,2],7] b.mtx", [0.0, -3.0, 1.0, 0.0]),
    ] {
        sandbox.run(&format!("solve {arguments} --output x.mtx"), 0);
        let x = io::read_vector::<Complex64>(sandbox.path("x.mtx")).unwrap();
        assert_near(&[x[0].re, x[0].im, x[1].re, x[1].im], &expected, 1e-12);
    }
}

#[test]
fn flags_override_the_config_and_the_reported_config_can_be_fed_back() {
    let sandbox = small_system();
    let report = sandbox.json(
        "solve a.mtx --config solver.toml --rtol 1e-9 --method gmres:restart=1",
        0,
    );
    let config = &report["config"];
    assert_eq!([&config["rtol"], &config["atol"]], [1e-9, 1e-30]);
    assert_eq!(
        [&config["method"]["type"], &config["preconditioner"]["type"]],
        ["gmres", "jacobi"]
    );
    assert!(report["setup_seconds"].is_f64() && report["solve_seconds"].is_f64());

    sandbox.write("again.json", &config.to_string());
    let again = sandbox.json("solve a.mtx --config again.json", 0);
    for key in ["status", "config", "iterations", "relative_residual"] {
        assert_eq!(again[key], report[key], "{key}");
    }
}

#[test]
fn a_solve_that_stops_short_exits_with_1_and_still_writes() {
    let sandbox = Sandbox::with(&[(
        "b.mtx",
        &format!("%%array real general / 10 1{}", " / 1".repeat(10)),
    )]);
    let solve = "solve diagonal:entries=[1,2,3,4,5,6,7,8,9,10] b.mtx --method gmres:restart=4";
    let report = sandbox.json(
        &format!("{solve} --max-iterations 6 --output x.mtx --plot x.svg"),
        1,
    );
    assert_eq!(report["status"], "iteration-limit");
    let x = io::read_vector::<f64>(sandbox.path("x.mtx")).unwrap();
    let squares: f64 = (1..)
        .zip(x)
        .map(|(i, x)| (1.0 - f64::from(i) * x).powi(2))
        .sum();
    assert_near(
        &[
            (squares / 10.0).sqrt(),
            report["relative_residual"].as_f64().unwrap(),
        ],
        &[0.04048; 2],
        1e-5,
    );
    assert!(sandbox.read("x.svg").contains("gmres + none"));

    assert_eq!(
        sandbox.json("solve poisson:dimensions=1,size=999 --time-limit 0", 1)["status"],
        "time-limit"
    );
}

#[test]
fn bad_input_exits_with_2_and_names_the_place_and_the_cause() {
    let sandbox = small_system();
    for (arguments, expected) in [
        ("missing.mtx", "missing.mtx: cannot read"),
        (
            "a.mtx long.mtx",
            "long.mtx: the vector has length 3, but a.mtx is 2×2",
        ),
        ("a.mtx --x0 long.mtx", "long.mtx: the vector has length 3"),
        ("a.mtx nan.mtx", "nan.mtx:4: the value is `nan`"),
        ("long.mtx --method gmres", "square"),
        ("a.mtx --method gmers", "did you mean `gmres`?"),
        ("a.mtx --method gmres:restrat=3", "did you mean `restart`?"),
        (
            "a.mtx --config misspelt.toml",
            "misspelt.toml:2: unknown key `max_iteration`",
        ),
        ("a.mtx --rtol -1e-3", "rtol must be finite and at least 0"),
        ("a.mtx --norm rows", "--norm: unknown name `rows`"),
        ("a.mtx --threads 0", "--threads"),
        ("a.mtx --plot x.png", "SVG"),
        ("missing.mtx --output no/x.mtx", "no/x.mtx: cannot write"),
        (
            "a.mtx b.mtx --output ./b.mtx",
            "also reads or writes that file",
        ),
    ] {
        sandbox.assert_refused(&format!("solve {arguments}"), expected);
    }
}

#[test]
fn a_generated_file_holds_the_named_operator() {
    let sandbox = Sandbox::with(&[]);
    sandbox.run(
        "generate convection-diffusion --dimensions 3 --size 4 --velocity -7 --output a.mtx.gz",
        0,
    );
    let expected = krylos::gallery::convection_diffusion::<f64>(3, 4, -7.0).unwrap();
    assert_eq!(io::read_matrix(sandbox.path("a.mtx.gz")).unwrap(), expected);
    sandbox.assert_refused("generate poisson --size 4", "--output");
    sandbox.assert_refused(
        "generate poisson --size 999999 --dimensions 3 --output b.mtx",
        "of memory",
    );
}

#[test]
fn list_shows_names_with_their_defaults() {
    let sandbox = Sandbox::with(&[]);
    assert!(sandbox.run("list methods", 0).stdout.contains("side=right"));
    let nested = "method=(sqmr:smoothing=minimal)  fallback=(gmres:restart=50,side=right)";
    assert!(sandbox.run("list", 0).stdout.contains(nested));
    let catalogue = sandbox.json("list", 0);
    for (family, name) in [
        ("methods", "gmres"),
        ("preconditioners", "admm"),
        ("coarsenings", "aggregation"),
        ("interpolations", "classical"),
        ("operators", "kronecker"),
        ("formulations", "kkt"),
        ("newton_solvers", "schur"),
    ] {
        assert!(
            catalogue[family]
                .as_array()
                .unwrap()
                .iter()
                .any(|entry| entry["name"] == name),
            "{name}"
        );
    }
}
