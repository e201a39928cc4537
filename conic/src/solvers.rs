//! The solvers, by name, and what it takes to add one.
//!
//! A solver proposes points and rays to a [`Tracker`], which checks them against the problem as given
//! and decides the status. So no solver can report a false one.

use std::fmt::Debug;

use krylos_core::{Cancellation, Result, prefault};

use crate::Problem;
pub use crate::admm::Admm;
pub use crate::auto::Auto;
pub use crate::interior::{InteriorPoint, kkt};
pub use crate::tracker::Tracker;

/// A solver's recipe, by name. Register one with `#[typetag::serde(name = "…")]` on its impl.
#[typetag::serde(tag = "type")]
pub trait ConicSolver: Debug + Send + Sync {
    /// Does the work that every solve of `problem` shares.
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>>;
}

/// A solver set up on a problem. Each call is given that problem, as it now stands.
pub trait Workspace<'a>: Send {
    /// Iterates until the tracker has a [`status`](Tracker::status), or until progress ends. `start`
    /// is the user's warm start, if there is a new one.
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<()>;

    /// Takes note of new vectors, and of new values in the matrices if `matrices`. `Ok(false)`, the
    /// default, asks to be set up again.
    fn update(&mut self, _problem: &Problem<'a>, _matrices: bool) -> Result<bool> {
        Ok(false)
    }
}

/// Values for a problem's variables and multipliers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// The multiplier of each row.
    pub y: Vec<f64>,
    /// On semidefinite blocks, a point of the set that is near Ax. Checking fills in the other rows.
    pub slack: Vec<f64>,
}

impl Point {
    /// The origin.
    pub fn zeros(problem: &Problem) -> Self {
        let rows = || prefault(vec![0.0; problem.rows()]);
        Self {
            x: vec![0.0; problem.variables()],
            y: rows(),
            slack: rows(),
        }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.x.copy_from_slice(&other.x);
        self.y.copy_from_slice(&other.y);
        self.slack.copy_from_slice(&other.slack);
    }
}
