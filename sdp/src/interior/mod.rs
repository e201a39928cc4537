//! The infeasible primal-dual path-following method, with Mehrotra's predictor and corrector.
//!
//! The rules for centring and for the step's length are those of K.-C. Toh, M. J. Todd and
//! R. H. Tütüncü's SDPT3.

mod iterate;
mod judge;
mod start;

use std::ops::ControlFlow;

use iterate::Steps;
pub use iterate::{Iterate, Point};
use judge::{Demands, Judge, Measures};
use krylos_core::{Error, ErrorKind, Result};

use crate::control::Brake;
use crate::model::Model;
use crate::newton::{Goal, NewtonSystem, require_finite};
use crate::presolve::Presolved;
use crate::{Cone, Convention, Hooks, Progress, SdpConfig, Solution, Status};

/// The tolerances on the distance to the boundary: for the predictor, which only sets σ, and for
/// the step that is taken.
const ROUGH: f64 = 0.1;
const FINE: f64 = 0.02;

/// The bytes that the method itself needs: the iterate with its factors and residual, two
/// directions and the best point.
pub(crate) fn memory(model: &Model) -> f64 {
    8.0 * 11.0 * model.storage() as f64
}

pub(crate) fn solve(
    presolved: &Presolved,
    config: &SdpConfig,
    brake: Brake,
    mut hooks: Hooks,
) -> Result<Solution> {
    let mut path = Path::new(&presolved.model, config, brake)?;
    let mut judge = Judge::new(presolved, config.tol, &path.iterate);
    let setup_seconds = brake.seconds();

    let verdict = loop {
        let measures = judge.measure(&path.iterate);
        let progress = path.progress(presolved, &measures);
        let wish = hooks.monitor.as_mut().map(|monitor| monitor(&progress));
        if let Some(verdict) = judge.review(&path.iterate, &measures) {
            break verdict;
        }
        if wish == Some(ControlFlow::Break(())) {
            break judge.conclude(Status::Stopped);
        }
        if path.outer_iterations == config.max_iterations {
            break judge.conclude(Status::IterationLimit);
        }
        match path.step(&judge, &measures) {
            Ok(()) => {}
            Err(Halt::With(reason)) => break judge.conclude(reason),
            Err(Halt::Fault(error)) => return Err(error),
        }
    };

    Ok(Solution {
        status: verdict.status,
        y: verdict.answer.y,
        z: verdict.answer.z,
        x: verdict.answer.x,
        accuracy: verdict.accuracy,
        certificate_error: verdict.certificate_error,
        outer_iterations: path.outer_iterations,
        inner_iterations: path.inner_iterations,
        setup_seconds,
        solve_seconds: brake.seconds() - setup_seconds,
    })
}

/// Why a step was not taken.
enum Halt {
    With(Status),
    Fault(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Numerical => Self::With(Status::Stalled),
            _ => Self::Fault(error),
        }
    }
}

/// The state of the walk along the central path.
struct Path<'a> {
    model: &'a Model,
    newton: Box<dyn NewtonSystem + 'a>,
    brake: Brake<'a>,
    iterate: Iterate,
    predictor: Point,
    corrector: Point,
    steps: Steps,
    outer_iterations: usize,
    inner_iterations: usize,
}

impl<'a> Path<'a> {
    fn new(model: &'a Model, config: &SdpConfig, brake: Brake<'a>) -> Result<Self> {
        Ok(Self {
            model,
            newton: config.newton.setup(model)?,
            brake,
            iterate: Iterate::start(model),
            predictor: Point::zeros(model),
            corrector: Point::zeros(model),
            steps: Steps::default(),
            outer_iterations: 0,
            inner_iterations: 0,
        })
    }

    /// One predictor-corrector iteration.
    fn step(&mut self, judge: &Judge, measures: &Measures) -> Result<(), Halt> {
        let demands = judge.demands(&self.iterate, measures);
        self.check_brake()?;
        self.newton.linearize(&self.iterate)?;

        let is_accurate = self.find_direction(None, demands)?;
        let reach = (self.iterate).longest_steps(self.model, &self.predictor, 1.0, ROUGH);
        let target = self.centring(reach, demands, is_accurate) * self.iterate.mu;

        let is_accurate = self.find_direction(Some(target), demands)?;
        let mut steps = self.damped_steps(reach);
        if !is_accurate {
            steps = judge.safest_steps(&self.iterate, &self.corrector, steps);
        }
        let taken = self.iterate.advance(self.model, &self.corrector, steps);
        self.steps = taken.ok_or(Halt::With(Status::Stalled))?;
        self.outer_iterations += 1;
        Ok(())
    }

    /// Solves for the predictor or, given its target σμ, for the corrector. Says whether the Newton
    /// solver reached its accuracy.
    fn find_direction(&mut self, target: Option<f64>, demands: Demands) -> Result<bool, Halt> {
        let (direction, predictor) = match target {
            None => (&mut self.predictor, None),
            Some(_) => (&mut self.corrector, Some(&self.predictor)),
        };
        let goal = Goal {
            target: target.unwrap_or(0.0),
            predictor,
            allowed_infeasibility: demands.allowed_infeasibility,
            brake: self.brake,
        };
        let effort = self.newton.solve(&self.iterate, &goal, direction)?;
        self.inner_iterations += effort.iterations;
        for (cone, dx) in self.model.cones().zip(&mut direction.x.0) {
            if let Cone::Free(_) = cone {
                dx.fill(0.0);
            }
        }
        require_finite(direction.y.dot(&direction.x))?;
        self.check_brake()?;
        Ok(effort.converged)
    }

    /// Mehrotra's σ: small if the predictor would go far, and near one if it would not.
    ///
    /// Rounding errors grow as μ falls, so μ is taken only a little past what the tolerance needs,
    /// and less far once they show.
    fn centring(&self, reach: Steps, demands: Demands, is_accurate: bool) -> f64 {
        if self.iterate.mu <= 0.0 {
            return 0.0;
        }
        let predicted = self.iterate.mu_along(self.model, &self.predictor)(reach);
        let exponent = (3.0 * reach.shorter().powi(2)).max(1.0);
        let least = demands.sufficient_sigma * if is_accurate { 0.2 } else { 0.7 };
        (predicted / self.iterate.mu)
            .powf(exponent)
            .max(least)
            .min(1.0)
    }

    /// Steps that go most of the way to the boundary; the further, the better the predictor did.
    fn damped_steps(&self, reach: Steps) -> Steps {
        let fraction = 0.9 + 0.09 * reach.shorter();
        let longest =
            (self.iterate).longest_steps(self.model, &self.corrector, 1.0 / fraction, FINE);
        let damped = |length: f64| match length * fraction {
            full if full > 1.0 - 1e-12 => 1.0,
            short => short,
        };
        Steps {
            primal: damped(longest.primal),
            dual: damped(longest.dual),
        }
    }

    fn check_brake(&self) -> Result<(), Halt> {
        self.brake
            .reason()
            .map_or(Ok(()), |reason| Err(Halt::With(reason)))
    }

    fn progress(&self, presolved: &Presolved, measures: &Measures) -> Progress {
        let convention = presolved.problem.convention();
        let (primal_step, dual_step) = match convention {
            Convention::Sedumi => (self.steps.primal, self.steps.dual),
            Convention::Sdpa => (self.steps.dual, self.steps.primal),
        };
        Progress {
            iteration: self.outer_iterations,
            accuracy: measures.accuracy.in_convention(convention),
            mu: self.iterate.mu * presolved.units.primal * presolved.units.dual,
            primal_step,
            dual_step,
            newton: self.newton.name(),
            inner_iterations: self.inner_iterations,
            seconds: self.brake.seconds(),
        }
    }
}
