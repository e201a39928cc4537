//! A solve: one attempt after another, until the tracker is satisfied.

use krylos_core::{Error, ErrorKind, Result};

use super::form::Form;
use super::kkt::{self, Assembly, KktFactor, KktMatrix, KktSolver};
use super::newton::Newton;
use super::path::Path;
use super::{InteriorPoint, MAX_ITERATIONS, NAME, semidefinite};
use crate::Problem;
use crate::presolve::{Depth, Reduced};
use crate::solvers::{Point, Tracker, Workspace};

/// An attempt ends after so many iterations without progress. One counts thrice if its direction has
/// this many times the allowed error.
const MAX_STALLED: usize = 12;
const SPOILT: f64 = 100.0;

pub(crate) struct Run {
    recipe: InteriorPoint,
    /// The latest analysis, with its pattern.
    analysis: Option<(KktMatrix, Box<dyn KktFactor>)>,
    /// The nanoseconds that a factorisation may take. Past them the solve fails with a `Limit` error.
    pub(crate) allowed_work: f64,
}

#[derive(Clone, Copy)]
struct Attempt {
    depth: Depth,
    is_homogeneous: bool,
    may_relax: bool,
}

impl Run {
    pub(crate) fn new(recipe: InteriorPoint) -> Self {
        Self {
            recipe,
            analysis: None,
            allowed_work: f64::INFINITY,
        }
    }

    fn depth(&self) -> Depth {
        if self.recipe.presolve {
            Depth::Quick
        } else {
            Depth::None
        }
    }

    /// Gives whether the attempt left anything out, of the rows or of the bounds.
    fn attempt(
        &mut self,
        reduced: &mut Reduced,
        attempt: Attempt,
        tracker: &mut Tracker,
    ) -> Result<bool> {
        if reduced.propose_contradiction(tracker)? {
            return Ok(false);
        }
        let problem = reduced.problem();
        let Some(matrices) = problem.stored() else {
            return Ok(false);
        };
        let form = Form::new(problem, matrices, attempt.may_relax);
        let assembly = Assembly::new(&form, tracker.cancellation())?;
        let factor = match self
            .analysis
            .take()
            .filter(|earlier| earlier.0.has_pattern_of(&assembly.matrix))
        {
            Some((_, factor)) => factor,
            None => self
                .recipe
                .kkt
                .as_deref()
                .unwrap_or(&kkt::Auto {} as &dyn KktSolver)
                .analyze(&assembly.matrix, tracker.cancellation())?,
        };
        if factor.work()[0] > self.allowed_work {
            self.analysis = Some((assembly.matrix, factor));
            return Err(Error::limit("a factorisation would take long"));
        }
        let mut newton = Newton::new(&form, assembly, factor, self.recipe.method.clone());
        let outcome = follow(&form, &mut newton, attempt.is_homogeneous, reduced, tracker);
        self.analysis = Some((newton.assembly.matrix, newton.factor));
        match outcome {
            Err(error) if error.kind() != ErrorKind::Numerical => Err(error),
            _ => Ok(form.is_relaxed || reduced.is_smaller()),
        }
    }

    pub(crate) fn try_all(&mut self, reduced: &mut Reduced, tracker: &mut Tracker) -> Result<()> {
        let (problem, depth) = (reduced.original, self.depth());
        tracker.set_solver(NAME);
        if reduced.is_dual {
            tracker.note(&format!(
                "solving the dual, which is the smaller: {}",
                reduced.problem()
            ));
        }
        if self.recipe.kkt.is_none() && semidefinite::goes_first(reduced.problem()) {
            semidefinite::solve(reduced, tracker)?;
            if tracker.status().is_some() || !semidefinite::is_small(reduced.problem()) {
                return Ok(());
            }
            tracker.note(
                "the method for semidefinite blocks has stalled; trying the homogeneous embedding",
            );
        }
        // Most linear and quadratic programs have a solution, and reach it sooner without the embedding.
        let is_homogeneous = problem.cones().next().is_some() || reduced.is_contradictory;
        let mut attempt = Attempt {
            depth,
            is_homogeneous,
            may_relax: true,
        };
        let mut has_left_out = self.attempt(reduced, attempt, tracker)?;
        if tracker.status().is_none() {
            let way = if is_homogeneous {
                "the problem itself"
            } else {
                "the homogeneous embedding"
            };
            tracker.note(&format!("progress has ended; starting again on {way}"));
            (attempt.is_homogeneous, attempt.depth) = (!is_homogeneous, depth.thorough());
            has_left_out |= self.attempt(
                &mut Reduced::new(problem, attempt.depth, tracker.cancellation())?,
                attempt,
                tracker,
            )?;
        }
        if tracker.status().is_none() && has_left_out {
            tracker.note("progress has ended; starting again without presolve");
            let attempt = Attempt {
                depth: Depth::None,
                is_homogeneous: true,
                may_relax: false,
            };
            self.attempt(
                &mut Reduced::new(problem, attempt.depth, tracker.cancellation())?,
                attempt,
                tracker,
            )?;
        }
        Ok(())
    }
}

fn follow<'f>(
    form: &'f Form,
    newton: &mut Newton<'f>,
    is_homogeneous: bool,
    reduced: &mut Reduced,
    tracker: &mut Tracker,
) -> Result<()> {
    let cancellation = tracker.cancellation().clone();
    let mut path = Path::new(form, newton, is_homogeneous, &cancellation)?;
    let sizes = |path: &Path| {
        [
            path.residuals.norms[0] + path.residuals.norms[1],
            path.residuals.mu,
        ]
    };
    let (first, mut lowest, mut stalled) = (sizes(&path), [f64::INFINITY; 3], 0);
    for iteration in 0..=MAX_ITERATIONS {
        let [solves, factorizations] = std::mem::take(&mut path.newton.counts);
        tracker.count(iteration.min(1), solves, factorizations);
        let iterate = &path.iterate;
        let vectors = [&iterate.x[..], &iterate.z, &iterate.s];
        form.restore(vectors, iterate.tau.recip(), reduced.point());
        let error = reduced.propose(tracker)?;
        if iterate.kappa > iterate.tau || !is_homogeneous && path.short_steps > 0 {
            form.restore(vectors, 1.0, reduced.point());
            reduced.propose_rays(tracker)?;
        }

        // A fall in the residuals or in μ is progress too, down to rounding level.
        let [residual, mu] = sizes(&path);
        stalled += if path.error > SPOILT { 3 } else { 1 };
        for (lowest, value) in lowest.iter_mut().zip([
            error,
            (residual / first[0]).max(1e-16),
            (mu / first[1]).max(1e-20),
        ]) {
            if value < 0.9 * *lowest {
                (*lowest, stalled) = (value, 0);
            }
        }
        if tracker.status().is_some() || stalled >= MAX_STALLED || iteration == MAX_ITERATIONS {
            break;
        }
        let restarts = path.restarts;
        path.step(&cancellation)?;
        if path.restarts > restarts {
            tracker.note("the steps have become short; moving away from the boundary");
            (lowest, stalled) = ([f64::INFINITY; 3], 0);
        }
    }
    Ok(())
}

impl<'a> Workspace<'a> for Run {
    fn solve(
        &mut self,
        problem: &Problem<'a>,
        _: Option<&Point>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        self.try_all(
            &mut Reduced::new(problem, self.depth(), tracker.cancellation())?,
            tracker,
        )
        .map_err(|error| match error.kind() {
            ErrorKind::Limit => Error::limit(format_args!(
                "{error}; admm needs no more than a few copies of the data"
            )),
            _ => error,
        })
    }

    fn update(&mut self, _: &Problem<'a>, _: bool) -> Result<bool> {
        Ok(true)
    }
}
