//! The accelerators: their answers, their gain over the plain iteration, and their safeguards.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use krylos_admm::accelerator::{Accelerator, Iterate, SharedMap};
use krylos_admm::proximal::{Affine, L1, Proximal, ProximalMap};
use krylos_admm::{DouglasRachford, FixedPointIteration, FixedPointMap, FixedPointReport};
use krylos_core::{Named, Result, Status};
use ndarray::Array1;

use crate::proximal::random;
use crate::reference::{Matrix, assert_near, inverse, norm};
use crate::refusals::assert_says;

const N: usize = 30;

fn under(name: &str) -> FixedPointIteration {
    FixedPointIteration::new(name.parse().unwrap())
}

/// The two maps of ½x'Px + q'x + ‖x‖₁, with an ill-conditioned P, and its planted minimiser.
fn lasso() -> ([Box<dyn ProximalMap>; 2], Array1<f64>) {
    let mut rng = fastrand::Rng::with_seed(3);
    let root = Matrix::from_shape_fn((N, N), |(i, _)| (rng.f64() - 0.5) * 0.88_f64.powi(i as i32));
    let p = root.t().dot(&root) + 1e-3 * Matrix::eye(N);
    let x = random(&mut rng, N).mapv(|value| if value.abs() > 1.0 { value } else { 0.0 });
    let subgradient = x.mapv(|x| {
        if x == 0.0 {
            rng.f64() - 0.5
        } else {
            x.signum()
        }
    });
    let m = inverse(&(Matrix::eye(N) + &p));
    let offset = m.dot(&(p.dot(&x) + subgradient)).to_vec();
    let quadratic = Box::new(Affine::new(m, offset).unwrap());
    ([quadratic, L1::default().setup(N, 1.0).unwrap()], x)
}

/// Solves the lasso through `splitting`, and checks the answer.
fn solve_lasso(name: &str, [f, g]: [Box<dyn ProximalMap>; 2]) -> FixedPointReport {
    let (mut splitting, mut w) = (DouglasRachford::new(N, f, g), [0.0; N]);
    let report = under(name).solve(&mut splitting, &mut w).unwrap();
    assert!(report.converged(), "{name}: {report}");
    assert_near(&splitting.minimizer(&w).unwrap().into(), &lasso().1, 1e-4);
    report
}

fn work(report: FixedPointReport) -> usize {
    report.evaluations + report.products
}

#[test]
fn each_finds_the_planted_minimiser_and_two_beat_the_plain_iteration() {
    for name in &Named::<dyn Accelerator>::names() {
        solve_lasso(name, lasso().0);
    }
    let plain = work(solve_lasso("none", lasso().0));
    for name in ["anderson", "newton-krylov"] {
        let accelerated = work(solve_lasso(name, lasso().0));
        assert!(
            3 * accelerated < plain,
            "{name}: {accelerated} against {plain}"
        );
    }
}

#[test]
fn newton_krylov_takes_any_method_that_suits_its_matrix() {
    for method in ["fgmres", "lgmres", "qmr", "tfqmr"] {
        let name = format!("newton-krylov:method={method}");
        assert!(solve_lasso(&name, lasso().0).products > 0);
    }
}

#[test]
fn the_splittings_derivative_has_its_adjoint() {
    let (([f, g], _), mut rng) = (lasso(), fastrand::Rng::with_seed(4));
    let mut map = &mut DouglasRachford::new(N, f, g);
    let [w, u, v] = [N; 3].map(|len| random(&mut rng, len).to_vec());
    let [mut image, mut back] = [[0.0; N]; 2];
    map.residual(&w, &mut image).unwrap();
    assert!(map.derivative(&w, &u, &mut image).unwrap());
    assert!(map.derivative_adjoint(&w, &v, &mut back).unwrap());
    let gap: f64 = (0..N).map(|i| v[i] * image[i] - u[i] * back[i]).sum();
    assert!(gap.abs() < 1e-12);
}

struct WithoutDerivative(Box<dyn ProximalMap>);

impl ProximalMap for WithoutDerivative {
    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.apply(v, out)
    }
}

#[test]
fn finite_differences_stand_in_for_a_missing_derivative() {
    let exact = work(solve_lasso("newton-krylov", lasso().0));
    let hidden = lasso().0.map(|map| Box::new(WithoutDerivative(map)) as _);
    assert!(work(solve_lasso("newton-krylov", hidden)) < 2 * exact);

    let ([f, g], _) = lasso();
    let mut map = &mut DouglasRachford::new(N, f, g);
    let closure = |w: &[f64], image: &mut [f64]| {
        map.residual(w, image).unwrap();
        image.iter_mut().zip(w).for_each(|(f, w)| *f = w - *f);
    };
    let report = under("newton-krylov")
        .solve(closure, &mut [0.0; N])
        .unwrap();
    assert!(report.converged() && work(report) < 2 * exact, "{report}");
}

/// A gradient step on a convex function that is steep only near its minimiser, 3. Unguarded, both the
/// secant method and Newton's are thrown from one flank to the other.
fn steep_valley(w: &[f64], image: &mut [f64]) {
    image[0] = w[0] - 0.9 * (w[0] - 3.0).clamp(-1.0, 1.0) - 0.004 * (w[0] - 3.0);
}

#[test]
fn the_safeguards_hold_where_extrapolation_cycles() {
    for name in ["anderson:memory=1", "anderson", "newton-krylov", "halpern"] {
        for start in [-400.0, -20.0, 5.1, 250.0] {
            let mut w = [start];
            let report = under(name).solve(steep_valley, &mut w).unwrap();
            assert!(
                report.converged() && (w[0] - 3.0).abs() < 1e-7,
                "{name}: {report}"
            );
        }
    }
}

/// F(w) = (w − 1)/2, with a derivative of the wrong sign or with none that is finite.
struct Misleading(f64);

impl FixedPointMap for Misleading {
    fn residual(&mut self, w: &[f64], f: &mut [f64]) -> Result<()> {
        f[0] = 0.5 * (w[0] - 1.0);
        Ok(())
    }

    fn derivative(&mut self, _: &[f64], d: &[f64], out: &mut [f64]) -> Result<bool> {
        out[0] = self.0 * d[0];
        Ok(true)
    }
}

#[test]
fn newton_krylov_converges_even_with_a_wrong_derivative() {
    for slope in [-1.05, -0.1, 0.0, f64::NAN] {
        let report = under("newton-krylov")
            .solve(Misleading(slope), &mut [0.0])
            .unwrap();
        assert!(report.converged(), "{slope}: {report}");
    }
}

#[test]
fn halpern_meets_its_bound_where_the_plain_iteration_is_slow() {
    // The mean of the identity and a slight rotation about (1, 0).
    let (sin, cos) = 0.01_f64.sin_cos();
    let map = |w: &[f64], image: &mut [f64]| {
        image[0] = 0.5 * (w[0] + 1.0 + cos * (w[0] - 1.0) - sin * w[1]);
        image[1] = 0.5 * (w[1] + sin * (w[0] - 1.0) + cos * w[1]);
    };
    let within_bound = |now: &FixedPointReport| {
        assert!(now.residual <= 1.0 / (now.iterations + 1) as f64 * (1.0 + 1e-9));
        ControlFlow::Continue(())
    };
    let halpern = under("halpern").solve_monitored(map, &mut [0.0; 2], within_bound);
    assert!(halpern.unwrap().converged());
    let plain = under("none").solve(map, &mut [0.0; 2]).unwrap();
    assert_eq!(plain.status, Status::IterationLimit);
}

#[test]
fn a_map_with_no_fixed_point_is_never_converged() {
    for name in &Named::<dyn Accelerator>::names() {
        let shift = |w: &[f64], image: &mut [f64]| image.copy_from_slice(&[w[0] + 1.0, 0.5 * w[1]]);
        let (mut iteration, mut w) = (under(name), [0.0, 1.0]);
        iteration.stopping.max_iterations = 3000;
        let report = iteration.solve(shift, &mut w).unwrap();
        assert!(
            !report.converged() && norm(&w).is_finite(),
            "{name}: {report} at {w:?}"
        );
    }
}

#[test]
fn a_solve_that_is_cut_short_gives_its_best_point() {
    let ([f, g], _) = lasso();
    let mut map = &mut DouglasRachford::new(N, f, g);
    for name in &Named::<dyn Accelerator>::names() {
        let (mut w, mut f, mut least) = ([0.0; N], [0.0; N], f64::INFINITY);
        let monitor = |now: &FixedPointReport| {
            least = least.min(now.residual);
            if now.iterations < 4 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let report = under(name)
            .solve_monitored(&mut *map, &mut w, monitor)
            .unwrap();
        map.residual(&w, &mut f).unwrap();
        assert_eq!(
            (report.status, report.iterations, report.residual),
            (Status::Stopped, 4, least)
        );
        assert!((norm(&f) / least - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_fixed_point_at_zero_is_found_from_any_guess() {
    let shrink = |w: &[f64], image: &mut [f64]| image[0] = 0.999 * w[0];
    for name in ["none", "anderson", "newton-krylov"] {
        let (mut iteration, mut w) = (under(name), [5.0]);
        iteration.stopping.max_iterations = 30_000;
        assert!(
            iteration.solve(shrink, &mut w).unwrap().converged(),
            "{name}"
        );
        // The residual, 0.001·w, is then the rounding error of the guess.
        assert!(w[0].abs() <= 1e3 * 5.005 * f64::EPSILON, "{name}: {w:?}");
    }
}

#[test]
fn bad_options_and_points_are_refused() {
    for (name, words) in [
        ("none:relaxation=2", "relaxation must lie between 0 and 2"),
        ("anderson:memory=0", "memory must be from 1"),
        (
            "newton-krylov:forcing=1",
            "forcing must lie between 0 and 1",
        ),
        ("newton-krylov:max_iterations=0", "must be at least 1"),
        ("newton-krylov:method=qmr", "adjoint"),
    ] {
        assert_says(under(name).solve(steep_valley, &mut [0.0]), words);
    }
    assert_says(
        under("none").solve(steep_valley, &mut [f64::NAN]),
        "the first guess has NaN",
    );
    let undefined = |_: &[f64], image: &mut [f64]| image[0] = f64::NAN;
    assert_says(
        under("none").solve(undefined, &mut [0.0]),
        "the map must be finite",
    );
    let ([f, g], _) = lasso();
    let outcome = under("none").solve(&mut DouglasRachford::new(N, f, g), &mut [0.0; 2]);
    assert_says(
        outcome,
        "the point has length 2, but the splitting has order 30",
    );
}

#[test]
fn an_accelerator_can_take_the_derivative_of_any_map() {
    let map = |w: &[f64], image: &mut [f64]| image.copy_from_slice(&[w[0] * w[1], w[0]]);
    let map = SharedMap::new(Arc::new(Mutex::new(map)), 2);
    let (mut iterate, mut out) = (Iterate::zeros(2), [0.0; 2]);
    iterate.w = vec![2.0, 3.0];
    map.evaluate(&mut iterate).unwrap();
    map.derivative(&mut iterate, &[1.0, 1.0], &mut out).unwrap();
    assert!(
        (out[0] + 4.0).abs() < 1e-6 && out[1].abs() < 1e-6,
        "{out:?}"
    );
    assert_eq!(iterate.w, [2.0, 3.0]);
}

#[test]
fn a_map_need_not_be_defined_at_zero() {
    let heron = |w: &[f64], image: &mut [f64]| image[0] = 0.5 * w[0] + 1.0 / w[0];
    let mut w = [1.0];
    assert!(under("anderson").solve(heron, &mut w).unwrap().converged());
    assert!((w[0] - std::f64::consts::SQRT_2).abs() < 1e-7);
}
