//! What a solve takes over from the one before.

use fastrand::Rng;
use krylos::Result;
use krylos::conic::{Cone, Update};
use ndarray::array;

use crate::road::random::random_problem;
use crate::solving::planted::{EVERY_CONE, Planted};
use crate::solving::*;

/// The solutions of a planted program whose q and A drift by this `share`: solved again, and afresh.
fn sequence(name: &str, mut planted: Planted, share: f64) -> Result<Vec<[Solution; 2]>> {
    let (mut solver, mut random) = (config(name).setup(planted.problem())?, Rng::with_seed(0));
    solver.solve()?;
    let step = |_| {
        (planted.q.iter_mut().chain(&mut planted.a))
            .for_each(|own| *own *= 1.0 + share * (random.f64() - 0.5));
        let values = Vec::from_iter(planted.a.iter().copied());
        solver.update(Update::default().q(&planted.q.to_vec()).a_values(&values))?;
        let pair = [
            solver.solve()?.clone(),
            solve("interior-point", &planted.problem()),
        ];
        assert_eq!(pair[0].status, Status::Optimal);
        assert_close(&pair[0].x, &pair[1].x, 1e-4);
        Ok(pair)
    };
    (0..20).map(step).collect()
}

fn factorizations(pairs: &[[Solution; 2]]) -> [usize; 2] {
    [0, 1].map(|k| pairs.iter().map(|pair| pair[k].factorizations).sum())
}

#[test]
fn a_drifting_quadratic_program_is_followed_by_its_active_set() -> Result<()> {
    let pairs = sequence(
        "auto",
        Planted::new(30, &[(Cone::Nonnegative, 30)], 0),
        0.05,
    )?;
    assert!(
        pairs
            .iter()
            .all(|pair| pair[0].solver == "active-set" && pair[0].accuracy.error() < 1e-10)
    );
    let [again, afresh] = factorizations(&pairs);
    assert!(3 * again <= afresh, "{again} of {afresh}");
    Ok(())
}

#[test]
fn the_interior_point_method_starts_near_the_last_answer() -> Result<()> {
    for cones in [&EVERY_CONE[..2], &EVERY_CONE[2..4], &EVERY_CONE[4..6]] {
        let [again, afresh] = factorizations(&sequence(
            "interior-point",
            Planted::new(30, cones, 1),
            0.005,
        )?);
        assert!(5 * again <= 4 * afresh, "{again} of {afresh} on {cones:?}");
    }
    Ok(())
}

#[test]
fn a_way_that_keeps_failing_is_left_out() -> Result<()> {
    let planted = |seed| Planted::new(12, &[(Cone::Nonnegative, 60)], seed).linear();
    let (mut solver, mut failures) = (config("auto").setup(planted(0).problem())?, 0);
    for planted in (0..100).map(planted) {
        solver.update(
            Update::default()
                .q(&planted.q.to_vec())
                .lower(&planted.lower)
                .upper(&planted.upper),
        )?;
        let solution = solver.solve_monitored(|progress| {
            failures += usize::from(progress.note.contains("the active set has not settled"));
            std::ops::ControlFlow::Continue(())
        })?;
        assert_close(
            &[solution.accuracy.primal_objective],
            &[planted.objective()],
            1e-5,
        );
    }
    assert!((1..25).contains(&failures), "{failures}");
    Ok(())
}

#[test]
fn degenerate_programs_get_the_status_and_the_value_that_they_get_afresh() -> Result<()> {
    for seed in 0..300 {
        let (problem, mut random) = (random_problem(seed)?, Rng::with_seed(seed));
        let mut solver = config("auto").setup(problem.clone())?;
        for _ in 0..4 {
            solver.solve()?;
            let mut nudge = || f64::from(random.i8(-1..2)) * f64::from(random.u8(..4) == 0);
            let q = Vec::from_iter(problem.q().iter().map(|q| q + nudge()));
            let (lower, upper): (Vec<_>, Vec<_>) = (problem.lower().iter().zip(problem.upper()))
                .map(|bounds| (bounds, nudge()))
                .map(|((lower, upper), by)| (lower + by, upper + by))
                .unzip();
            solver.update(Update::default().q(&q).lower(&lower).upper(&upper))?;
            let (afresh, again) = (
                config("interior-point").solve(solver.problem().clone())?,
                solver.solve()?,
            );
            assert_eq!(again.status, afresh.status, "seed {seed}");
            if afresh.status == Status::Optimal {
                assert_close(
                    &[again.accuracy.primal_objective],
                    &[afresh.accuracy.primal_objective],
                    1e-5,
                );
            }
        }
    }
    Ok(())
}

#[test]
fn new_matrices_in_other_units_are_judged_in_those() -> Result<()> {
    let problem = Problem::builder(2)
        .linear([-1.0, -2.0])?
        .rows(array![[1.0, 1.0]], [-INF], [1.0])?
        .bounds([0.0; 2], [INF; 2])?;
    let mut solver = config("auto").setup(problem.build()?)?;
    assert_close(&solver.solve()?.x, &[0.0, 1.0], 1e-9);
    solver.update(
        Update::default()
            .q(&[-3e-12, -2.0])
            .a_values(&[1e-12, 1.0, 1.0, 1.0]),
    )?;
    assert_close(&solver.solve()?.x, &[1e12, 0.0], 1e3);
    Ok(())
}

#[test]
fn values_that_make_no_program_are_refused_and_change_nothing() -> Result<()> {
    let problem = Problem::builder(2)
        .quadratic(array![[2.0, 1.0], [1.0, 2.0]])?
        .rows(array![[1.0, 1.0]], [2.0], [2.0])?;
    let (mut solver, none) = (
        config("auto").setup(problem.build()?)?,
        Update::default().q(&[9.0, 0.0]),
    );
    for (update, cause) in [
        (
            none.a_values(&[1.0]),
            "A: the array of values has length 1, but needs 2",
        ),
        (
            none.a_values(&[1.0, f64::NAN]),
            "A: the entry at (1, 2) is NaN",
        ),
        (
            none.a_values(&[5.0, 1.0]).p_values(&[1.0, 3.0, 3.0, 1.0]),
            "not convex",
        ),
        (none.p_values(&[2.0, 1.0, 0.0, 2.0]), "must be symmetric"),
    ] {
        let message = solver.update(update).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert_close(&solver.solve()?.x, &[1.0, 1.0], 1e-9);
    }
    Ok(())
}

#[test]
fn a_strictly_convex_program_needs_no_start_whether_it_is_dense_or_sparse() -> Result<()> {
    for n in [3, 30, 300] {
        // The nearest point to a wave that rises, or stays, at every third step.
        let rows = Matrix::from_shape_fn((n / 3, n), |(i, j)| {
            f64::from(j == 3 * i + 1) - f64::from(j == 3 * i)
        });
        let wave = Vec::from_iter((0..n).map(|j| (j as f64).cos()));
        let problem = Problem::builder(n)
            .quadratic(Matrix::eye(n))?
            .linear(Vec::from_iter(wave.iter().map(|own| -own)))?;
        let solution = solve(
            "auto",
            &problem
                .rows(rows, vec![0.0; n / 3], vec![INF; n / 3])?
                .build()?,
        );
        let wanted = wave.chunks(3).flat_map(|own| {
            [
                own[0].min(own[0].midpoint(own[1])),
                own[1].max(own[0].midpoint(own[1])),
                own[2],
            ]
        });
        assert_eq!(solution.solver, "active-set");
        assert_close(&solution.x, &Vec::from_iter(wanted), 1e-11);
    }
    Ok(())
}
