//! A program, as users give it and read it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use krylos_core::memory::ensure_memory;
use krylos_core::{Operator, Result, Space};

use super::convexity;
use super::layout::{Layout, compact};
use super::names::Names;
use super::squares::{self, Squares};
use super::update::Update;
use crate::matrix::{Csr, Matrix, needs_whole_matrix};
use crate::{Cone, Point, Program, Units};

/// Minimise ½x'Px + q'x + r, with each row of Ax between its bounds or in a block that lies in a cone.
///
/// The multiplier y has an element for each row, and Px + q + A'y = 0 at a solution. So it is positive
/// at an upper bound, negative at a lower one, and in the negative of the dual cone on a block.
///
/// A sparse semidefinite block is stored by its entries. Its whole triangle of rows is made only when A
/// or the bounds are asked for or updated, or `admm` is used.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    program: Program<'a>,
    pub(super) layout: Layout,
    /// The program with every row stored, if it differs and has been asked for.
    listed: OnceLock<Program<'static>>,
    /// The equalities that were given as zero cones, which an update moves by `lower` alone.
    zero_cones: Vec<Range<usize>>,
    pub(super) names: Names,
    pub(super) curvature_tolerance: f64,
    /// Whether its solutions have `y` and `slack`, unless the solver is told otherwise.
    #[doc(hidden)]
    pub lists_rows: bool,
    /// The change that has made it from the given problem, if it is a rotated one.
    pub(crate) squares: Arc<Squares>,
}

impl<'a> Problem<'a> {
    /// The bounds on variables are listed before the stored row `bounds_at`.
    pub(crate) fn new(
        program: Program<'a>,
        bounds_at: usize,
        zero_cones: Vec<Range<usize>>,
    ) -> Self {
        Self {
            layout: Layout::new(&program, bounds_at),
            program,
            listed: OnceLock::new(),
            zero_cones,
            names: Names::default(),
            curvature_tolerance: convexity::TOLERANCE,
            lists_rows: true,
            squares: Arc::default(),
        }
    }

    pub(super) fn from_listed(
        listed: Program<'a>,
        bound_rows: Range<usize>,
        zero_cones: Vec<Range<usize>>,
    ) -> Self {
        let (program, bounds_at) = compact(&listed, bound_rows).unwrap_or((listed, 0));
        Self::new(program, bounds_at, zero_cones)
    }

    /// The length of x.
    pub fn variables(&self) -> usize {
        self.program.variables()
    }

    /// The length of y.
    pub fn rows(&self) -> usize {
        self.layout.rows()
    }

    /// Whether it is a linear program whose A has entries, and so can have a vertex.
    pub fn is_linear(&self) -> bool {
        self.program.is_linear_or_semidefinite() && self.program.cones().next().is_none()
    }

    /// The names of the variables and the rows, as far as they have any.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// P, as an operator. It has entries if it was given with them.
    pub fn p(&self) -> Result<Operator<'a, f64>> {
        self.program.p.to_operator()
    }

    /// q.
    pub fn q(&self) -> &[f64] {
        &self.program.q
    }

    /// The objective's constant r.
    pub fn constant(&self) -> f64 {
        self.program.constant
    }

    /// A, as an operator. It has entries if all its rows were given with them.
    ///
    /// # Errors
    /// If the rows of its semidefinite blocks do not fit in memory.
    pub fn a(&self) -> Result<Operator<'a, f64>> {
        self.listed()?.a.to_operator()
    }

    /// The lower bounds and, on the rows of a cone, its vertex. There are none if [`a`](Self::a) fails.
    pub fn lower(&self) -> &[f64] {
        (self.listed()).map_or(&[], |listed| &listed.lower[..listed.rows()])
    }

    /// The upper bounds, which are infinite on the rows of a cone. There are none if [`a`](Self::a) fails.
    pub fn upper(&self) -> &[f64] {
        (self.listed()).map_or(&[], |listed| &listed.upper[..listed.rows()])
    }

    /// Each cone with its rows. The zero and the nonnegative cone have become bounds.
    pub fn cones(&self) -> impl Iterator<Item = (Cone, Range<usize>)> + Clone {
        (self.layout.blocks())
            .filter_map(|(block, rows)| Some((self.program.blocks[block].cone?, rows)))
    }

    /// Spreads A over the MPI ranks of `space`, each of which keeps the columns that it says are its own. Every rank must call
    /// this, with the same problem but for the entries of A outside its own columns, which it need not give.
    ///
    /// `first-order` then solves it on all of them together, and each gets the whole solution. It cannot be updated.
    ///
    /// # Errors
    /// If the problems differ, a column is not exactly one rank's, or there are operators or semidefinite cones.
    pub fn on_ranks(mut self, space: &Space, is_own: impl Fn(usize) -> bool) -> Result<Self> {
        if space.ranks() > 1 {
            super::ranks::share(&mut self.program, space, &is_own)?;
            self.listed = OnceLock::new();
        }
        Ok(self)
    }

    /// The program as it is stored.
    #[doc(hidden)]
    pub fn program(&self) -> &Program<'a> {
        &self.program
    }

    /// The program in which every row is stored, and no variable has bounds of its own.
    #[doc(hidden)]
    pub fn listed(&self) -> Result<&Program<'a>> {
        match self.listed.get() {
            _ if matches!(self.program.a, Matrix::Shared(_)) => Err(needs_whole_matrix()),
            _ if self.is_listed() => Ok(&self.program),
            Some(listed) => Ok(listed),
            None => {
                let listed = self.layout.expand(&self.program)?;
                Ok(self.listed.get_or_init(|| listed))
            }
        }
    }

    /// The stored program's `units`, for the [listed](Self::listed) one.
    #[doc(hidden)]
    pub fn listed_units(&self, units: &Units) -> Units {
        Units {
            rows: self.layout.units(&self.program, units),
            columns: units.columns.clone(),
            curvatures: Vec::new(),
            ..*units
        }
    }

    /// The rows of the zero cones, which move with their lower bound alone.
    #[doc(hidden)]
    pub fn zero_rows(&self) -> impl Iterator<Item = usize> {
        self.zero_cones.iter().cloned().flatten()
    }

    /// Whether the two have entries in the same places, and the same cones, so that a solver can go from one to the other.
    #[doc(hidden)]
    pub fn has_pattern_of(&self, other: &Problem) -> bool {
        let [own, others] = [&self.program, &other.program];
        let is_alike = |a: &Csr, b: &Csr| a.pointers == b.pointers && a.indices == b.indices;
        (own.stored().zip(others.stored()))
            .is_some_and(|(own, others)| is_alike(own.0, others.0) && is_alike(own.1, others.1))
            && (&own.blocks, &own.bounded, own.convention)
                == (&others.blocks, &others.bounded, others.convention)
            && (self.layout.bound_rows(), self.lists_rows)
                == (other.layout.bound_rows(), other.lists_rows)
    }

    fn is_listed(&self) -> bool {
        self.program.bounded.is_empty() && self.rows() == self.program.rows()
    }

    /// Makes the reports give the objective the other sign.
    #[doc(hidden)]
    #[must_use]
    pub fn negated(mut self, is_negated: bool) -> Self {
        (self.program.is_negated, self.listed) = (is_negated, OnceLock::new());
        self
    }

    /// The same problem with its squares as rotated cones, and that change on the listed rows; unless it has none.
    #[doc(hidden)]
    pub fn rotated(&self) -> Option<(Self, Squares)> {
        let (program, squares) = squares::rotated(&self.program)?;
        let listed = squares.renumbered(&self.layout.listed_rows(&program));
        let rotated = Self {
            program,
            layout: self.layout.clone(),
            listed: OnceLock::new(),
            zero_cones: self.zero_cones.clone(),
            names: self.names.clone(),
            curvature_tolerance: self.curvature_tolerance,
            lists_rows: self.lists_rows,
            squares: Arc::new(squares),
        };
        Some((rotated, listed))
    }

    /// The first constraint whose lower bound is above its upper one, in words.
    pub(crate) fn crossed_bounds(&self) -> Option<String> {
        let (
            Program {
                lower,
                upper,
                bounded,
                ..
            },
            mut first,
        ) = (&self.program, None);
        self.layout
            .for_each_vector_row(self.program.rows(), bounded, |row, k| {
                if lower[k] > upper[k] {
                    first.get_or_insert((row, k));
                }
            });
        let (row, k) = first?;
        let place = match k.checked_sub(self.program.rows()) {
            Some(variable) => self.names.variable(variable).to_string(),
            None => match self.program.singleton(k) {
                Some((j, _)) => format!("{}, on {},", self.names.row(row), self.names.variable(j)),
                None => self.names.row(row).to_string(),
            },
        };
        Some(format!(
            "the bounds of {place} are crossed, as the lower one, {:?}, is above the upper one, {:?}",
            lower[k], upper[k]
        ))
    }

    /// The problem of whether this one's primal is feasible, which has no objective.
    #[doc(hidden)]
    #[must_use]
    pub fn feasibility(&self) -> Self {
        let (mut problem, n) = (self.clone(), self.variables());
        let program = &mut problem.program;
        if program.swaps_sides() {
            let bounds = program.lower.iter_mut().chain(&mut program.upper);
            bounds
                .filter(|bound| bound.is_finite())
                .for_each(|bound| *bound = 0.0);
        } else {
            (program.p, program.q) = (Matrix::Stored(Csr::zeros(n, n)), vec![0.0; n]);
        }
        Self {
            listed: OnceLock::new(),
            ..problem
        }
    }

    /// Changes the data, or on an error leaves them as they were. Says whether the stored program has
    /// another shape now.
    #[doc(hidden)]
    pub fn update(&mut self, update: Update) -> Result<bool> {
        self.listed()?;
        let Some(listed) = self.listed.get_mut() else {
            return update
                .apply(
                    &mut self.program,
                    &self.zero_cones,
                    &self.names,
                    self.curvature_tolerance,
                )
                .map(|()| false);
        };
        update.apply(
            listed,
            &self.zero_cones,
            &self.names,
            self.curvature_tolerance,
        )?;
        if self
            .layout
            .gather(listed, update.has_matrices(), &mut self.program)
        {
            return Ok(false);
        }
        *self = Self {
            names: self.names.clone(),
            curvature_tolerance: self.curvature_tolerance,
            ..Self::from_listed(
                listed.clone(),
                self.layout.bound_rows(),
                self.zero_cones.clone(),
            )
        };
        Ok(true)
    }

    /// Refuses to go on if a solution's y and slack cannot fit in memory.
    #[doc(hidden)]
    pub fn require_room_for_rows(&self) -> Result<()> {
        let rows = self.rows();
        // Completing a multiplier takes its whole matrix too.
        ensure_memory(
            (rows as u64).saturating_mul(32),
            format_args!("a solution with {rows} rows"),
        )
    }

    /// Sets a point's multipliers and matrices from a listed y and slack. `reach` is 0 for a ray.
    pub(crate) fn import(&self, vectors: [&[f64]; 2], reach: f64, point: &mut Point) {
        self.layout.import(&self.program, vectors, reach, point);
    }

    /// Lists a judged point's y and slack.
    pub(crate) fn export(
        &self,
        point: &Point,
        reach: f64,
        vectors: [&mut Vec<f64>; 2],
    ) -> Result<()> {
        if vectors[0].capacity() < self.rows() {
            self.require_room_for_rows()?;
        }
        let vectors = vectors.map(|vector| {
            vector.resize(self.rows(), 0.0);
            &mut vector[..]
        });
        self.layout.export(&self.program, point, reach, vectors);
        Ok(())
    }
}

/// The sizes, in a sentence.
impl fmt::Display for Problem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.program.fmt(f)
    }
}
