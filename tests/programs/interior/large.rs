//! Programs whose factor fills in, and the engines that `auto` takes for them.

use krylos_program::matrix::{Csr, Matrix};

use crate::interior::*;

/// A linear program with random columns of four entries, around a planted solution, and its optimum. A third of its rows have
/// two bounds.
fn random_columns(m: usize) -> (Problem<'static>, f64) {
    let (mut random, n) = (fastrand::Rng::with_seed(0), 2 * m);
    let entries = Vec::from_iter((0..4 * n).map(|k| {
        (
            random.u32(..m as u32),
            k as u32 / 4,
            2.0 * random.f64() - 1.0,
        )
    }));
    let a = Csr::from_triplets(m, n, &entries);
    let x = Vec::from_iter((0..n).map(|j| f64::from(j % 4 > 0) * (1.0 + random.f64())));
    let y = Vec::from_iter((0..m).map(|_| -1.0 - random.f64()));
    let (mut q, mut lower) = (
        Vec::from_iter(x.iter().map(|&x| f64::from(x == 0.0))),
        vec![0.0; m],
    );
    a.add_transposed(&Vec::from_iter(y.iter().map(|y| -y)), &mut q);
    a.apply(&x, &mut lower);
    let upper = Vec::from_iter(
        lower
            .iter()
            .enumerate()
            .map(|(i, bound)| bound + f64::from(i % 3 == 0)),
    );
    let optimum = q.iter().zip(&x).map(|(q, x)| q * x).sum();
    let builder =
        Problem::builder(n)
            .linear(q)
            .unwrap()
            .with_rows(Matrix::Stored(a), &lower, &upper);
    (
        builder
            .unwrap()
            .bounds(vec![0.0; n], vec![INF; n])
            .unwrap()
            .build()
            .unwrap(),
        optimum,
    )
}

#[test]
fn every_engine_finds_the_planted_optimum() {
    let (problem, optimum) = random_columns(1500);
    for solver in [
        "interior-point",
        "interior-point:kkt=krylov",
        "first-order",
        "first-order:presolve=false",
    ] {
        let solution = config(solver).solve(problem.clone()).unwrap();
        assert_eq!(solution.status, Status::Optimal, "{solver}");
        assert_near(solution.accuracy.primal_objective, optimum, 1e-6, solver);
    }
}

#[test]
fn auto_takes_first_order_where_the_factor_is_dense() {
    let (problem, optimum) = random_columns(8000);
    let (solution, notes) = solve_with_notes(&mut config("auto").tol(1e-5).setup(problem).unwrap());
    assert_eq!(
        (solution.status, solution.solver, solution.factorizations),
        (Status::Optimal, "first-order", 0),
        "{notes}"
    );
    assert_near(
        solution.accuracy.primal_objective,
        optimum,
        1e-4,
        "objective",
    );
}

#[test]
fn the_interior_point_method_goes_on_from_the_first_order_engine_s_point() {
    use krylos::conic::solvers::{ConicSolver, Point, Tracker, Workspace, kkt};
    use krylos_conic::{FirstOrderEngine, SparseEngine};

    /// So many steps of the one engine, and then the other.
    #[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
    struct Relay {
        steps: f64,
    }

    #[typetag::serde(name = "relay")]
    impl ConicSolver for Relay {
        fn setup<'a>(
            &self,
            _: &Problem<'a>,
            _: &krylos::Cancellation,
        ) -> krylos::Result<Box<dyn Workspace<'a> + 'a>> {
            Ok(Box::new(self.clone()))
        }
    }

    impl<'a> Workspace<'a> for Relay {
        fn solve(
            &mut self,
            problem: &Problem<'a>,
            _: Option<&Point>,
            tracker: &mut Tracker,
        ) -> krylos::Result<()> {
            let (program, kkt) = (
                problem.program(),
                krylos::Named::<dyn kkt::KktSolver>::new(Box::new(kkt::Ldl::default())),
            );
            let (mut first, mut second) = (
                FirstOrderEngine::new(program, None, tracker)?,
                SparseEngine::new(kkt, "fgmres".parse()?, false),
            );
            first.run(self.steps * FirstOrderEngine::step_work(program), tracker)?;
            second.start = (self.steps > 0.0).then(|| first.into_point()).transpose()?;
            second.solve(program, false, INF, tracker)
        }
    }

    let (problem, optimum) = random_columns(500);
    let [cold, warm] = [0.0, 200.0].map(|steps| {
        ConicConfig::default()
            .solver(Relay { steps })
            .solve(problem.clone())
            .unwrap()
    });
    assert_eq!(warm.status, Status::Optimal);
    assert_near(warm.accuracy.primal_objective, optimum, 1e-6, "objective");
    assert!(
        (1..cold.factorizations * 3 / 4).contains(&warm.factorizations),
        "{} against {}",
        warm.factorizations,
        cold.factorizations
    );
}

#[test]
fn first_order_finds_that_a_transport_is_one_unit_short() {
    let from = |i: usize| Vec::from_iter((0..6).map(|k| f64::from(k / 3 == i)));
    let to = |j: usize| Vec::from_iter((0..6).map(|k| f64::from(k % 3 == j)));
    let program = Program::new(&[4.0, 6.0, 9.0, 5.0, 3.0, 8.0])
        .row(-INF, &from(0), 350.0)
        .row(-INF, &from(1), 549.0);
    let program = (0..3).fold(program, |program, j| {
        program.row([325.0, 300.0, 275.0][j], &to(j), INF)
    });
    let program = Array2::eye(6)
        .rows()
        .into_iter()
        .fold(program, |program, row| program.row(0.0, &row.to_vec(), INF));
    let solution = config("first-order")
        .max_iterations(20_000)
        .solve(program.problem())
        .unwrap();
    program.assert_right(&solution, INFEASIBLE, "first-order");
}

#[test]
fn first_order_refutes_a_program_whose_variables_have_no_bounds() -> krylos::Result<()> {
    let a = array![[1.0, 1.0], [1.0, 0.0], [0.0, 1.0]];
    let product = |m: Array2<f64>| {
        move |x: &[f64], y: &mut [f64]| {
            (y.iter_mut().zip(m.rows()))
                .for_each(|(y, row)| *y = row.iter().zip(x).map(|(a, x)| a * x).sum())
        }
    };
    let operator =
        krylos::FnOperator::new(3, 2, product(a.clone())).with_adjoint(product(a.t().to_owned()));
    let problem =
        Problem::builder(2)
            .linear([1.0, 2.0])?
            .rows(operator, [5.0, 0.0, 0.0], [INF, 2.0, 2.0])?;
    let solution = config("first-order")
        .max_iterations(2000)
        .solve(problem.build()?)?;
    assert_eq!(solution.status, Status::PrimalInfeasible);
    for (y, wanted) in solution.y.iter().zip([-1.0, 1.0, 1.0]) {
        assert_near(*y, wanted, 1e-6, "the certificate");
    }
    Ok(())
}
