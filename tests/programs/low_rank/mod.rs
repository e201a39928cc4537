//! The engine on a factor. Its answers are checked here on dense matrices, and against the interior-point method's.

mod factors;
mod kinds;
mod limits;

use krylos::conic::{ConicConfig, Solution, Status};
use krylos::ndarray::Array2;
use krylos::sdp::{Cone, Problem, ProblemBuilder, SdpConfig};

fn config(solver: &str) -> ConicConfig {
    let mut config = ConicConfig::default();
    config.solver = solver.parse().unwrap();
    config
}

/// Distinct pairs, each with a weight between −1 and 1.
fn graph(nodes: usize, edges: usize) -> Vec<(usize, usize, f64)> {
    let mut random = fastrand::Rng::with_seed(nodes as u64);
    let mut pairs =
        Vec::from_iter((0..edges).map(|_| (random.usize(..nodes), random.usize(..nodes))));
    pairs.retain(|(i, j)| i != j);
    pairs
        .iter_mut()
        .for_each(|pair| *pair = (pair.0.max(pair.1), pair.0.min(pair.1)));
    pairs.sort_unstable();
    pairs.dedup();
    pairs
        .into_iter()
        .map(|(i, j)| (i, j, 2.0 * random.f64() - 1.0))
        .collect()
}

/// Max-cut's relaxation on the first block.
fn cut(nodes: usize, others: &[Cone]) -> ProblemBuilder {
    let mut builder = Problem::builder([&[Cone::Semidefinite(nodes)], others].concat());
    builder
        .objective()
        .triplets(0, graph(nodes, 3 * nodes))
        .unwrap();
    (0..nodes).for_each(|i| _ = builder.constraint(1.0).entry(0, i, i, 1.0).unwrap());
    builder
}

/// The objective and each constraint's value at the solution's factors, and the slack at its x.
fn recompute(problem: &Problem, solution: &Solution) -> (Vec<f64>, Vec<Array2<f64>>) {
    let (mut factors, mut scalars) = (
        solution.factors().unwrap().into_iter(),
        solution.scalar_y.iter(),
    );
    let blocks = Vec::from_iter(problem.cones().iter().map(|cone| {
        match cone {
            Cone::Semidefinite(_) => factors.next().map(|v| v.dot(&v.t())).unwrap(),
            _ => Array2::from_diag(
                &scalars
                    .by_ref()
                    .take(cone.order())
                    .map(|y| -y)
                    .collect::<krylos::ndarray::Array1<_>>(),
            ),
        }
    }));
    let mut slacks = Vec::from_iter(blocks.iter().map(|block| Array2::zeros(block.dim())));
    let mut values = vec![0.0; 1 + problem.constraint_count()];
    for term in problem.terms() {
        let [matrix, block, i, j] =
            [term.matrix, term.block, term.row, term.column].map(|index| index as usize);
        let weight = matrix.checked_sub(1).map_or(1.0, |k| -solution.x[k]);
        for at in [(i, j), (j, i)].into_iter().take(1 + usize::from(i != j)) {
            values[matrix] += term.value * blocks[block][at];
            slacks[block][at] += weight * term.value;
        }
    }
    (values, slacks)
}

fn least_eigenvalue(matrix: &Array2<f64>) -> f64 {
    let matrix = faer::Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]);
    matrix.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[0]
}

#[track_caller]
fn check(problem: &Problem, solver: &str, tol: f64) -> Solution {
    let solution = config(solver)
        .tol(tol)
        .solve(problem.to_conic().unwrap())
        .unwrap();
    assert_eq!(
        (solution.status, solution.solver),
        (Status::Optimal, "low-rank"),
        "{solver}: {solution:?}"
    );
    let (values, slacks) = recompute(problem, &solution);
    let length = |vector: &mut dyn Iterator<Item = f64>| vector.fold(0.0, f64::hypot);
    let errors = length(
        &mut values[1..]
            .iter()
            .zip(problem.rhs())
            .map(|(value, p)| value - p),
    );
    assert!(
        errors <= tol * (1.0 + length(&mut problem.rhs().iter().copied())),
        "{solver}: {errors:e}"
    );
    let costs = length(
        &mut problem
            .terms()
            .iter()
            .filter(|term| term.matrix == 0)
            .map(|term| term.value),
    );
    assert!(
        slacks
            .iter()
            .all(|slack| least_eigenvalue(slack) >= -2.0 * tol * (1.0 + costs)),
        "{solver}"
    );
    let optimum = SdpConfig::default()
        .tol(1e-9)
        .solve(problem)
        .unwrap()
        .accuracy
        .primal_objective;
    assert!(
        (values[0] - optimum).abs() <= 5.0 * tol * optimum.abs(),
        "{solver}: {} is not {optimum}",
        values[0]
    );
    solution
}
