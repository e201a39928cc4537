//! The loop: runs of steps, after each of which the engine may restart, and may propose a point or a ray.

use krylos_admm::accelerator::Anchoring;
use krylos_core::{Result, Space};
use krylos_dense::simd::inner;
use krylos_program::{Point, Program, Tracker, cost};

use super::form::Form;
use super::step::{Map, Pair};

/// A run has at least and at most so many steps, and between those this share of all so far. A check costs about five.
const RUN: ([usize; 2], f64) = ([20, 150], 0.04);
/// The anchor moves at the latest once it has stood for this share of all steps.
const OLDEST_ANCHOR: f64 = 0.12;
/// A point is proposed if its errors seem to be within so many times the tolerance.
const NEAR: f64 = 3.0;
/// After one that is refused, this share of the steps so far passes for each power of ten by which it missed.
const PATIENCE: f64 = 0.05;
/// Rays are proposed whenever the steps have grown by this factor without halving the residual.
const RAY_INTERVAL: f64 = 1.5;
/// A residual below this share of the point is rounding error.
const ROUNDING: f64 = 4e-16;

/// The first-order method on one program. It can be paused, and go on.
pub struct FirstOrderEngine<'a> {
    map: Map<'a>,
    /// The iterate, Halpern's anchor, and T at the iterate that was checked last.
    z: Pair,
    anchor: Pair,
    next: Pair,
    anchoring: Anchoring,
    steps: usize,
    step_work: f64,
    /// The steps from which the next point may be proposed.
    proposal_due: usize,
    /// The steps and the residual when rays were last considered.
    ray_mark: (usize, f64),
    /// Whether `next` has been checked, and is finite.
    is_checked: bool,
    least_error: f64,
}

impl<'a> FirstOrderEngine<'a> {
    /// The limit on its steps, unless the user gives one.
    pub const MAX_STEPS: usize = 1_000_000;

    /// The [work](cost) of a step on a program without cones.
    pub fn step_work(program: &Program) -> f64 {
        let curvature = program.p.stored().map_or(0, |p| p.values.len());
        0.8 * cost::OPERATION
            * (2 * program.entry_count() + curvature + 3 * program.lower.len()) as f64
    }

    /// Starts at one of the program's points, or at the origin if that is nearer to being a fixed point.
    pub fn new(
        program: &Program<'a>,
        start: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<Self> {
        let form = Form::new(program, tracker)?;
        let mut z = [form.q.len(), form.rows.factors.len()].map(|count| vec![0.0; count]);
        let largest = |(lower, upper): (&f64, &f64)| {
            let finite = [lower, upper].into_iter().filter(|bound| bound.is_finite());
            finite.fold(0.0, |most, bound| (bound * bound).max(most))
        };
        let sides: f64 = form.rows.bounds[0]
            .iter()
            .zip(&form.rows.bounds[1])
            .map(largest)
            .sum();
        let mut costs = [inner(&form.q, &form.q)];
        form.space.sum(&mut costs);
        let (mut map, mut next) = (Map::new(form, (costs[0] / sides).sqrt())?, z.clone());
        if let Some(start) = start.map(|start| map.form.scale(start))
            && map.evaluate(&start, &mut next)? < map.evaluate(&z, &mut next)?
        {
            z = start;
        }
        Ok(Self {
            step_work: Self::step_work(program) + map.projection_work(),
            map,
            anchor: z.clone(),
            next,
            z,
            anchoring: Anchoring::default(),
            steps: 0,
            proposal_due: 0,
            ray_mark: (0, f64::INFINITY),
            is_checked: false,
            least_error: f64::INFINITY,
        })
    }

    /// The least of its own estimates of the error.
    pub fn least_error(&self) -> f64 {
        self.least_error
    }

    /// Goes on until the tracker has a status, or progress ends, or all its steps have taken `allowed_work`. Says whether it was
    /// the last, so that it could go on.
    pub fn run(&mut self, allowed_work: f64, tracker: &mut Tracker) -> Result<bool> {
        let space = self.map.form.space.clone();
        while !tracker.is_over_on(&space) {
            if self.steps as f64 * self.step_work >= allowed_work {
                return Ok(true);
            }
            if self.anchoring.is_new() {
                let residual = self.map.evaluate(&self.z, &mut self.next)?;
                self.anchoring.begin(residual);
            }
            let run = ((RUN.1 * self.steps as f64) as usize).clamp(RUN.0[0], RUN.0[1]);
            let mut done = 0;
            // Ranks agree on a limit only between runs.
            while done < run.min(tracker.iterations_left())
                && (space.ranks() > 1 || tracker.cancellation().reason().is_none())
            {
                let pull = self.anchoring.next_pull();
                self.map.step(
                    &mut self.z,
                    &self.anchor,
                    [pull, 2.0 * (1.0 - pull), pull - 1.0],
                )?;
                done += 1;
            }
            self.steps += done;
            tracker.count(done, 0, 0);
            if !self.check(&space, tracker)? {
                break;
            }
        }
        Ok(false)
    }

    /// Says whether there is still progress to be made.
    fn check(&mut self, space: &Space, tracker: &mut Tracker) -> Result<bool> {
        let residual = self.map.evaluate(&self.z, &mut self.next)?;
        let errors = self.map.errors(&self.next)?;
        self.is_checked = residual.is_finite();
        if !self.is_checked {
            return Ok(false);
        }
        self.least_error = self.least_error.min(errors.largest());
        tracker.report_estimate(errors.objectives, errors.infeasibilities);
        if errors.largest() <= NEAR * tracker.tol() && self.steps >= self.proposal_due {
            let miss = (tracker.propose_off_path(self.map.point(&self.next), false)?
                / tracker.tol())
            .log10()
            .clamp(0.2, 2.0);
            self.proposal_due = ((1.0 + PATIENCE * miss) * self.steps as f64) as usize;
        }
        if self.steps as f64 >= RAY_INTERVAL * self.ray_mark.0 as f64 {
            let (_, earlier) =
                std::mem::replace(&mut self.ray_mark, (self.steps, errors.largest()));
            if errors.largest() > 0.5 * earlier && !tracker.is_over_on(space) {
                self.propose_rays(tracker)?;
            }
        }
        let is_old = self.anchoring.steps() as f64 >= OLDEST_ANCHOR * self.steps as f64;
        if self.anchoring.is_due(residual) || is_old {
            let [x, y] = &self.next;
            let [primal, dual] = self.map.metric.squares(&self.map.form, [x, y]);
            if residual <= ROUNDING * (primal + dual).sqrt() {
                return Ok(false);
            }
            (self.anchor.iter_mut().zip(&self.next))
                .for_each(|(anchor, next)| Space::serial().axpy(-1.0, next, anchor));
            self.map.adapt(&self.anchor, &errors);
            self.anchor.clone_from(&self.next);
            self.z.clone_from(&self.next);
            self.anchoring = Anchoring::default();
        }
        Ok(true)
    }

    /// Without a solution, the last step, the way from the anchor and the iterate itself all tend to a ray (Applegate, Díaz, Lu
    /// and Lubin, 2024). Which is there first depends on how the weight has drifted.
    fn propose_rays(&mut self, tracker: &mut Tracker) -> Result<()> {
        for from in [Some(&self.z), Some(&self.anchor), None] {
            let mut way = self.next.clone();
            (way.iter_mut().zip(from.into_iter().flatten()))
                .for_each(|(way, from)| Space::serial().axpy(-1.0, from, way));
            let ray = self.map.ray(&way)?;
            drop(way);
            tracker.propose_reduced_rays(ray)?;
        }
        Ok(())
    }

    /// Proposes the latest point, unless the answer is known.
    pub fn finish(&mut self, tracker: &mut Tracker) -> Result<()> {
        if self.is_checked && !tracker.has_outcome() {
            self.map.errors(&self.next)?;
            tracker.propose_off_path(self.map.point(&self.next), true)?;
        }
        Ok(())
    }

    /// The latest point, for another engine to go on from.
    pub fn into_point(mut self) -> Result<Point> {
        self.map.errors(&self.next)?;
        Ok(self.map.point(&self.next))
    }
}
