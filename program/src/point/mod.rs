//! The one form of a point or a ray.

pub(crate) mod completion;
pub(crate) mod factor;
mod piece;

pub use factor::{Factor, factor_of};
pub use piece::Piece;
pub(crate) use piece::{Outside, sample};

use krylos_dense::packed;

use crate::{BasisStatus, Program};

/// Values for a [`Program`]'s variables and multipliers.
///
/// Px + q + A'y + z = 0 at a solution, where z are the multipliers of the bounds. So a multiplier is
/// positive at an upper bound, negative at a lower one, and in the negative of the dual cone on a block.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// The multiplier of each constraint. Those of semidefinite blocks are taken from `matrices`.
    pub y: Vec<f64>,
    /// The pieces of each semidefinite block. A block without any is zero.
    pub matrices: Vec<Vec<Piece>>,
    /// In place of all those, each semidefinite block as a factor.
    pub factors: Vec<Factor>,
    /// For a vertex, the status of each constraint.
    pub basis: Option<Vec<BasisStatus>>,
    /// For each constraint, the value in its set from which the judge measured it.
    pub(crate) slack: Vec<f64>,
}

impl Point {
    /// The origin.
    pub fn zeros(program: &Program) -> Self {
        Self {
            x: vec![0.0; program.variables()],
            y: vec![0.0; program.lower.len()],
            matrices: vec![Vec::new(); program.matrices().count()],
            ..Self::default()
        }
    }

    /// Becomes a copy of `other`, in the room that it has.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.x.clone_from(&other.x);
        self.y.clone_from(&other.y);
        self.matrices.clone_from(&other.matrices);
        self.factors.clone_from(&other.factors);
    }

    /// Replaces its factors by dense pieces.
    pub(crate) fn make_dense(&mut self) {
        if !self.factors.is_empty() {
            self.matrices = self
                .factors
                .drain(..)
                .map(|factor| vec![factor.to_piece()])
                .collect();
        }
    }

    /// Writes the whole slack of a semidefinite block of order `n`, packed.
    pub(crate) fn whole_slack(&self, block: usize, n: usize, slack: &mut [f64]) {
        match (self.factors.get(block), self.matrices.get(block)) {
            (Some(factor), _) => factor.whole_slack(slack),
            (_, pieces) => completion::whole_slack(n, pieces.map_or(&[], |own| own), slack),
        }
    }

    /// The same for the multipliers of its rows, which are −Y.
    pub(crate) fn whole_multipliers(&self, block: usize, n: usize, y: &mut [f64]) {
        match (self.factors.get(block), self.matrices.get(block)) {
            (Some(own), _) => factor::negated_entries(&own.v, packed::positions(n), y),
            (_, pieces) => {
                completion::whole_multiplier(n, pieces.map_or(&[], |own| own), y);
                y.iter_mut().for_each(|y| *y = 0.0 - *y);
            }
        }
    }

    /// Multiplies x and the slack, which are one side of a ray.
    pub(crate) fn scale_primal(&mut self, factor: f64) {
        let pieces = self
            .matrices
            .iter_mut()
            .flatten()
            .map(|piece| &mut piece.slack);
        let vectors = [&mut self.x, &mut self.slack].into_iter().chain(pieces);
        vectors.for_each(|vector| scale(vector, factor));
    }

    /// Multiplies the multipliers, which are the other side.
    pub(crate) fn scale_dual(&mut self, factor: f64) {
        let pieces = self
            .matrices
            .iter_mut()
            .flatten()
            .map(|piece| &mut piece.multiplier);
        pieces
            .chain([&mut self.y])
            .for_each(|vector| scale(vector, factor));
    }
}

/// A factor of zero also clears what is not finite.
fn scale(vector: &mut [f64], factor: f64) {
    match factor {
        0.0 => vector.fill(0.0),
        _ => vector.iter_mut().for_each(|value| *value *= factor),
    }
}
