//! The engine as the road sees it: looked at, set up, run for a while, and finished.

use krylos_core::Result;
use krylos_dense::simd::WIDTH;
use krylos_program::presolve::{Presolved, Reduction};
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Program, Status, Tracker, Units};

use super::answer::{self, Start};
use super::model::Model;
use super::newton::Newton;
use super::rank::narrowed;
use super::recipe::LowRank;
use super::rounds::{Ending, Rounds};
use super::state::State;
use super::structure::Structure;
use super::tall::Tall;

const NAME: &str = "low-rank";

/// A program that the engine has looked at, so that it can be priced.
pub struct Prospect<'p> {
    problem: &'p Problem<'p>,
    presolved: Presolved<'p>,
    structure: Structure,
}

impl<'p> Prospect<'p> {
    /// A matrix that was given as its scalars is the multiplier of the dual, so that is taken. In a standard form
    /// the user has said which matrix is Y.
    pub fn of(problem: &'p Problem<'p>, tracker: &Tracker) -> Result<Self> {
        let mut presolved = Presolved::new(problem.program());
        if problem.program().convention.is_none() {
            let dual = Reduction::Dual {
                may_decompose: false,
            };
            presolved.reduce(&[dual], tracker.cancellation())?;
        }
        Ok(Self {
            problem,
            structure: Structure::of(presolved.program()),
            presolved,
        })
    }

    /// Whether every equation is kept exactly.
    pub fn is_all_kept(&self) -> bool {
        self.structure.is_all_kept()
    }

    /// The program that the engine would work on.
    pub fn program(&self) -> &Program<'p> {
        self.presolved.program()
    }

    /// Sets the engine up, from the user's start or else from where an earlier solve ended.
    pub fn begin(
        self,
        recipe: &LowRank,
        (given, earlier): (Option<&RowPoint>, Option<Start>),
        tracker: &mut Tracker,
    ) -> Result<LowRankEngine<'p>> {
        let Self {
            problem,
            mut presolved,
            structure,
        } = self;
        tracker.enter(&mut presolved)?;
        let (program, is_given) = (presolved.program(), presolved.applied().is_empty());
        let units = match is_given {
            _ if structure.is_all_kept() => None,
            true => Some(tracker.units()?),
            false => Some(Units::of(program, tracker.cancellation())?.into()),
        };
        let units = units.filter(|units| units.differ_from_given());
        let may_sweep = recipe.method.is_none() && recipe.preconditioner.is_none();
        let model = Model::new(program, structure, units.as_deref(), may_sweep)?;

        // Some solution has a rank r with r(r + 1)/2 at most the number of equations (Barvinok; Pataki).
        let largest = model
            .structure
            .blocks
            .iter()
            .map(|block| block.len())
            .max()
            .unwrap_or(1);
        let enough = (2 * program.variables()).isqrt().min(largest) + WIDTH;
        let least = model.manifold.least_rank();
        let max_rank = recipe
            .max_rank
            .unwrap_or(enough.max(recipe.rank.unwrap_or(0)))
            .max(least);
        let start = given.filter(|_| is_given).map(|start| {
            let (y, factors) = problem.factored(start);
            Start {
                x: start.x.clone(),
                y,
                factors,
            }
        });
        let state = match start
            .or(earlier)
            .map(|start| answer::state(program, &model, &start))
            .transpose()?
            .flatten()
        {
            Some(mut state) => {
                if state.v.rank > max_rank {
                    state.v = narrowed(&model, &state.v, 0.0, [max_rank; 2])?.unwrap_or(state.v);
                }
                state
            }
            None => {
                let usual = if model.colours.is_some() {
                    (2 * largest.ilog2() as usize).clamp(8, 24) / WIDTH * WIDTH
                } else {
                    WIDTH
                };
                let rank = recipe
                    .rank
                    .unwrap_or(usual.max(2 * least))
                    .clamp(least, max_rank)
                    .min(largest + WIDTH);
                let mut v = Tall::random(model.order(), rank, 0)?;
                v.scale_rows(&vec![(3.0 / rank as f64).sqrt(); model.order()]);
                model.manifold.retract(&mut v);
                State::new(&model, v, vec![0.0; model.penalized.len()])
            }
        };
        let newton = Newton {
            method: recipe
                .method
                .clone()
                .unwrap_or_else(|| krylos_cg::Cg::default().into()),
            preconditioner: (recipe.preconditioner.clone())
                .unwrap_or_else(|| krylos_precond::Jacobi::default().into()),
            caution: 1.0,
        };
        Ok(LowRankEngine {
            rounds: Rounds::new(model, state, newton, max_rank),
            presolved,
            ending: Ending::Paused,
        })
    }
}

/// The engine, at work on a program.
pub struct LowRankEngine<'p> {
    presolved: Presolved<'p>,
    rounds: Rounds,
    ending: Ending,
}

impl LowRankEngine<'_> {
    /// The [work](krylos_program::cost) of one step at the present rank.
    pub fn step_work(&self) -> f64 {
        self.rounds.step_work()
    }

    /// Goes on until the tracker has a status, progress ends, or its work in all passes `allowed_work`. Says whether
    /// it was the last of these.
    pub fn run(&mut self, allowed_work: f64, tracker: &mut Tracker) -> Result<bool> {
        tracker.set_solver(NAME);
        self.ending = self
            .rounds
            .run(self.presolved.program(), allowed_work, tracker)?;
        Ok(self.ending == Ending::Paused)
    }

    /// Why it cannot finish, in a sentence.
    pub fn shortfall(&self) -> Option<String> {
        let rank = self.rounds.state.v.rank;
        let limit = if rank >= self.rounds.max_rank {
            "are allowed"
        } else {
            "fit in memory"
        };
        match self.ending {
            Ending::RankLimit => Some(format!(
                "The solution needs more than the {rank} columns that {limit}, so low-rank could not finish."
            )),
            Ending::Stalled => Some(format!(
                "Progress ended at rank {rank}, so low-rank could not finish. It does not detect an infeasible or unbounded program."
            )),
            Ending::Decided | Ending::Paused => None,
        }
    }

    /// Proposes its factor, unless the solve has its answer. Gives a start for the next solve.
    pub fn finish(mut self, tracker: &mut Tracker) -> Result<Option<Start>> {
        if tracker.status() != Some(Status::Optimal) {
            tracker.set_solver(NAME);
            self.rounds.conclude(self.presolved.program(), tracker)?;
        }
        Ok(self.rounds.proposed)
    }
}
