//! The engine as a solver by name.

use krylos_core::{Cancellation, Error, Result};
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Status, Tracker};

use super::answer::Start;
use super::engine::Prospect;
use super::recipe::LowRank;

#[typetag::serde(name = "low-rank")]
impl ConicSolver for LowRank {
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        _: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>> {
        let program = problem.program();
        if self.rank == Some(0)
            || self.max_rank == Some(0)
            || self.rank > self.max_rank.or(self.rank)
        {
            return Err(Error::config(
                "low-rank: `rank` must be at least 1, and no more than `max_rank`",
            ));
        }
        if program.stored().is_none() {
            return Err(Error::unsupported(
                "low-rank needs the entries of A, which an operator does not give; use admm",
            ));
        }
        if !program.is_linear_or_semidefinite() || program.matrices().next().is_none() {
            return Err(Error::unsupported(format_args!(
                "low-rank needs a linear objective, a semidefinite cone and no other cones, but this program has {program}; use auto"
            )));
        }
        Ok(Box::new(Run(self.clone(), None)))
    }
}

/// The recipe, and the point at which its last solve ended.
struct Run(LowRank, Option<Start>);

impl<'a> Workspace<'a> for Run {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let mut engine =
            Prospect::of(problem, tracker)?.begin(&self.0, (start, self.1.take()), tracker)?;
        engine.run(f64::INFINITY, tracker)?;
        let shortfall = engine.shortfall();
        self.1 = engine.finish(tracker)?;
        if let Some(reason) = shortfall.filter(|_| tracker.status() != Some(Status::Optimal)) {
            tracker.warn(reason);
        }
        Ok(())
    }

    fn update(&mut self, _: &Problem<'a>, _: bool) -> Result<bool> {
        Ok(true)
    }

    fn takes_factors(&self) -> bool {
        true
    }
}
