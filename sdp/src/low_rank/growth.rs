//! How many columns are added to a factor that lacks rank, and how large they start.

use krylos_core::{Bracket, Cancellation, Result};
use krylos_dense::simd::WIDTH;

use super::lagrangian::Lagrangian;
use super::model::Model;
use super::rank::{apportion, negative_directions, widened};
use super::state::State;

/// On large random graphs the least eigenvalue falls about as this power of the rank, up to a rank of about the second
/// share of the order's root.
const DECAY: (f64, f64) = (1.7, 0.33);
/// The rank aims at this share of the eigenvalue that would do.
const AIM: f64 = 0.8;
/// An eigenvalue above this shows that only a few columns are missing.
const SLIGHT: f64 = -2e-4;
/// Sweeps start new rows at this multiple of the eigenvalue's root. Smaller ones would take many sweeps to grow.
const AMPLITUDE: f64 = 15.0;
/// The halvings that look for the best size of new columns under Newton steps.
const HALVINGS: i32 = 24;

#[derive(Clone, Copy)]
pub(super) struct Growth<'g> {
    pub(super) model: &'g Model,
    pub(super) least: &'g Bracket,
    pub(super) max_rank: usize,
    pub(super) seed: u64,
    pub(super) cancellation: &'g Cancellation,
}

impl Growth<'_> {
    /// The columns to add to this `rank`, for about so many times as many.
    fn count(&self, rank: usize, factor: f64) -> usize {
        ((factor * rank as f64) as usize)
            .max(rank + 3)
            .next_multiple_of(WIDTH)
            .min(self.max_rank)
            - rank
    }

    /// Rough directions will do, since sweeps soon turn them to the eigenvectors. `allowed` is the size of an eigenvalue
    /// that would do.
    pub(super) fn for_sweeps(&self, state: &mut State, allowed: f64, steps: usize) -> Result<()> {
        let (deficit, rank, rows) = (-self.least.upper, state.v.rank, state.v.rows() as f64);
        let most = if self.least.upper < SLIGHT {
            (DECAY.1 * rows.sqrt() / rank as f64).max(1.5)
        } else {
            1.25
        };
        let count = self.count(
            rank,
            (deficit / (AIM * allowed))
                .powf(DECAY.0.recip())
                .max(1.2)
                .min(most),
        );
        let (mut u, _) = negative_directions(
            state,
            (count, self.seed),
            (self.least, steps),
            self.cancellation,
        )?;
        let squares = u.squares();
        let typical = (AMPLITUDE.powi(2) * deficit.max(allowed)).min(1.0) * rows
            / squares.iter().sum::<f64>();
        u.scale_rows(&Vec::from_iter(
            squares
                .iter()
                .map(|square| typical.min(square.recip()).sqrt()),
        ));
        state.v = widened(self.model, &state.v, 1.0, &u)?;
        Ok(())
    }

    /// Adds them at the size that lowers the Lagrangian most. Gives the products that this took.
    pub(super) fn for_newton(
        &self,
        state: &mut State,
        lagrangian: &mut Lagrangian,
    ) -> Result<usize> {
        let (Self { model, least, .. }, count) = (*self, self.count(state.v.rank, 4.0 / 3.0));
        let most = (10.0 * (least.top / least.upper).abs().sqrt()).clamp(32.0, 1e5) as usize;
        let (mut u, steps) =
            negative_directions(state, (count, self.seed), (least, most), self.cancellation)?;
        if !apportion(model, state, &mut u)? {
            return Ok(steps / 8);
        }
        let wide = widened(model, &state.v, 0.0, &u)?;
        let (mut gradient, narrow) = (wide.blank()?, std::mem::replace(&mut state.v, wide));
        let mut best = (lagrangian.evaluate(model, state, &mut gradient).value, 0.0);
        let largest = (4.0 * least.upper.abs().sqrt()).min(1.0);
        for factor in (0..HALVINGS).map(|k| largest * 0.5_f64.powi(k)) {
            state.v = widened(model, &narrow, factor, &u)?;
            match lagrangian.evaluate(model, state, &mut gradient).value {
                value if value < best.0 => best = (value, factor),
                _ if best.1 > 0.0 => break,
                _ => {}
            }
        }
        state.v = widened(model, &narrow, best.1, &u)?;
        lagrangian.evaluate(model, state, &mut gradient);
        Ok(steps / 8 + 12)
    }
}
