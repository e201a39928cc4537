//! Residual smoothing: a running average of an erratic method's iterates.
//!
//! Zhou and Walker (*Residual smoothing techniques for iterative methods*, 1994) showed that QMR and
//! TFQMR are such averages, of BiCG and of CGS.

use krylos_core::{Scalar, Space, Step, System, Vector};
use serde::{Deserialize, Serialize};

/// How [`Sqmr`](crate::Sqmr) weighs each new iterate against the average so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Smoothing {
    /// By the inverse square of its residual, which gives the QMR iterates.
    #[default]
    QuasiMinimal,
    /// So as to minimise the new average's residual, which then never rises.
    Minimal,
}

pub(crate) struct Smoother<T> {
    kind: Smoothing,
    /// The erratic iterate less the average.
    gap: Vector<T>,
    /// The average's residual.
    s: Vector<T>,
    /// The square of the quasi-residual.
    tau2: f64,
}

impl<T: Scalar> Smoother<T> {
    pub(crate) fn new(system: &System<T>, kind: Smoothing) -> Self {
        Self {
            kind,
            gap: system.vector(),
            s: system.vector(),
            tau2: 0.0,
        }
    }

    /// Starts the average, and the erratic residual `r`, from the residual `b`.
    pub(crate) fn start(&mut self, space: &Space, b: &[T], r: &mut [T]) {
        let [bb] = space.reduce([&mut self.gap, &mut self.s, r], [b], |[gap, s, r], [b]| {
            (*gap, *s, *r) = (T::ZERO, b, b);
            [b.abs2()]
        });
        self.tau2 = bb.re();
    }

    /// Takes the erratic step α·p, where q = Ap, and moves the average `x` after it. Returns the
    /// norm of x's residual, or nothing if the step overflowed.
    pub(crate) fn advance(
        &mut self,
        space: &Space,
        alpha: T,
        [p, q]: [&[T]; 2],
        r: &mut [T],
        x: &mut [T],
    ) -> Option<f64> {
        let [rr, pull, spread] = space.reduce([r], [q, &self.s], move |[r], [q, s]| {
            *r -= alpha * q;
            [r.abs2(), (s - *r).conj() * s, (s - *r).abs2()]
        });
        let quasi = Step::ratio(self.tau2, self.tau2 + rr.re()).filter(|_| rr.is_finite())?;
        self.tau2 = quasi * rr.re();
        let eta = match self.kind {
            Smoothing::QuasiMinimal => T::from_real(quasi),
            Smoothing::Minimal => Step::ratio(pull, spread).unwrap_or(T::ZERO),
        };
        let write = [x, &mut self.gap, &mut self.s];
        let [ss] = space.reduce(write, [p, r], move |[x, gap, s], [p, r]| {
            *gap += alpha * p;
            *x += eta * *gap;
            *gap *= T::ONE - eta;
            *s += eta * (r - *s);
            [s.abs2()]
        });
        Some(ss.re().sqrt())
    }
}
