//! Limits, norms, counts and bad input: what the driver does for every method.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use krylos::ndarray::array;
use krylos::{
    Criterion, Error, ErrorKind, FnOperator, Hooks, LinearOperator, Norm, Operator, Result, Status,
    gallery,
};

use crate::problems::*;

fn poisson() -> Operator<'static, f64> {
    Operator::new(gallery::poisson(2, 20).unwrap()).unwrap()
}

#[test]
fn limits_of_zero_return_the_first_guess() {
    let (mut by_count, mut by_time) = (config("cg"), config("cg"));
    (by_count.max_iterations, by_time.time_limit) = (0, Some(0.0));
    for (config, status) in [
        (by_count, Status::IterationLimit),
        (by_time, Status::TimeLimit),
    ] {
        let (report, x) = solve(&config, poisson(), &[1.0; 400]);
        assert_eq!(
            (report.status, report.iterations, x),
            (status, 0, vec![0.0; 400])
        );
    }
}

#[test]
fn an_unreachable_tolerance_ends_early_at_rounding_level() {
    for spec in krylov_methods() {
        let mut config = config(&spec);
        config.rtol = 1e-30;
        let a = gallery::poisson(2, 8).unwrap();
        let (report, _) = solve(&config, a, &right_hand_side::<f64>(64));
        assert!(
            matches!(report.status, Status::Stagnated | Status::Breakdown),
            "{spec}: {report}"
        );
        assert!(report.relative_residual < 1e-14, "{spec}: {report}");
    }
}

#[test]
fn the_absolute_tolerance_can_end_the_solve() {
    let mut config = config("cg");
    config.atol = 1e-2;
    let (report, _) = solve(&config, poisson(), &[1.0; 400]);
    assert!(report.converged() && (1e-3..=1e-2).contains(&report.residual));
}

#[test]
fn a_diverging_iteration_returns_its_best_iterate() {
    let a = diagonal(&[1.0, 2.5]);
    let (report, _) = solve(&config("richardson"), &a, &[1.0, 1e-6]);
    assert_eq!(report.status, Status::Diverged);
    assert!(report.relative_residual < 1e-5, "{report}");
}

#[test]
fn calls_are_counted_as_they_happen() {
    for spec in every_method() {
        let calls = [AtomicUsize::new(0), AtomicUsize::new(0)];
        let counted = |which: usize, a: Operator<'static, f64>| {
            let calls = &calls[which];
            let apply = move |x: &[f64], y: &mut [f64]| {
                calls.fetch_add(1, Relaxed);
                a.apply(x, y)
            };
            Operator::new(FnOperator::fallible(400, 400, apply).hermitian()).unwrap()
        };
        let jacobi = counted(1, Operator::from_diagonal(vec![0.25; 400]));
        let builder = config(&spec).builder().preconditioner_operator(jacobi);
        let mut solver = builder.setup(counted(0, poisson())).unwrap();
        let report = solver.solve(&[1.0; 400], &mut [0.0; 400]).unwrap();
        let counts = [report.operator_calls, report.preconditioner_calls];
        assert_eq!(
            counts,
            calls.each_ref().map(|calls| calls.load(Relaxed)),
            "{spec}"
        );
    }
}

#[test]
fn the_preconditioned_norm_is_judged_only_when_asked_for() {
    let lopsided = Operator::from_diagonal(vec![1.0, 1e-12]);
    let builder = config("gmres:side=left")
        .builder()
        .preconditioner_operator(lopsided);
    let mut solver = builder
        .norm(Norm::Preconditioned)
        .setup(Operator::identity(2))
        .unwrap();
    let report = solver.solve(&[1.0; 2], &mut [0.0; 2]).unwrap();
    assert!(report.converged() && report.relative_norm < 1e-8);
    assert_eq!(report.norm, "preconditioned");
    assert!(report.relative_residual > 0.5);
}

struct Magnified;

impl Criterion<f64> for Magnified {
    fn name(&self) -> &'static str {
        "magnified"
    }
    fn reference(&mut self) -> Result<f64> {
        Ok(1.0)
    }
    fn measure(&mut self, _: &[f64], r: &[f64]) -> Result<f64> {
        Ok(1e2 * norm(r.iter().copied()))
    }
}

#[test]
fn a_criterion_replaces_the_norm() {
    let (mut solver, mut criterion) = (config("cg").setup(poisson()).unwrap(), Magnified);
    let hooks = Hooks::default().criterion(&mut criterion);
    let report = solver
        .solve_with(&[1.0; 400], &mut [0.0; 400], hooks)
        .unwrap();
    assert!(report.converged() && report.norm == "magnified");
    assert!((1e-11..=1e-10).contains(&report.residual), "{report}");
}

#[test]
fn bad_vectors_are_refused_with_their_place() {
    let mut solver = config("gmres")
        .setup(array![[4.0, 1.0], [1.0, 3.0]])
        .unwrap();
    let mut refusal = |b: &[f64], mut x: Vec<f64>| solver.solve(b, &mut x).unwrap_err().to_string();
    assert!(refusal(&[1.0; 3], vec![0.0; 2]).contains("right-hand side has length 3"));
    assert!(refusal(&[1.0; 2], vec![0.0; 1]).contains("first guess has length 1"));
    assert!(refusal(&[1.0, f64::NAN], vec![0.0; 2]).contains("side has NaN in row 2"));
    assert!(refusal(&[1.0; 2], vec![f64::INFINITY; 2]).contains("guess has inf in row 1"));
}

#[test]
fn an_operator_that_fails_or_returns_nan_leaves_x_finite() {
    for spec in every_method() {
        let failing = FnOperator::fallible(2, 2, |_: &[f64], _| Err(Error::input("no licence")));
        let outcome = config(&spec)
            .setup(failing.hermitian())
            .unwrap()
            .solve(&[1.0; 2], &mut [0.0; 2]);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Input, "{spec}");

        let poisoned = FnOperator::new(2, 2, |_, y: &mut [f64]| y.fill(f64::NAN));
        let (report, x) = solve(&config(&spec), poisoned.hermitian(), &[1.0; 2]);
        assert_eq!(
            (report.status, x),
            (Status::Diverged, vec![0.0; 2]),
            "{spec}"
        );
    }
}

#[test]
fn threads_do_not_change_a_single_bit() {
    let a = gallery::convection_diffusion::<f64>(3, 36, 20.0).unwrap();
    let mut config = config("gmres:restart=7");
    config.max_iterations = 10;
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| solve(&config, &a, &right_hand_side(a.rows())).1)
    };
    assert!(on(1) == on(3));
}
