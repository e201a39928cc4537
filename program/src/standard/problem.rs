//! The data of a semidefinite program in standard form, and the program that they stand for.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use krylos_dense::packed;

use super::cone::Cone;
use crate::row_list::RowList;
use crate::{Convention, Program, Term, rows};

/// The most memory that a stored row takes, with what a solve keeps for it.
const BYTES_PER_ROW: u64 = 200;

/// Minimise ⟨Q, Y⟩ subject to ⟨Bᵢ, Y⟩ = pᵢ, with each block of Y in its [`Cone`].
///
/// The dual maximises p'z subject to Σ zᵢBᵢ + X = Q, with X in the same cones, but zero on free
/// blocks. All data is finite, and Q and the Bᵢ are symmetric.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    cones: Vec<Cone>,
    rhs: Vec<f64>,
    terms: Vec<Term>,
    convention: Convention,
}

impl Problem {
    /// Takes finite terms that lie inside the cones' blocks, and sums repeated ones. Q is matrix 0.
    #[doc(hidden)]
    pub fn from_terms(
        cones: Vec<Cone>,
        rhs: Vec<f64>,
        mut terms: Vec<Term>,
        convention: Convention,
    ) -> Result<Self> {
        Term::merge(&mut terms);
        if terms.iter().any(|term| !term.value.is_finite()) {
            return Err(Error::input("the sum of repeated entries overflows"));
        }
        terms.shrink_to_fit();
        Ok(Self {
            cones,
            rhs,
            terms,
            convention,
        })
    }

    /// The cone of each block. There is at least one, and none is empty.
    pub fn cones(&self) -> &[Cone] {
        &self.cones
    }

    /// The number m of equality constraints.
    pub fn constraint_count(&self) -> usize {
        self.rhs.len()
    }

    /// The right-hand sides p.
    pub fn rhs(&self) -> &[f64] {
        &self.rhs
    }

    /// The nonzeros of Q, which is matrix 0, and of each Bᵢ, which is matrix i + 1. They are sorted by
    /// block, column, row and matrix, and none is repeated.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The convention that reports on this problem follow.
    pub fn convention(&self) -> Convention {
        self.convention
    }

    /// The same problem, reported in another convention.
    #[must_use]
    pub fn with_convention(self, convention: Convention) -> Self {
        Self { convention, ..self }
    }

    /// The same program for the solvers of `krylos::conic`, such as `auto` and `low-rank`. It costs what its entries cost.
    ///
    /// A solution's `x` is z, its `factors` are those of Y's semidefinite blocks, and its `scalar_y` is the negative of
    /// Y's other blocks. Its `y` and `slack`, which would be dense, are left empty.
    ///
    /// # Errors
    /// If memory is short.
    pub fn to_conic(&self) -> Result<rows::Problem<'static>> {
        let mut problem = self.to_rows(&|_| None)?;
        problem.lists_rows = false;
        Ok(problem)
    }

    /// The program of its dual. A linear block may stand for the `other` cone that is given for its number.
    #[doc(hidden)]
    pub fn to_rows(
        &self,
        other: &dyn Fn(usize) -> Option<crate::Cone>,
    ) -> Result<rows::Problem<'static>> {
        let indices: u64 = self.cones.iter().map(|cone| cone.order() as u64).sum();
        let positions = self
            .terms
            .chunk_by(|a, b| (a.row, a.column) == (b.row, b.column));
        let size = indices + (positions.count() + self.rhs.len()) as u64;
        if size >= i32::MAX as u64 {
            let limit = i32::MAX;
            return Err(Error::limit(format!(
                "the program has {size} variables and entries, past the limit of {limit}"
            )));
        }
        ensure_memory(
            BYTES_PER_ROW * size,
            format_args!("a program whose blocks have the order {indices} in all"),
        )?;
        if self
            .terms
            .iter()
            .any(|term| term.row != term.column && (2.0 * term.value).is_infinite())
        {
            return Err(Error::input(
                "an entry is so large that it overflows with its mirror image",
            ));
        }
        let (mut rows, mut terms) = (RowList::new(self.rhs.len()), &self.terms[..]);
        let (mut zero_cones, mut listed) = (Vec::new(), 0);
        for (block, &cone) in self.cones.iter().enumerate() {
            let own = other(block).unwrap_or(match cone {
                Cone::Semidefinite(_) => crate::Cone::Semidefinite,
                Cone::Linear(_) => crate::Cone::Nonnegative,
                Cone::Free(_) => crate::Cone::Zero,
            });
            own.check(cone.packed_length())?;
            let factor = |i, j| -packed::weight(i, j);
            rows.push_terms(
                own,
                cone.order(),
                Term::take_block(&mut terms, block),
                factor,
            );
            zero_cones.extend((own == crate::Cone::Zero).then_some(listed..listed + cone.order()));
            listed += cone.packed_length();
        }
        let program = Program {
            convention: Some(self.convention),
            ..rows.into_program(None, self.rhs.iter().map(|p| 0.0 - p).collect(), 0.0, [])
        };
        Ok(rows::Problem::new(program, 0, zero_cones))
    }
}
