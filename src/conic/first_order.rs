//! The recipe `first-order`.

use krylos_conic::FirstOrderEngine;
use krylos_core::{Cancellation, Result};
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::presolve::Presolved;
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Cone, Tracker};
use serde::{Deserialize, Serialize};

use super::plan::Plan;

pub(super) const NAME: &str = "first-order";

/// `first-order`: linearised ADMM under Halpern's iteration. It needs only products with A, A' and P, so its memory is that of
/// a few copies of the data, and it runs on MPI ranks.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FirstOrder {
    /// Whether rows and variables are removed first. By default they are, unless there is a warm start.
    pub presolve: bool,
}

impl Default for FirstOrder {
    fn default() -> Self {
        Self { presolve: true }
    }
}

#[typetag::serde(name = "first-order")]
impl ConicSolver for FirstOrder {
    fn setup<'a>(&self, _: &Problem<'a>, _: &Cancellation) -> Result<Box<dyn Workspace<'a> + 'a>> {
        Ok(Box::new(self.clone()))
    }

    fn runs_on_ranks(&self) -> bool {
        true
    }
}

impl<'a> Workspace<'a> for FirstOrder {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let program = problem.program();
        tracker.set_solver(NAME);
        (tracker.limits.max_iterations).get_or_insert(FirstOrderEngine::MAX_STEPS);
        if start.is_none() && program.stored().is_some() {
            let mut plan = Plan::first(self.presolve, tracker)?;
            // The engine could not tell when one of those matters after all.
            plan.far_data = false;
            // Its own scaling cannot balance a cone's two heads.
            plan.is_in_own_units |= program.has_cone(|cone| cone == Cone::Rotated);
            let presolved = plan.presolve(program, None, tracker)?;
            let is_reduced = !presolved.applied().is_empty();
            run(presolved, None, tracker)?;
            if tracker.status().is_some() || !is_reduced {
                return Ok(());
            }
            tracker.note("progress has ended; starting again without presolve");
        }
        run(Presolved::new(program), start, tracker)
    }

    fn update(&mut self, _: &Problem<'a>, _: bool) -> Result<bool> {
        Ok(true)
    }
}

fn run(mut presolved: Presolved, start: Option<&RowPoint>, tracker: &mut Tracker) -> Result<()> {
    tracker.enter(&mut presolved)?;
    let start = start.map(|start| tracker.point_of(start)).transpose()?;
    let mut engine = FirstOrderEngine::new(presolved.program(), start.as_ref(), tracker)?;
    drop((presolved, start));
    engine.run(f64::INFINITY, tracker)?;
    engine.finish(tracker)?;
    drop(engine);
    tracker.snap()
}
