//! The sparse product, in each layout.

use krylos_core::{Complex32, Complex64, LinearOperator, Operator, Scalar, SparseMatrix, gallery};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sprs::TriMat;

use crate::dense::{Matrix, adjoint, assert_acts_as, sample};

fn assert_every_form_acts_as(dense: &Matrix) {
    let mut triplets = TriMat::new(dense.dim());
    for ((i, j), &value) in dense
        .indexed_iter()
        .filter(|entry| *entry.1 != Complex64::ZERO)
    {
        triplets.add_triplet(i, j, value);
    }
    for matrix in [triplets.to_csr::<usize>(), triplets.to_csc()] {
        assert_acts_as(&matrix, dense);
        let prepared = Operator::new(&matrix).unwrap();
        assert_eq!(prepared.properties().hermitian, *dense == adjoint(dense));
        assert_acts_as(prepared, dense);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn banded_matrices_act_as_dense_ones(
        rows in 128usize..260,
        columns in 100usize..300,
        hermitian: bool,
        offsets in prop::collection::vec(-45isize..45, 1..6),
    ) {
        let mut dense = sample(rows, if hermitian { rows } else { columns }, 1);
        for ((i, j), value) in dense.indexed_iter_mut() {
            *value *= f64::from(offsets.contains(&(j as isize - i as isize)) && (i + j) % 17 > 0);
        }
        assert_every_form_acts_as(&if hermitian { &dense + adjoint(&dense) } else { dense });
    }

    #[test]
    fn scattered_matrices_act_as_dense_ones(rows in 0usize..110, columns in 0usize..70, gap in 1usize..9) {
        let mut dense = sample(rows, columns, 2);
        for ((i, j), value) in dense.indexed_iter_mut() {
            *value *= f64::from((i * i + 3 * j * j + i * j).is_multiple_of(gap));
        }
        assert_every_form_acts_as(&dense);
    }
}

#[test]
fn a_threaded_product_equals_the_plain_one() {
    for velocity in [0.0, 30.0] {
        let matrix = gallery::convection_diffusion::<f64>(3, 35, velocity).unwrap();
        let x: Vec<f64> = (0..matrix.rows()).map(|i| (i as f64).sin()).collect();
        let (mut plain, mut fast) = (x.clone(), x.clone());
        matrix.apply(&x, &mut plain).unwrap();
        Operator::new(&matrix)
            .unwrap()
            .apply(&x, &mut fast)
            .unwrap();
        assert!(
            plain
                .iter()
                .zip(fast)
                .all(|(plain, fast)| (plain - fast).abs() < 1e-13)
        );
    }
}

#[test]
fn a_slice_of_rows_keeps_its_own_numbering() {
    let matrix = gallery::poisson::<f64>(1, 5).unwrap();
    let mut y = [0.0; 2];
    let rows = Operator::new(matrix.slice_outer(3..5)).unwrap();
    rows.apply(&[0.0, 0.0, 1.0, 10.0, 100.0], &mut y).unwrap();
    assert_eq!(y, [-81.0, 190.0]);
}

#[test]
fn repeated_triplets_are_summed_and_bad_ones_refused() {
    let matrix = SparseMatrix::from_triplets((2, 2), [(0, 0, 1.0), (1, 1, 4.0), (0, 0, 2.0)]);
    assert_eq!(matrix.unwrap().diagonal(), Some(vec![3.0, 4.0]));
    assert!(SparseMatrix::from_triplets((2, 2), [(2, 0, 1.0)]).is_err());
    assert!(SparseMatrix::from_csr((1, 2), vec![0, 1], vec![2], vec![1.0]).is_err());
    assert!(SparseMatrix::from_csr((2, 2), vec![0, 5, 1], vec![0], vec![1.0]).is_err());

    let sparse = SparseMatrix::from_triplets((3, 3), [(2, 1, f64::NAN)]).unwrap_err();
    let dense =
        Operator::new(ndarray::array![[0.0, 0.0], [0.0, 0.0], [0.0, f64::NAN]]).unwrap_err();
    for error in [sparse, dense] {
        assert!(
            error.to_string().contains("NaN in row 3, column 2"),
            "{error}"
        );
    }
}

/// Slices of rows keep 16-bit column offsets as long as those fit, packed among the values.
#[test]
fn the_product_is_right_on_either_side_of_the_widest_short_offset() {
    fn check<T: Scalar>(reach: usize) {
        let (height, width) = (261, reach + 200);
        let number = |k: usize| T::from_parts(k as f64, 1.0);
        // The second window of 64 rows is empty, and every seventh row is padded.
        let row = |i: usize| {
            let columns = [0, 1 + i, reach].map(|offset| i / 64 * 40 + offset);
            let entries = columns.map(|j| (i, j, number(i + 1))).into_iter();
            entries.take(3 - usize::from(i.is_multiple_of(7)))
        };
        let entries = (0..height).filter(|i| i / 64 != 1).flat_map(row);
        let a = SparseMatrix::from_triplets((height, width), entries.clone());
        let x = Vec::from_iter((0..width).map(number));
        let mut found = vec![T::from_real(f64::NAN); height];
        let mut expected = vec![T::ZERO; height];
        entries.for_each(|(i, j, value)| expected[i] += value * x[j]);
        let a = Operator::new(a.unwrap()).unwrap();
        a.apply(&x, &mut found).unwrap();
        assert_eq!(found, expected);
    }
    for reach in [65_535, 65_536] {
        check::<f32>(reach);
        check::<f64>(reach);
        check::<Complex32>(reach);
        check::<Complex64>(reach);
    }
}

#[test]
fn one_triangle_of_a_large_hermitian_matrix_gives_the_whole_product() {
    let (n, mut random) = (70_011, fastrand::Rng::with_seed(1));
    let mut entries = Vec::new();
    // Some windows of rows have nothing below the diagonal, and some rows nothing on it.
    for i in (1..n).filter(|i| i / 64 % 50 != 7) {
        for _ in 0..random.usize(7..11) {
            let j = i - random.usize(1..=i.min(3000));
            let value = Complex64::new(f64::from(random.i8(..)), f64::from(random.i8(..)));
            entries.extend([(i, j, value), (j, i, value.conj())]);
        }
        entries.extend((i % 5 > 0).then_some((i, i, Complex64::new(3.0, 0.0))));
    }
    let x = Vec::from_iter((0..n).map(|j| Complex64::new((j % 17) as f64, (j % 5) as f64)));
    let mut expected = vec![Complex64::ZERO; n];
    (entries.iter()).for_each(|&(i, j, value)| expected[i] += value * x[j]);
    let dot: Complex64 = x.iter().zip(&expected).map(|(x, y)| x.conj() * y).sum();

    let a = Operator::new(SparseMatrix::from_triplets((n, n), entries).unwrap()).unwrap();
    for threads in [1, 3] {
        let mut found = vec![Complex64::new(f64::NAN, 0.0); n];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        assert_eq!(
            pool.unwrap()
                .install(|| a.apply_dot(&x, &mut found))
                .unwrap(),
            dot
        );
        assert!(found == expected);
    }
}
