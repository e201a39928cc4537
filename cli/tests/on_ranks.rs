//! The commands under `mpirun`.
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
        .args(["--mca", "mpi_yield_when_idle", "1"])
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
fn four_ranks_give_the_optimum_of_one() {
    // Two units go along a path of seven nodes, whose arcs cost 1 and carry 1.5, or straight to its end for 10.
    let rows: String = (0..7).map(|i| format!(" E n{i}\n")).collect();
    let arcs: String = (0..6)
        .map(|i| format!(" a{i} cost 1 n{i} 1\n a{i} n{} -1\n", i + 1))
        .collect();
    let text = format!(
        "NAME\nROWS\n N cost\n{rows}COLUMNS\n{arcs} far cost 10 n0 1\n far n6 -1\nRHS\n b n0 2 n6 -2\nBOUNDS\n UP u a3 1.5\nENDATA\n"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("flow.mps"), text).unwrap();
    for count in [1, 4] {
        let output = on_ranks(
            count,
            folder.path(),
            "optimize flow.mps --output flow.json --json",
        );
        let report = report(&output);
        assert!(
            output.status.success() && report["ranks"] == count,
            "{report}"
        );
        assert!(
            (report["primal_objective"].as_f64().unwrap() - 14.0).abs() < 1e-5,
            "{report}"
        );
        let written: Value =
            serde_json::from_slice(&std::fs::read(folder.path().join("flow.json")).unwrap())
                .unwrap();
        assert!(
            (written["x"][6].as_f64().unwrap() - 0.5).abs() < 1e-5,
            "{written}"
        );
    }
}

#[test]
fn four_ranks_give_the_eigenvalues_and_vectors_of_one() {
    let folder = tempfile::tempdir().unwrap();
    let [one, four] = [1, 4].map(|count| {
        let output = on_ranks(
            count,
            folder.path(),
            "eigen poisson:dimensions=3,size=7 --count 5 --output x.mtx --json",
        );
        assert!(output.status.success());
        assert_eq!(
            io::MatrixReader::open(folder.path().join("x.mtx"))
                .unwrap()
                .shape(),
            (343, 5)
        );
        serde_json::from_value::<[f64; 5]>(report(&output)["values"].take()).unwrap()
    });
    assert!(
        one.iter()
            .zip(four)
            .all(|(one, four)| (one - four).abs() < 1e-12)
    );
}

#[test]
fn stopping_short_is_exit_one_even_with_more_ranks_than_rows() {
    let arguments = "solve poisson:dimensions=1,size=3 --method cg --max-iterations 1 --json";
    let output = on_ranks(4, Path::new("."), arguments);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(report(&output)["status"], "iteration-limit");
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn columns_come_back_whole_and_nodes_are_not_split() {
    // Three ranks would take 66 or 67 rows each, and a node has two.
    let nodes: String = (0..100)
        .map(|node| format!("{} {}\n", node / 10, node % 10))
        .collect();
    let b: String = (0..200)
        .map(|row| format!("1.5 {row} 0 -2 {}\n", row % 7))
        .collect();
    let folder = folder_with(&[("nodes.txt", &nodes), ("b.txt", &b)]);
    let folder = folder.path();
    let expected = io::read_matrix::<f64>(folder.join("b.txt"))
        .unwrap()
        .to_dense();
    for recipe in ["", " --method cg --precond multigrid"] {
        let arguments = format!(
            "solve poisson:dimensions=1,size=200 b.txt --coordinates nodes.txt -o x.npy --json{recipe}"
        );
        let output = on_ranks(3, folder, &arguments);
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let x = io::read_matrix::<f64>(folder.join("x.npy"))
            .unwrap()
            .to_dense();
        let residual = &gallery::poisson::<f64>(1, 200).unwrap() * &x - &expected;
        assert!(residual.iter().all(|r| r.abs() < 1e-4));
    }
}

#[test]
fn the_root_reports_what_any_rank_doubts() {
    let skew = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 2\n2 1 3\n2 2 1\n";
    let folder = folder_with(&[
        ("skew.mtx", skew),
        ("path.txt", "1 -1 0\n-1 2 -1\n0 -1 1\n"),
        ("b.txt", "1\n0\n-0.9\n"),
    ]);
    for (arguments, expected) in [
        ("skew.mtx", "skew.mtx:4: diagonal entry (2, 2)"),
        ("path.txt", "b = A·1 is zero"),
        (
            "path.txt b.txt --method minres --precond jacobi",
            "outside its range",
        ),
    ] {
        let report = report(&on_ranks(
            2,
            folder.path(),
            &format!("solve {arguments} --json"),
        ));
        let warnings = report["warnings"].as_array().unwrap();
        assert!(
            warnings.len() == 1 && warnings[0].as_str().unwrap().contains(expected),
            "{report}"
        );
    }
}

#[test]
fn a_time_limit_in_the_set_up_ends_every_rank() {
    let arguments = "solve poisson:dimensions=2,size=9 --precond schwarz --time-limit 0 --json";
    let output = on_ranks(3, Path::new("."), arguments);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(report(&output)["status"], "time-limit");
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
