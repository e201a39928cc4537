//! The paper's lemmas and theorems, numerically.

use krylos_admm::{Diagnostics, Ecqp, Parameter, gallery};
use krylos_core::Complex64;
use ndarray::Array1;

use crate::reference::{Dense, Matrix, assert_near, history, norm, solve, symmetric_eigenvalues};

/// Problems of several shapes and conditions, each at β* and at two other penalties.
fn cases() -> impl Iterator<Item = (Ecqp<'static>, Diagnostics)> {
    let shapes = [
        (30, 20, 8, 0.5),
        (30, 30, 15, 1.0),
        (40, 25, 22, 1.3),
        (20, 12, 1, 0.8),
    ];
    (0..).zip(shapes).flat_map(|(seed, (n, l, m, spread))| {
        [Parameter::Auto, 0.05.into(), 20.0.into()].map(|beta| {
            let problem = gallery::random(n, l, m, spread, seed).unwrap();
            let diagnostics = Diagnostics::new(problem.saddle(), beta).unwrap();
            (problem, diagnostics)
        })
    })
}

#[test]
fn lemma_4_g_has_the_eigenvalues_of_half_of_i_plus_k_and_otherwise_zeros() {
    for (problem, diagnostics) in cases() {
        let (g, _) = Dense::of(&problem).iteration(diagnostics.beta);
        // The traces of a matrix's powers, up to its order, determine its eigenvalues.
        let mut power = Matrix::eye(problem.order());
        for k in 1..=problem.order() as i32 {
            power = power.dot(&g);
            let terms = diagnostics
                .eigenvalues
                .iter()
                .map(|value| ((value + 1.0) / 2.0).powi(k));
            assert!(
                (terms.sum::<Complex64>() - power.diag().sum()).norm() < 1e-7,
                "power {k}"
            );
        }
    }
}

#[test]
fn equation_3_6_gives_the_norm_of_k() {
    for (problem, diagnostics) in cases() {
        let ([mu, l], k) = (Dense::of(&problem).bounds(), &diagnostics.matrix);
        let gamma = (l / diagnostics.beta).max(diagnostics.beta / mu);
        let norm = symmetric_eigenvalues(&k.t().dot(k)).pop().unwrap().sqrt();
        assert!((norm - (gamma - 1.0) / (gamma + 1.0)).abs() < 1e-9);
        assert!((norm - diagnostics.norm).abs() < 1e-9);
        assert!((diagnostics.bounds.kappa() * mu / l - 1.0).abs() < 1e-8);
    }
}

#[test]
fn lemma_15_bounds_delta_from_below() {
    let mut with_outliers = 0;
    for (_, diagnostics) in cases() {
        assert!(diagnostics.delta_lower_bound <= diagnostics.delta);
        assert!(diagnostics.delta_lower_bound >= -1e-12);
        with_outliers += usize::from(diagnostics.delta < 1.0);
    }
    assert!(with_outliers >= 4);
}

#[test]
fn proposition_16_bounds_the_departure_from_normality() {
    for (_, diagnostics) in cases() {
        let k = &diagnostics.matrix;
        let nu = norm(&(k.t().dot(k) - k.dot(&k.t()))).sqrt() / norm(k);
        let loose = 2f64.sqrt() * (k.nrows() as f64).powf(0.25) * diagnostics.norm / norm(k);
        assert!((nu - diagnostics.nu).abs() < 1e-12);
        assert!(nu <= diagnostics.nu_upper_bound && diagnostics.nu_upper_bound <= loose + 1e-12);
    }
}

#[test]
fn kappa_x_has_the_closed_form_of_order_2_for_real_and_for_complex_eigenvalues() {
    let mut complex = 0;
    for seed in 0..20 {
        let problem = gallery::random(2, 2, 1, 1.0, seed).unwrap();
        let found = Diagnostics::new(problem.saddle(), 1.0).unwrap();
        // The eigenvector of λ is [k₀₁, λ − k₀₀], and κ_X follows from the angle between the two.
        let (k, length) = (&found.matrix, |v: [Complex64; 2]| {
            v[0].norm().hypot(v[1].norm())
        });
        let [u, v] = [0, 1].map(|i| [k[(0, 1)].into(), found.eigenvalues[i] - k[(0, 0)]]);
        let cosine = (u[0].conj() * v[0] + u[1].conj() * v[1]).norm() / (length(u) * length(v));
        assert!((found.kappa_x / ((1.0 + cosine) / (1.0 - cosine)).sqrt() - 1.0).abs() < 1e-8);
        complex += usize::from(found.eigenvalues[0].im != 0.0);
    }
    assert!(0 < complex && complex < 20);
}

#[test]
fn the_hard_instance_has_a_normal_k_with_eigenvalues_evenly_on_a_circle() {
    let diagnostics =
        Diagnostics::new(gallery::hard(8, 81.0, 0).unwrap().saddle(), Parameter::Auto).unwrap();
    let mut angles: Vec<_> = diagnostics
        .eigenvalues
        .iter()
        .map(|value| value.arg())
        .collect();
    angles.sort_by(f64::total_cmp);
    let wanted =
        Array1::from_iter((-8..8).map(|j| f64::from(2 * j + 1) * std::f64::consts::PI / 16.0));
    assert_near(&angles.into(), &wanted, 1e-12);
    assert!(
        diagnostics
            .eigenvalues
            .iter()
            .all(|value| (value.norm() - 0.8).abs() < 1e-12)
    );
    assert!(diagnostics.nu < 1e-6 && (diagnostics.kappa_x - 1.0).abs() < 1e-9);
    assert!((diagnostics.delta - (1.0 - wanted[8].cos())).abs() < 1e-12);
}

#[test]
fn on_the_hard_instance_gmres_gains_nothing_over_an_omega_of_2() {
    let problem = gallery::hard(3000, 400.0, 0).unwrap();
    let rate = |method: &str| {
        let paper = "formulation = 'augmented'; norm = 'm-metric'; max_iterations = 120";
        let norms = history(&problem, &format!("{paper}; method = '{method}'"));
        (norms[120] / norms[40]).powf(1.0 / 80.0)
    };
    let (best, relaxed) = (rate("gmres:side=left"), rate("richardson:omega=2,warmup=2"));
    assert!((relaxed - 19.0 / 21.0).abs() < 1e-4, "{relaxed}");
    assert!((best - relaxed).abs() < 1e-3, "{best}");
    assert!(rate("richardson") > 0.94);
}

#[test]
fn convergence_keeps_within_proposition_8_and_theorems_9_and_13() {
    for (problem, diagnostics) in cases() {
        // Corollary 6 gives the constant that the bounds leave out.
        let Dense { d, a, b, .. } = Dense::of(&problem);
        let singular = symmetric_eigenvalues(&b.t().dot(&b));
        let (least, greatest) = (singular[0].sqrt(), singular[singular.len() - 1].sqrt());
        let spread = crate::reference::inverse(&d).dot(&a.t());
        let reach = symmetric_eigenvalues(&spread.t().dot(&spread))
            .pop()
            .unwrap()
            .sqrt();
        let constant = 2.0 * greatest.max(1.0) / least.min(1.0) * (1.0 + diagnostics.beta * reach);

        let paper = format!(
            "formulation = 'augmented'; norm = 'm-metric'; max_iterations = 300; preconditioner = 'admm:beta={}'",
            diagnostics.beta
        );
        let plain = history(&problem, &format!("{paper}; method = 'richardson'"));
        let accelerated = history(&problem, &format!("{paper}; method = 'gmres:side=left'"));
        for (k, &norm) in plain.iter().enumerate().skip(2) {
            assert!(norm <= constant * diagnostics.admm_bound(k));
        }
        for (k, &norm) in accelerated.iter().enumerate().skip(2) {
            let bound = diagnostics
                .worst_case_bound(k)
                .min(diagnostics.accelerated_bound(k));
            assert!(norm <= constant * bound && norm <= plain[k] * (1.0 + 1e-6));
        }
    }
}

#[test]
fn the_bounds_have_the_stated_rates() {
    let hard = gallery::hard(2, 81.0, 0).unwrap();
    let diagnostics = Diagnostics::new(hard.saddle(), Parameter::Auto).unwrap();
    let delta = 1.0 - 0.5f64.sqrt();
    assert!((diagnostics.admm_bound(3) - 0.81).abs() < 1e-12);
    assert!((diagnostics.worst_case_bound(4) - 0.64).abs() < 1e-12);
    assert!((diagnostics.accelerated_bound(8) - 2.0 * 0.5f64.powf(delta)).abs() < 1e-9);
}

#[test]
fn iterations_grow_as_the_fourth_root_of_kappa_with_or_without_a_basis() {
    for (seed, spread) in (0..).zip([0.3, 0.6, 0.9, 1.2]) {
        let problem = gallery::random(300, 250, 100, spread, seed).unwrap();
        let factorizations = krylos_admm::Factorizations::compute(problem.saddle()).unwrap();
        let problem = problem.with_factorizations(&factorizations).unwrap();
        let [full, short] = ["gmres", "sqmr"].map(|method| {
            let (_, report) = solve(&problem, &format!("method = '{method}'; rtol = 1e-6"));
            assert!(report.converged());
            report.iterations as f64
        });
        assert!(
            full <= 10.0 * factorizations.bounds().kappa().powf(0.25),
            "{full}"
        );
        assert!(short <= 1.3 * full, "{short} against {full}");
    }
}
