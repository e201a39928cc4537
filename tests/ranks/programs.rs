//! Ranks that each hold some columns of A solve the program that one process solves.

use krylos::conic::{Cone, ConicConfig, Problem, Status};
use krylos::mpi::Ranks;
use krylos::ndarray::Array2;

const N: usize = 30;

/// Rows around the point of ones, within a ball about it that is so `far` away from them. Only `is_given` columns have entries.
fn program(curvature: f64, far: f64, is_given: &dyn Fn(usize) -> bool) -> Problem<'static> {
    let a = Array2::from_shape_fn((12, N), |(i, j)| {
        f64::from((i + j) % 3 == 0) * ((i * N + j) as f64).sin()
    });
    let sides = Vec::from_iter(a.rows().into_iter().map(|row| row.sum() + far));
    let ball = Array2::from_shape_fn((N + 1, N), |(i, j)| f64::from(i == j + 1));
    let own = |a: Array2<f64>| {
        Array2::from_shape_fn(a.dim(), |(i, j)| f64::from(is_given(j)) * a[(i, j)])
    };
    let p = Array2::from_shape_fn((N, N), |(i, j)| {
        curvature * [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]
    });
    let build = || {
        let builder = Problem::builder(N)
            .quadratic(p)?
            .linear(Vec::from_iter((0..N).map(|j| (j as f64).cos())))?;
        let builder = builder
            .rows(own(a), &sides, &sides)?
            .bounds([0.0; N], [3.0; N])?;
        builder
            .cone(
                Cone::SecondOrder,
                own(ball),
                [&[-2.0][..], &[1.0; N]].concat(),
            )?
            .build()
    };
    build().unwrap()
}

pub(crate) fn check(ranks: &Ranks) {
    let (space, own) = (ranks.space(), ranks.share(N));
    let is_own = |j: usize| own.contains(&j);
    let mut config = ConicConfig::default().tol(1e-10);
    config.solver = "first-order".parse().unwrap();
    for (curvature, far, status) in [
        (0.0, 0.0, Status::Optimal),
        (1.0, 0.0, Status::Optimal),
        (0.0, 9.0, Status::PrimalInfeasible),
    ] {
        let serial = ConicConfig::default()
            .solve(program(curvature, far, &|_| true))
            .unwrap();
        let spread = config
            .solve(
                program(curvature, far, &is_own)
                    .on_ranks(&space, is_own)
                    .unwrap(),
            )
            .unwrap();
        assert_eq!([serial.status, spread.status], [status; 2]);
        if status == Status::Optimal {
            let [own, expected] = [&spread, &serial].map(|end| end.accuracy.primal_objective);
            assert!((own - expected).abs() < 1e-5, "{own} is not {expected}");
            // On a ball, x is only as accurate as the root of the gap.
            let alone = config.solve(program(curvature, far, &|_| true)).unwrap();
            let mut pairs = spread.x.iter().zip(&alone.x);
            assert!(pairs.all(|(own, expected)| (own - expected).abs() < 1e-4));
        }
    }
    if ranks.count() == 1 {
        return;
    }
    let spread = || program(0.0, 0.0, &is_own).on_ranks(&space, is_own).unwrap();
    // A limit on one rank ends the solve on all.
    let limit = if ranks.rank() == 1 { 1e-9 } else { 1e9 };
    assert_eq!(
        config
            .clone()
            .time_limit(limit)
            .solve(spread())
            .unwrap()
            .status,
        Status::TimeLimit
    );
    config.solver = "admm".parse().unwrap();
    let errors = [
        config.solve(spread()).unwrap_err(),
        program(0.0, 0.0, &is_own)
            .on_ranks(&space, |_| true)
            .unwrap_err(),
        program(0.0, ranks.rank() as f64, &is_own)
            .on_ranks(&space, is_own)
            .unwrap_err(),
    ];
    for (error, cause) in errors
        .iter()
        .zip(["first-order", "exactly one", "different programs"])
    {
        assert!(error.to_string().contains(cause), "{error}");
    }
}
