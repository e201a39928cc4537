//! Vertices, prices and conflicts.

mod conflicts;
mod dispatch;
mod libraries;
mod vertices;

use krylos::conic::{BasisStatus, ConicConfig, Problem, Solution, Status};
use krylos_program::{Point, Program};

const INF: f64 = f64::INFINITY;

fn vertex() -> ConicConfig {
    ConicConfig::default().vertex(true)
}

/// The rank of the constraints that are not basic, by elimination with complete pivoting.
fn active_rank(program: &Program, basis: &[BasisStatus]) -> usize {
    let active = (0..basis.len()).filter(|&k| basis[k] != BasisStatus::Basic);
    let mut rows = Vec::from_iter(active.map(|k| {
        let mut row = vec![0.0; program.variables()];
        program.entries(k).for_each(|(j, value)| row[j] = value);
        row
    }));
    let count = rows.len();
    loop {
        let places = (0..rows.len()).flat_map(|i| (0..program.variables()).map(move |j| (i, j)));
        let largest = places.max_by(|a, b| rows[a.0][a.1].abs().total_cmp(&rows[b.0][b.1].abs()));
        let Some((i, j)) = largest.filter(|&(i, j)| rows[i][j].abs() > 1e-9) else {
            return count - rows.len();
        };
        let pivot = rows.swap_remove(i);
        for row in &mut rows {
            let factor = row[j] / pivot[j];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(value, own)| *value -= factor * own);
        }
    }
}

/// Whether the point is the one that its basis gives, and its multipliers have the signs that make that optimal. Small bases
/// are also checked to be nonsingular.
pub(crate) fn is_optimal_basis(program: &Program, Point { x, y, basis, .. }: &Point) -> bool {
    let basis = basis.as_ref().unwrap();
    let (mut force, mut sizes) = (program.q.clone(), vec![1.0; x.len()]);
    let agrees = (0..basis.len()).all(|k| {
        let (mut value, mut size) = (0.0, 1.0);
        for (j, entry) in program.entries(k) {
            (value, size) = (value + entry * x[j], size + (entry * x[j]).abs());
            (force[j], sizes[j]) = (force[j] + entry * y[k], sizes[j] + (entry * y[k]).abs());
        }
        let [below, above] =
            [value - program.lower[k], program.upper[k] - value].map(|room| room / size);
        below.min(above) >= -1e-9
            && match basis[k] {
                BasisStatus::Basic => y[k].abs() <= 1e-12,
                BasisStatus::Lower => below <= 1e-9 && y[k] <= 1e-12,
                BasisStatus::Upper => above <= 1e-9 && y[k] >= -1e-12,
                BasisStatus::Free => value == 0.0 && y[k].abs() <= 1e-12,
            }
    });
    agrees
        && force
            .iter()
            .zip(sizes)
            .all(|(force, size)| force.abs() <= 1e-9 * size)
        && basis
            .iter()
            .filter(|&&status| status == BasisStatus::Basic)
            .count()
            == program.rows()
        && (x.len() > 100 || active_rank(program, basis) == x.len())
}

/// The vertex of a minimisation, as its program stores it.
pub(crate) fn point_of(solution: &Solution) -> Point {
    let mut point = Point::default();
    point.x.clone_from(&solution.x);
    point.y = (solution.prices.iter().chain(&solution.reduced_costs))
        .map(|rate| -rate)
        .collect();
    point.basis = solution.basis.as_ref().map(|basis| basis.by_constraint());
    point
}

#[track_caller]
fn assert_vertex(problem: &Problem, solution: &Solution, case: &str) {
    assert_eq!(
        (solution.status, &solution.warnings[..]),
        (Status::Optimal, &[][..]),
        "{case}"
    );
    assert!(
        solution.accuracy.error() < 1e-9,
        "{case}: {:?}",
        solution.accuracy
    );
    assert!(
        is_optimal_basis(problem.program(), &point_of(solution)),
        "{case}"
    );
}

/// Whether the interior-point method finds a point that meets the constraints of a conflict, but for the one `left_out`.
fn is_feasible_without(problem: &Problem, solution: &Solution, left_out: Option<usize>) -> bool {
    let (members, program) = (
        &solution.conflict.as_ref().unwrap().members,
        problem.program(),
    );
    let kept = members
        .iter()
        .enumerate()
        .filter(|own| Some(own.0) != left_out);
    let is_bound =
        |member: &krylos::conic::Member| member.kind == krylos::conic::MemberKind::Bounds;
    let (mut lower, mut upper) = (
        vec![-INF; program.lower.len()],
        vec![INF; program.lower.len()],
    );
    for k in
        kept.map(|(_, member)| member.index + if is_bound(member) { program.rows() } else { 0 })
    {
        (lower[k], upper[k]) = (program.lower[k], program.upper[k]);
    }
    let m = program.rows();
    let builder = Problem::builder(program.variables()).with_rows(
        program.a.clone(),
        &lower[..m],
        &upper[..m],
    );
    let part = builder
        .unwrap()
        .bounds(&lower[m..], &upper[m..])
        .unwrap()
        .build()
        .unwrap();
    match ConicConfig::default().solve(part).unwrap().status {
        Status::Optimal => true,
        Status::PrimalInfeasible => false,
        status => panic!("{status}"),
    }
}

#[track_caller]
fn assert_irreducible(problem: &Problem, solution: &Solution, case: &str) {
    let conflict = solution.conflict.as_ref().expect(case);
    assert!(
        conflict.irreducible && !is_feasible_without(problem, solution, None),
        "{case}"
    );
    for member in 0..conflict.members.len() {
        assert!(
            is_feasible_without(problem, solution, Some(member)),
            "{case}: {}",
            conflict.members[member]
        );
    }
}
