//! The loop: epochs of accelerated steps, between which the penalties adapt.
//!
//! They adapt a bounded number of times, so the accelerator's guarantee holds from then on.

mod epoch;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use krylos_admm::accelerator::{
    Acceleration, Accelerator, Anderson, Iterate, NewtonKrylov, SharedMap,
};
use krylos_core::{Cancellation, Named, Result};

use super::Admm;
use super::penalty::Penalties;
use super::polish::Polish;
use super::splitting::Splitting;
use crate::solvers::{Point, Tracker, Workspace};
use crate::{Cone, Problem, Status};

const MAX_ITERATIONS: usize = 100_000;
const MAX_ADAPTATIONS: usize = 1000;
/// From a cold start no accelerator has anything to go on, so this many steps are plain.
const PLAIN_STEPS: usize = 5;

/// An epoch has at least this many linear solves, and takes this share of the time of a
/// factorisation. Each is longer than the first by the last share times its number.
const MIN_SOLVES: f64 = 10.0;
const FACTORIZATION_SHARE: f64 = 0.4;
const LENGTHENING: f64 = 0.02;
/// An epoch that cuts the residual to this share leaves the penalties alone.
const FAST_PROGRESS: f64 = 0.02;
/// One that leaves this share of it has stood still.
const NO_PROGRESS: f64 = 0.99;
/// After an update, an epoch that ends with a larger error than this shows that the old point and
/// penalties are worse than none.
const FAR: f64 = 0.1;

pub(super) struct Run<'a> {
    splitting: Arc<Mutex<Splitting<'a>>>,
    map: SharedMap<'a>,
    acceleration: Box<dyn Acceleration + 'a>,
    penalties: Penalties,
    adapts: bool,
    polish: Option<Polish>,
    iterate: Iterate,
    point: Point,
    /// The point at the end of the last epoch, and room for the ray from there.
    earlier: Point,
    plain_steps: usize,
    /// Whether the linear step has the present matrices and penalties.
    is_prepared: bool,
    /// Whether the point and the penalties come from a problem that has since been updated.
    is_inherited: bool,
    /// The linear solves that the tracker knows of, and the factorisations that it does not.
    counted: [usize; 2],
    uncounted_factorizations: usize,
    /// The error over ‖F‖, at the last check.
    error_ratio: f64,
}

fn lock<'s, 'a>(splitting: &'s Mutex<Splitting<'a>>) -> MutexGuard<'s, Splitting<'a>> {
    splitting.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Newton steps spare projections, which pays where those are eigendecompositions.
fn default_accelerator(problem: &Problem) -> Named<dyn Accelerator> {
    Named::new(
        match problem.cones().any(|block| block.0 == Cone::Semidefinite) {
            true => Box::new(NewtonKrylov::default()),
            false => Box::new(Anderson::default()),
        },
    )
}

impl<'a> Run<'a> {
    pub(super) fn new(
        recipe: &Admm,
        problem: &Problem<'a>,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let mut splitting = Splitting::new(recipe, problem, cancellation)?;
        let penalties = Penalties::new(problem, &mut splitting);
        let (order, is_polyhedral) = (splitting.order(), problem.cones().next().is_none());
        let polish =
            (recipe.polish && splitting.is_direct && is_polyhedral).then(|| Polish::new(order));
        let splitting = Arc::new(Mutex::new(splitting));
        let map = SharedMap::new(splitting.clone(), order);
        let accelerator = recipe
            .accelerator
            .clone()
            .unwrap_or_else(|| default_accelerator(problem));
        let mut run = Self {
            acceleration: accelerator.setup(map.clone())?,
            splitting,
            map,
            penalties,
            adapts: recipe.adapt,
            polish,
            iterate: Iterate::zeros(order),
            point: Point::zeros(problem),
            earlier: Point::zeros(problem),
            plain_steps: PLAIN_STEPS,
            is_prepared: false,
            is_inherited: false,
            counted: [0; 2],
            uncounted_factorizations: 0,
            error_ratio: 0.0,
        };
        run.prepare(problem)?;
        Ok(run)
    }

    /// Brings the linear step up to date with the problem and the penalties.
    fn prepare(&mut self, problem: &Problem) -> Result<()> {
        let splitting = &mut *lock(&self.splitting);
        if !self.is_prepared {
            let is_factored = splitting.step.prepare(
                &splitting.roots,
                splitting.cost,
                &splitting.cancellation,
            )?;
            self.uncounted_factorizations += usize::from(is_factored);
            self.is_prepared = true;
        }
        splitting.load_vectors(problem);
        Ok(())
    }

    /// Forgets the point and the penalties.
    fn reset(&mut self, problem: &Problem) {
        self.iterate.w.fill(0.0);
        self.penalties.reset(problem, &mut lock(&self.splitting));
        (self.plain_steps, self.is_prepared, self.is_inherited) = (PLAIN_STEPS, false, false);
    }

    /// Evaluates the first iterate, which is `start` if there is one.
    fn begin(&mut self, problem: &Problem, start: Option<&Point>) -> Result<()> {
        self.prepare(problem)?;
        if let Some(start) = start {
            lock(&self.splitting).encode(problem, start, &mut self.iterate.w)?;
            (self.plain_steps, self.error_ratio) = (0, 0.0);
        }
        self.map.evaluate(&mut self.iterate)?;
        self.acceleration.restart();
        self.penalties.undamp();
        self.penalties.mark(&lock(&self.splitting), &self.iterate.w);
        Ok(())
    }
}

impl<'a> Workspace<'a> for Run<'a> {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        start: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        tracker.set_solver("admm");
        tracker.max_iterations.get_or_insert(MAX_ITERATIONS);
        lock(&self.splitting).cancellation = tracker.cancellation().clone();
        self.begin(problem, start)?;
        let length =
            MIN_SOLVES.max(FACTORIZATION_SHARE * lock(&self.splitting).steps_per_factorization());

        for number in 0.. {
            let first_norm = self.iterate.norm;
            let lengthening = 1.0 + LENGTHENING * number.min(MAX_ADAPTATIONS) as f64;
            self.epoch(problem, length * lengthening, tracker)?;
            let decrease = self.iterate.norm / first_norm;
            let error = self.error_ratio * self.iterate.norm;
            lock(&self.splitting).adjust_inexactness(decrease > NO_PROGRESS);
            if number > 0 && decrease > 0.5 && tracker.outcome.is_none() {
                self.check_rays(tracker)?;
            }
            self.earlier.copy_from(&self.point);
            if tracker.status().is_some() || self.iterate.norm == 0.0 {
                break;
            }
            if self.is_inherited && error > FAR {
                self.reset(problem);
                self.begin(problem, start)?;
                continue;
            }
            // If one more such epoch would finish, that is cheaper than a factorisation.
            let may_factor = error * decrease > tracker.tol();
            let may_adapt = self.adapts && number < MAX_ADAPTATIONS && decrease > FAST_PROGRESS;
            self.review(problem, may_factor, may_factor && may_adapt, tracker)?;
            if tracker.status().is_some() {
                break;
            }
        }
        self.count(0, tracker);
        self.is_inherited = false;
        if tracker.outcome.is_some_and(Status::is_infeasible) {
            // So far along a ray is no place for the next solve to start.
            self.reset(problem);
        }
        Ok(())
    }

    fn update(&mut self, problem: &Problem<'a>, matrices: bool) -> Result<bool> {
        self.is_inherited = self.adapts && self.plain_steps < PLAIN_STEPS;
        if matrices {
            let splitting = &mut *lock(&self.splitting);
            if !splitting.has_anchors_for(problem) {
                return Ok(false);
            }
            splitting.step.refill(problem, &splitting.scaling)?;
            self.is_prepared = false;
        }
        Ok(true)
    }
}
