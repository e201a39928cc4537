//! The checks for users' operators, and the eigenvalue estimates.

use std::f64::consts::PI;

use krylos_core::{FnOperator, Operator, Spectrum, check, gallery};

use crate::dense::{adjoint, sample};

#[test]
fn a_wrong_adjoint_is_caught() {
    let shift = |x: &[f64], y: &mut [f64]| (0..9).for_each(|i| y[i] = x[(i + 1) % 9]);
    let back = |x: &[f64], y: &mut [f64]| (0..9).for_each(|i| y[(i + 1) % 9] = x[i]);
    let right = FnOperator::new(9, 9, shift).with_adjoint(back);
    let wrong = FnOperator::new(9, 9, shift).with_adjoint(shift);
    assert!(check::adjoint_error(right).unwrap() < 1e-15);
    assert!(check::adjoint_error(wrong).unwrap() > 1e-2);
}

#[test]
fn hermitian_and_symmetric_are_told_apart() {
    let a = sample(12, 12, 0);
    let (hermitian, symmetric) = (&a + adjoint(&a), &a + &a.t());
    assert!(check::hermitian_error(&hermitian).unwrap() < 1e-14);
    assert!(check::symmetry_error(&hermitian).unwrap() > 1e-2);
    assert!(check::hermitian_error(&symmetric).unwrap() > 1e-2);
    assert!(check::symmetry_error(&symmetric).unwrap() < 1e-14);
}

#[test]
fn lanczos_finds_the_ends_of_the_laplacians_spectrum() {
    let a = Operator::new(gallery::poisson::<f64>(2, 30).unwrap()).unwrap();
    let reach = 4.0 * (PI / 31.0).cos();
    for factor in [1.0, 0.25, -0.25, 1e-170] {
        let m = Operator::identity(900).scaled(factor);
        let spectrum = Spectrum::estimate(&a, Some(&m), 1e-8, 500).unwrap();
        let mut ends = [spectrum.min / factor, spectrum.max / factor];
        ends.sort_by(f64::total_cmp);
        assert!(spectrum.settled, "{spectrum:?}");
        assert!((ends[0] - (4.0 - reach)).abs() < 1e-8, "{spectrum:?}");
        assert!((ends[1] - (4.0 + reach)).abs() < 1e-6, "{spectrum:?}");
    }
    assert!(check::is_positive_definite(&a).unwrap());
    assert!(!check::is_positive_definite(a.shifted(-0.03).unwrap()).unwrap());
}

#[test]
fn lanczos_stops_at_an_invariant_subspace() {
    let spectrum = Spectrum::estimate(&(3.0 * Operator::<f64>::identity(50)), None, 1e-8, 100);
    let spectrum = spectrum.unwrap();
    assert!((spectrum.min - 3.0).abs() < 1e-14 && spectrum.iterations == 1);
}
