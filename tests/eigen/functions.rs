//! exp(tA)v, and systems that differ by a shift.

use std::f64::consts::PI;

use krylos::eigen::{Exponential, solve_shifted};
use krylos::{
    Complex64, FnOperator, LinearOperator, NamedScalar, Scalar, SolverConfig, SparseMatrix, gallery,
};

use crate::known::*;

const ORDER: usize = 200;

/// exp(tA)v for A = `factor` times tridiag(ratio, −2, 1 / ratio), by its eigenvectors.
fn by_modes<T: Scalar>(factor: Complex64, ratio: f64, v: &[T], time: f64) -> Vec<T> {
    let sine =
        |i: usize, k: usize| ((i + 1) as f64 * (k + 1) as f64 * PI / (ORDER + 1) as f64).sin();
    let weight = |(k, cosine): (usize, f64)| {
        let along: f64 = (0..ORDER)
            .map(|i| sine(i, k) * v[i].re() / ratio.powi(i as i32))
            .sum();
        (factor * time * (2.0 * cosine - 2.0)).exp() * along * 2.0 / (ORDER + 1) as f64
    };
    let weights = Vec::from_iter(cosines(ORDER).enumerate().map(weight));
    let element = |i: usize| {
        (0..ORDER)
            .map(|k| weights[k] * sine(i, k))
            .sum::<Complex64>()
            * ratio.powi(i as i32)
    };
    (0..ORDER)
        .map(element)
        .map(|z| T::from_parts(z.re, z.im))
        .collect()
}

fn check_exponential<T: NamedScalar>(factor: Complex64, ratio: f64, times: &[f64]) -> usize {
    let a = tridiagonal(
        ORDER,
        [ratio, -2.0, ratio.recip()]
            .map(|entry| T::from_parts(entry * factor.re, entry * factor.im)),
    );
    let v = Vec::from_iter((0..ORDER).map(|i| T::from_real((i * i % 7) as f64 - 1.0)));
    let mut calls = 0;
    for rtol in [1e-4, 1e-10] {
        let trajectory = Exponential::default()
            .rtol(rtol)
            .apply(&a, &v, times)
            .unwrap();
        for ((y, &estimate), &time) in trajectory.vectors.iter().zip(&trajectory.errors).zip(times)
        {
            let error = gap(y, T::ONE, &by_modes(factor, ratio, &v, time));
            assert!(
                estimate <= 1.001 * rtol && error <= 3.0 * estimate + 2e-11,
                "t = {time}: {error:e}, estimated as {estimate:e}"
            );
        }
        calls = trajectory.operator_calls;
    }
    calls
}

#[test]
fn heat_transport_and_waves_meet_their_error_estimates() {
    let alone = check_exponential::<f64>(1.0.into(), 1.0, &[3000.0]);
    let together = check_exponential::<f64>(
        1.0.into(),
        1.0,
        &[3000.0, 0.0, 1e-9, 7.0, 7.0, 2999.0, 500.0],
    );
    assert!(alone == together && alone < 2000, "{alone}, {together}");
    check_exponential::<f64>(1.0.into(), 1.0, &[-20.0, 1.0]);
    check_exponential::<f64>(1.0.into(), 1.02, &[0.5, 40.0, 400.0]);
    check_exponential::<Complex64>(Complex64::I, 1.0, &[-3.0, 100.0]);
    check_exponential::<f64>(1e12.into(), 1.0, &[1e-10]);
}

#[test]
fn an_exponential_that_vanishes_or_overflows() {
    let run = |entry: f64, v: &[f64]| {
        Exponential::default().apply(diagonal([entry, 2.0 * entry]), v, &[1e6])
    };
    assert_eq!(run(-1.0, &[1.0, 1.0]).unwrap().vectors[0], [0.0; 2]);
    assert_eq!(run(1.0, &[0.0, 0.0]).unwrap().vectors[0], [0.0; 2]);
    assert!(gap(&run(0.0, &[1.0, 2.0]).unwrap().vectors[0], 1.0, &[1.0, 2.0]) < 1e-15);
    assert!(
        run(1.0, &[1.0, 1.0])
            .unwrap_err()
            .to_string()
            .contains("overflows")
    );
}

#[test]
fn an_exponential_that_rounding_would_spoil_is_refused() {
    let ends = [(0, 0, -1e20), (49, 49, -1e20)];
    let a = sparse(50, tridiagonal(50, [1.0, -2.0, 1.0]).triplets().chain(ends));
    let error = Exponential::default()
        .apply(a, &[1.0; 50], &[1.0])
        .unwrap_err();
    assert!(error.to_string().starts_with("A is too stiff"), "{error}");
}

#[test]
fn errors_that_outgrow_the_solution_are_kept_small() {
    let rates = Vec::from_iter((0..100).map(|i| if i == 0 { 3.0 } else { -10.0 * f64::from(i) }));
    let v = Vec::from_iter((0..100).map(|i| if i == 0 { 1e-10 } else { 1.0 }));
    let grown = Exponential::default()
        .apply(diagonal(rates), &v, &[10.0])
        .unwrap();
    let error = (grown.vectors[0][0] / (1e-10 * 30_f64.exp()) - 1.0).abs();
    assert!(
        error <= grown.errors[0].max(1e-8),
        "{error:e}, estimated as {:e}",
        grown.errors[0]
    );

    // What is left in a pipe that has been flushed has Poisson's distribution.
    let flushed =
        Exponential::default().apply(tridiagonal(100, [1.0, -1.0, 0.0]), &[1.0; 100], &[170.0]);
    let terms = (0..100).scan((-170_f64).exp(), |term, k| {
        Some(std::mem::replace(term, *term * 170.0 / f64::from(k + 1)))
    });
    let expected = Vec::from_iter(terms.scan(0.0, |sum, term| {
        *sum += term;
        Some(*sum)
    }));
    assert!(gap(&flushed.unwrap().vectors[0], 1.0, &expected) < 1e-8);
}

fn check_shifted<T: NamedScalar>(velocity: f64, shifts: &[T]) {
    let a = SparseMatrix::from_sprs(
        gallery::convection_diffusion::<T>(2, 24, velocity)
            .unwrap()
            .view(),
    )
    .unwrap();
    let (b, calls) = (
        Vec::from_iter((0..576).map(|i| T::from_real((i as f64).sin()))),
        std::sync::atomic::AtomicUsize::new(0),
    );
    let counted = FnOperator::fallible(576, 576, |x: &[T], y: &mut [T]| {
        calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        a.apply(x, y)
    });
    let solved = solve_shifted(
        &SolverConfig::from_toml("norm = 'residual'").unwrap(),
        counted,
        shifts,
        &b,
    )
    .unwrap();
    for ((x, report), &shift) in solved.iter().zip(shifts) {
        let sum = Vec::from_iter(image(&a, x).iter().zip(x).map(|(&ax, &x)| ax + shift * x));
        assert!(
            report.converged() && gap(&sum, T::ONE, &b) <= 1e-8,
            "{shift}: {report}"
        );
    }
    let hardest = solved
        .iter()
        .map(|(_, report)| report.iterations)
        .max()
        .unwrap();
    assert!(calls.into_inner() <= hardest + 40 * shifts.len() && hardest > 40);
}

#[test]
fn many_shifts_share_one_space() {
    check_shifted(0.0, &[0.0, 0.01, 1.0, 1e6, -0.5, -1.1]);
    check_shifted(20.0, &[0.0, 0.01, 1.0, 1e6]);
    check_shifted(0.0, &[Complex64::new(-1.0, 0.1), Complex64::new(0.0, 2.0)]);
}

#[test]
fn a_shift_that_the_shared_space_cannot_solve_is_finished_alone() {
    let cycle = sparse(100, (0..100).map(|i| ((i + 1) % 100, i, 1.0)));
    let b = Vec::from_iter((0..100).map(|i| f64::from(i == 0)));
    let solved = solve_shifted(
        &SolverConfig::from_toml("").unwrap(),
        cycle,
        &[0.0, 3.0],
        &b,
    )
    .unwrap();
    assert!(
        solved.iter().all(|(_, report)| report.converged())
            && (solved[0].0[99] - 1.0).abs() < 1e-12
    );
}

#[test]
fn the_estimate_sees_rounding_that_a_stiff_oscillator_magnifies() {
    // A beam as (position, velocity), whose modes are sines.
    let (n, t) = (100, 1e-3);
    let root = tridiagonal(n, [-1e4, 2e4, -1e4]);
    let stiffness = root.product(&root).unwrap();
    let forces = stiffness.triplets().map(|(i, j, entry)| (n + i, j, -entry));
    let a = sparse(2 * n, forces.chain((0..n).map(|i| (i, n + i, 1.0))));
    let (mut v, mut exact) = (vec![0.0; 2 * n], vec![0.0; 2 * n]);
    for (k, cosine) in cosines(n).enumerate() {
        let (speed, weight) = (2e4 * (1.0 - cosine), ((k * k) as f64).cos());
        for i in 0..n {
            let shape = weight * ((i + 1) as f64 * cosine.acos()).sin();
            v[i] += shape;
            exact[i] += shape * (speed * t).cos();
            exact[n + i] -= shape * speed * (speed * t).sin();
        }
    }
    let found = Exponential::default().apply(a, &v, &[t]).unwrap();
    let error = gap(&found.vectors[0], 1.0, &exact);
    assert!(
        error <= 1e-5 && error <= 10.0 * found.errors[0],
        "{error:e} against {:?}",
        found.errors
    );
}
