use krylos_core::{Iterate, Method, Need, Recurrence, Result, Scalar, Step, System, Vector};
use serde::{Deserialize, Serialize};

/// An exact line search along M⁻¹r, for a Hermitian definite A.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SteepestDescent {}

#[typetag::serde(name = "steepest-descent")]
impl Method for SteepestDescent {}

impl<T: Scalar> Iterate<T> for SteepestDescent {
    fn recurrence(&self, system: &System<T>) -> Result<Box<dyn Recurrence<T>>> {
        system.require("steepest-descent", &[Need::Square, Need::Hermitian])?;
        let [r, z, q] = [(); 3].map(|()| system.vector());
        Ok(Box::new(Workspace { r, z, q }))
    }
}

struct Workspace<T> {
    r: Vector<T>,
    z: Vector<T>,
    q: Vector<T>,
}

impl<T: Scalar> Recurrence<T> for Workspace<T> {
    fn start(&mut self, system: &System<T>, b: &[T]) -> Result<()> {
        system.space().copy(b, &mut self.r);
        Ok(())
    }

    fn step(&mut self, system: &System<T>, x: &mut [T]) -> Result<Step> {
        let (Self { r, z, q }, space) = (self, system.space());
        let z = system.precondition(r, z)?;
        let Some(alpha) = Step::ratio(space.dot(z, r), system.apply_dot(z, q)?) else {
            return Ok(Step::Breakdown);
        };
        space.axpy(alpha, z, x);
        space.axpy(-alpha, q, r);
        Ok(Step::Continue(space.norm(r)))
    }
}
