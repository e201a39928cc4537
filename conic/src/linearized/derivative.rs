//! Solving with the Jacobian at a solution, in the sense of least squares if it is singular.
//!
//! With R the regularisation, powers of R(J + R)⁻¹ tend to the projection on J's null space, which shows whether there is one,
//! and removes it. They keep an eigenvalue that is merely small for a while too, but do not settle on it.

use krylos_core::{Cancellation, Error, ErrorKind, Result};
use krylos_dense::simd::{axpy, norm};
use krylos_program::Units;
use krylos_program::matrix::max_norm;
use krylos_program::rows::Problem;
use serde::Serialize;

use super::kkt::{Kkt, SHIFT};
use super::slopes::{Slopes, probe};
use super::system::{Jacobian, System};
use super::{Linearization, scale};

/// The relative residual at which a solve ends, and that which it must reach.
const ACCURACY: [f64; 2] = [1e-11, 1e-6];
/// J may be singular if so many powers leave more than this of a probe, whose elements are about 1.
const MAX_POWERS: usize = 12;
const NULL: f64 = 1e-3;
/// The powers have settled once one changes the vector by less than this share.
const SETTLED: f64 = 1e-7;
/// A smaller eigenvalue of J is zero, and so is a smaller share of a vector.
const LEAST_EIGENVALUE: f64 = 1e-14;
const LEAST_SHARE: f64 = 1e-9;
/// A kink matters if its rows move by this share of the largest change.
const FELT: f64 = 1e-6;

/// Whether a solution is a differentiable function of the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Smoothness {
    /// It is, as far as the derivative that was asked for goes.
    Differentiable,
    /// A constraint is only just active, so the derivative depends on the direction. It is given with that held active.
    Kink,
    /// There is more than one x or y, at least within rounding. The least-squares derivative is given.
    NotUnique,
}

#[derive(Clone, Copy, PartialEq)]
enum Rank {
    Full,
    Deficient,
    /// It is deficient, and J has small eigenvalues beside those that are zero.
    Blurred,
}

/// The derivative of a solution: the symmetric map from a force and a shift of the bounds to a change in x and y.
pub struct Derivative<'d> {
    system: System<'d>,
    rank: Rank,
    /// The factorisations that it has taken: none if the solve's own would do.
    pub factorizations: usize,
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
        let jacobian = Jacobian {
            program,
            scaled,
            slopes,
            room: [values.clone(), values],
            cancellation: cancellation.clone(),
        };
        let mut derivative = Derivative {
            system: System {
                jacobian,
                kkt: self.kkt.as_mut(),
            },
            rank: Rank::Full,
            factorizations,
        };
        derivative.rank = derivative.find_rank(probe(u.len(), 4))?;
        Ok(derivative)
    }
}

impl Derivative<'_> {
    /// Whether each row's upper bound is the one that holds it.
    pub fn upper_sides(&self) -> &[bool] {
        &self.system.jacobian.slopes.is_upper
    }

    /// Replaces a and b by the dx and dy with P dx + A'dy = a and (I − D)(A dx − b) = D dy. Says whether those are a true
    /// derivative, and gives the share of the right-hand side that they leave out.
    ///
    /// # Errors
    /// If GMRES does not converge.
    pub fn apply(&mut self, [a, b]: [&mut [f64]; 2]) -> Result<(Smoothness, f64)> {
        let Jacobian {
            scaled,
            slopes,
            room: [projected, _],
            ..
        } = &mut self.system.jacobian;
        scale(a, &scaled.scaling.columns);
        scale(b, &scaled.scaling.rows);
        a.iter_mut().for_each(|a| *a *= scaled.scaling.cost);
        let unit = max_norm(a).max(max_norm(b)).max(f64::MIN_POSITIVE);
        a.iter_mut().chain(&mut *b).for_each(|own| *own /= unit);
        slopes.apply(b, projected)?;
        let rhs = Vec::from_iter(
            a.iter()
                .copied()
                .chain(b.iter().zip(projected).map(|(b, projected)| b - *projected)),
        );
        let size = norm(&rhs).max(f64::MIN_POSITIVE);
        let ((u, error), unmet) = match self.rank {
            Rank::Full => (self.system.solve(0.0, &rhs, ACCURACY[0])?, 0.0),
            _ => self.solve_least_squares(rhs, size)?,
        };
        if error.is_nan() || error > (ACCURACY[1] * size).max(LEAST_EIGENVALUE * norm(&u)) {
            return Err(Error::numerical(format_args!(
                "the derivative's linear system is left with a relative residual of {:.0e}",
                error / size
            )));
        }
        let is_at_kink = self.feels_kink(&u, b)?;
        let smoothness = match self.rank {
            _ if is_at_kink => Smoothness::Kink,
            Rank::Full => Smoothness::Differentiable,
            _ => Smoothness::NotUnique,
        };
        self.system.jacobian.scaled.export(&u, [a, b]);
        a.iter_mut().chain(b).for_each(|own| *own *= unit);
        let noise = LEAST_SHARE.max(self.system.jacobian.slopes.error);
        Ok((
            smoothness,
            if unmet > noise * size {
                unmet / size
            } else {
                0.0
            },
        ))
    }

    /// Whether the change `u`, with the shift `b`, moves a row off its kink. If not, it holds on every side.
    fn feels_kink(&mut self, u: &[f64], b: &[f64]) -> Result<bool> {
        let Jacobian {
            program,
            scaled,
            slopes,
            room: [moves, _],
            ..
        } = &mut self.system.jacobian;
        if slopes.kinks.is_empty() {
            return Ok(false);
        }
        scaled.evaluate(program, u, moves)?;
        axpy(moves, -1.0, b);
        axpy(moves, 1.0, &u[program.variables()..]);
        let least = FELT.max(slopes.error) * max_norm(u).max(max_norm(b));
        Ok(slopes
            .kinks
            .iter()
            .any(|rows| max_norm(&moves[rows.clone()]) > least))
    }

    fn find_rank(&mut self, probe: Vec<f64>) -> Result<Rank> {
        let first = self.power(&probe, 0.1 * NULL / norm(&probe))?;
        let (null, is_settled) = self.null_part(first, NULL)?;
        Ok(match norm(&null) {
            size if size <= NULL => Rank::Full,
            _ if is_settled => Rank::Deficient,
            size if self.resolve(&probe, size)?.is_some() => Rank::Full,
            _ => Rank::Blurred,
        })
    }

    /// R(J + R)⁻¹v.
    fn power(&mut self, v: &[f64], accuracy: f64) -> Result<Vec<f64>> {
        let mut next = self.system.solve(SHIFT, v, accuracy)?.0;
        let n = self.system.jacobian.program.variables();
        (next.iter_mut().enumerate())
            .for_each(|(k, own)| *own *= if k < n { SHIFT } else { -SHIFT });
        Ok(next)
    }

    /// The part of `v` in the null space or near it, or something that is `negligible`; and whether the powers have settled.
    fn null_part(&mut self, mut v: Vec<f64>, negligible: f64) -> Result<(Vec<f64>, bool)> {
        for _ in 0..MAX_POWERS {
            let before = norm(&v);
            if before <= negligible {
                return Ok((v, true));
            }
            let next = self.power(&v, ACCURACY[0])?;
            axpy(&mut v, -1.0, &next);
            if norm(&std::mem::replace(&mut v, next)) <= SETTLED * before {
                return Ok((v, true));
            }
        }
        Ok((v, false))
    }

    /// The solution and its residual's norm, if the part of `rhs` that seems `null` lies along eigenvalues that are only small.
    fn resolve(&mut self, rhs: &[f64], null: f64) -> Result<Option<(Vec<f64>, f64)>> {
        let (u, error) = self.system.solve(0.0, rhs, ACCURACY[0])?;
        // Where x is not unique, the error of a cone's block leaves an eigenvalue of about its square.
        let least = LEAST_EIGENVALUE.max(self.system.jacobian.slopes.error.powi(2));
        let null = null.max(LEAST_SHARE * norm(rhs));
        Ok((error <= 0.01 * null && least * norm(&u) <= null).then_some((u, error)))
    }

    /// The solution without a part in the null space, its residual's norm, and the norm of what is left out of `rhs`.
    fn solve_least_squares(
        &mut self,
        mut rhs: Vec<f64>,
        size: f64,
    ) -> Result<((Vec<f64>, f64), f64)> {
        let negligible = 0.01 * ACCURACY[0] * size;
        let null = self.null_part(rhs.clone(), negligible)?.0;
        if self.rank == Rank::Blurred
            && let Some(solved) = self.resolve(&rhs, norm(&null))?
        {
            return Ok((solved, 0.0));
        }
        axpy(&mut rhs, -1.0, &null);
        if norm(&null) > negligible {
            let rest = self.null_part(rhs.clone(), negligible)?.0;
            axpy(&mut rhs, -1.0, &rest);
        }
        let accuracy = (10.0 * ACCURACY[0] * size / norm(&rhs)).min(1.0);
        let (mut u, error) = self.system.solve(0.0, &rhs, accuracy)?;
        let stray = self.null_part(u.clone(), ACCURACY[0] * norm(&u))?.0;
        axpy(&mut u, -1.0, &stray);
        Ok(((u, error), norm(&null)))
    }
}
