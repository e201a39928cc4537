//! Linear systems with the Jacobian J, or with J + R, where R is the regularisation. The factor of that preconditions GMRES.

use std::sync::{Mutex, PoisonError};

use krylos_core::{Cancellation, FnOperator, Method, Named, Norm, Operator, Result, Solver};
use krylos_dense::simd::{axpy, norm};
use krylos_gmres::Fgmres;
use krylos_program::Program;

use super::Equilibrated;
use super::kkt::Kkt;
use super::slopes::Slopes;

/// GMRES restarts after so many iterations. It ends there if the factor is exact, and otherwise after the second number.
const ITERATIONS: [usize; 2] = [400, 20_000];

pub(super) struct System<'s> {
    pub(super) jacobian: Jacobian<'s>,
    /// None for operators, and if it does not fit in memory.
    pub(super) kkt: Option<&'s mut Kkt>,
}

pub(super) struct Jacobian<'j> {
    pub(super) program: &'j Program<'j>,
    pub(super) scaled: &'j mut Equilibrated,
    pub(super) slopes: Slopes,
    pub(super) room: [Vec<f64>; 2],
    pub(super) cancellation: Cancellation,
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

impl System<'_> {
    fn is_exact(&self) -> bool {
        self.kkt.is_some()
            && self.jacobian.slopes.blocks.len() == self.jacobian.program.cones().count()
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
    pub(super) fn solve(
        &mut self,
        shift: f64,
        rhs: &[f64],
        accuracy: f64,
    ) -> Result<(Vec<f64>, f64)> {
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
        let limit = if self.is_exact() {
            ITERATIONS[0]
        } else {
            ITERATIONS[1]
        }
        .min(10 * order);
        let parts = Mutex::new((&mut self.jacobian, &mut self.kkt));
        let lock = || parts.lock().unwrap_or_else(PoisonError::into_inner);
        let mut method = Fgmres::default();
        method.restart = Some(ITERATIONS[0]);
        let mut builder = Solver::builder(Named::<dyn Method>::from(method))
            .norm(Norm::Residual)
            .rtol(rtol)
            .max_iterations(limit);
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
