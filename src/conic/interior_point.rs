//! The recipe `interior-point`.

use krylos_conic::SparseEngine;
use krylos_conic::kkt::{self, KktSolver};
use krylos_core::{Cancellation, Error, ErrorKind, Method, Named, Result};
use krylos_gmres::Fgmres;
use krylos_program::Tracker;
use krylos_program::engine::{ConicSolver, Workspace};
use krylos_program::rows::{Problem, RowPoint};
use krylos_sdp::newton::{self, NewtonSolver};
use serde::{Deserialize, Serialize};

use super::again::Again;
use super::attempts::Attempts;

/// `interior-point`: a primal-dual path-following method, after presolve.
///
/// It has two engines. One works on a sparse KKT system, and takes any cones. The other works on the Schur
/// complement, and is the faster on large semidefinite blocks. By default the cheaper is chosen.
///
/// It needs the matrices' entries. Without semidefinite cones it starts near a warm start, or near the last answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InteriorPoint {
    /// The solver of the KKT systems; `auto` by default. Naming one chooses the engine on those.
    pub kkt: Option<Named<dyn KktSolver>>,
    /// The Krylov method that refines its solutions; `fgmres` by default.
    pub method: Named<dyn Method>,
    /// The Newton solver of the Schur-complement engine; `auto` by default. Naming another chooses that
    /// engine, which needs a linear objective and no cones but semidefinite ones.
    pub newton: Option<Named<dyn NewtonSolver>>,
    /// Whether rows and variables are removed first, and the dual taken if it is the smaller. By default
    /// they are.
    pub presolve: bool,
    /// Whether an optimal point is moved exactly on to its active bounds, with its other multipliers zero. By
    /// default it is.
    pub polish: bool,
}

impl Default for InteriorPoint {
    fn default() -> Self {
        Self {
            kkt: None,
            method: Fgmres::default().into(),
            newton: None,
            presolve: true,
            polish: true,
        }
    }
}

impl InteriorPoint {
    pub(super) fn again(&self, has_active_sets: bool) -> Again {
        Again::new(self.sparse(), self.polish, has_active_sets)
    }

    pub(super) fn attempts(&self) -> Attempts {
        let newton = || {
            (self.newton.clone()).unwrap_or_else(|| Named::new(Box::new(newton::Auto::default())))
        };
        Attempts {
            sparse: self.sparse(),
            newton: self.kkt.is_none().then(newton),
            presolves: self.presolve,
            polishes: self.polish,
        }
    }

    fn sparse(&self) -> SparseEngine {
        let kkt = (self.kkt.clone()).unwrap_or_else(|| Named::new(Box::new(kkt::Auto::default())));
        SparseEngine::new(kkt, self.method.clone(), self.polish)
    }
}

#[typetag::serde(name = "interior-point")]
impl ConicSolver for InteriorPoint {
    fn setup<'a>(
        &self,
        problem: &Problem<'a>,
        _: &Cancellation,
    ) -> Result<Box<dyn Workspace<'a> + 'a>> {
        let program = problem.program();
        let newton = self
            .newton
            .as_ref()
            .filter(|newton| !newton.allows_other_engines());
        match newton.map(Named::name) {
            _ if program.stored().is_none() => Err(Error::unsupported(
                "interior-point needs the entries of P and A, which an operator does not give; use admm or first-order",
            )),
            Some(_) if self.kkt.is_some() => Err(Error::config(
                "interior-point: `kkt` and `newton` belong to different engines; name only one of them",
            )),
            Some(name) if !program.is_linear_or_semidefinite() => {
                Err(Error::unsupported(format_args!(
                    "interior-point: the Newton solver `{name}` needs a linear objective and no cones but semidefinite \
                 ones, but this program has {program}; leave `newton` out"
                )))
            }
            _ => Ok(Box::new(Run(self.attempts(), self.again(false)))),
        }
    }
}

struct Run(Attempts, Again);

impl<'a> Workspace<'a> for Run {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&RowPoint>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let program = problem.program();
        if !self.0.is_schur_named() && self.1.attempt(problem, start, tracker)? {
            return Ok(());
        }
        let first = self.0.prepare(program, tracker)?;
        self.0
            .run(program, first, f64::INFINITY, tracker)
            .map_err(|error| match error.kind() {
                ErrorKind::Limit if program.listed_rows() <= 2 * program.lower.len() => {
                    Error::limit(format_args!(
                        "{error}; first-order needs no more than a few copies of the data"
                    ))
                }
                _ => error,
            })?;
        self.1.learn(program, tracker);
        Ok(())
    }

    fn update(&mut self, _: &Problem<'a>, matrices: bool) -> Result<bool> {
        self.1.update(matrices);
        Ok(true)
    }
}
