//! The method that chooses a recipe from the matrix, and another if that one fails or is slow.

mod cost;
mod eigen;
mod plan;
mod survey;

use krylos_core::{
    Error, Iterate, Method, NamedScalar, Operator, Recurrence, Result, Stage, System,
};
use serde::{Deserialize, Serialize};

/// `auto`: chooses a method and a preconditioner, direct or iterative, and falls back to more robust
/// ones if progress is slow. It scales the rows, so that their units do not matter.
///
/// If it is given a preconditioner it chooses only the method. [`Solver::choice`](crate::Solver::choice)
/// says what it chose, and why. The choice rests on counts and on the memory available, never on a
/// clock, so a solve is reproducible.
///
/// It is also the default [`Eigensolver`](crate::eigen::Eigensolver).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

#[typetag::serde(name = "auto")]
impl Method for Auto {}

impl<T: NamedScalar> Iterate<T> for Auto {
    fn recurrence(&self, _: &System<T>) -> Result<Box<dyn Recurrence<T>>> {
        Err(Error::unsupported(
            "auto has no recurrence of its own; use it as a solver's method",
        ))
    }

    fn stages(
        &self,
        operator: &Operator<T>,
        preconditioner: Option<&Operator<T>>,
    ) -> Result<Vec<Stage<T>>> {
        let stage =
            |recipe: plan::Recipe| Ok(recipe.config()?.into_stage(recipe.reason, recipe.budget));
        plan::recipes(&survey::Survey::of(operator, preconditioner)?)
            .into_iter()
            .map(stage)
            .collect()
    }
}
