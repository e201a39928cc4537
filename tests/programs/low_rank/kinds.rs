//! Each kind of constraint and block.

use krylos::conic::{self, SlackCheck};
use krylos::sdp::Convention;
use krylos::sdp::gallery::hamming_theta;

use super::*;

#[test]
fn a_fixed_diagonal_is_kept_exactly_and_x_gives_a_true_bound() {
    let problem = cut(60, &[]).build().unwrap();
    for solver in [
        "low-rank",
        "low-rank:rank=1",
        "low-rank:method=cg,rank=2",
        "low-rank:method=minres",
        "low-rank:method=gmres",
        "low-rank:preconditioner=cholesky",
        "low-rank:preconditioner=none",
    ] {
        let solution = check(&problem, solver, 1e-7);
        let (values, slacks) = recompute(&problem, &solution);
        assert!(
            values[1..].iter().all(|value| (value - 1.0).abs() < 1e-12),
            "{solver}"
        );
        assert!(least_eigenvalue(&slacks[0]) > -1e-13, "{solver}");
        assert_eq!(solution.slack_check, Some(SlackCheck::Factorization));
        assert_eq!(
            solution.linear_solves > 0,
            solver.contains("method") || solver.contains("precond"),
            "{solver}"
        );
    }
}

#[test]
fn the_rank_falls_to_that_of_the_solution() {
    let (side, entry) = (30, |i: usize, j: usize| {
        ((i + 1) as f64).sin() * (j as f64).cos() + 0.5
    });
    let mut builder = Problem::builder([Cone::Semidefinite(2 * side)]);
    builder.objective().identity(0, 0.5).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for (i, j) in (0..side * side)
        .map(|k| (k / side, k % side))
        .filter(|_| random.f64() < 0.6)
    {
        builder
            .constraint(entry(i, j))
            .entry(0, i, side + j, 0.5)
            .unwrap();
    }
    let v = &check(&builder.build().unwrap(), "low-rank:rank=20", 1e-7)
        .factors()
        .unwrap()[0];
    assert_eq!(v.ncols(), 2);
    assert!((0..side).all(|i| (v.row(i).dot(&v.row(side + i)) - entry(i, i)).abs() < 1e-5));
}

#[test]
fn fixed_diagonal_blocks_are_kept_exactly() {
    let count = 15;
    let mut builder = Problem::builder([Cone::Semidefinite(3 * count)]);
    builder
        .objective()
        .triplets(0, graph(3 * count, 300))
        .unwrap();
    for first in (0..count).map(|block| 3 * block) {
        for (a, b) in [(0, 0), (1, 1), (2, 2), (1, 0), (2, 0), (2, 1)] {
            let rhs = if a == b { 1.0 + a as f64 } else { 0.0 };
            builder
                .constraint(rhs)
                .entry(0, first + a, first + b, 1.0)
                .unwrap();
        }
    }
    let problem = builder.build().unwrap();
    let (values, _) = recompute(&problem, &check(&problem, "low-rank", 1e-7));
    assert!(
        values[1..]
            .iter()
            .zip(problem.rhs())
            .all(|(value, p)| (value - p).abs() < 1e-12)
    );
}

#[test]
fn a_fixed_trace_with_a_cost_of_rank_one() {
    let problem = hamming_theta(5, &[2])
        .unwrap()
        .with_convention(Convention::Sedumi);
    let (values, slacks) = recompute(&problem, &check(&problem, "low-rank", 1e-6));
    assert!((values[1] - 1.0).abs() < 1e-12 && least_eigenvalue(&slacks[0]) > -1e-12);
}

#[test]
fn a_constraint_of_rank_one() {
    let mut builder = cut(40, &[]);
    builder
        .constraint(100.0)
        .dense(0, &Array2::ones((40, 40)))
        .unwrap();
    check(&builder.build().unwrap(), "low-rank", 1e-6);
}

#[test]
fn a_bounded_diagonal_is_met_or_left_slack_as_its_cost_has_it() {
    for cost in [0.0, 3.0] {
        let mut builder = Problem::builder([Cone::Semidefinite(30), Cone::Linear(30)]);
        builder
            .objective()
            .triplets(0, graph(30, 120))
            .unwrap()
            .identity(0, cost * 0.6)
            .unwrap();
        (0..30).for_each(|i| {
            _ = builder
                .constraint(2.0)
                .entry(0, i, i, 1.0)
                .unwrap()
                .entry(1, i, i, 4.0)
                .unwrap()
        });
        check(&builder.build().unwrap(), "low-rank", 1e-7);
    }
}

#[test]
fn several_blocks_with_inequalities_and_free_variables() {
    let mut builder = cut(
        20,
        &[Cone::Linear(12), Cone::Semidefinite(5), Cone::Free(1)],
    );
    builder
        .objective()
        .identity(2, 1.0)
        .unwrap()
        .entry(1, 11, 11, 0.1)
        .unwrap()
        .entry(3, 0, 0, 0.3)
        .unwrap();
    for (k, (i, j, _)) in graph(20, 60).into_iter().take(11).enumerate() {
        builder
            .constraint(-0.3)
            .entry(0, i, j, 0.5)
            .unwrap()
            .entry(1, k, k, -1.0)
            .unwrap();
    }
    let coupled = builder
        .constraint(1.0)
        .entry(2, 0, 1, 1.0)
        .unwrap()
        .entry(0, 3, 4, 1.0)
        .unwrap();
    coupled
        .entry(1, 11, 11, 1.0)
        .unwrap()
        .entry(3, 0, 0, 1.0)
        .unwrap();
    let coupled = builder
        .constraint(2.0)
        .entry(2, 2, 3, 1.0)
        .unwrap()
        .entry(1, 11, 11, 1.0)
        .unwrap();
    coupled.entry(3, 0, 0, -1.0).unwrap();
    check(&builder.build().unwrap(), "low-rank", 1e-6);
}

#[test]
fn the_units_of_the_indices_and_the_objective_do_not_matter() {
    for (spread, cost) in [(1e4, 1e-9), (1e-3, 1e9)] {
        let unit = |i: usize| f64::powf(spread, (i % 3) as f64 - 1.0);
        let mut builder = Problem::builder([Cone::Semidefinite(30)]);
        let edges = graph(30, 90)
            .into_iter()
            .map(|(i, j, weight)| (i, j, cost * weight / (unit(i) * unit(j))));
        builder.objective().triplets(0, edges).unwrap();
        (0..30).for_each(|i| {
            _ = builder
                .constraint(unit(i))
                .entry(0, i, i, unit(i).recip())
                .unwrap()
        });
        check(&builder.build().unwrap(), "low-rank", 1e-7);
    }
}

#[test]
fn auto_takes_it_for_a_matrix_that_is_given_as_its_scalars() {
    let (n, index) = (200, |i: usize, j: usize| {
        j * 200 - j * j.saturating_sub(1) / 2 + i - j
    });
    let length = n * (n + 1) / 2;
    let mut q = vec![0.0; length];
    graph(n, 3 * n)
        .into_iter()
        .for_each(|(i, j, weight)| q[index(i, j)] = 2_f64.sqrt() * weight);
    let sparse = |rows, entries: Vec<_>| {
        krylos::SparseMatrix::from_triplets((rows, length), entries).unwrap()
    };
    let builder = conic::Problem::builder(length).linear(q).unwrap();
    let builder = builder.rows(
        sparse(n, (0..n).map(|i| (i, index(i, i), 1.0)).collect()),
        vec![1.0; n],
        vec![1.0; n],
    );
    let scalars = sparse(length, (0..length).map(|k| (k, k, 1.0)).collect());
    let problem = builder
        .unwrap()
        .cone(conic::Cone::Semidefinite, scalars, vec![0.0; length])
        .unwrap();
    let solution = ConicConfig::default()
        .solve(problem.build().unwrap())
        .unwrap();
    assert_eq!(
        (solution.status, solution.solver),
        (Status::Optimal, "low-rank")
    );
    let standard = check(&cut(n, &[]).build().unwrap(), "auto", 1e-7);
    assert!(
        (solution.accuracy.primal_objective / standard.accuracy.primal_objective - 1.0).abs()
            < 1e-6
    );
}

#[test]
#[ignore = "needs KRYLOS_DATA"]
fn gset_is_solved_with_no_solver_named() {
    let folder =
        std::path::PathBuf::from(std::env::var_os("KRYLOS_DATA").expect("KRYLOS_DATA must be set"));
    for (name, optimum) in [("G55", 11039.46040), ("G70", 9861.52388)] {
        let file = std::fs::File::open(folder.join(format!("gset/{name}.txt.gz"))).unwrap();
        let text = std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
        let numbers = Vec::from_iter(
            text.split_whitespace()
                .map(|word| word.parse::<f64>().unwrap()),
        );
        let mut builder = Problem::builder([Cone::Semidefinite(numbers[0] as usize)]);
        for &[i, j, weight] in numbers[2..].as_chunks().0 {
            let (i, j, quarter) = (i as usize - 1, j as usize - 1, weight / 4.0);
            builder
                .objective()
                .triplets(0, [(i, i, -quarter), (j, j, -quarter), (i, j, quarter)])
                .unwrap();
        }
        (0..numbers[0] as usize)
            .for_each(|i| _ = builder.constraint(1.0).entry(0, i, i, 1.0).unwrap());
        let solution = ConicConfig::default()
            .tol(1e-6)
            .solve(builder.build().unwrap().to_conic().unwrap())
            .unwrap();
        assert_eq!(
            (solution.status, solution.solver),
            (Status::Optimal, "low-rank")
        );
        assert!(
            (solution.accuracy.primal_objective / optimum + 1.0).abs() < 1e-6,
            "{name}"
        );
    }
}
