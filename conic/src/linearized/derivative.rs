//! Solving with the Jacobian at a solution, in the sense of least squares if it is singular.
//!
//! The factor is that of J + R, where R is the regularisation, and it preconditions GMRES. Powers of R(J + R)⁻¹ tend to the
//! projection on J's null space, which shows whether there is one, and removes it.

use std::sync::{Mutex, PoisonError};

use krylos_core::{Cancellation, Error, ErrorKind, FnOperator, Norm, Operator, Result, Solver};
use krylos_dense::simd::{axpy, norm};
use krylos_gmres::Fgmres;
use krylos_program::rows::Problem;
use krylos_program::{Program, Units};
use serde::Serialize;

use super::kkt::{Kkt, SHIFT};
use super::slopes::{Slopes, probe};
use super::{Equilibrated, Linearization, scale};

/// The relative residual at which a solve ends, and that which it must reach.
const ACCURACY: [f64; 2] = [1e-11, 1e-6];
/// GMRES restarts after so many iterations, and takes at most the second number, or ten times the order.
const ITERATIONS: [usize; 2] = [400, 20_000];
/// J is singular if so many products leave more than this of a probe, whose elements are about 1.
const MAX_POWERS: usize = 12;
const NULL: f64 = 1e-3;

/// Whether a solution is a differentiable function of the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Smoothness {
    /// It is.
    Differentiable,
    /// A constraint is only just active, so the derivative depends on the direction. That from one side is given.
    Kink,
    /// There is more than one x or y, at least within rounding. The least-squares derivative is given.
    NotUnique,
}

/// The derivative of a solution: the symmetric map from a force and a shift of the bounds to a change in x and y.
pub struct Derivative<'d> {
    jacobian: Jacobian<'d>,
    kkt: Option<&'d mut Kkt>,
    is_singular: bool,
    /// The factorisations that it has taken: none if the solve's own would do.
    pub factorizations: usize,
}

struct Jacobian<'d> {
    program: &'d Program<'d>,
    scaled: &'d mut Equilibrated,
    slopes: Slopes,
    room: [Vec<f64>; 2],
    cancellation: Cancellation,
}

impl Linearization {
    /// The derivative at a solution x and y. The `units` are the stored program's own.
    pub fn differentiate<'d>(
        &'d mut self,
        problem: &'d Problem<'d>,
        point: [&[f64]; 2],
        units: &Units,
        cancellation: &Cancellation,
    ) -> Result<Derivative<'d>> {
        let program = problem.listed()?;
        program.require_room(1, 30, "the derivative")?;
        self.rescale(problem, units)?;
        let scaled = self
            .scaled
            .as_mut()
            .expect("the scaling has just been found");
        let (n, mut u, mut values) = (program.variables(), Vec::new(), vec![0.0; program.rows()]);
        scaled.import(point, &mut u);
        scaled.evaluate(program, &u, &mut values)?;
        let (slopes, mut factorizations) = (
            Slopes::new(program, &scaled.scaling.rows, &values, &u[n..])?,
            0,
        );
        if let Some(matrices) = program.stored() {
            let analyze = || Kkt::new(matrices, &slopes.blocks, f64::INFINITY, cancellation);
            self.kkt = match self.kkt.take().map_or_else(analyze, Ok) {
                Err(error) if error.kind() == ErrorKind::Limit => None,
                kkt => Some(kkt?),
            };
            if let Some(kkt) = &mut self.kkt {
                factorizations += usize::from(kkt.factor(
                    matrices,
                    &scaled.scaling,
                    (&slopes.values, &slopes.blocks),
                    SHIFT,
                    cancellation,
                )?);
            }
        }
        let mut derivative = Derivative {
            jacobian: Jacobian {
                program,
                scaled,
                slopes,
                room: [values.clone(), values],
                cancellation: cancellation.clone(),
            },
            kkt: self.kkt.as_mut(),
            is_singular: false,
            factorizations,
        };
        derivative.is_singular = norm(&derivative.null_part(probe(u.len(), 4), NULL, true)?) > NULL;
        Ok(derivative)
    }
}

impl Jacobian<'_> {
    /// image ← (J + R)u, where R has the size `shift`.
    fn apply(&mut self, shift: f64, u: &[f64], image: &mut [f64]) -> Result<()> {
        self.cancellation.check()?;
        let n = self.program.variables();
        let ((top, bottom), [sum, projected]) = (image.split_at_mut(n), &mut self.room);
        self.scaled.force(self.program, u, false, top)?;
        self.scaled.evaluate(self.program, u, bottom)?;
        (sum.iter_mut().zip(&*bottom).zip(&u[n..])).for_each(|((sum, value), y)| *sum = value + y);
        self.slopes.apply(sum, projected)?;
        axpy(top, shift, u);
        (bottom.iter_mut().zip(&*projected).zip(&u[n..]))
            .for_each(|((own, projected), y)| *own = (*own - projected) - shift * y);
        Ok(())
    }
}

impl Derivative<'_> {
    /// Whether it is a true derivative.
    pub fn smoothness(&self) -> Smoothness {
        match (self.jacobian.slopes.has_kink, self.is_singular) {
            (true, _) => Smoothness::Kink,
            (_, true) => Smoothness::NotUnique,
            _ => Smoothness::Differentiable,
        }
    }

    /// Whether each row's upper bound is the one that holds it.
    pub fn upper_sides(&self) -> &[bool] {
        &self.jacobian.slopes.is_upper
    }

    /// Replaces a and b by the dx and dy with P dx + A'dy = a and (I − D)(A dx − b) = D dy. Gives the share of the right-hand
    /// side that no dx and dy can meet.
    ///
    /// # Errors
    /// If GMRES does not converge.
    pub fn apply(&mut self, [a, b]: [&mut [f64]; 2]) -> Result<f64> {
        let Jacobian {
            scaled,
            slopes,
            room: [projected, _],
            ..
        } = &mut self.jacobian;
        scale(a, &scaled.scaling.columns);
        scale(b, &scaled.scaling.rows);
        slopes.apply(b, projected)?;
        let top = a.iter().map(|a| scaled.scaling.cost * a);
        let mut rhs =
            Vec::from_iter(top.chain(b.iter().zip(projected).map(|(b, projected)| b - *projected)));
        let (size, mut unmet) = (norm(&rhs).max(f64::MIN_POSITIVE), 0.0);
        let (u, error) = match self.is_singular {
            false => self.solve(0.0, &rhs, ACCURACY[0])?,
            true => {
                let null = self.null_part(rhs.clone(), ACCURACY[0] * size, false)?;
                axpy(&mut rhs, -1.0, &null);
                unmet = norm(&null) / size;
                self.solve_in_range(&rhs, size)?
            }
        };
        if error.is_nan() || error > ACCURACY[1] * size {
            return Err(Error::numerical(format_args!(
                "the derivative's linear system is left with a relative residual of {:.0e}",
                error / size
            )));
        }
        self.jacobian.scaled.export(&u, [a, b]);
        Ok(unmet)
    }

    /// The part of `v` in the null space, or something that is `negligible`. A `rough` one is right only in its size.
    fn null_part(&mut self, mut v: Vec<f64>, negligible: f64, is_rough: bool) -> Result<Vec<f64>> {
        let n = self.jacobian.program.variables();
        for _ in 0..MAX_POWERS {
            let before = norm(&v);
            if before <= negligible {
                break;
            }
            let accuracy = if is_rough {
                0.1 * negligible / before
            } else {
                ACCURACY[0]
            };
            let mut next = self.solve(SHIFT, &v, accuracy)?.0;
            next.iter_mut()
                .enumerate()
                .for_each(|(k, own)| *own *= if k < n { SHIFT } else { -SHIFT });
            axpy(&mut v, -1.0, &next);
            if norm(&std::mem::replace(&mut v, next)) <= negligible.max(1e-8 * before) {
                break;
            }
        }
        Ok(v)
    }

    /// The solution without a part in the null space, by proximal steps, and its residual's norm.
    fn solve_in_range(&mut self, rhs: &[f64], size: f64) -> Result<(Vec<f64>, f64)> {
        let (mut u, mut residual, mut error) = (vec![0.0; rhs.len()], rhs.to_vec(), f64::INFINITY);
        for _ in 0..2 * MAX_POWERS {
            axpy(
                &mut u,
                1.0,
                &self.solve(SHIFT, &residual, ACCURACY[0].sqrt())?.0,
            );
            let earlier =
                std::mem::replace(&mut error, self.residual(0.0, rhs, &u, &mut residual)?);
            if error <= ACCURACY[0] * size || error > 0.9 * earlier {
                break;
            }
        }
        let null = self.null_part(u.clone(), ACCURACY[0] * norm(&u), false)?;
        axpy(&mut u, -1.0, &null);
        Ok((u, error))
    }

    fn residual(
        &mut self,
        shift: f64,
        rhs: &[f64],
        u: &[f64],
        residual: &mut [f64],
    ) -> Result<f64> {
        self.jacobian.apply(shift, u, residual)?;
        residual
            .iter_mut()
            .zip(rhs)
            .for_each(|(own, rhs)| *own = rhs - *own);
        Ok(norm(residual))
    }

    /// (J + R)⁻¹rhs, where R has the size `shift`, and its residual's norm. The factor alone is used while it gains digits.
    fn solve(&mut self, shift: f64, rhs: &[f64], accuracy: f64) -> Result<(Vec<f64>, f64)> {
        let (mut u, mut residual, mut error) = (vec![0.0; rhs.len()], rhs.to_vec(), norm(rhs));
        let (allowed, mut iterates) = (accuracy * error, self.kkt.is_none());
        while error > allowed.max(10.0 * f64::EPSILON * norm(&u)) {
            let mut next = match self.kkt.as_mut().filter(|_| !iterates) {
                Some(kkt) => {
                    let mut step = residual.clone();
                    kkt.solve(&self.jacobian.slopes.blocks, &mut step);
                    step
                }
                None => self.iterate(shift, &residual, (0.5 * allowed / error).max(1e-10))?,
            };
            axpy(&mut next, 1.0, &u);
            let mut left = vec![0.0; rhs.len()];
            let gain = self.residual(shift, rhs, &next, &mut left)? / error;
            if gain < 1.0 {
                (u, residual, error) = (next, left, gain * error);
            }
            if (gain.is_nan() || gain > 0.01) && std::mem::replace(&mut iterates, true) {
                break;
            }
        }
        Ok((u, error))
    }

    /// The same by GMRES.
    fn iterate(&mut self, shift: f64, rhs: &[f64], rtol: f64) -> Result<Vec<f64>> {
        let (order, mut u, has_factor) = (rhs.len(), vec![0.0; rhs.len()], self.kkt.is_some());
        let parts = Mutex::new((&mut self.jacobian, &mut self.kkt));
        let lock = || parts.lock().unwrap_or_else(PoisonError::into_inner);
        let mut method = Fgmres::default();
        method.restart = Some(ITERATIONS[0]);
        let mut builder =
            Solver::builder(krylos_core::Named::<dyn krylos_core::Method>::from(method))
                .norm(Norm::Residual)
                .rtol(rtol)
                .max_iterations(ITERATIONS[1].min(10 * order));
        if has_factor {
            let inverse = FnOperator::new(order, order, |r: &[f64], u: &mut [f64]| {
                let (jacobian, kkt) = &mut *lock();
                u.copy_from_slice(r);
                kkt.iter_mut()
                    .for_each(|kkt| kkt.solve(&jacobian.slopes.blocks, u));
            });
            builder = builder.preconditioner_operator(Operator::new(inverse)?);
        }
        let operator = FnOperator::fallible(order, order, |u: &[f64], image: &mut [f64]| {
            lock().0.apply(shift, u, image)
        });
        builder.setup(operator)?.approximate(rhs, &mut u)?;
        Ok(u)
    }
}
