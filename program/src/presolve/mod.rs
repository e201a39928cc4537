//! From the given program to one that is easier to solve, and from that one's points back.
//!
//! Each [`Reduction`] has a file. Those that change single rows and variables edit a `draft`, and those
//! that change whole blocks write the program anew. All push their records on one postsolve stack.
//!
//! Nothing here decides a status: a reduction that is wrong gives points that the judge refuses.

mod clique_tree;
mod cliques;
mod dependence;
mod dependent_columns;
mod dependent_rows;
mod dominated_columns;
mod draft;
mod dual;
pub mod editable;
mod face;
mod far_bounds;
mod far_costs;
mod own_units;
mod parallel;
mod postsolve;
mod regroup;
mod repeat;
mod row_ranges;
mod short_rows;
mod split_blocks;
mod substitution;
mod unblocked_columns;

use draft::Draft;
pub use face::rank_one;
use krylos_core::{Cancellation, Result};
pub use own_units::in_units;
pub(crate) use postsolve::Postsolve;
use postsolve::Restated;
use repeat::Rule;

use crate::{Point, Program, Units};

/// One way to make a program easier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    /// Drops empty and free rows, turns rows of one entry into bounds, and removes variables that are fixed.
    ShortRows,
    /// Drops the bounds that a row cannot reach, and fixes the variables of a row that can only just reach one.
    RowRanges,
    /// Sends a variable to the bound that its cost and its rows favour, or makes an equality of the one row that stops it.
    UnblockedColumns,
    /// Substitutes one variable of an equality that has two.
    Doubletons,
    /// Substitutes a variable whose bounds its rows imply.
    ImpliedFree,
    /// Turns a variable with one row and no cost into that row's bounds.
    Slacks,
    /// Merges rows that are multiples of each other.
    ParallelRows,
    /// Joins variables whose columns are multiples of each other, or fixes the dearer.
    ParallelColumns,
    /// Fixes variables whose reduced costs have a known sign.
    DominatedColumns,
    /// Drops equalities that the others imply.
    DependentRows {
        /// Whether they are looked for even where that is not cheap.
        is_thorough: bool,
    },
    /// Removes free variables whose columns are combinations of others.
    DependentColumns {
        /// The relative error up to which their costs count as the same combination.
        tol: f64,
    },
    /// Leaves out bounds that are far larger than the other data.
    FarBounds,
    /// Fixes at its bound a variable whose cost is far larger than the others.
    FarCosts,
    /// Takes the dual, where it is the smaller.
    Dual {
        /// Whether sparse blocks may be split into cliques on the way.
        may_decompose: bool,
    },
    /// Confines a multiplier to the face that a constraint of rank one leaves.
    Face,
    /// Splits sparse semidefinite blocks into cliques.
    Cliques,
    /// Splits semidefinite blocks whose indices fall into uncoupled sets.
    SplitBlocks,
}

type Editor = dyn Fn(&mut Draft) -> Result<bool>;
type Rewriter = dyn Fn(&Program, &Cancellation) -> Result<Option<Restated>>;

/// What a reduction works on.
enum Step {
    /// A draft, in turn with its neighbours in the list until nothing changes.
    Repeat(Rule),
    /// A draft, once.
    Edit(Box<Editor>),
    Restate(Box<Rewriter>),
}

impl Reduction {
    /// Those on rows and variables, each of which can lead to more of the others. Together in a list, they are repeated until
    /// nothing changes.
    pub const REPEATED: [Self; 9] = [
        Self::ShortRows,
        Self::RowRanges,
        Self::UnblockedColumns,
        Self::Doubletons,
        Self::ImpliedFree,
        Self::Slacks,
        Self::ParallelRows,
        Self::ParallelColumns,
        Self::DominatedColumns,
    ];

    fn step(self) -> Step {
        use Rule::{Local, Whole};
        use Step::{Edit, Repeat, Restate};
        match self {
            Self::ShortRows => Repeat(Local(short_rows::reduce)),
            Self::RowRanges => Repeat(Local(row_ranges::reduce)),
            Self::UnblockedColumns => Repeat(Local(unblocked_columns::reduce)),
            Self::Doubletons => Repeat(Local(substitution::doubleton)),
            Self::ImpliedFree => Repeat(Local(substitution::implied_free)),
            Self::Slacks => Repeat(Local(substitution::slack)),
            Self::ParallelRows => Repeat(Whole(parallel::rows)),
            Self::ParallelColumns => Repeat(Whole(parallel::columns)),
            Self::DominatedColumns => Repeat(Whole(dominated_columns::reduce)),
            Self::DependentRows { is_thorough } => Edit(Box::new(move |draft| {
                dependent_rows::reduce(draft, is_thorough)
            })),
            Self::DependentColumns { tol } => {
                Edit(Box::new(move |draft| dependent_columns::reduce(draft, tol)))
            }
            Self::FarBounds => Edit(Box::new(far_bounds::reduce)),
            Self::FarCosts => Edit(Box::new(far_costs::reduce)),
            Self::Dual { may_decompose } => Restate(Box::new(move |program, cancellation| {
                dual::reduce(program, may_decompose, cancellation)
            })),
            Self::Face => Restate(Box::new(face::reduce)),
            Self::Cliques => Restate(Box::new(cliques::reduce)),
            Self::SplitBlocks => Restate(Box::new(split_blocks::reduce)),
        }
    }
}

/// A program with the reductions that have been made to it.
pub struct Presolved<'p> {
    original: &'p Program<'p>,
    pub(crate) reduced: Option<Program<'static>>,
    applied: Vec<Reduction>,
    pub(crate) postsolve: Postsolve,
    /// A ray of the original, if the data were seen to contradict each other.
    pub(crate) ray: Option<Point>,
    /// What was done, for the log.
    pub(crate) notes: Vec<String>,
    is_contradictory: bool,
}

impl<'p> Presolved<'p> {
    /// With no reduction yet.
    pub fn new(original: &'p Program<'p>) -> Self {
        Self {
            original,
            reduced: None,
            applied: Vec::new(),
            postsolve: Postsolve::default(),
            ray: None,
            notes: Vec::new(),
            is_contradictory: false,
        }
    }

    /// With the program put in these `units`, about this `origin` if there is one.
    pub fn in_units(
        original: &'p Program<'p>,
        units: &Units,
        origin: Option<&[f64]>,
    ) -> Result<Self> {
        original.require_room(2, 8, "changing the units")?;
        let mut presolved = Self::new(original);
        let moved = origin.map(|origin| original.about(origin)).transpose()?;
        if let Some(restated) = own_units::restate(
            moved.as_ref().unwrap_or(original),
            units,
            origin.unwrap_or_default(),
        ) {
            let postsolve = &mut presolved.postsolve;
            postsolve.extend(restated.records);
            (postsolve.objective_unit, postsolve.constant) =
                (units.objective, restated.program.constant);
            presolved.reduced = Some(restated.program);
        }
        Ok(presolved)
    }

    /// The program to solve.
    pub fn program(&self) -> &Program<'p> {
        self.reduced.as_ref().unwrap_or(self.original)
    }

    /// The reductions that have changed it.
    pub fn applied(&self) -> &[Reduction] {
        &self.applied
    }

    /// Whether the data were seen to contradict each other.
    pub fn is_contradictory(&self) -> bool {
        self.is_contradictory
    }

    /// The ray of the original that shows it, if they were.
    pub fn ray(&self) -> Option<&Point> {
        self.ray.as_ref()
    }

    /// Makes a point of the program to solve one of the original. `reach` is 1 for a point, and 0 for a ray.
    pub fn restore(&self, point: &mut Point, reach: f64) {
        self.postsolve.restore(point, reach);
    }

    /// Makes each reduction that applies, in turn, and says whether any did. None applies to operators.
    ///
    /// # Errors
    /// If it is cancelled, or memory is short.
    pub fn reduce(
        &mut self,
        reductions: &[Reduction],
        cancellation: &Cancellation,
    ) -> Result<bool> {
        let before = self.applied.len();
        let steps = Vec::from_iter(
            reductions
                .iter()
                .map(|&reduction| (reduction, reduction.step())),
        );
        // Edits that follow each other share one draft.
        let is_edit = |step: &Step| !matches!(step, Step::Restate(_));
        for run in steps.chunk_by(|a, b| is_edit(&a.1) && is_edit(&b.1)) {
            cancellation.check()?;
            self.program().require_room(5, 25, "presolve")?;
            match &run[0] {
                _ if self.original.stored().is_none() => {}
                (Reduction::DependentColumns { .. }, _)
                    if run.len() == 1 && !dependent_columns::may_apply(self.program()) => {}
                (_, Step::Repeat(_) | Step::Edit(_)) => self.edit(run, cancellation)?,
                (reduction, Step::Restate(restate)) => {
                    if let Some(restated) = restate(self.program(), cancellation)? {
                        self.postsolve.is_dual ^= matches!(reduction, Reduction::Dual { .. });
                        self.postsolve.extend(restated.records);
                        self.notes.extend(restated.note);
                        self.applied.push(*reduction);
                        self.reduced = Some(restated.program);
                    }
                }
            }
        }
        self.postsolve.constant = self.program().constant;
        Ok(self.applied.len() > before)
    }

    fn edit(&mut self, run: &[(Reduction, Step)], cancellation: &Cancellation) -> Result<()> {
        let program = self.reduced.as_ref().unwrap_or(self.original);
        let Some(mut draft) = Draft::new(program, &mut self.postsolve, cancellation) else {
            return Ok(());
        };
        let before = self.applied.len();
        let rule = |(reduction, step): &(Reduction, Step)| match step {
            Step::Repeat(rule) => Some((*reduction, *rule)),
            _ => None,
        };
        for group in run.chunk_by(|a, b| rule(a).and(rule(b)).is_some()) {
            if let (reduction, Step::Edit(edit)) = &group[0] {
                self.applied.extend(edit(&mut draft)?.then_some(*reduction));
            } else {
                let (reductions, rules): (Vec<_>, Vec<_>) = group.iter().filter_map(rule).unzip();
                let has_applied = repeat::until_settled(&mut draft, &rules)?;
                let applied = reductions.into_iter().zip(has_applied);
                (self.applied).extend(applied.filter_map(|(own, has)| has.then_some(own)));
            }
            cancellation.check()?;
        }
        self.notes.append(&mut draft.notes);
        self.is_contradictory |= draft.ray.is_some();
        self.ray = self.ray.take().or(draft.ray.take());
        if self.applied.len() > before {
            self.reduced = Some(draft.finish());
        }
        Ok(())
    }
}
