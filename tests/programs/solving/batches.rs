//! `solve_batch`.

use krylos::{FnOperator, Result};

use crate::road::random::random_problem;
use crate::solving::planted::{EVERY_CONE, Planted};
use crate::solving::*;

#[test]
fn each_problem_of_a_mixed_batch_gets_its_own_solution() -> Result<()> {
    let planted = Vec::from_iter((0..45).map(|seed| {
        let mut planted = Planted::new(20, &EVERY_CONE[..[2, 6, 8][seed % 3]], seed as u64);
        // The same problem in the variable x/scale.
        let scale = 1.0 + (seed % 4) as f64;
        (planted.p, planted.q, planted.a) = (
            scale * scale * &planted.p,
            scale * &planted.q,
            scale * &planted.a,
        );
        planted.x /= scale;
        planted
    }));
    let problems = Vec::from_iter(planted.iter().map(Planted::problem));
    for name in ["auto", "interior-point", "admm"] {
        let solutions = config(name).solve_batch(&problems);
        assert_eq!(solutions.len(), planted.len());
        for (solution, planted) in solutions.into_iter().zip(&planted) {
            assert_close(&solution?.x, &planted.x.to_vec(), 1e-3);
        }
    }
    Ok(())
}

#[test]
fn problems_without_a_solution_get_the_status_that_they_get_alone() -> Result<()> {
    let problems = (0..200)
        .map(|seed| random_problem(seed / 2))
        .collect::<Result<Vec<_>>>()?;
    for (solution, problem) in config("auto")
        .solve_batch(&problems)
        .into_iter()
        .zip(&problems)
    {
        assert_eq!(
            solution?.status,
            config("auto").solve(problem.clone())?.status
        );
    }
    Ok(())
}

#[test]
fn a_problem_that_is_refused_loses_no_other() -> Result<()> {
    let good = Planted::new(20, &EVERY_CONE[..2], 0);
    let free =
        Problem::builder(1).quadratic(FnOperator::new(1, 1, |x: &[f64], y: &mut [f64]| {
            y[0] = x[0]
        }))?;
    let outcomes =
        config("interior-point").solve_batch(&[good.problem(), free.build()?, good.problem()]);
    assert!(
        outcomes[1]
            .as_ref()
            .is_err_and(|error| error.to_string().contains("needs the entries"))
    );
    for outcome in outcomes.into_iter().step_by(2) {
        assert_close(&outcome?.x, &good.x.to_vec(), 1e-6);
    }
    assert!(config("auto").solve_batch(&[]).is_empty());
    Ok(())
}
