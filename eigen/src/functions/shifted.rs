//! (A + σI)x = b for many σ. A Krylov space does not change with σ, so one serves them all.
//!
//! A Hermitian A gets MINRES for each shift, on one Lanczos process. Any other gets restarted FOM, whose residuals stay
//! parallel (Simoncini, 2003). The linear solvers' own driver then judges each answer, and finishes those that fall short.

use krylos_core::{
    LinearOperator, NamedScalar, Operator, Report, Result, Rotation, Scalar, SolverConfig, Status,
    TridiagonalQr, Vector, memory,
};
use krylos_gmres::Gmres;

use super::process::Process;
use crate::problem::{is_hermitian, require_vector};

const RESTART: usize = 60;
/// The shared iteration aims at this share of the threshold, since its residuals are estimates.
const AIM: f64 = 0.25;
/// FOM gives a shift up once its residual is so many times ‖b‖.
const DIVERGED: f64 = 1e4;

/// Solves (A + σI)x = b for each of the `shifts`, with about the products that the hardest one takes alone.
///
/// The `config` gives the tolerances and limits. Its method and preconditioner run only on the systems that the shared
/// iteration leaves unsolved. Each report counts the shared iterations and products too.
pub fn solve_shifted<T: NamedScalar>(
    config: &SolverConfig,
    operator: impl LinearOperator<T>,
    shifts: &[T],
    b: &[T],
) -> Result<Vec<(Vec<T>, Report)>> {
    run(config, Operator::new(operator)?, shifts, b)
}

#[inline(never)]
fn run<T: NamedScalar>(
    config: &SolverConfig,
    a: Operator<T>,
    shifts: &[T],
    b: &[T],
) -> Result<Vec<(Vec<T>, Report)>> {
    config.stopping().validate()?;
    let (space, token) = (
        a.space(),
        a.cancellation().clone().time_limit(config.time_limit),
    );
    let a = a.with_cancellation(&token);
    space.agree(
        a.require_square("a shifted system")
            .and_then(|_| require_vector(&a, "b", b)),
    )?;
    if let Some(shift) = shifts.iter().find(|shift| !shift.is_finite()) {
        return Err(krylos_core::Error::input(format_args!(
            "a shift must be finite, not {shift}"
        )));
    }
    let bytes = (3 * size_of_val(b) as u64).saturating_mul(shifts.len() as u64);
    space.agree(memory::ensure_memory(
        bytes,
        format_args!("solving for {} shifts", shifts.len()),
    ))?;

    let (mut solutions, length) = (vec![vec![T::ZERO; b.len()]; shifts.len()], space.norm(b));
    let shared = Shared {
        a: &a,
        shifts,
        b,
        length,
        threshold: AIM * (config.rtol * length).max(config.atol),
        most: config.max_iterations,
    };
    let steps = space.in_step(|| match length.is_normal() {
        false => Ok(0),
        true if is_hermitian(&a)? => shared.minres(&mut solutions),
        true => shared.fom(&mut solutions),
    })?;

    let mut judge = SolverConfig::new(Gmres::default().restart(1));
    (judge.rtol, judge.atol, judge.norm, judge.max_iterations) =
        (config.rtol, config.atol, config.norm, 0);
    let finish = |(&shift, mut x): (&T, Vec<T>)| {
        let shifted = a.shifted(shift)?.succeeding(&a);
        let mut report = judge
            .setup(shifted.clone().with_cancellation(&Default::default()))?
            .solve(b, &mut x)?;
        if !report.converged() {
            match config.setup(shifted) {
                Ok(mut solver) => report = solver.solve(b, &mut x)?.after(&report),
                Err(error) => report.status = Status::from(token.reason().ok_or(error)?),
            }
        }
        (report.iterations, report.operator_calls) =
            (report.iterations + steps, report.operator_calls + steps);
        Ok((x, report))
    };
    shifts.iter().zip(solutions).map(finish).collect()
}

struct Shared<'s, 'a, T> {
    a: &'s Operator<'a, T>,
    shifts: &'s [T],
    b: &'s [T],
    length: f64,
    threshold: f64,
    most: usize,
}

impl<T: Scalar> Shared<'_, '_, T> {
    fn may_go_on(&self, steps: usize) -> bool {
        steps < self.most
            && self
                .a
                .space()
                .max(self.a.cancellation().reason().is_some().into())
                == 0.0
    }

    fn minres(&self, solutions: &mut [Vec<T>]) -> Result<usize> {
        let (space, len) = (self.a.space(), self.b.len());
        let [mut previous, mut v, mut w] = [len; 3].map(Vector::zeros);
        space.axpy(T::from_real(self.length.recip()), self.b, &mut v);
        let start = |(&shift, x)| {
            (
                shift,
                x,
                TridiagonalQr::new(self.length),
                [len; 2].map(Vector::<T>::zeros),
            )
        };
        let (mut active, mut beta, mut steps) = (
            Vec::from_iter(self.shifts.iter().zip(solutions).map(start)),
            0.0,
            0,
        );
        while !active.is_empty() && self.may_go_on(steps) {
            self.a.apply(&v, &mut w)?;
            space.axpy(T::from_real(-beta), &previous, &mut w);
            let alpha = T::from_real(space.dot(&v, &w).re());
            space.axpy(-alpha, &v, &mut w);
            let next = space.norm(&w);
            space.check_failure()?;
            active.retain_mut(|(shift, x, qr, [older, newer])| {
                let Some(column) = qr
                    .push(T::from_real(beta), alpha + *shift, next)
                    .filter(|_| next.is_finite())
                else {
                    return false;
                };
                let inverse = T::ONE.over(column.gamma);
                space.update(
                    [older, x],
                    [&v, newer],
                    move |[direction, x], [v, newer]| {
                        *direction =
                            (v - column.delta * newer - column.epsilon * *direction) * inverse;
                        *x += column.phi * *direction;
                    },
                );
                std::mem::swap(older, newer);
                column.residual > self.threshold && next.is_normal()
            });
            space.scale(T::from_real(next.recip()), &mut w);
            (previous, v, w, beta, steps) = (v, w, previous, next, steps + 1);
        }
        Ok(steps)
    }

    fn fom(&self, solutions: &mut [Vec<T>]) -> Result<usize> {
        let (mut process, mut next) = (
            Process::new(self.a, false, RESTART)?,
            Vector::zeros(self.b.len()),
        );
        // Each residual is this multiple of the vector from which the cycle starts.
        let mut active = Vec::from_iter(
            self.shifts
                .iter()
                .zip(solutions)
                .map(|(&shift, x)| (shift, x, T::from_real(self.length))),
        );
        process.start(self.b, self.length);
        while !active.is_empty() && self.may_go_on(process.calls) {
            let is_solved = |process: &Process<T>, &(shift, _, residual): &(T, _, T)| {
                galerkin(process, shift, residual).1.modulus() <= self.threshold
            };
            while process.step()?
                && !(process.steps.is_multiple_of(10)
                    && active.iter().all(|system| is_solved(&process, system)))
            {}
            active.retain_mut(|(shift, x, residual)| {
                let (weights, left) = galerkin(&process, *shift, *residual);
                let is_usable = left.modulus() < DIVERGED * self.length;
                if is_usable {
                    process.combine(&weights, 1.0, x);
                }
                *residual = left;
                is_usable && left.modulus() > self.threshold
            });
            let last = Vec::from_iter(
                (0..=process.steps).map(|i| if i == process.steps { T::ONE } else { T::ZERO }),
            );
            process.combine(&last, 0.0, &mut next);
            process.start(&next, 1.0);
        }
        Ok(process.calls)
    }
}

/// The y with (H + σI)y = `residual`·e₁, and the new residual's multiple of the next basis vector.
fn galerkin<T: Scalar>(process: &Process<T>, shift: T, residual: T) -> (Vec<T>, T) {
    let order = process.steps;
    let (mut h, mut y) = (process.h.part(0..order, 0..order), vec![T::ZERO; order]);
    (0..order).for_each(|i| h[(i, i)] += shift);
    y[0] = residual;
    for k in 1..order {
        let (rotation, _) = Rotation::annihilating(h[(k - 1, k - 1)], h[(k, k - 1)]);
        (k - 1..order)
            .for_each(|j| (h[(k - 1, j)], h[(k, j)]) = rotation.apply(h[(k - 1, j)], h[(k, j)]));
        (y[k - 1], y[k]) = rotation.apply(y[k - 1], y[k]);
    }
    for j in (0..order).rev() {
        let own = y[j].over(h[(j, j)]);
        y[j] = own;
        (y.iter_mut().zip(&h.column(j)[..j])).for_each(|(y, &above)| *y -= above * own);
    }
    let left = -process.h[(order, order - 1)] * y[order - 1];
    (y, left)
}
