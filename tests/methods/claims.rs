//! Each method is the one that its name says.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use krylos::ndarray::{Array1, Array2, array};
use krylos::{
    Complex64, LinearOperator, NamedScalar, Norm, Operator, Properties, Result, Splitting, Status,
    gallery,
};

use crate::problems::*;

fn history_of<T: NamedScalar>(spec: &str, a: impl LinearOperator<T>) -> Vec<f64> {
    let b = right_hand_side(a.nrows());
    history(&mut config(spec).setup(a).unwrap(), &b)
}

fn assert_same_history<T: NamedScalar>(specs: &[&str], a: impl LinearOperator<T>) {
    let reference = history_of(specs[0], &a);
    assert!(reference.len() > 10);
    for spec in &specs[1..] {
        let other = history_of(spec, &a);
        assert_eq!(other.len(), reference.len(), "{spec}");
        for (own, expected) in other.iter().zip(&reference) {
            assert!(
                (own - expected).abs() <= 1e-4 * expected,
                "{spec}: {own:e}, {expected:e}"
            );
        }
    }
}

#[test]
fn minres_cr_and_full_gmres_agree_on_a_definite_system() {
    let specs = ["gmres", "minres", "cr", "fgmres"];
    assert_same_history::<f64>(&specs, gallery::poisson(2, 20).unwrap());
    assert_same_history::<Complex64>(&specs, perturbed(80, true, |i| 1.0 + i as f64 / 9.0));
}

#[test]
fn qmr_and_sqmr_agree_with_minres_on_a_symmetric_system() {
    let diagonal = |i| (1.0 + i as f64 / 200.0) * if i % 3 == 0 { -1.0 } else { 1.0 };
    let specs = ["minres", "qmr", "sqmr", "sqmr:smoothing=minimal"];
    assert_same_history::<f64>(&specs, perturbed(200, true, diagonal));
    assert_same_history::<Complex64>(&specs, perturbed(200, true, diagonal));
}

#[test]
fn cg_has_the_galerkin_residuals_that_follow_from_minres() {
    let a = gallery::poisson::<f64>(2, 20).unwrap();
    assert_same_history(&["cg", "bicg"], &a);
    let (cg, minres) = (history_of("cg", &a), history_of("minres", &a));
    for k in 1..30 {
        let galerkin = minres[k] / (1.0 - (minres[k] / minres[k - 1]).powi(2)).sqrt();
        assert!((cg[k] / galerkin - 1.0).abs() < 1e-8, "iteration {k}");
    }
}

#[test]
fn lsmr_is_minres_on_the_normal_equations() {
    let a = Array2::from_shape_fn((60, 25), |(i, j)| ((i * i * (j + 1) + j) as f64).sin());
    let b = Array1::from(right_hand_side::<f64>(60));
    let mut lsmr = config("lsmr");
    lsmr.norm = Norm::Normal;
    let own = history(&mut lsmr.setup(&a).unwrap(), &b.to_vec());
    let mut minres = config("minres").setup(a.t().dot(&a)).unwrap();
    let expected = history(&mut minres, &a.t().dot(&b).to_vec());
    assert_close(&own[..12], &expected[..12], 1e-9, "normal residuals");
    assert!(*own.last().unwrap() <= 1e-8);
}

#[test]
fn lsmr_fits_a_line_and_finds_the_least_norm_solution() {
    let tall = array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]];
    let (report, x) = solve(&config("lsmr"), &tall, &[6.0, 0.0, 0.0]);
    assert_eq!(report.status, Status::LeastSquares);
    assert_close(&x, &[5.0, -3.0], 1e-12, "the fit");

    let (report, x) = solve(&config("lsmr"), array![[1.0, 2.0]], &[5.0]);
    assert!(report.converged());
    assert_close(&x, &[1.0, 2.0], 1e-12, "the least norm");
}

#[test]
fn lgmres_converges_where_gmres_with_as_much_memory_crawls() {
    let a = gallery::poisson::<f64>(2, 50).unwrap();
    let plain = history_of("gmres:restart=10", &a).len();
    let augmented = history_of("lgmres:restart=8,augment=1", &a).len();
    assert!(3 * augmented < plain, "{augmented} against {plain}");
}

#[test]
fn richardson_follows_its_formula() {
    let (omega, theta, b) = (1.3, 0.4, 1.0);
    let (mut x, mut previous) = (0.0, 0.0);
    for k in 0..6 {
        let (omega, theta) = if k < 2 { (1.0, 0.0) } else { (omega, theta) };
        let ahead = x + theta * (x - previous);
        (previous, x) = (x, ahead + omega * (b - 0.1 * ahead));
    }
    let mut config = config("richardson:omega=1.3,momentum=0.4,warmup=2");
    config.max_iterations = 6;
    assert_close(
        &solve(&config, array![[0.1]], &[b]).1,
        &[x],
        1e-14,
        "six steps",
    );
}

#[test]
fn sqmr_gets_past_a_start_at_which_the_preconditioner_vanishes() {
    let reflection = Operator::from_diagonal(vec![1.0, -1.0]);
    let builder = config("sqmr").builder().preconditioner_operator(reflection);
    let mut solver = builder.setup(array![[0.75, 0.1], [0.1, -0.5]]).unwrap();
    let report = solver.solve(&[1.0, 1.0], &mut [0.0; 2]).unwrap();
    assert!(report.converged() && report.iterations <= 3, "{report}");
}

/// M = M⁻¹ = diag(±1), for A = 2M + remainder.
struct Reflection(Operator<'static, f64>, Operator<'static, f64>);

impl LinearOperator<f64> for Reflection {
    fn nrows(&self) -> usize {
        self.0.nrows()
    }
    fn ncols(&self) -> usize {
        self.0.ncols()
    }
    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.apply(x, y)
    }
    fn properties(&self) -> Properties {
        self.0.properties()
    }
    fn splitting(&self) -> Option<Splitting<'_, f64>> {
        Some(Splitting::new(2.0, &self.1))
    }
}

#[test]
fn a_splitting_leaves_only_the_final_check_to_the_operator() {
    let m = Operator::from_diagonal(
        (0..30)
            .map(|i| if i % 3 == 0 { -1.0 } else { 1.0 })
            .collect(),
    );
    let remainder = Operator::new(perturbed(30, true, |i| (i as f64).sin())).unwrap();
    let a = (m.scaled(2.0) + &remainder).unwrap();
    for spec in ["gmres", "sqmr", "bicgstab"] {
        let calls = AtomicUsize::new(0);
        let counted = krylos::FnOperator::fallible(30, 30, |x, y| {
            calls.fetch_add(1, Relaxed);
            a.apply(x, y)
        });
        let split = Operator::new(Reflection(m.clone(), remainder.clone())).unwrap();
        let builder = config(spec).builder().preconditioner_operator(split);
        let mut solver = builder.setup(counted.hermitian()).unwrap();
        let report = solver.solve(&right_hand_side(30), &mut [0.0; 30]).unwrap();
        assert!(
            report.converged() && report.iterations > 5,
            "{spec}: {report}"
        );
        assert_eq!(calls.load(Relaxed), 1, "{spec}");
    }
}
