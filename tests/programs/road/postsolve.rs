//! Each reduction on small random programs: the reduced program's answer must come back as the given one's.

use krylos::conic::{BasisStatus, ConicConfig, Problem, Status};
use krylos::{Cancellation, Result};
use krylos_program::matrix::{Csr, Matrix};
use krylos_program::presolve::{Presolved, Reduction};
use krylos_program::{Point, Program};

use super::random::random_problem;
use crate::planning::{is_optimal_basis, point_of};

const INF: f64 = f64::INFINITY;
const TOL: f64 = 1e-6;

/// The status, and the point or the ray, without presolve.
fn solve(program: &Program, vertex: bool) -> Result<(Status, Point)> {
    let ((p, a), m) = (program.stored().unwrap(), program.rows());
    let stored = |matrix: &Csr| Matrix::Stored(matrix.clone());
    let builder = Problem::builder(program.variables())
        .with_quadratic(stored(p))?
        .linear(&program.q)?;
    let builder = builder.with_rows(stored(a), &program.lower[..m], &program.upper[..m])?;
    let mut config = ConicConfig::default().tol(1e-9).vertex(vertex);
    config.solver = "interior-point:presolve=false".parse()?;
    let solution = config.solve(
        builder
            .bounds(&program.lower[m..], &program.upper[m..])?
            .build()?,
    )?;
    let mut point = point_of(&solution);
    (point.x, point.y) = (solution.x, solution.y);
    Ok((solution.status, point))
}

/// Whether the point solves the program, or its x or its y proves that none does.
fn holds(program: &Program, Point { x, y, .. }: &Point, status: Status) -> bool {
    let reach = f64::from(status == Status::Optimal);
    let (mut values, mut force, mut px) =
        (vec![0.0; y.len()], vec![0.0; x.len()], vec![0.0; x.len()]);
    program.p.apply(x, &mut px).unwrap();
    for k in 0..y.len() {
        for (j, entry) in program.entries(k) {
            values[k] += entry * x[j];
            force[j] += entry * y[k];
        }
    }
    let reached = |bound: f64| {
        if bound.is_finite() {
            reach * bound
        } else {
            bound
        }
    };
    let is_feasible = (0..y.len()).all(|k| {
        (reached(program.lower[k]) - TOL..=reached(program.upper[k]) + TOL).contains(&values[k])
    });
    let is_balanced =
        (0..x.len()).all(|j| (force[j] + reach * (px[j] + program.q[j])).abs() <= TOL);
    let priced = (0..y.len()).filter(|&k| y[k].abs() > 1e-3 * TOL);
    let support: f64 = priced
        .map(|k| {
            y[k] * if y[k] > 0.0 {
                program.upper[k]
            } else {
                program.lower[k]
            }
        })
        .sum();
    let [cost, energy] =
        [&program.q, &px].map(|v| v.iter().zip(x).map(|(v, x)| v * x).sum::<f64>());
    match status {
        Status::Optimal => is_feasible && is_balanced && (cost + energy + support).abs() <= TOL,
        Status::PrimalInfeasible => is_balanced && support < -1e3 * TOL,
        Status::DualInfeasible => is_feasible && energy <= TOL && cost < -1e3 * TOL,
        _ => false,
    }
}

#[test]
fn every_reduction_restores_x_and_y_and_rays_and_a_basis() -> Result<()> {
    const STATUSES: [Status; 3] = [
        Status::Optimal,
        Status::PrimalInfeasible,
        Status::DualInfeasible,
    ];
    let once = [
        Reduction::DependentRows { is_thorough: true },
        Reduction::DependentColumns { tol: 1e-9 },
    ];
    let all = [&Reduction::REPEATED[..], &once].concat();
    for reductions in all.chunks(1).chain([&all[..]]) {
        let mut counts = [0; 3];
        for seed in 0..20_000 {
            let problem = random_problem(seed)?;
            let (given, mut presolved) = (problem.program(), Presolved::new(problem.program()));
            let is_reduced = presolved.reduce(reductions, &Cancellation::default())?;
            if let Some(ray) = presolved.ray() {
                let is_ray = STATUSES[1..]
                    .iter()
                    .any(|&status| holds(given, ray, status));
                assert!(is_ray, "{reductions:?}, seed {seed}: {ray:?}");
            } else if is_reduced {
                let (status, mut point) = solve(presolved.program(), false)?;
                let Some(kind) = STATUSES.iter().position(|&own| own == status) else {
                    continue;
                };
                // A long ray may be accurate only beside its own terms, and postsolve cannot improve on that.
                if status != Status::Optimal && !holds(presolved.program(), &point, status) {
                    continue;
                }
                presolved.restore(&mut point, f64::from(status == Status::Optimal));
                assert!(
                    holds(given, &point, status),
                    "{reductions:?}, seed {seed}: {status}, {point:?}"
                );
                counts[kind] += 1;
                if status == Status::Optimal && problem.is_linear() {
                    let (_, mut vertex) = solve(presolved.program(), true)?;
                    // A free variable that rests at zero may stand for bounded ones, which only simplex steps can move.
                    if vertex
                        .basis
                        .iter()
                        .flatten()
                        .any(|&status| status == BasisStatus::Free)
                    {
                        continue;
                    }
                    presolved.restore(&mut vertex, 1.0);
                    assert!(
                        is_optimal_basis(given, &vertex),
                        "{reductions:?}, seed {seed}: {vertex:?}"
                    );
                }
            }
            if counts[0] >= 1000 {
                break;
            }
        }
        let least = if reductions.len() == 1 { 5 } else { 1 };
        assert!(
            counts.iter().all(|&count| count >= least),
            "{reductions:?} applied to {counts:?}"
        );
    }
    Ok(())
}

/// Minimise x₀ with xₖ = xₖ₊₁ ≥ k, beside a dense row: each step of the chain touches that row.
#[test]
fn a_long_chain_beside_a_dense_row_is_removed_whole() -> Result<()> {
    let n = 50_000;
    let mut a = Csr::zeros(0, n);
    (1..n).for_each(|k| a.push_row([(k - 1, 1.0), (k, -1.0)]));
    a.push_row((0..n).map(|k| (k, 1.0)));
    let (lower, mut upper) = (vec![0.0; n], vec![0.0; n]);
    upper[n - 1] = INF;
    let builder = Problem::builder(n).linear(Vec::from_iter((0..n).map(|k| f64::from(k == 0))))?;
    let builder = builder.with_rows(Matrix::Stored(a), &lower, &upper)?;
    let problem = builder
        .bounds(Vec::from_iter((0..n).map(|k| k as f64)), vec![INF; n])?
        .build()?;
    let mut presolved = Presolved::new(problem.program());
    presolved.reduce(&Reduction::REPEATED, &Cancellation::default())?;
    let mut point = Point::zeros(presolved.program());
    assert!(point.y.is_empty());
    presolved.restore(&mut point, 1.0);
    assert!(holds(problem.program(), &point, Status::Optimal) && point.x[0] == (n - 1) as f64);
    Ok(())
}
