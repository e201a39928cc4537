//! Moving the shift between rounds.

use std::time::Instant;

use krylos_core::small::narrow;
use krylos_core::{Result, Scalar};

use super::rounds::Rounds;
use crate::{EigenScalar, Estimate, Task};

/// A shift is too near an eigenvalue within this share of the distance to the last one that is wanted.
const TOO_NEAR: f64 = 1e-4;
/// It is too far if the wanted eigenvalues lie within this share of their distance from it, after so many steps.
const TOO_FAR: f64 = 0.05;
const TRIAL_STEPS: usize = 16;

/// The first of the wanted eigenvalues, and about how far they spread.
#[derive(Clone, Copy)]
pub(super) struct Distant {
    first: f64,
    spread: f64,
}

impl Distant {
    /// If the `estimates` after so many `steps` show that a shift outside the spectrum is too far from it.
    pub(super) fn of<T: Scalar>(
        task: &Task<T>,
        estimates: &[Estimate],
        steps: usize,
    ) -> Option<Self> {
        let (first, last) = (estimates.first()?, estimates.get(task.count - 1)?);
        let spread = (last.value - first.value).norm().max(first.residual);
        let distance = (first.value.re - task.inverse.as_ref()?.shift.re()).abs();
        let is_slow = steps >= TRIAL_STEPS && first.residual > 100.0 * task.tolerance(first.value);
        (is_slow && spread < TOO_FAR * distance).then_some(Self {
            first: first.value.re,
            spread,
        })
    }
}

impl<T: EigenScalar> Rounds<'_, '_, '_, T> {
    /// Brings the shift nearer, and keeps it outside the spectrum. If that fails, it stays where it is for good.
    fn approach(&mut self, Distant { first, spread }: Distant) -> Result<()> {
        let (began, recipe) = (Instant::now(), self.recipe());
        let (Some(old), Some(side)) = (&self.task.inverse, self.side) else {
            return Ok(());
        };
        let mut moved = recipe.moved(old, first + side * spread)?;
        if moved.is_none() {
            moved = recipe.moved(old, first + side * 8.0 * spread)?;
        }
        self.may_approach = moved.is_some();
        if moved.is_some() {
            self.tally.release(self.task);
            self.task.inverse = moved;
        }
        self.tally.setup_seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// Before a repair, refines the solves, and moves a shift that is all but on an eigenvalue. Under a matrix that is
    /// not normal, the errors of such solves do not lie along that eigenvector alone.
    pub(super) fn improve_inverse(&mut self) -> Result<()> {
        if let Some(estimates) = self.distant.take() {
            return self.approach(estimates);
        }
        let Some(inverse) = &mut self.task.inverse else {
            return Ok(());
        };
        let (shift, was_refined) = (
            inverse.shift,
            std::mem::replace(&mut inverse.is_refined, true),
        );
        let distances = self.pairs.iter().map(|pair| {
            (narrow::<T>(pair.value) - shift)
                .modulus()
                .max(pair.value.im.abs() * f64::from(!T::IS_COMPLEX))
        });
        let (nearest, farthest) = distances.fold((f64::INFINITY, 0.0_f64), |(least, most), own| {
            (least.min(own), most.max(own))
        });
        if (was_refined || !self.task.is_hermitian)
            && nearest < TOO_NEAR * farthest
            && self.problem.inverse.is_none()
        {
            let (began, away) = (Instant::now(), self.side.unwrap_or(-1.0));
            self.tally.release(self.task);
            let mut moved = self
                .recipe()
                .near(shift + T::from_real(away * 10.0 * TOO_NEAR * farthest))?;
            moved.is_refined = true;
            self.task.inverse = Some(moved);
            self.tally.setup_seconds += began.elapsed().as_secs_f64();
        }
        Ok(())
    }
}
