//! Real files of every format against their published optima, from the folder that KRYLOS_DATA names.

use std::path::PathBuf;

use krylos::admm::{Ecqp, EcqpConfig};
use krylos::conic::io::{ReadOptions, read_problem};
use krylos::{LinearOperator, Operator, SparseMatrix};

use crate::solving::*;

fn data() -> PathBuf {
    std::env::var_os("KRYLOS_DATA")
        .expect("KRYLOS_DATA is not set")
        .into()
}

fn read(file: &str) -> Problem<'static> {
    let mut options = ReadOptions::default();
    options.assume_convex = file.contains("VALUES");
    read_problem(data().join(file), options).unwrap().0
}

fn published(folder: &str, name: &str) -> f64 {
    let library = folder.split('/').next().unwrap();
    let table = std::fs::read_to_string(data().join(library).join("OPTIMA.tsv")).unwrap();
    let mut rows = table
        .lines()
        .map(|line| line.split('\t').collect::<Vec<_>>());
    let column = rows
        .next()
        .unwrap()
        .iter()
        .position(|&key| key == "optimum");
    rows.find(|row| row[0] == name).expect(name)[column.unwrap()]
        .parse()
        .unwrap()
}

#[track_caller]
fn assert_optimum(file: &str, found: f64, wanted: f64) {
    assert!(
        (found - wanted).abs() <= 1e-5 * (1.0 + wanted.abs()),
        "{file}: {found} is not {wanted}"
    );
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn every_solver_reaches_the_published_optima() {
    let libraries = [
        (
            "maros-meszaros",
            "mat",
            "CVXQP1_S DUAL2 HS118 PRIMALC2 QADLITTL QRECIPE",
        ),
        (
            "maros-meszaros/qps",
            "QPS.gz",
            "DUALC2 HS76 QPCBLEND QSCTAP1",
        ),
        ("netlib", "mps.gz", "adlittle recipe sc50b scsd1"),
        (
            "cblib",
            "cbf.gz",
            "beck751 bss2 demb782 rijc781 chainsing_1000_1 sambal",
        ),
        ("sdplib", "dat-s.gz", "mcp100 qap5 theta1 truss1"),
    ];
    let mut files = vec![("dimacs/hamming_7_5_6.mat.gz".to_owned(), -128.0 / 3.0)];
    for (folder, ending, names) in libraries {
        let file = |name| (format!("{folder}/{name}.{ending}"), published(folder, name));
        files.extend(names.split(' ').map(file));
    }
    for (file, wanted) in files {
        for solver in &Vec::from_iter(super::built_in_solvers()) {
            let mut config = config(solver);
            if solver == "first-order" {
                // Its steps are cheap and many: PRIMALC2 takes 400,000.
                config = config.max_iterations(10_000_000);
            }
            let solution = config.solve(read(&file)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{solver} on {file}");
            assert_optimum(&file, solution.accuracy.primal_objective, wanted);
        }
    }
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn every_solver_proves_infeasible_files_infeasible() {
    for (file, status) in [
        ("netlib/infeasible/galenet.mps.gz", Status::PrimalInfeasible),
        ("netlib/infeasible/itest2.mps.gz", Status::PrimalInfeasible),
        (
            "netlib/infeasible/woodinfe.mps.gz",
            Status::PrimalInfeasible,
        ),
        ("cblib/isil01.cbf.gz", Status::PrimalInfeasible),
        ("sdplib/infp1.dat-s.gz", Status::PrimalInfeasible),
        ("sdplib/infd1.dat-s.gz", Status::DualInfeasible),
    ] {
        for solver in &Vec::from_iter(super::built_in_solvers()) {
            let found = config(solver).solve(read(file)).unwrap().status;
            // On these two its iterates give no certificate, and it must then claim nothing.
            let may_run_out =
                solver == "first-order" && (file.contains("isil01") || file.contains("infp1"));
            assert!(
                found == status || may_run_out && found == Status::IterationLimit,
                "{solver} on {file}: {found}"
            );
        }
    }
}

/// The program without its free rows, if the others are all equalities.
fn as_ecqp(problem: &Problem<'static>) -> Option<Ecqp<'static>> {
    let (lower, upper) = (problem.lower(), problem.upper());
    let rows: Vec<_> = (0..problem.rows())
        .filter(|&i| lower[i] > -INF || upper[i] < INF)
        .collect();
    if rows.iter().any(|&i| lower[i] != upper[i]) {
        return None;
    }
    let entries = problem.a().unwrap().entries().unwrap();
    let kept = entries
        .triplets()
        .filter_map(|(i, j, value)| Some((rows.binary_search(&i).ok()?, j, value)));
    let a = SparseMatrix::from_triplets((rows.len(), problem.variables()), kept).unwrap();
    let ecqp = Ecqp::new(problem.p().unwrap(), a, Operator::zero(rows.len(), 0)).unwrap();
    let d: Vec<_> = rows.iter().map(|&i| lower[i]).collect();
    Some(ecqp.with_c(problem.q()).unwrap().with_d(d).unwrap())
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn the_ecqp_solver_takes_every_qp_that_has_only_equalities() {
    let mut count = 0;
    for entry in data().join("maros-meszaros").read_dir().unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".mat") else {
            continue;
        };
        let problem = read(&format!("maros-meszaros/{file}"));
        let Some(ecqp) = as_ecqp(&problem) else {
            continue;
        };
        let mut point = vec![0.0; ecqp.order()];
        let report = EcqpConfig::default()
            .setup(&ecqp)
            .unwrap()
            .solve(&mut point)
            .unwrap();
        assert!(report.converged(), "{name}: {report}");
        println!("{name}: {report}");
        let objective = ecqp.objective(&point).unwrap() + problem.constant();
        assert_optimum(name, objective, published("maros-meszaros", name));
        count += 1;
    }
    assert!(count >= 4, "only {count} were found");
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn rounding_excuses_no_error_that_a_few_more_iterations_remove() {
    let problem = read("dimacs/sched_50_50_scaled.mat.gz");
    let mut solver = config("interior-point").tol(1e-8).setup(problem).unwrap();
    let solution = solver.solve().unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.accuracy.error() <= 1e-8, "{:?}", solution.accuracy);
}
