//! `krylos eigen`.

use krylos::{Complex64, io};
use serde_json::Value;

use crate::sandbox::{Sandbox, assert_near};

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        (
            "k.mtx",
            "%%coordinate real symmetric / 3 3 4 / 1 1 2 / 2 1 -1 / 2 2 2 / 3 3 40",
        ),
        (
            "m.mtx",
            "%%coordinate real general / 3 3 3 / 1 1 4 / 2 2 4 / 3 3 4",
        ),
        (
            "turn.mtx",
            "%%array real general / 3 3 / 1 / 2 / 0 / -2 / 1 / 0 / 0 / 0 / 7",
        ),
    ])
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn modes_are_printed_written_and_drawn() {
    let sandbox = sandbox();
    let report = sandbox.json(
        "eigen k.mtx m.mtx --count 2 --output modes.npy --plot p.svg",
        0,
    );
    assert_near(&numbers(&report["values"]), &[0.25, 0.75], 1e-12);
    assert_eq!(
        (&report["status"], &report["completeness"]),
        (&"converged".into(), &"inertia".into())
    );
    let modes = io::MatrixReader::open(sandbox.path("modes.npy"))
        .unwrap()
        .read_columns::<f64>()
        .unwrap();
    assert_near(
        &modes,
        &[1.0, 1.0, 0.0, 1.0, -1.0, 0.0].map(|x| x / 8_f64.sqrt()),
        1e-12,
    );
    assert!(sandbox.read("p.svg").contains("lanczos"));

    sandbox.write("again.json", &report["config"].to_string());
    let printed = sandbox
        .run("eigen k.mtx m.mtx --config again.json", 0)
        .stdout;
    assert!(
        printed.contains("7.5000000000e-1") && printed.contains("proves that none is missing"),
        "{printed}"
    );
}

#[test]
fn a_real_matrix_has_complex_pairs_and_takes_a_complex_shift() {
    let sandbox = sandbox();
    let report = sandbox.json("eigen turn.mtx -k 2 --which leftmost", 0);
    assert_near(&numbers(&report["imaginary_parts"]), &[2.0, -2.0], 1e-12);
    let report = sandbox.json("eigen turn.mtx -k 1 --near -1-3i --output x.mtx", 0);
    assert_near(&numbers(&report["imaginary_parts"]), &[-2.0], 1e-12);
    let x = io::read_vector::<Complex64>(sandbox.path("x.mtx")).unwrap();
    assert!((x[1] / x[0] - Complex64::I).norm() < 1e-12);
}

#[test]
fn stopping_short_is_exit_one_and_replaces_no_file() {
    let sandbox = sandbox();
    sandbox.write("x.mtx", "kept");
    let report = sandbox.json(
        "eigen poisson:dimensions=1,size=500 --method lanczos --max-iterations 3 --output x.mtx",
        1,
    );
    assert_eq!(
        (&report["status"], &report["found"]),
        (&"iteration-limit".into(), &0.into())
    );
    assert_eq!(sandbox.read("x.mtx"), "kept");
}

#[test]
fn bad_input_names_its_cause() {
    let sandbox = sandbox();
    for (arguments, cause) in [
        (
            "k.mtx",
            "count is 6, but a problem of order 3 has only 3 eigenvalues",
        ),
        (
            "k.mtx -k 1 --which biggest",
            "--which: unknown name `biggest`",
        ),
        ("k.mtx -k 1 --near one", "expected a number"),
        ("k.mtx -k 1 --method multigrid", "belongs to --precond"),
        ("turn.mtx -k 1 --method lanczos", "A is not Hermitian"),
        (
            "k.mtx poisson:dimensions=1,size=4 -k 1",
            "A is 3×3, but B is 4×4",
        ),
        (
            "k.mtx m.mtx -k 1 --output m.mtx",
            "also reads or writes that file",
        ),
    ] {
        sandbox.assert_refused(&format!("eigen {arguments}"), cause);
    }
}
