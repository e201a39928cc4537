//! Seeded random systems, against dense LU.

use faer::linalg::solvers::Solve;
use krylos::Complex64;
use krylos::ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::problems::*;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_method_agrees_with_a_dense_solve(
        order in 1usize..25,
        hermitian: bool,
        parts in prop::collection::vec((-1.0..1.0, -1.0..1.0), 25 * 26),
    ) {
        let draw = |i: usize, j: usize| Complex64::new(parts[26 * i + j].0, parts[26 * i + j].1);
        let a = Array2::from_shape_fn((order, order), |(i, j)| {
            let mirror = if hermitian { draw(j, i).conj() } else { draw(i, j) };
            (draw(i, j) + mirror) * (0.3 / order as f64) + f64::from(i == j)
        });
        let b: Vec<_> = (0..order).map(|i| draw(i, 25)).collect();
        let dense = faer::Mat::from_fn(order, order, |i, j| a[[i, j]]);
        let exact = dense.partial_piv_lu().solve(faer::ColRef::from_slice(&b));
        let exact: Vec<_> = exact.iter().copied().collect();
        for spec in every_method() {
            if hermitian || !is_among(&spec, &HERMITIAN_ONLY) {
                assert_close(&solve(&config(&spec), &a, &b).1, &exact, 1e-6, &spec);
            }
        }
    }
}
