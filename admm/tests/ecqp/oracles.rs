//! Oracles derived from sparse matrices, from factorisations and from closures.

use krylos_admm::{Ecqp, Factorizations, Saddle, Shifted, gallery};
use krylos_core::{Operator, SparseMatrix};
use krylos_precond::Cholesky;
use ndarray::Array1;

use crate::reference::{
    Dense, Matrix, assert_near, cholesky, dense, inverse, opaque, parse, small, solve,
    symmetric_eigen,
};

fn with_vectors_of<'a>(saddle: Saddle<'a, f64>, source: &Ecqp) -> Ecqp<'a> {
    let [c, p, d] = source.vectors();
    Ecqp::from_saddle(saddle)
        .unwrap()
        .with_c(c)
        .unwrap()
        .with_p(p)
        .unwrap()
        .with_d(d)
        .unwrap()
}

#[track_caller]
fn assert_oracles_are_right(problem: &Ecqp) {
    let (paper, saddle, recipe) = (Dense::of(problem), problem.saddle(), &Cholesky::default());
    let (Dense { d, a, b, .. }, schur) = (&paper, paper.schur());
    let [shifted, resolvent] = saddle.shifted(0.3, recipe).unwrap();
    for (oracle, inverted) in [
        (saddle.objective_inverse(recipe).unwrap(), d.clone()),
        (saddle.gram_inverse(recipe).unwrap(), b.t().dot(b)),
        (shifted, d / 0.3 + a.t().dot(a)),
        (resolvent, Matrix::eye(a.nrows()) + 0.3 * &schur),
        (saddle.schur_inverse(recipe).unwrap(), schur),
    ] {
        assert_near(&dense(&oracle), &inverse(&inverted), 1e-8);
    }
    let (bounds, [mu, l]) = (saddle.bounds(recipe).unwrap(), paper.bounds());
    assert!(
        (bounds.min() / mu - 1.0).abs() < 0.1 && (bounds.max() / l - 1.0).abs() < 0.1,
        "{bounds:?}, not {mu} and {l}"
    );
}

/// A banded problem with ℓ = `l`. Its last row of A is dense, as is its first column, and so is the last
/// row of B, without which B's last column would be zero.
fn with_dense_lines(l: usize, off_diagonal: f64) -> Ecqp<'static> {
    let (n, m) = (l + l / 10, l * 3 / 4);
    let wave = |i: usize| (i as f64).sin() / (l as f64).sqrt();
    let neighbours = (1..n).flat_map(|i| [(i, i - 1, off_diagonal), (i - 1, i, off_diagonal)]);
    let d = (0..n)
        .map(|i| (i, i, 2.0 + (i % 7) as f64))
        .chain(neighbours);
    let band = (0..l).flat_map(|i| [(i, i, 3.0), (i, i + 1, -1.0), (i, 0, wave(i))]);
    let a = band.chain((0..n).map(|j| (l - 1, j, wave(3 * j))));
    let band = (0..m - 1).flat_map(|j| [(j, j, 2.0), (j + 2, j, 1.0)]);
    let b = band.chain((0..m).map(|j| (l - 1, j, 0.1 + wave(j).abs())));
    let problem = Ecqp::new(
        SparseMatrix::from_triplets((n, n), d).unwrap(),
        SparseMatrix::from_triplets((l, n), a).unwrap(),
        SparseMatrix::from_triplets((l, m), b).unwrap(),
    );
    problem
        .unwrap()
        .with_c(vec![1.0; n])
        .unwrap()
        .with_d(vec![1.0; l])
        .unwrap()
}

#[test]
fn oracles_from_matrices_agree_with_dense_inverses() {
    assert_oracles_are_right(&small());
    assert_oracles_are_right(&gallery::hard(5, 100.0, 0).unwrap());
    assert_oracles_are_right(&gallery::control(9, 1e-2).unwrap());
    assert_oracles_are_right(&with_dense_lines(200, 0.0));
    assert_oracles_are_right(&with_dense_lines(200, -0.9));
}

#[test]
fn oracles_from_assumption_17_agree_with_dense_inverses() {
    let problem = small();
    let computed = Factorizations::compute(problem.saddle()).unwrap();
    assert_oracles_are_right(&small().with_factorizations(&computed).unwrap());

    let paper = Dense::of(&problem);
    let (values, vectors) = symmetric_eigen(&inverse(&paper.schur()));
    let (of_b, of_d) = (cholesky(&paper.b.t().dot(&paper.b)), cholesky(&paper.d));
    let given = Factorizations::new(of_b.view(), of_d.view(), vectors.view(), &values).unwrap();
    assert_oracles_are_right(&problem.with_factorizations(&given).unwrap());

    let other = gallery::random(24, 16, 7, 0.5, 0)
        .unwrap()
        .with_factorizations(&given);
    assert!(other.unwrap_err().to_string().contains("16×16"));
}

#[test]
fn dense_rows_and_columns_leave_memory_linear_in_the_size() {
    for off_diagonal in [0.0, -0.9] {
        let problem = with_dense_lines(20_000, off_diagonal);
        for formulation in ["fixed-point", "schur"] {
            let config = format!("formulation = '{formulation}'");
            let used =
                allocation_counter::measure(|| assert!(solve(&problem, &config).1.converged()));
            // One dense matrix of this order would take 3,200 MB.
            assert!(
                used.bytes_max < 60_000_000,
                "{formulation}: {} bytes",
                used.bytes_max
            );
        }
    }
}

#[test]
fn the_six_oracles_of_admm_are_enough_even_to_choose_beta() {
    let problem = gallery::random(60, 45, 20, 1.5, 2).unwrap();
    let (paper, blocks) = (Dense::of(&problem), problem.saddle());
    let Dense { d, a, b, .. } = &paper;
    let saddle = Saddle::new(opaque(blocks.d()), opaque(blocks.a()), opaque(blocks.b())).unwrap();
    let saddle = saddle.with_gram_inverse(inverse(&b.t().dot(b))).unwrap();
    let saddle = saddle.with_shifted(|beta| Shifted::new(inverse(&(d / beta + a.t().dot(a)))));
    let black_box = with_vectors_of(saddle, &problem);

    let ([mu, l], mut solver) = (paper.bounds(), parse("").setup(&black_box).unwrap());
    assert!((solver.beta().unwrap() / (mu * l).sqrt() - 1.0).abs() < 0.1);
    let mut point = vec![0.0; problem.order()];
    assert!(solver.solve(&mut point).unwrap().converged());
    assert!(paper.relative_residual(&point.into()) < 1.1e-8);
}

#[test]
fn inner_solves_can_be_iterative_with_or_without_entries() {
    let problem = small();
    let (paper, blocks) = (Dense::of(&problem), problem.saddle());
    let closures = Saddle::new(opaque(blocks.d()), opaque(blocks.a()), opaque(blocks.b())).unwrap();
    let exact = "factorization=(inverse:method=cg,rtol=1e-11)";
    let rough = "factorization=(solver:method=cg,rtol=1e-3)";
    let [mu, l] = paper.bounds();
    for problem in [with_vectors_of(closures, &problem), problem.clone()] {
        for config in [
            format!("preconditioner = 'admm:{exact}'"),
            format!("preconditioner = 'constraint-2:{exact}'; method = 'cg'"),
            format!("preconditioner = 'admm:{rough}'; formulation = 'kkt'; method = 'fgmres'"),
        ] {
            let (point, report) = solve(&problem, &config);
            assert!(report.converged(), "{config}: {report}");
            assert_near(&point, &paper.solution(), 1e-5);
        }
        let solver = parse(&format!("preconditioner = 'admm:{exact}'"))
            .setup(&problem)
            .unwrap();
        assert!((solver.beta().unwrap() / (mu * l).sqrt() - 1.0).abs() < 0.1);
    }
}

#[test]
fn beta_is_exact_for_a_diagonal_objective_under_the_identity() {
    let d = Operator::from_diagonal(Array1::linspace(4.0, 900.0, 500).to_vec());
    let a = sprs::CsMat::<f64>::eye(500);
    let problem = Ecqp::new(d, a, Matrix::ones((500, 1))).unwrap();
    assert!((parse("").setup(&problem).unwrap().beta().unwrap() - 60.0).abs() < 1e-12);
}

#[test]
fn generators_repeat_with_their_seed() {
    let [first, again, other] =
        [5, 5, 6].map(|seed| Dense::of(&gallery::random(8, 5, 2, 1.0, seed).unwrap()));
    assert!(first.kkt() == again.kkt() && first.rhs == again.rhs && first.d != other.d);
    let flat = Dense::of(&gallery::random(8, 5, 2, 0.0, 1).unwrap());
    assert_near(&flat.schur(), &Matrix::eye(5), 1e-14);
    assert_near(&flat.b.t().dot(&flat.b), &Matrix::eye(2), 1e-14);
}
