//! `krylos solve` under `mpirun`.
#![cfg(feature = "mpi")]

use std::path::Path;
use std::process::{Command, Output};

use krylos::{Complex64, gallery, io};
use serde_json::Value;

fn on_ranks(count: usize, folder: &Path, arguments: &str) -> Output {
    Command::new("mpirun")
        .args(["--allow-run-as-root", "--oversubscribe", "--timeout", "120"])
        .args([
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
        ])
        .args(["-n", &count.to_string(), env!("CARGO_BIN_EXE_krylos")])
        .args(arguments.split(' '))
        .current_dir(folder)
        .output()
        .expect("mpirun must be installed")
}

fn report(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).expect("standard output must be one JSON object")
}

#[test]
fn one_report_and_the_whole_solution_come_from_any_number_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, matrix) = (
        folder.path(),
        gallery::convection_diffusion::<f64>(2, 7, 9.0).unwrap(),
    );
    let expected: Vec<_> = (0..49).map(|i| Complex64::new(i.into(), 1.0)).collect();
    let b = &matrix.map(|&value| Complex64::from(value)) * &krylos::ndarray::arr1(&expected);
    io::write_matrix(folder.join("a.mtx"), &matrix).unwrap();
    io::write_vector(folder.join("b.mtx"), &b.to_vec()).unwrap();
    for count in [1, 3] {
        let arguments = "solve a.mtx b.mtx --precond schwarz --rtol 1e-12 --output x.mtx --json";
        let output = on_ranks(count, folder, arguments);
        assert!(output.status.success());
        assert_eq!(report(&output)["ranks"], count);
        let x = io::read_vector::<Complex64>(folder.join("x.mtx")).unwrap();
        assert_eq!(x.len(), 49);
        assert!(x.iter().zip(&expected).all(|(x, e)| (x - e).norm() < 1e-8));
    }
}

#[test]
fn stopping_short_is_exit_one_even_with_more_ranks_than_rows() {
    let arguments = "solve poisson:dimensions=1,size=3 --method cg --max-iterations 1 --json";
    let output = on_ranks(4, Path::new("."), arguments);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(report(&output)["status"], "iteration-limit");
}

#[test]
fn a_fault_gives_one_message_and_exit_two() {
    let folder = tempfile::tempdir().unwrap();
    let last_is_zero = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 1 1\n";
    std::fs::write(folder.path().join("a.mtx"), last_is_zero).unwrap();
    for (arguments, cause) in [
        ("solve a.mtx --precond jacobi", "in row 2"),
        ("solve a.mtx --precond ilu", "needs the whole matrix"),
        ("solve a.mtx --output missing/x.mtx", "missing/x.mtx"),
        ("solve a.mtx --method gmers", "did you mean"),
        ("solve absent.mtx", "absent.mtx"),
        ("sdp a.mtx", "several ranks"),
    ] {
        let output = on_ranks(2, folder.path(), arguments);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {errors}");
        assert_eq!(errors.matches(cause).count(), 1, "{arguments}: {errors}");
    }
}
