//! The one stored form of a convex program.

use std::fmt;
use std::mem::discriminant;
use std::ops::Range;

use krylos_core::memory::ensure_memory;
use krylos_core::{Result, Space};

use crate::matrix::{Csr, Matrix};
use crate::{Accuracy, Block, Cone, Convention, Pattern};

/// Minimise ½x'Px + q'x + r, with x between its bounds, and each row of Ax between its own or in a
/// block that lies in a cone.
///
/// With m rows, *constraint* k is row k for k < m, and otherwise the bounds on variable k − m.
/// `lower`, `upper` and a [`Point`](crate::Point)'s multipliers have an element for each constraint.
#[derive(Clone, Debug)]
pub struct Program<'a> {
    /// P, with both triangles.
    pub p: Matrix<'a>,
    /// q.
    pub q: Vec<f64>,
    /// r.
    pub constant: f64,
    /// A, without the bounds on variables.
    pub a: Matrix<'a>,
    /// The lower bounds and, on the rows of a cone, its vertex.
    pub lower: Vec<f64>,
    /// The upper bounds, which are infinite on the rows of a cone.
    pub upper: Vec<f64>,
    /// Every row, in order.
    pub blocks: Vec<Block>,
    /// The variables that were given bounds, ascending. The others are free.
    pub bounded: Vec<u32>,
    /// Whether the objective is reported with the other sign, as that of a file that maximises.
    pub is_negated: bool,
    /// For a semidefinite program in standard form, whose errors and words are those of its convention.
    pub convention: Option<Convention>,
}

impl Program<'_> {
    /// The length of x.
    pub fn variables(&self) -> usize {
        self.q.len()
    }

    /// The number of rows of A.
    pub fn rows(&self) -> usize {
        self.lower.len() - self.q.len()
    }

    /// The number of entries of A that this process holds.
    pub fn entry_count(&self) -> usize {
        self.a.own_entries().map_or(0, |a| a.values.len())
    }

    /// The ranks that share A, or this process alone.
    pub fn space(&self) -> Space {
        match &self.a {
            Matrix::Shared(own) => own.space.clone(),
            _ => Space::serial(),
        }
    }

    /// The number of rows when bounds are rows too, and matrices are packed whole.
    pub fn listed_rows(&self) -> usize {
        self.blocks.iter().map(Block::packed_length).sum::<usize>() + self.bounded.len()
    }

    /// Each cone with its rows.
    pub fn cones(&self) -> impl Iterator<Item = (Cone, Range<usize>)> + Clone {
        (self.blocks.iter()).filter_map(|block| Some((block.cone?, block.rows.clone())))
    }

    /// Whether some cone is one that `is_wanted`.
    pub fn has_cone(&self, is_wanted: impl Fn(Cone) -> bool) -> bool {
        self.cones().any(|block| is_wanted(block.0))
    }

    /// Whether some cone states a square, a power or an exponential.
    pub fn has_powers(&self) -> bool {
        self.has_cone(|cone| matches!(cone, Cone::Rotated | Cone::Power(_) | Cone::Exponential))
    }

    /// The rows of each second-order cone that is large enough to state a square.
    pub(crate) fn possible_squares(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let plain = self.cones().filter(|block| block.0 == Cone::SecondOrder);
        plain.map(|block| block.1).filter(|rows| rows.len() > 2)
    }

    /// Each semidefinite block's pattern, with its rows.
    pub fn matrices(&self) -> impl Iterator<Item = (&Pattern, Range<usize>)> + Clone {
        (self.blocks.iter())
            .filter_map(|block| Some((block.pattern.as_deref()?, block.rows.clone())))
    }

    /// The rows that are in no cone.
    pub fn bounded_rows(&self) -> impl Iterator<Item = usize> + Clone {
        let bounded = self.blocks.iter().filter(|block| block.cone.is_none());
        bounded.flat_map(|block| block.rows.clone())
    }

    /// Each variable that has bounds, after the number of that constraint.
    pub fn bounds(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let m = self.rows();
        (self.bounded.iter()).map(move |&j| (m + j as usize, j as usize))
    }

    /// The constraints that are in no cone.
    pub fn intervals(&self) -> impl Iterator<Item = usize> + Clone {
        (self.bounded_rows()).chain(self.bounds().map(|bound| bound.0))
    }

    /// The variables and the coefficients of a constraint. An operator's rows have none.
    #[inline]
    pub fn entries(&self, constraint: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let variable = constraint.checked_sub(self.rows());
        let a = self.a.stored().filter(|_| variable.is_none());
        let row = a.into_iter().flat_map(move |a| a.row(constraint));
        row.chain(variable.map(|j| (j, 1.0)))
    }

    /// The variable and the coefficient of a constraint that has no other.
    #[inline]
    pub fn singleton(&self, constraint: usize) -> Option<(usize, f64)> {
        if let Some(variable) = constraint.checked_sub(self.rows()) {
            return Some((variable, 1.0));
        }
        let a = self.a.stored().filter(|a| a.span(constraint).len() == 1)?;
        a.row(constraint).next().filter(|entry| entry.1 != 0.0)
    }

    /// The bound at which an interval's multiplier may be `y`.
    #[inline]
    pub(crate) fn active_bound(&self, constraint: usize, y: f64) -> f64 {
        match y > 0.0 {
            true => self.upper[constraint],
            false => self.lower[constraint],
        }
    }

    /// The size of the largest finite bound, or element of a vertex.
    pub(crate) fn largest_bound(&self) -> f64 {
        let bounds = self
            .lower
            .iter()
            .chain(&self.upper)
            .filter(|bound| bound.is_finite());
        bounds.fold(0.0, |most, bound| bound.abs().max(most))
    }

    /// The (constraint, variable, coefficient) of every entry, those of the bounds too.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let rows = self.a.stored().into_iter().flat_map(Csr::triplets);
        rows.chain(self.bounds().map(|(k, j)| (k, j, 1.0)))
    }

    /// P and A, unless one of them is an operator.
    pub fn stored(&self) -> Option<(&Csr, &Csr)> {
        self.p.stored().zip(self.a.stored())
    }

    /// Refuses `what` unless `copies` of P and A fit in memory, with as many `vectors` that have an element for
    /// each constraint. Callers measure both counts on large LPs, QPs and cone programs.
    pub fn require_room(&self, copies: usize, vectors: usize, what: &str) -> Result<()> {
        let matrices = [&self.p, &self.a]
            .into_iter()
            .filter_map(Matrix::own_entries);
        let entries: usize = matrices.map(|matrix| matrix.values.len()).sum();
        ensure_memory(
            (12 * copies * entries + 8 * vectors * self.lower.len()) as u64,
            what,
        )
    }

    /// Whether P may have an entry.
    pub fn is_quadratic(&self) -> bool {
        self.p.stored().is_none_or(|p| !p.values.is_empty())
    }

    /// Whether the data have entries, the objective is linear, and any cones are semidefinite.
    pub fn is_linear_or_semidefinite(&self) -> bool {
        self.stored().is_some()
            && !self.is_quadratic()
            && !self.has_cone(|cone| cone != Cone::Semidefinite)
    }

    /// Whether the reports call this problem the dual, and that of the multipliers the primal.
    pub(crate) fn swaps_sides(&self) -> bool {
        self.convention == Some(Convention::Sedumi)
    }

    /// The primal and the dual objective and infeasibility, in the words and signs of the reports.
    pub(crate) fn accuracy(&self, [primal, dual]: [f64; 2], [pinf, dinf]: [f64; 2]) -> Accuracy {
        match (self.swaps_sides(), self.is_negated) {
            (true, true) => Accuracy::new(dual, primal, dinf, pinf),
            (true, false) => Accuracy::new(0.0 - dual, 0.0 - primal, dinf, pinf),
            (false, true) => Accuracy::new(0.0 - primal, 0.0 - dual, pinf, dinf),
            (false, false) => Accuracy::new(primal, dual, pinf, dinf),
        }
    }
}

impl<'a> Program<'a> {
    /// The same program in the variables x − `origin`.
    pub(crate) fn about(&self, origin: &[f64]) -> Result<Self> {
        let (mut moved, m) = (self.clone(), self.rows());
        let (mut values, mut px) = ([&vec![0.0; m], origin].concat(), vec![0.0; origin.len()]);
        self.a.apply(origin, &mut values[..m])?;
        self.p.apply(origin, &mut px)?;
        for (k, value) in values.into_iter().enumerate() {
            moved.lower[k] -= value;
            moved.upper[k] -= value;
        }
        for ((q, px), x) in moved.q.iter_mut().zip(px).zip(origin) {
            moved.constant += x * (*q + 0.5 * px);
            *q += px;
        }
        Ok(moved)
    }
}

/// The sizes, in a sentence.
impl fmt::Display for Program<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let objective = match self.is_quadratic() {
            true => "quadratic",
            false => "linear",
        };
        let variables = Count(self.variables(), "variable");
        let rows = Count(self.listed_rows(), "row");
        write!(f, "a {objective} objective, {variables} and {rows}")?;
        match (self.a.stored()).map(|a| a.values.len() + self.bounded.len()) {
            Some(1) => write!(f, " with 1 entry")?,
            Some(entries) => write!(f, " with {entries} entries")?,
            None => {}
        }
        // Each kind of cone, with its count and its largest size.
        let mut kinds: Vec<(Cone, usize, usize)> = Vec::new();
        for block in &self.blocks {
            let Some(cone) = block.cone else { continue };
            let size = (block.pattern.as_deref()).map_or(block.rows.len(), Pattern::order);
            match (kinds.iter_mut()).find(|kind| discriminant(&kind.0) == discriminant(&cone)) {
                Some((_, count, most)) => (*count, *most) = (*count + 1, size.max(*most)),
                None => kinds.push((cone, 1, size)),
            }
        }
        kinds.into_iter().try_for_each(|(cone, count, most)| {
            let up_to = if count > 1 { "up to " } else { "" };
            write!(f, "; {}", Count(count, &format!("{cone} cone")))?;
            match cone {
                Cone::Semidefinite => write!(f, " of order {up_to}{most}"),
                Cone::SecondOrder | Cone::Rotated => write!(f, " of dimension {up_to}{most}"),
                _ => Ok(()),
            }
        })
    }
}

struct Count<'n>(usize, &'n str);

impl fmt::Display for Count<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.0 == 1 { "" } else { "s" };
        write!(f, "{} {}{plural}", self.0, self.1)
    }
}
