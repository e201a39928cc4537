//! Each preconditioner is what its name says.

use krylos::ndarray::array;
use krylos::{Complex64, FnOperator, LinearOperator, Operator, Scalar, gallery};

use crate::matrices::*;
use crate::registry::{Takes, recipe};

/// M itself.
fn matrix_of<T: krylos::NamedScalar>(text: &str, a: &Dense<T>) -> Dense<T> {
    inverse(&dense(&sparse(a).precondition(&recipe(text)).unwrap()))
}

fn masked<T: Scalar>(a: &Dense<T>, keep: impl Fn(usize, usize) -> bool) -> Dense<T> {
    Dense::from_shape_fn(
        a.dim(),
        |(i, j)| if keep(i, j) { a[(i, j)] } else { T::ZERO },
    )
}

#[test]
fn the_jacobis_take_the_diagonal_and_its_blocks() {
    let a = dominant::<Complex64>(Takes::General, 14, 0.6, 1);
    let diagonal = masked(&a, |i, j| i == j);
    assert!(distance(&matrix_of("jacobi", &a), &diagonal) < 1e-14);
    let moduli = diagonal.map(|d| Complex64::from(d.norm()));
    assert!(distance(&matrix_of("jacobi:absolute=true", &a), &moduli) < 1e-14);
    for size in [1, 4, 14, 99] {
        let m = matrix_of(&format!("block-jacobi:size={size}"), &a);
        assert!(distance(&m, &masked(&a, |i, j| i / size == j / size)) < 1e-13);
    }
    let exchange = array![[0.0, 2.0], [3.0, 0.0]];
    assert!(distance(&matrix_of("block-jacobi", &exchange), &exchange) < 1e-14);
}

#[test]
fn ssor_is_its_formula() {
    for kind in [Takes::Positive, Takes::General] {
        let (a, omega) = (dominant::<Complex64>(kind, 12, 0.5, 2), 1.3);
        let diagonal = masked(&a, |i, j| i == j);
        let lower = &diagonal + masked(&a, |i, j| i > j).map(|entry| entry * omega);
        let upper = &diagonal + masked(&a, |i, j| i < j).map(|entry| entry * omega);
        let m = product(&product(&lower, &inverse(&diagonal)), &upper);
        let m = m.map(|entry| entry / (omega * (2.0 - omega)));
        assert!(distance(&matrix_of("ssor:omega=1.3", &a), &m) < 1e-13);
    }
}

#[test]
fn factors_with_no_fill_agree_with_the_matrix_on_its_pattern_alone() {
    for (name, kind) in [
        ("ilu", Takes::General),
        ("ilu", Takes::Hermitian),
        ("ic", Takes::Positive),
    ] {
        let a = dominant::<Complex64>(kind, 25, 0.2, 3);
        let m = matrix_of(name, &a);
        assert!(distance(&masked(&m, |i, j| a[(i, j)] != Complex64::ZERO), &a) < 1e-13);
        assert!(distance(&m, &a) > 1e-3, "{name} must drop the fill");
    }
}

#[test]
fn ilu_agrees_with_a_matrix_that_has_a_dense_row_and_column() {
    let full = dominant::<f64>(Takes::General, 100, 1.0, 3);
    let keep = |i: usize, j: usize| i == 0 || j == 0 || i.abs_diff(j) <= 1;
    let a = masked(&full, keep);
    assert!(distance(&masked(&matrix_of("ilu", &a), keep), &a) < 1e-13);
}

#[test]
fn ic_shifts_its_way_past_the_negative_pivot_of_kershaws_matrix() {
    let a = sparse(&array![
        [3.0, -2.0, 0.0, 2.0],
        [-2.0, 3.0, -2.0, 0.0],
        [0.0, -2.0, 3.0, -2.0],
        [2.0, 0.0, -2.0, 3.0]
    ]);
    assert!(
        a.precondition(&recipe("ilu"))
            .unwrap()
            .properties()
            .indefinite
    );
    assert!(krylos::check::is_positive_definite(a.precondition(&recipe("ic")).unwrap()).unwrap());
    assert!(iterations("cg", "ic", &a) <= 4);
}

#[test]
fn ilut_and_lu_undo_any_order_and_scale_of_the_rows() {
    let a = dominant::<Complex64>(Takes::General, 31, 0.15, 4);
    let scrambled = Dense::from_shape_fn(a.dim(), |(i, j)| {
        a[((7 * i + 3) % 31, j)] * 10f64.powi(i as i32 - 15)
    });
    let (operator, x) = (sparse(&scrambled), random(31, 1));
    for name in ["lu", "ilut:drop_tolerance=0,fill=100"] {
        let m = operator.precondition(&recipe(name)).unwrap();
        assert!(
            distance(&image(&m, &image(&operator, &x)), &x) < 1e-9,
            "{name}"
        );
    }
}

#[test]
fn ilut_keeps_more_when_allowed_to() {
    let a = poisson::<f64>(2, 40);
    let counts = ["ilut:fill=1", "ilut:drop_tolerance=1e-2", "ilut"]
        .map(|name| iterations("gmres", name, &a));
    assert!(counts[0] > counts[1] && counts[1] > counts[2], "{counts:?}");
}

#[test]
fn ilut_is_stable_under_strong_convection() {
    for velocity in [100.0, 600.0, 3000.0] {
        let a = gallery::convection_diffusion::<f64>(2, 60, velocity).unwrap();
        assert!(iterations("gmres", "ilut", &Operator::new(a).unwrap()) <= 10);
    }
}

#[cfg(feature = "ldl")]
#[test]
fn ldl_factors_a_saddle_point_matrix_with_a_zero_block() {
    let mut a = dominant::<Complex64>(Takes::Positive, 12, 0.9, 5);
    for i in 0..3 {
        a.row_mut(i).fill(Complex64::ZERO);
        a.column_mut(i).fill(Complex64::ZERO);
        (a[(i, i + 4)], a[(i + 4, i)]) = (Complex64::I, -Complex64::I);
    }
    assert!(distance(&matrix_of("ldl", &a), &a) < 1e-12);
    assert!(
        sparse(&a)
            .precondition(&recipe("ldl"))
            .unwrap()
            .properties()
            .indefinite
    );
}

#[test]
fn chebyshevs_residual_is_the_chebyshev_polynomial() {
    let eigenvalues = [1.0, 2.5, 4.0, 7.7, 9.0];
    let a = Operator::from_diagonal(eigenvalues.to_vec());
    for degree in 0..6 {
        let text = format!("chebyshev:jacobi=false,min=1,max=9,degree={degree}");
        let found = image(&a.precondition(&recipe(&text)).unwrap(), &[1.0; 5]);
        let steps = degree as f64 + 1.0;
        let peak = (steps * 1.25f64.acosh()).cosh();
        let expected =
            eigenvalues.map(|x: f64| (1.0 - (steps * ((5.0 - x) / 4.0).acos()).cos() / peak) / x);
        assert!(distance(&found, &expected) < 1e-14);
    }
}

#[test]
fn chebyshev_needs_only_products() {
    for sign in [1.0, -1.0] {
        let matrix = poisson::<f64>(2, 30).scaled(sign);
        let closure = FnOperator::new(900, 900, |x: &[f64], y: &mut [f64]| {
            matrix.apply(x, y).unwrap()
        });
        let a = Operator::new(closure).unwrap();
        assert!(3 * iterations("cg", "chebyshev", &a) < iterations("cg", "none", &a));
    }
}
