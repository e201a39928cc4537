//! `vjp` and `jvp`: against differences, each other, and closed forms.

use fastrand::Rng;
use krylos::conic::{Cone, Gradient, Smoothness, Solver, Update};
use krylos::{FnOperator, Result, SparseMatrix};
use ndarray::array;

use crate::solving::planted::{EVERY_CONE, Planted};
use crate::solving::*;

/// Each cone alone, some that are too large to be factored exactly, and all together.
const FAMILIES: [&[(Cone, usize)]; 10] = [
    &[(Cone::Zero, 3)],
    &[(Cone::Nonnegative, 8)],
    &[(Cone::SecondOrder, 3), (Cone::SecondOrder, 5)],
    &[(Cone::Rotated, 4), (Cone::Rotated, 3)],
    &[(Cone::Exponential, 12)],
    &[(Cone::Power(0.3), 6), (Cone::Power(0.8), 6)],
    &[(Cone::Semidefinite, 10), (Cone::Semidefinite, 3)],
    &[(Cone::SecondOrder, 20), (Cone::Rotated, 18)],
    &[(Cone::Semidefinite, 231)],
    &EVERY_CONE,
];

/// Rates for all the data of a planted program.
struct Direction {
    p: Matrix,
    q: Vec<f64>,
    a: Matrix,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

fn uniform(random: &mut Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| random.f64() - 0.5).collect()
}

fn dot<'v>(u: impl IntoIterator<Item = &'v f64>, v: &[f64]) -> f64 {
    u.into_iter().zip(v).map(|(u, v)| u * v).sum()
}

impl Direction {
    fn random(planted: &Planted, random: &mut Rng) -> Self {
        let (m, n) = planted.a.dim();
        let [p, a] = [n, m]
            .map(|rows| Matrix::from_shape_fn((rows, n), |_| (random.f64() - 0.5) / n as f64));
        let (q, lower, mut upper) = (uniform(random, n), uniform(random, m), uniform(random, m));
        (0..m)
            .filter(|&i| planted.lower[i] == planted.upper[i])
            .for_each(|i| upper[i] = lower[i]);
        Self {
            p: &p + &p.t(),
            q,
            a,
            lower,
            upper,
        }
    }

    fn rates(&self) -> Update<'_> {
        (Update::default()
            .q(&self.q)
            .lower(&self.lower)
            .upper(&self.upper))
        .p(&self.p)
        .a(&self.a)
    }

    /// The x and y of the program that lies this far along it.
    fn solution_at(&self, planted: &Planted, length: f64) -> Result<Vec<f64>> {
        let moved = |own: &[f64], rates: &[f64]| {
            Vec::from_iter(own.iter().zip(rates).map(|(own, rate)| own + length * rate))
        };
        let moved = Planted {
            p: &planted.p + length * &self.p,
            q: moved(&planted.q.to_vec(), &self.q).into(),
            a: &planted.a + length * &self.a,
            lower: moved(&planted.lower, &self.lower),
            upper: moved(&planted.upper, &self.upper),
            cones: planted.cones.clone(),
            x: planted.x.clone(),
            y: planted.y.clone(),
        };
        // Its last Newton steps give x to rounding level, on any cone.
        let mut solver = config("admm:accelerator=newton-krylov")
            .tol(1e-11)
            .setup(moved.problem())?;
        solver.warm_start(&planted.x.to_vec(), &planted.y.to_vec())?;
        let solution = solver.solve()?;
        assert_eq!(solution.status, Status::Optimal);
        Ok([&solution.x[..], &solution.y].concat())
    }

    fn times(&self, gradient: &Gradient) -> f64 {
        dot(&self.p, &gradient.p)
            + dot(&self.q, &gradient.q)
            + dot(&self.a, &gradient.a)
            + dot(&self.lower, &gradient.lower)
            + dot(&self.upper, &gradient.upper)
    }
}

fn solved<'a>(name: &str, problem: Problem<'a>) -> Result<Solver<'a>> {
    let mut solver = config(name).tol(1e-9).setup(problem)?;
    assert_eq!(solver.solve()?.status, Status::Optimal);
    Ok(solver)
}

/// Checks that the two products are each other's transposes, and gives the rates of x and y.
#[track_caller]
fn rates_of(
    solver: &mut Solver,
    direction: &Direction,
    smoothness: Smoothness,
    random: &mut Rng,
) -> Result<Vec<f64>> {
    let tangent = solver.jvp(direction.rates())?;
    let [dx, dy] = [&tangent.x, &tangent.y].map(|own| uniform(random, own.len()));
    let gradient = solver.vjp(&dx, Some(&dy))?;
    assert_eq!([tangent.smoothness, gradient.smoothness], [smoothness; 2]);
    let (forward, rates) = (
        dot(&dx, &tangent.x) + dot(&dy, &tangent.y),
        [tangent.x, tangent.y].concat(),
    );
    assert_close(
        &[direction.times(&gradient)],
        &[forward],
        1e-7 * max_norm(&rates),
    );
    Ok(rates)
}

#[test]
fn both_products_agree_with_differences_on_every_cone() -> Result<()> {
    for cones in FAMILIES {
        let rows: usize = cones.iter().map(|cone| cone.1).sum();
        for seed in 0..if rows > 100 { 1 } else { 8 } {
            let (planted, random) = (
                Planted::new(12 + 3 * rows / 4, cones, seed),
                &mut Rng::with_seed(seed),
            );
            let (direction, length) = (Direction::random(&planted, random), 1e-5);
            let rates = rates_of(
                &mut solved("auto", planted.problem())?,
                &direction,
                Smoothness::Differentiable,
                random,
            )?;
            let [ahead, behind] = [
                direction.solution_at(&planted, length)?,
                direction.solution_at(&planted, -length)?,
            ];
            let errors = Vec::from_iter(
                (0..rates.len()).map(|k| rates[k] - (ahead[k] - behind[k]) / (2.0 * length)),
            );
            let error = max_norm(&errors) / max_norm(&rates);
            assert!(error <= 2e-4, "{error:e} on {cones:?} with the seed {seed}");
        }
    }
    Ok(())
}

#[test]
fn the_products_are_transposes_where_the_solution_is_not_unique() -> Result<()> {
    for seed in 0..8 {
        // Too few variables leave y open, and too many without curvature leave x.
        for planted in [
            Planted::new(5, &EVERY_CONE, seed),
            Planted::new(30, &EVERY_CONE[..2], seed).linear(),
        ] {
            let random = &mut Rng::with_seed(seed);
            let mut direction = Direction::random(&planted, random);
            direction.p *= f64::from(max_norm(&planted.p) > 0.0);
            rates_of(
                &mut solved("auto", planted.problem())?,
                &direction,
                Smoothness::NotUnique,
                random,
            )?;
        }
    }
    Ok(())
}

#[test]
fn operators_and_other_solvers_give_the_same_gradient() -> Result<()> {
    let (planted, dx) = (
        Planted::new(40, &EVERY_CONE, 3),
        uniform(&mut Rng::with_seed(0), 40),
    );
    let wanted = solved("auto", planted.problem())?.vjp(&dx, None)?;
    let free = planted.problem_with(|matrix| {
        let ((rows, columns), transposed) = (matrix.dim(), matrix.t().to_owned());
        let product = |matrix: Matrix| {
            move |x: &[f64], y: &mut [f64]| {
                y.copy_from_slice(&matrix.dot(&ndarray::aview1(x)).to_vec())
            }
        };
        FnOperator::new(rows, columns, product(matrix)).with_adjoint(product(transposed))
    });
    for (name, problem) in [
        ("admm", free),
        ("admm", planted.problem()),
        ("interior-point", planted.problem()),
    ] {
        let found = solved(name, problem)?.vjp(&dx, None)?;
        assert_close(&found.q, &wanted.q, 1e-4 * max_norm(&wanted.q));
        assert_close(&found.lower, &wanted.lower, 1e-4 * max_norm(&wanted.lower));
    }
    Ok(())
}

#[test]
fn the_derivative_follows_a_change_of_units() -> Result<()> {
    let mut planted = Planted::new(40, &EVERY_CONE, 1);
    let (dx, units) = (
        Vector::from(uniform(&mut Rng::with_seed(0), 40)),
        Vector::from_shape_fn(40, |j| 10_f64.powi(j as i32 % 13 - 6)),
    );
    let wanted = solved("auto", planted.problem())?.vjp(&dx.to_vec(), None)?;
    (planted.p, planted.q) = (
        1e-8 * (&planted.p * &units).reversed_axes() * &units,
        1e-8 * &planted.q * &units,
    );
    planted.a *= &units;
    let found = solved("auto", planted.problem())?.vjp(&(dx * &units).to_vec(), None)?;
    assert_eq!(found.smoothness, Smoothness::Differentiable);
    assert_close(
        &(1e-8 * Vector::from(found.q) * &units).to_vec(),
        &wanted.q,
        1e-4 * max_norm(&wanted.q),
    );
    Ok(())
}

#[test]
fn a_square_that_is_written_as_a_second_order_cone_has_its_derivative() -> Result<()> {
    // Minimise t − 6x with x² ≤ t, so that x = 3 and t = 9.
    let rows = array![[0.0, 1.0], [2.0, 0.0], [0.0, 1.0]];
    let problem =
        Problem::builder(2)
            .linear([-6.0, 1.0])?
            .cone(Cone::SecondOrder, rows, [-1.0, 0.0, 1.0])?;
    let mut solver = solved("auto", problem.build()?)?;
    assert_close(&solver.vjp(&[1.0, 0.0], None)?.q, &[-0.5, -3.0], 1e-5);
    // Moving the middle row's vertex by 2 moves x by 1, and leaves t.
    assert_close(
        &solver.jvp(Update::default().lower(&[0.0, 2.0, 0.0]))?.x,
        &[1.0, 0.0],
        1e-5,
    );
    Ok(())
}

#[test]
fn a_repeated_constraint_shares_its_gradient_evenly() -> Result<()> {
    let problem = Problem::builder(2).quadratic(Matrix::eye(2))?.rows(
        Matrix::ones((2, 2)),
        [2.0; 2],
        [INF; 2],
    )?;
    let mut solver = solved("auto", problem.build()?)?;
    let gradient = solver.vjp(&[1.0, 0.0], None)?;
    assert_eq!(gradient.smoothness, Smoothness::NotUnique);
    assert_close(
        &[gradient.q, gradient.lower, vec![gradient.residual]].concat(),
        &[-0.5, 0.5, 0.25, 0.25, 0.0],
        1e-7,
    );
    let tangent = solver.jvp(Update::default().lower(&[1.0, 0.0]))?;
    assert_close(
        &[tangent.x, vec![tangent.residual]].concat(),
        &[0.25, 0.25, 0.5_f64.sqrt()],
        1e-7,
    );
    Ok(())
}

#[test]
fn a_constraint_that_is_only_just_active_is_a_kink() -> Result<()> {
    let nearest = |q: [f64; 2]| Problem::builder(2).quadratic(Matrix::eye(2))?.linear(q);
    for (q, wanted) in [
        ([-1.0, -1.0], Smoothness::Kink),
        ([-1.0, -1.1], Smoothness::Differentiable),
    ] {
        let cone = nearest(q)?.cone(Cone::SecondOrder, Matrix::eye(2), [0.0; 2])?;
        for problem in [cone, nearest(q)?.bounds([-INF; 2], [INF, 1.0])?] {
            assert_eq!(
                solved("auto", problem.build()?)?
                    .vjp(&[1.0, 2.0], None)?
                    .smoothness,
                wanted
            );
        }
    }
    Ok(())
}

#[test]
fn the_factorisation_of_the_active_set_is_used_again() -> Result<()> {
    let mut solver = solved("auto", Planted::new(20, &EVERY_CONE[..2], 0).problem())?;
    assert_eq!(solver.solve()?.solver, "active-set");
    assert_eq!(solver.vjp(&[1.0; 20], None)?.factorizations, 0);
    Ok(())
}

#[test]
fn only_a_solution_of_the_present_problem_has_derivatives() -> Result<()> {
    let problem =
        Problem::builder(1)
            .linear([1.0])?
            .rows(array![[1.0], [1.0]], [0.0, -INF], [INF, 1.0])?;
    let mut solver = solved("auto", problem.build()?)?;
    let refusal = |solver: &mut Solver, dx: &[f64]| solver.vjp(dx, None).unwrap_err().to_string();
    assert!(refusal(&mut solver, &[1.0, 2.0]).contains("dx has length 2"));
    assert!(refusal(&mut solver, &[f64::NAN]).contains("dx has NaN"));
    solver.update(Update::default().lower(&[2.0, -INF]))?;
    assert!(refusal(&mut solver, &[1.0]).contains("call `solve` first"));
    solver.solve()?;
    assert!(refusal(&mut solver, &[1.0]).contains("ended as primal-infeasible"));
    Ok(())
}

/// A cart is brought to rest in 1,000 steps with the least energy. The Jacobian's condition number is about 1e11.
#[test]
fn an_ill_conditioned_program_has_its_exact_derivative() -> Result<()> {
    let steps = 1000;
    // The variables are the positions, with two more at either end, and then the forces.
    let (n, ends) = (2 * steps + 2, [0, 1, steps, steps + 1]);
    let moves = (0..steps).flat_map(|k| {
        [
            (k, k, 1.0),
            (k, k + 1, -2.0),
            (k, k + 2, 1.0),
            (k, steps + 2 + k, -1.0),
        ]
    });
    let fixed = ends.iter().enumerate().map(|(k, &j)| (steps + k, j, 1.0));
    let mut sides = vec![0.0; steps + 4];
    sides[steps..steps + 2].fill(1.0);
    let problem = Problem::builder(n)
        .quadratic(SparseMatrix::from_triplets(
            (n, n),
            (steps + 2..n).map(|j| (j, j, 1.0)),
        )?)?
        .rows(
            SparseMatrix::from_triplets((steps + 4, n), moves.chain(fixed))?,
            &sides[..],
            &sides[..],
        )?;
    let (mut solver, mut dx) = (config("auto").setup(problem.build()?)?, vec![0.0; n]);
    solver.solve()?;
    dx[steps + 2] = 1.0;
    let gradient = solver.vjp(&dx, None)?;
    assert_eq!(gradient.smoothness, Smoothness::Differentiable);
    let found = dot(&gradient.lower, &sides) + dot(&gradient.upper, &sides);
    assert_close(&[found * (steps * (steps + 1)) as f64], &[-6.0], 1e-4);
    Ok(())
}

#[test]
fn a_kink_counts_only_if_the_derivative_depends_on_it() -> Result<()> {
    // The first variable is only just at its bound, and the last is fixed.
    let problem = Problem::builder(3)
        .quadratic(Matrix::eye(3))?
        .linear([0.0, -1.0, 0.0])?
        .bounds([0.0, 0.0, 2.0], [INF, INF, 2.0])?;
    let mut solver = solved("auto", problem.build()?)?;
    for size in [1.0, 1e200, 1e-200] {
        let gradient = solver.vjp(&[0.0, size, 0.0], None)?;
        assert_eq!(gradient.smoothness, Smoothness::Differentiable);
        assert_close(&[gradient.q[1] / size], &[-1.0], 1e-9);
    }
    assert_eq!(
        solver.vjp(&[1.0, 0.0, 0.0], None)?.smoothness,
        Smoothness::Kink
    );
    let rates = Update::default().lower(&[0.0, 0.0, 1.0]);
    assert_eq!(solver.jvp(rates)?.smoothness, Smoothness::Kink);
    assert_eq!(
        solver.jvp(rates.upper(&[0.0, 0.0, 1.0]))?.smoothness,
        Smoothness::Differentiable
    );
    Ok(())
}
