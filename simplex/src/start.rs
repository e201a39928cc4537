//! The first basis: one that is given, or one among the unknowns that a point has away from their bounds.

use krylos_core::Result;
use krylos_program::BasisStatus::{self, Basic, Free};

use crate::lu::Sparse;
use crate::state::Simplex;

/// The least pivot of a basis that is chosen. An unknown that it leaves out costs a push, and one that it lets in may cost
/// accuracy.
const LEAST_PIVOT: f64 = 1e-3;
/// A slack takes the place of a column if an entry of B⁻¹ is above this, at most so many times.
const MAX_INVERSE: f64 = 1e6;
const MAX_REPAIRS: usize = 500;

fn largest(vector: &Sparse) -> (usize, f64) {
    let size = |entry: &(u32, f64)| {
        if entry.1.is_nan() {
            f64::INFINITY
        } else {
            entry.1.abs()
        }
    };
    let entry = vector.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
    entry.map_or((0, 0.0), |entry| (entry.0 as usize, entry.1))
}

impl Simplex {
    /// Takes a status for each constraint. If they make no basis, slacks are added or columns are left out until they do.
    ///
    /// # Errors
    /// If it is cancelled, or memory is short.
    pub fn set_basis(&mut self, basis: &[BasisStatus]) -> Result<()> {
        self.statuses = self.form.short_rows.take_basis(basis);
        self.factor()
    }

    /// Takes the basis of the slacks, with each variable at its bound nearer to zero.
    ///
    /// # Errors
    /// If it is cancelled.
    pub fn set_slack_basis(&mut self) -> Result<()> {
        self.factor_among(&[], LEAST_PIVOT)
    }

    /// Makes a basis of as many as can be of the `candidates`.
    pub(crate) fn choose_basis(&mut self, candidates: &[u32]) -> Result<()> {
        self.factor_among(candidates, LEAST_PIVOT)?;
        for _ in 0..MAX_REPAIRS {
            self.cancellation.check()?;
            let Some(([basic, slack], pivot)) = self.large_inverse_entry() else {
                break;
            };
            (self.statuses[basic], self.statuses[slack]) = (Free, Basic);
            if !self.lu.replace(&self.form.columns, [basic, slack], pivot) {
                self.factor()?;
            }
        }
        Ok(())
    }

    /// Large pivots do not bound the inverse: a chain of them can multiply. A solve with random signs shows a row where it has.
    fn large_inverse_entry(&mut self) -> Option<([usize; 2], f64)> {
        let signs = (0..self.form.rows.rows()).map(|row| (row, self.random.f64() - 0.5));
        self.lu.solve(signs, false, &mut self.column);
        let (basic, size) = largest(&self.column);
        (size.is_nan() || size.abs() > MAX_INVERSE).then_some(())?;
        self.lu.row(basic, &mut self.inverse_row);
        let (slack, entry) = largest(&self.inverse_row);
        (self.statuses[slack] != Basic).then_some(([basic, slack], -entry))
    }
}
