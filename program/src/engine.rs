//! What an engine implements, so that it can be chosen by name.
//!
//! It proposes points and rays to a [`Tracker`], which has them judged on the problem as given. So no
//! engine can report a false status.

use std::any::Any;
use std::fmt::Debug;

use krylos_core::{Cancellation, Result};

use crate::Tracker;
use crate::rows::{Problem, RowPoint};

/// A solver's recipe, by name. Register one with `#[typetag::serde(name = "…")]` on its impl.
#[typetag::serde(tag = "type")]
pub trait ConicSolver: Debug + Send + Sync {
    /// Does the work that every solve of `problem` shares.
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>>;

    /// Whether it can solve a problem that is spread [over MPI ranks](Problem::on_ranks). By default it cannot.
    fn runs_on_ranks(&self) -> bool {
        false
    }
}

/// A solver set up on a problem. Each call is given that problem, as it now stands.
pub trait Workspace<'a>: Send {
    /// Iterates until the tracker has a [`status`](Tracker::status), or until progress ends. `start`
    /// is the user's warm start, if there is a new one.
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<()>;

    /// Takes note of new vectors, and of new values in the matrices if `matrices`. `Ok(false)`, the
    /// default, asks to be set up again.
    fn update(&mut self, _problem: &Problem<'a>, _matrices: bool) -> Result<bool> {
        Ok(false)
    }

    /// Whether a warm start may come with its [`factors`](RowPoint::factors). If not, they are multiplied out.
    fn takes_factors(&self) -> bool {
        false
    }

    /// Its linearisation of the problem, if it keeps one, which derivatives then share.
    #[doc(hidden)]
    fn linearization(&mut self) -> Option<&mut dyn Any> {
        None
    }
}
