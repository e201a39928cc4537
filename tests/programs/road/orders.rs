//! The orders and the shared solves of a KKT matrix's factor, on the Laplacian of a grid.

use std::sync::Arc;

use krylos::Cancellation;
use krylos_factor::supernodal::{Analysis, Elimination, Heuristic, Ldl, Pivots, Remainder};
use krylos_program::matrix::Csr;

const SIDE: usize = 150;

/// The lower triangle.
fn grid() -> Csr {
    let mut lower = Csr::zeros(0, SIDE * SIDE);
    for k in 0..SIDE * SIDE {
        let neighbours = [(k >= SIDE).then(|| k - SIDE), (k % SIDE > 0).then(|| k - 1)];
        lower.push_row(
            neighbours
                .into_iter()
                .flatten()
                .map(|j| (j, -1.0))
                .chain([(k, 4.1)]),
        );
    }
    lower
}

#[test]
fn every_order_is_sparse_and_gives_the_same_solution_on_two_threads() {
    let (lower, never) = (grid(), &Cancellation::default());
    let (matrix, expected) = (
        lower.triangle(),
        Vec::from_iter((0..lower.rows()).map(|k| (k as f64).sin())),
    );
    let mut b = Vec::from_iter(expected.iter().map(|x| -4.1 * x));
    let mut product = b.clone();
    lower.apply(&expected, &mut product);
    lower.add_transposed(&expected, &mut b);
    b.iter_mut()
        .zip(product)
        .for_each(|(b, product)| *b += product);

    let by_degree = Elimination::in_order(matrix, &Heuristic::Degree.order(matrix, never).unwrap());
    let remainder = Remainder::of(matrix, by_degree.thin_rows(7), f64::INFINITY).unwrap();
    // About every second node of a grid goes before any column has grown.
    let share = remainder.order() as f64 / lower.rows() as f64;
    assert!(share < 0.55, "{share}");
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    for heuristic in [
        Heuristic::Degree,
        Heuristic::Fill(f64::INFINITY),
        Heuristic::Dissection,
    ] {
        let elimination = remainder.eliminate(matrix, heuristic, never).unwrap();
        assert!(
            elimination.flops() < 1.3 * by_degree.flops(),
            "{heuristic:?}"
        );
        let (mut x, mut spare) = (b.clone(), Vec::new());
        threads.install(|| {
            let analysis = Analysis::new(matrix, elimination).for_many_factorizations();
            let mut ldl = Ldl::new(Arc::new(analysis), "the grid").unwrap();
            assert_eq!(
                ldl.factor(&lower.values, Pivots::Positive, never).unwrap(),
                None
            );
            ldl.solve_shared(&mut x, &mut b.clone(), &mut spare);
        });
        assert!(!spare.is_empty(), "{heuristic:?} has not shared the solve");
        assert!(
            x.iter()
                .zip(&expected)
                .all(|(x, expected)| (x - expected).abs() < 1e-12),
            "{heuristic:?}"
        );
    }
}

#[test]
fn minimum_fill_gives_up_only_on_an_order_that_takes_too_many_flops() {
    let (lower, never) = (grid(), &Cancellation::default());
    let order = |flops| {
        Heuristic::Fill(flops)
            .order(lower.triangle(), never)
            .unwrap()
    };
    let whole = order(f64::INFINITY);
    let flops = Elimination::in_order(lower.triangle(), &whole).flops();
    assert_eq!(order(flops), whole);
    let mut poor = order(0.1 * flops);
    assert_ne!(poor, whole);
    poor.sort_unstable();
    assert!(poor.into_iter().eq(0..lower.rows() as u32));
}
