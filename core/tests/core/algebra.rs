//! Compositions act as the dense matrices that they stand for.

use krylos_core::{Complex64, ErrorKind, FnOperator, LinearOperator, Operator};
use ndarray::{Array1, Axis, ShapeBuilder, concatenate, linalg::kron, s};

use crate::dense::{Matrix, adjoint, assert_acts_as, sample};

fn pair(rows: usize, columns: usize, seed: usize) -> (Operator<'static, Complex64>, Matrix) {
    let dense = sample(rows, columns, seed);
    (Operator::new(dense.clone()).unwrap(), dense)
}

#[test]
fn arrays_work_in_every_memory_order() {
    for (rows, columns) in [(0, 3), (3, 0), (1, 1), (37, 22), (9, 9)] {
        let a = sample(rows, columns, 0);
        let mut by_columns = Matrix::zeros((rows, columns).f());
        by_columns.assign(&a);
        assert_acts_as(&a, &a);
        assert_acts_as(&by_columns, &a);
        let strided = a.slice(s![..;2, ..;-1]);
        assert_acts_as(strided, &strided.to_owned());
    }
}

#[test]
fn sums_products_multiples_and_shifts() {
    let ((a, dense_a), (b, dense_b)) = (pair(4, 4, 1), pair(4, 4, 2));
    let z = Complex64::new(2.0, -3.0);
    assert_acts_as((&a + &b).unwrap(), &(&dense_a + &dense_b));
    assert_acts_as(
        (z * &a - &b * &a).unwrap(),
        &(&dense_a * z - dense_b.dot(&dense_a)),
    );
    assert_acts_as(-&a, &-&dense_a);
    assert_acts_as(a.shifted(z).unwrap(), &(&dense_a + Matrix::eye(4) * z));
    assert_acts_as(Operator::identity(4).scaled(z), &(Matrix::eye(4) * z));

    let (c, dense_c) = pair(4, 6, 3);
    assert_acts_as(
        (c.adjoint() * &a).unwrap(),
        &adjoint(&dense_c).dot(&dense_a),
    );
    let diagonal = Array1::from_iter(sample(5, 1, 4));
    assert_acts_as(
        Operator::from_diagonal(diagonal.to_vec()),
        &Matrix::from_diag(&diagonal),
    );
}

#[test]
fn blocks_kronecker_products_and_low_rank_updates() {
    let [(a, dense_a), (b, dense_b), (c, dense_c)] = [pair(3, 4, 1), pair(3, 2, 2), pair(5, 4, 3)];
    let join =
        |axis, parts: [&Matrix; 2]| concatenate(Axis(axis), &parts.map(|p| p.view())).unwrap();
    let grid = |[a, b, c, d]: [&Matrix; 4]| join(0, [&join(1, [a, b]), &join(1, [c, d])]);

    let block = Operator::block([[Some(a.clone()), Some(b.clone())], [Some(c.clone()), None]]);
    assert_acts_as(
        block.unwrap(),
        &grid([&dense_a, &dense_b, &dense_c, &Matrix::zeros((5, 2))]),
    );
    let (above, below) = (Matrix::zeros((3, 4)), Matrix::zeros((5, 2)));
    let diagonal = Operator::block_diagonal([b.clone(), c.clone()]).unwrap();
    assert_acts_as(diagonal, &grid([&dense_b, &above, &below, &dense_c]));

    let (square, dense_square) = pair(2, 2, 6);
    assert_acts_as(b.kronecker(&c).unwrap(), &kron(&dense_b, &dense_c));
    assert_acts_as(
        a.kronecker(&square).unwrap(),
        &kron(&dense_a, &dense_square),
    );

    let (v, dense_v) = pair(4, 2, 4);
    let updated = a.low_rank_update(&b, &v).unwrap();
    assert!(updated.diagonal().is_some());
    assert_acts_as(updated, &(dense_a + dense_b.dot(&adjoint(&dense_v))));
}

#[test]
fn shapes_are_checked_on_composition() {
    let (a, b) = (pair(3, 4, 1).0, pair(3, 2, 2).0);
    let refusals = [
        &a + &b,
        &a * &b,
        &a * &b + &a,
        a.shifted(Complex64::ONE),
        a.low_rank_update(&b, &b),
        Operator::block([[Some(a.clone())], [Some(b.clone())]]),
        Operator::block([[Some(a.clone()), None]]),
    ];
    for refusal in refusals {
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Shape);
    }
    let error = a
        .apply(&[Complex64::ONE; 3], &mut [Complex64::ONE; 3])
        .unwrap_err();
    assert!(error.to_string().contains("3×4"), "{error}");
}

#[test]
fn a_missing_capability_names_both_sides() {
    let closure =
        Operator::new(FnOperator::new(2, 2, |x: &[f64], y| y.copy_from_slice(x))).unwrap();
    assert!(closure.adjoint().is_err());
    assert!(
        !(&closure + Operator::identity(2))
            .unwrap()
            .properties()
            .adjoint
    );
    let error = closure.require_entries("ilu").unwrap_err().to_string();
    assert!(
        error.starts_with("ilu needs") && error.contains("a closure"),
        "{error}"
    );
}
