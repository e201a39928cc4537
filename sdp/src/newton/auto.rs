//! Chooses.
use super::*;
use serde::{Deserialize, Serialize};
/// `auto`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}
#[typetag::serde(name = "auto")]
impl NewtonSolver for Auto {
    fn setup<'a>(&self, model: &'a Model) -> Result<Box<dyn NewtonSystem + 'a>> {
        Schur {}.setup(model)
    }
    fn memory(&self, model: &Model) -> f64 {
        Schur {}.memory(model)
    }
}
