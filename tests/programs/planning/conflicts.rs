//! What an infeasible or unbounded program is told.

use krylos::Result;
use krylos::conic::{Cone, Member, MemberKind};
use ndarray::array;

use super::*;
use crate::road::random::random_problem;

fn explain(problem: &Problem) -> Solution {
    ConicConfig::default()
        .explain(true)
        .solve(problem.clone())
        .unwrap()
}

fn lines(members: &[Member]) -> Vec<String> {
    members.iter().map(Member::to_string).collect()
}

#[test]
fn a_conflict_is_infeasible_and_is_feasible_without_any_one_member() -> Result<()> {
    let mut count = 0;
    for seed in 0..2000 {
        let problem = random_problem(seed)?;
        let solution = explain(&problem);
        assert_eq!(
            solution.conflict.is_some(),
            solution.status == Status::PrimalInfeasible
        );
        if solution.conflict.is_some() {
            assert_irreducible(&problem, &solution, &format!("seed {seed}"));
            count += 1;
        }
    }
    assert!(count > 200, "{count}");
    Ok(())
}

#[test]
fn the_shares_are_the_same_in_any_units() -> Result<()> {
    for unit in [1.0, 1e-9, 1e9] {
        let problem = (Problem::builder(3)
            .column_names(["coal", "gas", "other"])?
            .row_names(["demand"]))
        .rows(array![[unit, unit, 0.0]], [1000.0 * unit], [INF])?
        .bounds([0.0; 3], [300.0, 500.0, 7.0])?;
        let solution = ConicConfig::default().solve(problem.build()?)?;
        let shares = &solution.largest_shares;
        assert_eq!(
            lines(&shares[1..]),
            ["variable `gas` ≤ 500", "variable `coal` ≤ 300"]
        );
        assert!(
            shares[0].label() == "demand" && (shares[0].share - 0.5).abs() < 0.1,
            "{shares:?}"
        );
    }
    Ok(())
}

#[test]
fn an_unbounded_program_names_the_variables_that_run_away() -> Result<()> {
    let problem = (Problem::builder(3)
        .column_names(["sell", "stock", "rent"])?
        .linear([-5.0, 0.0, 1.0])?)
    .rows(array![[1.0, 1.0, 0.0]], [10.0], [10.0])?
    .bounds([0.0, -INF, 1.0], [INF, INF, 2.0])?;
    let solution = explain(&problem.build()?);
    let mut found = lines(&solution.largest_shares);
    found.sort();
    assert_eq!(found, ["variable `sell` rises", "variable `stock` falls"]);
    assert!(solution.conflict.is_none());
    Ok(())
}

#[test]
fn crossed_bounds_are_a_conflict_by_themselves() -> Result<()> {
    let problem = Problem::builder(2)
        .rows(array![[1.0, 1.0]], [0.0], [1.0])?
        .bounds([0.0, 3.0], [1.0, 2.0])?;
    let conflict = explain(&problem.build()?).conflict.unwrap();
    assert_eq!(lines(&conflict.members), ["variable 2 ≥ 3 and ≤ 2"]);
    assert!(conflict.irreducible);
    Ok(())
}

/// Of the discs, only the first and the last are apart. The half-plane meets all three.
#[test]
fn a_cone_is_one_member() -> Result<()> {
    let mut builder = Problem::builder(2).rows(array![[1.0, 1.0]], [-INF], [50.0])?;
    for (centre, radius) in [(0.0, 1.0), (1.0, 5.0), (3.0, 1.0)] {
        builder = builder.cone(
            Cone::SecondOrder,
            array![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]],
            [-radius, centre, 0.0],
        )?;
    }
    let conflict = explain(&builder.bounds([-9.0; 2], [9.0; 2])?.build()?)
        .conflict
        .unwrap();
    assert_eq!(
        lines(&conflict.members),
        ["the cone from row 2", "the cone from row 8"]
    );
    assert!(
        conflict.irreducible
            && conflict
                .rows()
                .all(|member| member.kind == MemberKind::Cone)
    );
    Ok(())
}

/// [x y; y z] ⪰ 0 with y ≥ 2, and with x and z at most 1.
#[test]
fn a_semidefinite_block_conflicts_with_bounds() -> Result<()> {
    let packed = array![
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 2f64.sqrt(), 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0]
    ];
    let problem = (Problem::builder(4).cone(Cone::Semidefinite, packed, [0.0; 3])?)
        .bounds([-INF, 2.0, -INF, 0.0], [1.0, INF, 1.0, 1.0])?;
    let conflict = explain(&problem.build()?).conflict.unwrap();
    assert_eq!(
        lines(&conflict.members),
        [
            "the cone from row 1",
            "variable 1 ≤ 1",
            "variable 2 ≥ 2",
            "variable 3 ≤ 1"
        ]
    );
    Ok(())
}
