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
mod draft;
mod dual;
mod duplicate_rows;
pub mod editable;
mod face;
mod far_bounds;
mod far_costs;
mod own_units;
mod postsolve;
mod regroup;
mod short_rows;
mod split_blocks;

use draft::Draft;
pub use face::rank_one;
use krylos_core::{Cancellation, Result};
pub(crate) use postsolve::Postsolve;
use postsolve::Restated;

use crate::{Point, Program, Units};

/// One way to make a program easier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    /// Drops empty and free rows, turns rows of one entry into bounds, and removes variables that are fixed or in no row.
    ShortRows,
    /// Merges rows that are multiples of each other.
    DuplicateRows,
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
    Edit(Box<Editor>),
    Restate(Box<Rewriter>),
}

impl Reduction {
    fn step(self) -> Step {
        use Step::{Edit, Restate};
        match self {
            Self::ShortRows => Edit(Box::new(short_rows::reduce)),
            Self::DuplicateRows => Edit(Box::new(duplicate_rows::reduce)),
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
    reduced: Option<Program<'static>>,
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
        for run in steps.chunk_by(|a, b| matches!((&a.1, &b.1), (Step::Edit(_), Step::Edit(_)))) {
            cancellation.check()?;
            self.program().require_room(5, 25, "presolve")?;
            match &run[0] {
                _ if self.original.stored().is_none() => {}
                (Reduction::DependentColumns { .. }, _)
                    if run.len() == 1 && !dependent_columns::may_apply(self.program()) => {}
                (_, Step::Edit(_)) => self.edit(run, cancellation)?,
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
        for (reduction, step) in run {
            if let Step::Edit(edit) = step
                && edit(&mut draft)?
            {
                self.applied.push(*reduction);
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
