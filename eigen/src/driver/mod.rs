//! The one driver: it sets a method up, decides when it stops, and believes only what it recomputes.

mod balance;
mod copies;
mod judge;
mod rounds;
mod sensitivity;
mod shift;
mod standing;

use std::time::Instant;

use krylos_core::small::narrow;
use krylos_core::{Error, ErrorKind, LinearOperator, Named, Result, Status, counted};

pub(crate) use self::judge::Pair;
use self::rounds::{Rounds, Tally};
use crate::blocks::Counted;
use crate::config::Monitor;
use crate::inverse::{Recipe, shifted};
use crate::which::Target;
use crate::{
    Completeness, EigenConfig, EigenScalar, Eigensolver, Problem, Report, Request, Stage, Task,
    Which,
};

pub(crate) struct Found<T> {
    pub(crate) pairs: Vec<Pair<T>>,
    pub(crate) report: Report,
    /// The method's estimate of the values' largest condition number.
    condition: f64,
}

#[inline(never)]
pub(crate) fn run<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    monitor: &mut Monitor,
) -> Result<Found<T>> {
    let began = Instant::now();
    config.validate()?;
    let target = config.target::<T>()?;
    let mut problem = problem.clone();
    let token = problem
        .a
        .cancellation()
        .clone()
        .time_limit(config.time_limit);
    problem.a = problem.a.with_cancellation(&token);
    problem.b = problem.b.map(|b| b.with_cancellation(&token));

    problem.a.space().in_step(|| {
        let mut tally = Tally::new(monitor);
        let mut found = sensitivity::confirmed_search(config, &problem, target, &mut tally)?;
        found.report = Report {
            found: found.converged(),
            iterations: tally.iterations,
            operator_calls: tally.operator_calls,
            preconditioner_calls: tally.preconditioner_calls,
            setup_seconds: tally.setup_seconds,
            solve_seconds: began.elapsed().as_secs_f64() - tally.setup_seconds,
            ..found.report
        };
        Ok(found)
    })
}

impl<T> Found<T> {
    fn converged(&self) -> usize {
        let pairs = self.pairs.iter();
        pairs.filter(|pair| pair.has_converged()).count()
    }
}

/// Tries the method's stages in turn, but none after one that ends with a condition number above `bearable`.
#[inline(never)]
fn search<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    target: Target,
    bearable: f64,
    tally: &mut Tally,
) -> Result<Found<T>> {
    let mut task = Task::new(problem, target, [config.rtol, config.atol])?;
    require_sense(config, problem, &task)?;
    let (mut best, stages) = (None::<Found<T>>, stages(config, problem, target)?);
    for (index, stage) in stages.iter().enumerate() {
        let mut rounds = Rounds::new(config, problem, stage, &mut task, tally);
        rounds.bearable = bearable;
        let outcome = rounds.prepare(target).and_then(|is_begun| {
            if is_begun {
                rounds.run().map(Some)
            } else {
                Ok(None)
            }
        });
        let (pairs, condition) = (rounds.pairs, rounds.condition);
        let is_last = index + 1 == stages.len();
        let (status, completeness) = match outcome {
            Ok(Some(ending)) => ending,
            Err(error) if error.kind() == ErrorKind::Cancelled => (
                rounds::cancelled(problem).unwrap_or(Status::Stopped),
                Completeness::Unchecked,
            ),
            Err(error) if is_final(&error) || is_last && best.is_none() => return Err(error),
            Ok(None) | Err(_) => continue,
        };
        let report = Report {
            status,
            wanted: config.count,
            found: 0,
            completeness,
            disagreement: None,
            iterations: 0,
            operator_calls: 0,
            preconditioner_calls: 0,
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            method: stage.method.clone(),
            preconditioner: stage.preconditioner.clone(),
            shift: task
                .inverse
                .as_ref()
                .map(|inverse| [inverse.shift.re(), inverse.shift.im()]),
            choice: stage.reason.clone(),
        };
        let found = Found {
            pairs,
            report,
            condition,
        };
        match &mut best {
            Some(best) if best.converged() > found.converged() => {
                (best.report.status, best.condition) = (status, best.condition.max(condition))
            }
            _ => best = Some(found),
        }
        let may_go_on =
            status == Status::IterationLimit && tally.iterations < config.max_iterations;
        if !may_go_on && status != Status::Stagnated || condition > bearable {
            break;
        }
    }
    tally.release(&mut task);
    tally.operator_calls += task.a.calls.get();
    best.ok_or_else(|| Error::unsupported("the method has no recipe for this problem"))
}

/// Whether another recipe would meet the same error.
fn is_final(error: &Error) -> bool {
    !matches!(
        error.kind(),
        ErrorKind::Numerical | ErrorKind::Unsupported | ErrorKind::Limit
    )
}

fn require_sense<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    task: &Task<T>,
) -> Result<()> {
    if config.count > task.room() {
        let left = if task.constraints > 0 {
            " outside its constraints"
        } else {
            ""
        };
        let has = counted(task.room(), "eigenvalue");
        return Err(Error::config(format_args!(
            "count is {}, but a problem of order {} has only {has}{left}",
            config.count, problem.order
        )));
    }
    let finite = task.room().saturating_sub(task.sizes.massless);
    match (problem.asymmetry, task.target) {
        _ if config.count > finite => Err(Error::config(format_args!(
            "count is {}, but B has {} of zeros, which leaves at most {}",
            config.count,
            counted(task.sizes.massless, "row"),
            counted(finite, "finite eigenvalue")
        ))),
        (Some(cause), _) if task.constraints > 0 => Err(Error::unsupported(format_args!(
            "constraints need a Hermitian problem, but {cause}"
        ))),
        (None, Target::End(which @ (Which::SmallestImaginary | Which::LargestImaginary))) => {
            Err(Error::config(format_args!(
                "which is {which}, but the problem is Hermitian, so all its eigenvalues are real"
            )))
        }
        (_, Target::End(_)) if problem.inverse.is_some() => Err(Error::config(
            "an inverse of A − σB was given, so `near` must give σ",
        )),
        _ => Ok(()),
    }
}

fn stages<T: EigenScalar>(
    config: &EigenConfig,
    problem: &Problem<T>,
    target: Target,
) -> Result<Vec<Stage>> {
    let method: Named<dyn Eigensolver> =
        config.method.clone().map_or_else(|| "auto".parse(), Ok)?;
    let preconditioner = Some(&config.preconditioner).filter(|recipe| recipe.name() != "none");
    let mut stages = T::search(&*method).stages(&Request {
        problem,
        count: config.count,
        which: if let Target::End(which) = target {
            Some(which)
        } else {
            None
        },
        preconditioner,
        needs_preconditioned: problem.preconditioner.is_some() || !problem.constraints.is_empty(),
    })?;
    if stages.is_empty() {
        stages.push(Stage {
            method,
            preconditioner: preconditioner.cloned(),
            may_invert: true,
            budget: None,
            reason: None,
        });
    }
    Ok(stages)
}

impl<'a, T: EigenScalar> Rounds<'_, 'a, '_, T> {
    fn recipe(&self) -> Recipe<'_, 'a, T> {
        Recipe {
            problem: self.problem,
            preconditioner: self.stage.preconditioner.as_ref(),
            rtol: self.config.rtol,
            sizes: self.task.sizes,
        }
    }

    /// Sets up what the stage's method needs. Returns false if the stage has no budget.
    fn prepare(&mut self, target: Target) -> Result<bool> {
        self.tally.release(self.task);
        let began = Instant::now();
        if let Some(budget) = self.budget.as_mut().filter(|budget| budget.iterations == 0) {
            budget.revise(self.problem.a.cancellation());
        }
        let is_begun = self
            .budget
            .as_ref()
            .is_none_or(|budget| budget.iterations > 0);
        let outcome = if is_begun {
            self.set_up(target)
        } else {
            Ok(())
        };
        self.tally.setup_seconds += began.elapsed().as_secs_f64();
        outcome.map(|()| is_begun)
    }

    fn set_up(&mut self, target: Target) -> Result<()> {
        let (problem, recipe, method) =
            (self.problem, self.recipe(), T::search(&*self.stage.method));
        let refusal = |cause: &dyn std::fmt::Display| {
            Err(Error::unsupported(format_args!(
                "{} {cause}",
                self.stage.method.name()
            )))
        };
        if let Some(cause) = problem.asymmetry.filter(|_| method.needs_hermitian()) {
            return refusal(&format_args!(
                "needs a Hermitian problem, but {cause}; use krylov-schur"
            ));
        }
        let side = match target {
            Target::End(Which::Smallest) if problem.is_hermitian() => Some(-1.0),
            Target::End(Which::Largest) if problem.is_hermitian() => Some(1.0),
            Target::End(Which::LargestMagnitude)
                if problem.is_hermitian()
                    && !method.is_preconditioned()
                    && recipe
                        .preconditioner
                        .is_some_and(|named| named.gives_inertia()) =>
            {
                Some(recipe.common_sign()?)
            }
            _ => None,
        };
        let (preconditioner, inverse) = match (
            method.is_preconditioned(),
            target,
            recipe.preconditioner,
        ) {
            (true, Target::Near(_), _) if self.task.constraints > 0 => {
                return Err(Error::unsupported(
                    "a search under constraints finds only the ends of the spectrum; leave out `near`, or the constraints",
                ));
            }
            (true, Target::Near(_), _) => {
                return refusal(&"finds only the ends of the spectrum; for `near`, use lanczos");
            }
            (true, _, Some(named)) if problem.preconditioner.is_none() => match side {
                Some(..0.0) => (
                    Some(recipe.nudged(T::ZERO, &|shift| {
                        shifted(problem, shift)?.precondition(named)
                    })?),
                    None,
                ),
                _ => {
                    return refusal(
                        &"gains from a preconditioner only for the smallest eigenvalues; leave it out",
                    );
                }
            },
            (true, ..) => (problem.preconditioner.clone(), None),
            _ if problem.preconditioner.is_some() => {
                return refusal(&"takes no preconditioner that is set up already; use davidson");
            }
            (_, _, None) if matches!(target, Target::End(_)) || !self.stage.may_invert => {
                (recipe.mass_inverse()?, None)
            }
            _ if self.task.constraints > 0 => {
                return refusal(&"cannot invert under constraints; use davidson");
            }
            (_, Target::Near(point), _) => (None, Some(recipe.near(narrow(point))?)),
            _ => match side {
                Some(sign) => (None, Some(recipe.beyond(sign)?)),
                None => {
                    return refusal(
                        &"uses a preconditioner only to invert A − σB; give `near` a point at which to look, or leave it out",
                    );
                }
            },
        };
        self.task.target = match (target, &inverse) {
            (Target::End(_), Some(inverse)) => Target::Near(inverse.shift.re().into()),
            _ => target,
        };
        self.side = side.filter(|_| inverse.is_some());
        let space = problem.a.space();
        (self.task.preconditioner, self.task.inverse) = (
            preconditioner.map(|inverse| Counted::new(inverse.in_space(&space))),
            inverse,
        );
        Ok(())
    }
}
