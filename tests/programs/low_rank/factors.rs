//! Factors as answers and as warm starts.

use krylos::ErrorKind;
use krylos::conic::SlackCheck;

use super::*;

#[test]
fn every_solver_gives_factors_and_takes_them() {
    let problem = cut(30, &[]).build().unwrap();
    let first = check(&problem, "low-rank", 1e-8);
    for name in ["low-rank", "admm", "interior-point", "auto"] {
        let cold = config(name)
            .tol(1e-6)
            .solve(problem.to_conic().unwrap())
            .unwrap();
        let (values, _) = recompute(&problem, &cold);
        assert!(
            (values[0] / first.accuracy.primal_objective - 1.0).abs() < 1e-5,
            "{name}"
        );
        assert!(cold.y.is_empty() && cold.has_factors() == (name == "low-rank"));

        let mut solver = config(name)
            .tol(1e-6)
            .setup(problem.to_conic().unwrap())
            .unwrap();
        solver
            .warm_start_factors(&first.x, &[], first.factors().unwrap())
            .unwrap();
        let warm = solver.solve().unwrap();
        assert_eq!(warm.status, Status::Optimal);
        assert!(
            name == "interior-point" || warm.iterations <= 1 && cold.iterations > 1,
            "{name}: {warm:?}"
        );
    }
}

#[test]
fn a_dense_start_is_factored_and_a_second_solve_starts_from_the_first() {
    let problem = cut(30, &[]).build().unwrap();
    let (conic, mut first) = (
        problem.to_conic().unwrap(),
        check(&problem, "low-rank", 1e-9),
    );
    conic.list_rows(&mut first).unwrap();
    let v = &first.factors().unwrap()[0];
    assert!((first.y[1] + 2_f64.sqrt() * v.row(0).dot(&v.row(1))).abs() < 1e-14);
    let mut solver = config("low-rank").tol(1e-5).setup(conic).unwrap();
    solver.warm_start(&first.x, &first.y).unwrap();
    assert!((0..2).all(|_| {
        solver
            .solve()
            .is_ok_and(|again| again.status == Status::Optimal && again.iterations == 1)
    }));
}

#[test]
fn a_start_is_cut_down_to_the_most_columns_that_are_allowed() {
    let mut solver = config("low-rank:max_rank=2")
        .setup(cut(30, &[]).build().unwrap().to_conic().unwrap())
        .unwrap();
    solver
        .warm_start_factors(
            &[0.0; 30],
            &[],
            vec![Array2::from_shape_fn((30, 9), |(i, k)| ((i * k * k) as f64).cos()).into()],
        )
        .unwrap();
    assert_eq!(solver.solve().unwrap().factors().unwrap()[0].ncols(), 2);
}

#[test]
fn a_start_that_does_not_fit_is_refused() {
    let mut solver = config("low-rank")
        .setup(cut(5, &[]).build().unwrap().to_conic().unwrap())
        .unwrap();
    for (factors, cause) in [
        (vec![], "need 1 factor, not 0"),
        (
            vec![Array2::zeros((4, 2)).into()],
            "factor 1 has 4 rows, but its cone has order 5",
        ),
        (
            vec![Array2::from_elem((5, 2), f64::NAN).into()],
            "factor 1 has NaN in row 1 and column 1",
        ),
    ] {
        let error = solver
            .warm_start_factors(&[0.0; 5], &[], factors)
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    solver
        .warm_start_factors(&[0.0; 5], &[], vec![Array2::zeros((5, 0)).into()])
        .unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::Optimal);
}

#[test]
fn a_block_that_could_never_be_dense_is_solved_and_not_listed() {
    let n = 300_000;
    let mut builder = Problem::builder([Cone::Semidefinite(n)]);
    builder
        .objective()
        .triplets(0, (0..n / 2).map(|i| (2 * i, 2 * i + 1, 0.5)))
        .unwrap();
    (0..n).for_each(|i| _ = builder.constraint(1.0).entry(0, i, i, 1.0).unwrap());
    let problem = builder.build().unwrap().to_conic().unwrap();
    let mut solution = config("low-rank:rank=2").solve(problem.clone()).unwrap();
    assert!(solution.status == Status::Optimal && solution.warnings.is_empty());
    assert!((solution.accuracy.primal_objective + 0.5 * n as f64).abs() < 1e-6);
    assert_eq!(
        problem.list_rows(&mut solution).unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_slack_that_would_fill_in_is_checked_by_lanczos() {
    // Each edge joins the two halves, so the cut is all of them.
    let half = 6000;
    let edges = Vec::from_iter(graph(half, 20 * half).into_iter().enumerate().map(
        |(k, (i, j, _))| {
            if k % 2 == 0 {
                (i, half + j, 0.5)
            } else {
                (j, half + i, 0.5)
            }
        },
    ));
    let mut builder = Problem::builder([Cone::Semidefinite(2 * half)]);
    builder
        .objective()
        .triplets(0, edges.iter().copied())
        .unwrap();
    (0..2 * half).for_each(|i| _ = builder.constraint(1.0).entry(0, i, i, 1.0).unwrap());
    let solution = config("low-rank:rank=3")
        .solve(builder.build().unwrap().to_conic().unwrap())
        .unwrap();
    assert_eq!(
        (solution.status, solution.slack_check),
        (Status::Optimal, Some(SlackCheck::Lanczos))
    );
    assert!(solution.accuracy.dual_objective <= -(edges.len() as f64));
}

#[test]
fn the_answer_does_not_depend_on_the_threads() {
    let problem = cut(3000, &[]).build().unwrap().to_conic().unwrap();
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            config("low-rank:rank=32")
                .tol(1e-3)
                .solve(problem.clone())
                .unwrap()
        })
    });
    assert!(one.status == Status::Optimal && one.x == two.x);
}
