//! The attempts of the interior-point method: which engine goes first, after which reductions, and what is
//! tried when progress ends.
//!
//! Each further attempt changes one thing: far bounds and huge costs are put back, a face is left, the origin
//! moves to the best point, the homogeneous embedding is taken or dropped, presolve is skipped, or the other units
//! are used. A program with cones starts on the embedding, and one without on the problem itself.
//!
//! The data cannot foresee every size that a square, a power or an exponential leads to. So if such an objective
//! ends far below its unit, the method goes on for more digits, in units taken from the point.

use krylos_conic::{SparseEngine, block_work};
use krylos_core::{Cancellation, ErrorKind, Named, Result};
use krylos_program::presolve::{Presolved, Reduction};
use krylos_program::{Program, Tracker};
use krylos_sdp::SchurEngine;
use krylos_sdp::newton::NewtonSolver;

use super::plan::{Plan, chosen, has_far_data};

pub(super) const NAME: &str = "interior-point";
/// On semidefinite blocks the sparse engine is used only up to this work in an iteration, about a second's.
/// More rescues larger programs after a stall, and keeps those that it cannot rescue running for minutes.
const MAX_BLOCK_WORK: f64 = 3e10;
/// It goes first if an iteration of the other is this many times its own, as where a dense row fills the
/// Schur complement. Its estimate is the less sure, so less than this is no reason to change.
const MIN_GAIN: f64 = 10.0;
/// With less work than this in an iteration, the gain would not repay a second analysis.
const MIN_WORK: f64 = 1e8;

/// A presolved program, ready for its first attempt.
pub(super) struct Prepared<'p> {
    plan: Plan,
    pub(super) presolved: Presolved<'p>,
    schur: Option<SchurEngine>,
    /// That of the sparse engine on the semidefinite blocks.
    block_work: f64,
}

impl Prepared<'_> {
    /// The [work](krylos_program::cost) of an iteration on a program with semidefinite blocks.
    pub(super) fn work(&self) -> f64 {
        self.schur
            .as_ref()
            .map_or(self.block_work, SchurEngine::work)
    }
}

pub(super) struct Attempts {
    pub(super) sparse: SparseEngine,
    /// None if the Schur-complement engine is ruled out.
    pub(super) newton: Option<Named<dyn NewtonSolver>>,
    pub(super) presolves: bool,
    pub(super) polishes: bool,
}

impl Attempts {
    pub(super) fn is_schur_named(&self) -> bool {
        (self.newton.as_ref()).is_some_and(|newton| !newton.allows_other_engines())
    }

    fn is_sparse(&self) -> bool {
        self.newton.as_ref().is_none_or(|newton| newton.is_sparse())
    }

    fn presolve<'p>(
        &self,
        program: &'p Program<'p>,
        plan: &Plan,
        tracker: &mut Tracker,
    ) -> Result<Presolved<'p>> {
        plan.presolve(
            program,
            Some(Reduction::Dual {
                may_decompose: self.is_sparse(),
            }),
            tracker,
        )
    }

    /// Makes the further reductions of the Schur-complement engine.
    fn reduce_blocks(
        &self,
        presolved: &mut Presolved,
        plan: &Plan,
        cancellation: &Cancellation,
    ) -> Result<bool> {
        let reductions = [
            (plan.face && self.is_sparse(), Reduction::Face),
            (self.is_sparse(), Reduction::Cliques),
            (true, Reduction::SplitBlocks),
        ];
        presolved.reduce(&chosen(reductions), cancellation)
    }

    pub(super) fn prepare<'p>(
        &self,
        program: &'p Program<'p>,
        tracker: &mut Tracker,
    ) -> Result<Prepared<'p>> {
        let plan = Plan::first(self.presolves, tracker)?;
        let mut presolved = self.presolve(program, &plan, tracker)?;
        let (work, mut schur) = (block_work(presolved.program()), None);
        if let Some(newton) = &self.newton
            && (self.is_schur_named() || suits_schur(presolved.program(), work))
        {
            self.reduce_blocks(&mut presolved, &plan, tracker.cancellation())?;
            schur = Some(SchurEngine::new(
                presolved.program(),
                newton,
                tracker.cancellation(),
            )?);
        }
        Ok(Prepared {
            plan,
            presolved,
            schur,
            block_work: work[0] + work[1],
        })
    }

    /// Makes one attempt after another, until the tracker has a status or none is left.
    ///
    /// # Errors
    /// Of kind `Limit`, if memory is short, or a sparse factorisation would take more than `allowed_work`.
    pub(super) fn run(
        &mut self,
        program: &Program,
        first: Prepared,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        tracker.set_solver(NAME);
        self.run_engines(program, first, allowed_work, tracker)?;
        if self.polishes {
            tracker.snap()
        } else {
            Ok(())
        }
    }

    fn run_engines(
        &mut self,
        program: &Program,
        first: Prepared,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let work = first.work();
        let Prepared {
            plan,
            presolved,
            schur,
            block_work,
        } = first;
        let Some(engine) = schur else {
            return self.run_sparse(program, plan, Some(presolved), allowed_work, tracker);
        };
        let may_change = !self.is_schur_named() && block_work <= MAX_BLOCK_WORK;
        if may_change && work > MIN_WORK.max(MIN_GAIN * block_work) {
            match self.run_sparse(program, plan.clone(), None, work / MIN_GAIN, tracker) {
                Err(error) if error.kind() == ErrorKind::Limit => {}
                outcome => return outcome,
            }
        }
        self.run_schur(program, plan.clone(), presolved, engine, tracker)?;
        if may_change && tracker.status().is_none() {
            tracker
                .note("progress has ended; starting again with the engine on a sparse KKT system");
            match self.run_sparse(program, plan, None, allowed_work, tracker) {
                Err(error) if error.kind() == ErrorKind::Limit => {}
                outcome => return outcome,
            }
        }
        Ok(())
    }

    /// After each stall, one more of the plan's choices is changed, if that makes a difference.
    fn run_schur<'p>(
        &self,
        program: &'p Program<'p>,
        mut plan: Plan,
        mut presolved: Presolved<'p>,
        engine: SchurEngine,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let mut applied = presolved.applied().to_vec();
        self.attempt_schur(&mut presolved, Some(engine), tracker)?;
        for change in 0..4 {
            match change {
                _ if tracker.status().is_some() => break,
                0 if applied.contains(&Reduction::Face) => plan.face = false,
                1 if has_far_data(&applied) => plan.far_data = false,
                2 if plan.recentre(tracker)? => {}
                3 if plan.change_units(tracker)? => {}
                _ => continue,
            }
            presolved = self.presolve(program, &plan, tracker)?;
            self.reduce_blocks(&mut presolved, &plan, tracker.cancellation())?;
            applied = presolved.applied().to_vec();
            tracker.note("progress has ended; starting again");
            self.attempt_schur(&mut presolved, None, tracker)?;
        }
        Ok(())
    }

    /// Dependent columns are looked for only now, since `auto` may never come here.
    fn attempt_schur(
        &self,
        presolved: &mut Presolved,
        engine: Option<SchurEngine>,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let dependent = Reduction::DependentColumns { tol: tracker.tol() };
        let has_changed = presolved.reduce(&[dependent], tracker.cancellation())?;
        tracker.enter(presolved)?;
        let engine = match (engine.filter(|_| !has_changed), &self.newton) {
            _ if tracker.status().is_some() => return Ok(()),
            (Some(engine), _) => engine,
            (None, Some(newton)) => {
                SchurEngine::new(presolved.program(), newton, tracker.cancellation())?
            }
            (None, None) => return Ok(()),
        };
        as_stall(engine.solve(tracker))
    }

    /// A program with cones starts on the homogeneous embedding. Most linear and quadratic programs have a
    /// solution, and reach it sooner without. After each stall, one more choice is changed.
    fn run_sparse<'p>(
        &mut self,
        program: &'p Program<'p>,
        mut plan: Plan,
        first: Option<Presolved<'p>>,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        let first = first.map_or_else(|| self.presolve(program, &plan, tracker), Ok)?;
        let was_homogeneous = program.cones().next().is_some() || first.is_contradictory();
        let mut applied = first.applied().to_vec();
        self.attempt_sparse(first, was_homogeneous, allowed_work, tracker)?;
        if tracker.has_suggested_centre() && plan.recentre(tracker)? {
            tracker.note("the program lies far from the origin, which is moved to it");
            let centred = self.presolve(program, &plan, tracker)?;
            applied = centred.applied().to_vec();
            self.attempt_sparse(centred, was_homogeneous, allowed_work, tracker)?;
        }
        for change in 0..6 {
            let (way, is_homogeneous) = match change {
                1 | 2
                    if (tracker.status().is_none() || tracker.wants_digits())
                        && plan.recentre(tracker)? =>
                {
                    ("about the best point", was_homogeneous)
                }
                0 if tracker.wants_digits() => continue,
                _ if tracker.status().is_some() => break,
                0 if has_far_data(&applied) => {
                    plan.far_data = false;
                    ("with all bounds and costs", was_homogeneous)
                }
                3 => {
                    plan.is_thorough = true;
                    match was_homogeneous {
                        true => ("on the problem itself", false),
                        false => ("on the homogeneous embedding", true),
                    }
                }
                4 if !applied.is_empty() => {
                    (plan.presolves, plan.far_data) = (false, false);
                    ("without presolve", true)
                }
                5 if plan.change_units(tracker)? => {
                    plan.presolves = self.presolves;
                    ("in other units", true)
                }
                _ => continue,
            };
            tracker.note(&format!("progress has ended; starting again {way}"));
            let presolved = self.presolve(program, &plan, tracker)?;
            applied.extend(presolved.applied());
            self.attempt_sparse(presolved, is_homogeneous, allowed_work, tracker)?;
        }
        Ok(())
    }

    fn attempt_sparse(
        &mut self,
        mut presolved: Presolved,
        is_homogeneous: bool,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        tracker.enter(&mut presolved)?;
        if !tracker.is_decided() || tracker.wants_digits() {
            as_stall(self.sparse.solve(
                presolved.program(),
                is_homogeneous,
                allowed_work,
                tracker,
            ))?;
        }
        Ok(())
    }
}

/// A numerical failure ends an attempt, and not the solve.
fn as_stall(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| {
        if error.kind() == ErrorKind::Numerical {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// The Schur-complement engine only regularises equalities. Where there are many, the sparse engine is the
/// surer, and costs little more if its Schur complements are most of its work.
fn suits_schur(program: &Program, [own, schur]: [f64; 2]) -> bool {
    let equalities = program
        .intervals()
        .filter(|&k| program.lower[k] == program.upper[k]);
    let is_comparable = own <= schur && schur <= MAX_BLOCK_WORK;
    program.matrices().next().is_some()
        && program.is_linear_or_semidefinite()
        && !(is_comparable && 10 * equalities.count() > program.variables())
}
