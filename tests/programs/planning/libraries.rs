//! Netlib's linear programs, from the folder that KRYLOS_DATA names.

use std::path::Path;

use krylos::conic::Basis;
use krylos::conic::io::{ReadOptions, read_problem};

use super::*;

fn read(folder: &str, names: &str) -> Vec<(String, Problem<'static>)> {
    let data = std::env::var_os("KRYLOS_DATA").expect("KRYLOS_DATA is not set");
    let path = |name: &str| Path::new(&data).join(format!("{folder}/{name}.mps.gz"));
    let problem = |name: &str| read_problem(path(name), ReadOptions::default()).unwrap().0;
    names
        .split_whitespace()
        .map(|name| (name.into(), problem(name)))
        .collect()
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn crossover_gives_optimal_bases() {
    let names = "25fv47 agg bnl1 boeing1 bore3d capri czprob d6cube degen3 e226 fffff800 forplan greenbeb grow22 maros nesm \
                 pilot recipe scorpion scsd8 seba ship04l sierra stocfor2 vtpbase woodw";
    for (name, problem) in read("netlib", names) {
        assert_vertex(&problem, &vertex().solve(problem.clone()).unwrap(), &name);
    }
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn the_simplex_method_solves_from_the_slacks_or_hands_over() {
    let mut by_simplex = 0;
    for (name, problem) in read(
        "netlib",
        "25fv47 adlittle agg boeing1 capri degen3 e226 israel lotfi scfxm2 share2b",
    ) {
        let (columns, rows) = (
            vec![BasisStatus::Lower; problem.variables()],
            vec![BasisStatus::Basic; problem.program().rows()],
        );
        let mut solver = ConicConfig::default().setup(problem.clone()).unwrap();
        solver.warm_start_basis(&Basis { columns, rows }).unwrap();
        let solution = solver.solve().unwrap();
        assert_vertex(&problem, solution, &name);
        by_simplex += usize::from(solution.solver == "simplex");
    }
    assert!(by_simplex >= 8, "{by_simplex}");
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn conflicts_are_irreducible() {
    for (name, problem) in read(
        "netlib/infeasible",
        "bgdbg1 box1 chemcom ex73a galenet gran itest2 pang woodinfe",
    ) {
        let solution = ConicConfig::default()
            .explain(true)
            .solve(problem.clone())
            .unwrap();
        assert_irreducible(&problem, &solution, &name);
    }
}
