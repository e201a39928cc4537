//! The solvers of the KKT systems, built in and a user's own.

use std::sync::atomic::{AtomicUsize, Ordering};

use krylos::conic::solvers::kkt::{KktFactor, KktMatrix, KktSolver};
use krylos::{Cancellation, Result};
use ndarray::s;
use serde::{Deserialize, Serialize};

use crate::interior::planted::*;
use crate::interior::*;

static ANALYSES: AtomicUsize = AtomicUsize::new(0);

/// An LDL' without pivoting, which a quasi-definite matrix always has.
#[derive(Debug, Serialize, Deserialize)]
struct DenseLdl {}

/// L below the diagonal, and D on it.
struct DenseFactor(Array2<f64>);

#[typetag::serde(name = "dense-ldl")]
impl KktSolver for DenseLdl {
    fn analyze(&self, matrix: &KktMatrix, _: &Cancellation) -> Result<Box<dyn KktFactor>> {
        ANALYSES.fetch_add(1, Ordering::Relaxed);
        Ok(Box::new(DenseFactor(Array2::eye(matrix.order()))))
    }
}

impl KktFactor for DenseFactor {
    fn factor(&mut self, matrix: &KktMatrix, _: &Cancellation) -> Result<()> {
        let l = &mut self.0;
        l.fill(0.0);
        for i in 0..matrix.order() {
            let (columns, values) = matrix.row(i);
            columns
                .iter()
                .zip(values)
                .for_each(|(&j, &value)| l[(i, j as usize)] = value);
            for j in 0..=i {
                let known: f64 = (0..j).map(|k| l[(i, k)] * l[(k, k)] * l[(j, k)]).sum();
                l[(i, j)] = (l[(i, j)] - known) / if j < i { l[(j, j)] } else { 1.0 };
            }
            if (l[(i, i)] > 0.0) != matrix.is_positive(i) {
                return Err(krylos::Error::numerical("a pivot has the wrong sign"));
            }
        }
        Ok(())
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<()> {
        let (l, n) = (&self.0, x.len());
        for i in 0..n {
            x[i] -= (0..i).map(|k| l[(i, k)] * x[k]).sum::<f64>();
        }
        for i in (0..n).rev() {
            x[i] = x[i] / l[(i, i)] - (i + 1..n).map(|k| l[(k, i)] * x[k]).sum::<f64>();
        }
        Ok(())
    }
}

#[test]
fn every_kkt_solver_and_refinement_solves_every_kind_of_program() {
    for setting in [
        "kkt=auto",
        "kkt=ldl",
        "kkt=normal-equations",
        "kkt=dual-normal-equations",
        "method=gmres",
    ] {
        let solver = format!("interior-point:{setting}");
        for (k, family) in [
            LINEAR,
            QUADRATIC,
            SECOND_ORDER,
            EXPONENTIAL,
            POWER,
            SEMIDEFINITE,
            MIXED,
        ]
        .into_iter()
        .enumerate()
        {
            for plant in [Plant::Solution, Plant::Infeasibility, Plant::Unboundedness] {
                let (program, truth) = planted(family, plant, 100);
                program.assert_right(
                    &program.solve(&solver),
                    truth,
                    &format!("{solver}, family {k}"),
                );
            }
        }
    }
}

#[test]
fn krylov_solves_what_has_a_diagonal_side_and_refuses_the_rest() {
    for family in [LINEAR, QUADRATIC, SEMIDEFINITE] {
        for plant in [Plant::Solution, Plant::Infeasibility, Plant::Unboundedness] {
            for solver in [
                "interior-point:kkt=krylov",
                "interior-point:kkt=(krylov:method=minres)",
            ] {
                let (program, truth) = planted(family, plant, 100);
                program.assert_right(&program.solve(solver), truth, solver);
            }
        }
    }
    let (program, _) = planted(SECOND_ORDER, Plant::Solution, 100);
    let error = config("interior-point:kkt=krylov")
        .solve(program.problem())
        .unwrap_err();
    assert!(error.to_string().contains("second-order"), "{error}");
}

#[test]
fn krylov_follows_new_values_in_the_same_pattern() {
    let (program, _) = planted(LINEAR, Plant::Solution, 3);
    let mut solver = config("interior-point:kkt=krylov,presolve=false")
        .setup(program.problem())
        .unwrap();
    solver.solve().unwrap();
    let changed = program.scaled(1.0, 1);
    let (problem, cold) = (changed.problem(), changed.solve("auto"));
    let a = problem.a().unwrap();
    let update = krylos::conic::Update::default()
        .a(&a)
        .q(problem.q())
        .lower(problem.lower())
        .upper(problem.upper());
    solver.update(update).unwrap();
    let (solution, notes) = solve_with_notes(&mut solver);
    changed.assert_right(&solution, Ok(cold.accuracy.primal_objective), "krylov");
    assert_eq!(notes, "starting near the earlier point, without presolve");
}

#[test]
fn a_user_s_kkt_solver_goes_by_name_and_analyses_once() {
    let (program, truth) = planted(QUADRATIC, Plant::Solution, 1);
    let mut solver = config("interior-point:kkt=dense-ldl")
        .setup(program.problem())
        .unwrap();
    for _ in 0..2 {
        program.assert_right(solver.solve().unwrap(), truth, "dense-ldl");
    }
    assert_eq!(ANALYSES.load(Ordering::Relaxed), 1);
    let (program, truth) = planted(MIXED, Plant::Solution, 1);
    program.assert_right(
        &program.solve("interior-point:kkt=dense-ldl"),
        truth,
        "dense-ldl",
    );
}

#[test]
fn an_unknown_kkt_solver_is_refused_with_the_known_ones() {
    let text = "[solver]\ntype = 'interior-point'\nkkt = 'normal'";
    let error = ConicConfig::from_toml(text).unwrap_err().to_string();
    assert!(error.contains("normal-equations"), "{error}");
}

#[test]
fn a_large_second_order_cone_is_not_made_dense() {
    // The distance from the point of ones to the plane Σx = 0 is √n. A dense block would take 3 GB.
    let n = 20_000;
    let mut plane = Array2::<f64>::ones((1, n + 1));
    plane[(0, 0)] = 0.0;
    let ones = plane.row(0).to_owned();
    let problem = Problem::builder(n + 1)
        .linear((1.0 - &ones).to_vec())
        .and_then(|builder| {
            builder.cone(
                Cone::SecondOrder,
                sprs::CsMat::<f64>::eye(n + 1),
                ones.to_vec(),
            )
        })
        .and_then(|builder| builder.rows(plane, [0.0], [0.0]))
        .and_then(|builder| builder.build());
    let solution = config("interior-point").solve(problem.unwrap()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_near(solution.x[0], (n as f64).sqrt(), 1e-6, "distance");
    assert!(solution.x[1..].iter().all(|x| x.abs() < 1e-3));
}

#[test]
fn second_order_cones_of_every_size_are_solved_together() {
    const CONES: [(Cone, usize); 4] = [
        (Cone::SecondOrder, 150),
        (Cone::Rotated, 60),
        (Cone::SecondOrder, 5),
        (Cone::SecondOrder, 2),
    ];
    for plant in [Plant::Solution, Plant::Infeasibility, Plant::Unboundedness] {
        let (program, truth) = planted(Family(&CONES, 0), plant, 0);
        for solver in [
            "interior-point:kkt=ldl",
            "interior-point:kkt=normal-equations",
        ] {
            program.assert_right(&program.solve(solver), truth, solver);
        }
    }
}

#[test]
fn a_dense_column_stays_beside_the_normal_equations() {
    // Minimise Σx + n·t/2 with xᵢ + t = 1 + i/n and x ≥ 0, so that t = 1.
    let n = 200;
    let mut program = Program::new(&vec![1.0; n + 1]);
    program.q[n] = 0.5 * n as f64;
    for i in 0..n {
        let (mut row, side) = (Array1::zeros(n + 1), 1.0 + i as f64 / n as f64);
        row[i] = 1.0;
        program = program.row(0.0, &row.to_vec(), INF);
        row.slice_mut(s![n..]).fill(1.0);
        program = program.row(side, &row.to_vec(), side);
    }
    let solution = program.solve("interior-point:kkt=normal-equations");
    program.assert_right(&solution, Ok(n as f64 - 0.5), "dense column");
}
