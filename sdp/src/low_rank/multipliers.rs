//! The method of multipliers: a few Newton steps, a move of the multipliers, and a new penalty.
//!
//! A larger penalty lowers the infeasibility, and makes the steps harder. So it keeps the primal errors in balance with
//! the dual ones, unless the steps are easy.

use krylos_core::{Cancellation, Result};
use krylos_program::Program;

use super::errors::Errors;
use super::lagrangian::Lagrangian;
use super::model::Model;
use super::newton::{Descent, Newton};
use super::state::State;

/// A round is slow if it leaves this share of the primal error.
const SLOW: f64 = 0.3;
/// The penalty rises above the first ratio of primal to dual error, and falls below the second. It does either whatever
/// the steps were like once the ratio is out by the third.
const BALANCE: [f64; 3] = [1.0, 0.3, 10.0];
/// A descent of so many products is easy. The penalty then rises at this ratio already.
const EASY: (usize, f64) = (50, 0.1);
/// While the equations are violated by more than this on their own scale, the penalty never falls.
const FAR: f64 = 1e-2;
/// The multipliers are held above this gradient, for up to so many rounds. Moved from a rough factor, they gain a part
/// that only more columns can take out again.
const ROUGH: (f64, usize) = (0.03, 5);
/// The first penalty is 1, or less where a row has more equations than this.
const EQUATIONS_A_ROW: f64 = 2.5;
const RISE: f64 = 2.0;
const FALL: f64 = 1.5;
/// Beyond this, rounding in the residuals would swamp the multipliers.
const MAX_PENALTY: f64 = 1e10;
/// The share of a negative eigenvalue that counts as a dual error.
const OF_EIGENVALUE: f64 = 0.3;

pub(super) struct Multipliers {
    pub(super) lagrangian: Lagrangian,
    /// The primal error after the last round.
    error: f64,
    /// The rounds in a row after which the multipliers were held.
    held: usize,
}

impl Multipliers {
    pub(super) fn new(model: &Model) -> Self {
        let penalty = EQUATIONS_A_ROW * model.order() as f64 / model.penalized.len() as f64;
        Self {
            lagrangian: Lagrangian::new(model, penalty.min(1.0)),
            held: 0,
            error: f64::INFINITY,
        }
    }

    /// One round. `deficit` is how far the least eigenvalue was last seen below zero.
    pub(super) fn advance(
        &mut self,
        newton: &mut Newton,
        (program, model, state): (&Program, &Model, &mut State),
        deficit: f64,
        cancellation: &Cancellation,
    ) -> Result<Descent> {
        if self.held == 0 {
            self.lagrangian.centre.copy_from_slice(&state.x);
        }
        let descent = newton.descend((model, &mut self.lagrangian, state), cancellation)?;
        if state.gradient > ROUGH.0 && self.held < ROUGH.1 {
            self.held += 1;
            return Ok(descent);
        }
        self.held = 0;
        let errors = Errors::of(program, model, state);
        let error = errors.infeasibility.max(errors.gap / errors.size);
        let is_slow = error > SLOW * std::mem::replace(&mut self.error, error);
        let balance =
            error * errors.size / (state.mass * state.gradient.max(OF_EIGENVALUE * deficit));
        let is_far = errors.violation > FAR;
        let rises = match descent.has_arrived {
            true => {
                is_far || balance > BALANCE[0] || descent.products <= EASY.0 && balance > EASY.1
            }
            false => balance > BALANCE[0] * BALANCE[2],
        };
        let falls =
            !is_far && balance < BALANCE[1] / if descent.has_arrived { BALANCE[2] } else { 1.0 };
        let penalty = &mut self.lagrangian.penalty;
        if is_slow && rises {
            *penalty = MAX_PENALTY.min(RISE * *penalty);
        } else if falls {
            *penalty /= FALL;
        }
        Ok(descent)
    }
}
