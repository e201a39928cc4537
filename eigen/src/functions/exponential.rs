//! exp(tA)v, by Krylov steps in time.
//!
//! A step approximates y(s) = exp(sA)v by ‖v‖·V·exp(sH)e₁. That fails the equation y′ = Ay only along the next basis
//! vector, and the integral of this residual estimates the error (Saad, 1992; Botchev, Grimm and Hochbruck, 2013). One
//! more row of H gives the integral. A step goes as far as its share of the tolerance allows.
//!
//! An early error can outgrow the solution if A is not Hermitian, or if a part of v that was small takes over. The march
//! is then repeated with a smaller tolerance until two agree. Each takes other steps, so that its rounding errors differ.

use krylos_core::small::{self, Matrix};
use krylos_core::{
    Error, LinearOperator, NamedScalar, Operator, Result, Scalar, Stopping, Vector, memory,
};

use super::process::Process;
use crate::problem::{is_hermitian, require_vector};

/// The basis of a step, with and without full orthogonalisation.
const DIMENSIONS: [usize; 2] = [32, 64];
/// The points at which a step's error is sampled, and among which it may end.
const SAMPLES: usize = 32;
/// The basis is tested at multiples of this size, in case it reaches the end already.
const TEST_EVERY: usize = 8;
/// A march is repeated with this share of its tolerance.
const TIGHTER: f64 = 1e-3;
/// A part has taken over if it was less than this share of v.
const SMALL_PART: f64 = 1e-2;
/// Once y is an eigenvector within so many roundings, truncation need not be less than this share of what rounding
/// adds. A smaller error would have to follow the noise in y, in tiny steps.
const SETTLED: f64 = 1e4;
const BELOW_ROUNDING: f64 = 0.05;
/// Rounding may leave this error, whatever `rtol` is.
const BEARABLE: f64 = 1e-6;
/// A result that underflows is zero, unless rounding may have lowered its logarithm by more than this.
const UNDERFLOW_MARGIN: f64 = 100.0;

/// The settings of exp(tA)v.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exponential {
    /// The error that is allowed, beside the length of the result; 1e-8 by default.
    pub rtol: f64,
    /// The limit on products with A; 1,000,000 by default.
    pub max_iterations: usize,
}

/// exp(tA)v at several times.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectory<T> {
    /// One for each time, in the order given.
    pub vectors: Vec<Vec<T>>,
    /// An estimate of each one's error, over its length. Rounding can keep it above `rtol`.
    pub errors: Vec<f64>,
    /// Products with A.
    pub operator_calls: usize,
}

impl Default for Exponential {
    fn default() -> Self {
        Self {
            rtol: 1e-8,
            max_iterations: 1_000_000,
        }
    }
}

krylos_core::setters!(Exponential {
    rtol: f64,
    max_iterations: usize
});

impl Exponential {
    /// exp(tA)v for each of the `times`. Many cost little more than the farthest alone.
    ///
    /// # Errors
    /// If the result overflows, if ‖tA‖ is so large that rounding would spoil it, if `max_iterations` is reached, or if the operator's token cancels the work.
    pub fn apply<T: NamedScalar>(
        &self,
        operator: impl LinearOperator<T>,
        v: &[T],
        times: &[f64],
    ) -> Result<Trajectory<T>> {
        self.run(&Operator::new(operator)?, v, times)
    }

    #[inline(never)]
    fn run<T: Scalar>(&self, a: &Operator<T>, v: &[T], times: &[f64]) -> Result<Trajectory<T>> {
        let mut stopping = Stopping::default();
        stopping.rtol = self.rtol;
        stopping.validate()?;
        if let Some(time) = times.iter().find(|time| !time.is_finite()) {
            return Err(Error::input(format_args!("t must be finite, not {time}")));
        }
        let space = a.space();
        space.agree(
            a.require_square("an exponential")
                .and_then(|_| require_vector(a, "v", v)),
        )?;
        space.agree(memory::ensure_memory(
            (size_of_val(v) as u64).saturating_mul(2 * times.len() as u64),
            "the vectors at all times",
        ))?;
        space.in_step(|| {
            let is_hermitian = is_hermitian(a)?;
            let mut process = Process::new(a, is_hermitian, DIMENSIONS[usize::from(is_hermitian)])?;
            let mut rtol = self
                .rtol
                .max(T::EPSILON / if is_hermitian { 1.0 } else { TIGHTER });
            let (mut trajectory, part) = self.visit(a, &mut process, v, times, rtol)?;
            let mut is_confirmed = is_hermitian && (part >= SMALL_PART || rtol <= T::EPSILON);
            while !is_confirmed {
                rtol = T::EPSILON.max(TIGHTER * rtol);
                let (mut finer, _) = self.visit(a, &mut process, v, times, rtol)?;
                is_confirmed = true;
                let pairs = trajectory.vectors.iter_mut().zip(&finer.vectors);
                for ((rough, fine), error) in pairs.zip(&mut finer.errors) {
                    space.axpy(-T::ONE, fine, rough);
                    let change = space.norm(rough) / space.norm(fine).max(f64::MIN_POSITIVE);
                    let is_futile = rtol <= T::EPSILON.max(TIGHTER * *error);
                    is_confirmed &= change <= self.rtol.max(*error) || is_futile;
                    *error = error.max(change);
                }
                trajectory = finer;
            }
            Ok(trajectory)
        })
    }

    /// Marches both ways from t = 0, with this tolerance on truncation. Also returns the lesser of the marches' shares.
    fn visit<T: Scalar>(
        &self,
        a: &Operator<T>,
        process: &mut Process<T>,
        v: &[T],
        times: &[f64],
        rtol: f64,
    ) -> Result<(Trajectory<T>, f64)> {
        let mut part = 1.0_f64;
        let mut trajectory = Trajectory {
            vectors: vec![Vec::new(); times.len()],
            errors: vec![0.0; times.len()],
            operator_calls: 0,
        };
        for is_forward in [true, false] {
            let mut stops = Vec::from_iter(times.iter().copied().enumerate());
            stops.retain(|stop| (stop.1 >= 0.0) == is_forward);
            stops.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            part = part.min(self.march(a, process, v, stops, rtol, &mut trajectory)?);
        }
        trajectory.operator_calls = process.calls;
        Ok((trajectory, part))
    }

    /// Visits the `stops`, which are indices and times of one sign, with the nearest last. Returns the share of v
    /// from which the last y would have come at its own rate of growth.
    fn march<T: Scalar>(
        &self,
        a: &Operator<T>,
        process: &mut Process<T>,
        v: &[T],
        mut stops: Vec<(usize, f64)>,
        rtol: f64,
        trajectory: &mut Trajectory<T>,
    ) -> Result<f64> {
        let (space, mut y) = (a.space(), Vector::zeros(v.len()));
        let (end, mut now, mut error, mut reach) = (
            stops.first().map_or(0.0, |stop| stop.1),
            0.0,
            0.0,
            f64::INFINITY,
        );
        // A march that repeats another must not reach the first stop as that one did.
        if process.calls > 0 && !process.is_hermitian() {
            let nearest = stops
                .iter()
                .rev()
                .map(|stop| stop.1.abs())
                .find(|&time| time > 0.0);
            reach = nearest.map_or(reach, |time| time / (3.0 - rtol.log10() / 16.0));
        }
        let (rate, mut rounding) = (rtol / end.abs(), 0.0);
        let mut growth = 0.0;
        space.copy(v, &mut y);
        loop {
            let length = space.norm(&y);
            if rounding > self.rtol.max(BEARABLE) && (length != 0.0 || rounding > UNDERFLOW_MARGIN)
            {
                return Err(Error::limit(format_args!(
                    "A is too stiff: ‖tA‖ is {:.0e} or more, so rounding could change exp(tA)v by {rounding:.0e} of its \
                     size; remove the fastest rates, such as penalised rows, or shorten t",
                    rounding / T::EPSILON
                )));
            }
            if !length.is_finite() {
                return Err(Error::numerical(format_args!(
                    "exp(tA)v overflows before t = {now:e}"
                )));
            }
            while let Some((index, _)) = stops.pop_if(|stop| stop.1 == now || !length.is_normal()) {
                (trajectory.vectors[index], trajectory.errors[index]) =
                    (y.to_vec(), error + rounding);
            }
            if stops.is_empty() {
                let share = (length.ln() - space.norm(v).ln() - growth * now).exp();
                return Ok(if length.is_normal() { share } else { 1.0 });
            }
            space.agree(a.cancellation().check())?;
            if process.calls >= self.max_iterations {
                return Err(Error::limit(format_args!(
                    "exp(tA)v has reached only t = {now:.3e} of {end:e} after {} products; raise max_iterations",
                    process.calls
                )));
            }

            process.start(&y, length);
            let left = end - now;
            let reaches = |process: &Process<T>| {
                Step::along(process, left, rate).is_some_and(|step| step.span == left)
            };
            while process.step()?
                && !(process.steps.is_multiple_of(TEST_EVERY)
                    && left.abs() <= reach
                    && reaches(process))
            {}
            let mut span = left.abs().min(2.0 * reach).copysign(left);
            if process.h[(process.steps, process.steps - 1)] == T::ZERO {
                span = left;
            }
            let step = loop {
                match Step::along(process, span, rate) {
                    Some(step) if step.span.abs() >= 0.25 * span.abs() => break step,
                    _ if now + span / SAMPLES as f64 == now => {
                        return Err(Error::limit(format_args!(
                            "tA is too large: no step from t = {now:e} is accurate"
                        )));
                    }
                    Some(step) => span = 2.0 * step.span,
                    None => span /= SAMPLES as f64,
                }
            };

            let scaled = |point: &Matrix<T>| {
                Vec::from_iter(
                    point.column(0)[..process.steps]
                        .iter()
                        .map(|weight| weight.times(length)),
                )
            };
            let next = if step.span == left {
                end
            } else {
                now + step.span
            };
            error += step.error;
            rounding += T::EPSILON * process.norm() * step.span.abs();
            while let Some((index, time)) = stops.pop_if(|stop| stop.1.abs() < next.abs()) {
                let mut vector = vec![T::ZERO; y.len()];
                process.combine(&scaled(&propagator(process, time - now)), 0.0, &mut vector);
                (trajectory.vectors[index], trajectory.errors[index]) = (vector, error + rounding);
            }
            process.combine(&scaled(&step.point), 0.0, &mut y);
            growth = process.rayleigh_quotient(&step.point);
            (now, reach) = (next, step.span.abs());
        }
    }
}

/// As much of a span of time as one basis can cover.
struct Step<T> {
    span: f64,
    /// exp(span·H)e₁.
    point: Matrix<T>,
    error: f64,
}

impl<T: Scalar> Step<T> {
    /// The longest within `span` whose relative error is at most `rate` for each unit of time.
    fn along(process: &Process<T>, span: f64, rate: f64) -> Option<Self> {
        let rounding = T::EPSILON * process.norm();
        let is_settled = process.h[(1, 0)].modulus() <= SETTLED * rounding;
        let rate = if is_settled {
            rate.max(BELOW_ROUNDING * rounding)
        } else {
            rate
        };
        let (last, propagator) = (process.steps, propagator(process, span / SAMPLES as f64));
        let (mut point, mut error, mut best) = (Matrix::identity(last + 1, 1), 0.0, None);
        for sample in 1..=SAMPLES {
            point = propagator.times(&point);
            let integral = std::mem::replace(&mut point[(last, 0)], T::ZERO).modulus();
            let length = small::norm(point.entries());
            // A result that underflows may only show that the basis has missed what decays slowly.
            error += if process.h[(last, last - 1)] == T::ZERO {
                0.0
            } else {
                integral / length
            };
            let span = span * (sample as f64 / SAMPLES as f64);
            if error <= rate * span.abs() {
                best = Some(Self {
                    span,
                    point: point.clone(),
                    error,
                });
            }
        }
        best
    }
}

/// exp(tH), with the further row, by a Taylor series and squaring. The identity is added last, to keep small terms.
#[inline(never)]
fn propagator<T: Scalar>(process: &Process<T>, time: f64) -> Matrix<T> {
    const TERMS: usize = 12;
    /// The norm at which so many terms give full precision.
    const RADIUS: f64 = 0.25;
    let order = process.steps + 1;
    let norm = time.abs() * process.norm();
    // The last row of the first column starts at the term of degree `order`, so there are enough factors to reach it.
    let squarings = (norm / RADIUS).max(order as f64).log2().ceil().min(1100.0) as i32;
    let small = Matrix::from_fn(order, order, |i, j| {
        process.h[(i, j)].times(time * 0.5_f64.powi(squarings))
    });
    let add_identity = |matrix: &mut Matrix<T>| (0..order).for_each(|i| matrix[(i, i)] += T::ONE);
    let mut power = Matrix::zeros(order, order);
    for degree in (1..=TERMS).rev() {
        add_identity(&mut power);
        power = power.times(&small);
        (0..order).for_each(|j| power.divide_column(j, degree as f64));
    }
    let mut is_whole = false;
    for _ in 0..squarings {
        // Once the powers have moved away from the identity, they may decay far below it.
        if !is_whole && power[(0, 0)].modulus() > 0.5 {
            add_identity(&mut power);
            is_whole = true;
        }
        let mut square = power.times(&power);
        if !is_whole {
            (square.entries_mut().iter_mut().zip(power.entries()))
                .for_each(|(sum, &own)| *sum += own + own);
        }
        power = square;
    }
    if !is_whole {
        add_identity(&mut power);
    }
    power
}
