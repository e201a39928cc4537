//! A point in the documented layout of rows.

use krylos_core::prefault;
use ndarray::ArcArray2;

use super::problem::Problem;
use crate::Basis;

/// Values for a problem's variables and multipliers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowPoint {
    /// The variables.
    pub x: Vec<f64>,
    /// The multiplier of each row.
    pub y: Vec<f64>,
    /// On semidefinite blocks, a point of the set that is near Ax. The other rows are not read.
    pub slack: Vec<f64>,
    /// For a warm start, a factor V of each semidefinite cone's −y = VV'. If there are any, `y` has only the other
    /// rows, and `slack` is empty.
    pub factors: Vec<ArcArray2<f64>>,
    /// For a warm start that was read from a vertex's file, its basis.
    pub basis: Option<Basis>,
}

impl RowPoint {
    /// The origin.
    pub fn zeros(problem: &Problem) -> Self {
        let rows = || prefault(vec![0.0; problem.rows()]);
        Self {
            x: vec![0.0; problem.variables()],
            y: rows(),
            slack: rows(),
            ..Self::default()
        }
    }

    /// Takes the values of another point of the same problem.
    pub fn copy_from(&mut self, other: &Self) {
        self.x.copy_from_slice(&other.x);
        self.y.copy_from_slice(&other.y);
        self.slack.copy_from_slice(&other.slack);
    }
}
