//! A program while its rows and variables are edited. They keep their numbers until it is finished.
//!
//! The `edits` are what reductions are made of, and `records` undoes them.

mod activity;
mod edits;
mod records;
mod rounds;

use activity::Activities;
pub(super) use activity::scaled;
use krylos_core::Cancellation;
use records::Sample;
use rounds::Marks;

use super::editable::EditableMatrix;
use super::postsolve::{Postsolve, Renumber};
use crate::matrix::Csr;
use crate::row_list::{FREE, RowList};
use crate::{Point, Program};

/// Bounds that differ by less than this share of their terms differ by rounding.
pub(super) const ROUNDING: f64 = 1e-13;
/// Bounds that cross by more than this share of their terms contradict each other.
pub(super) const CROSSED: f64 = 1e-10;
/// A bound is taken to have been computed from variables of at least this size, so that the rounding error
/// of a zero contradicts nothing.
pub(super) const LEAST_VALUE: f64 = 1e-3;

/// One of a [`Program`]'s constraints.
#[derive(Clone, Copy)]
pub(super) struct Constraint {
    pub(super) bounds: [f64; 2],
    /// The largest term that has been taken from the bounds.
    pub(super) shift: f64,
    /// By how much the bounds would magnify errors in the values that were taken from them.
    pub(super) growth: f64,
    pub(super) is_cone: bool,
    /// For the bounds of a variable, whether the variable is gone.
    pub(super) is_removed: bool,
}

pub(super) struct Draft<'d> {
    pub(super) program: &'d Program<'d>,
    p: &'d Csr,
    pub(super) a: EditableMatrix,
    pub(super) q: Vec<f64>,
    constant: f64,
    pub(super) constraints: Vec<Constraint>,
    /// Whether each variable has no quadratic term, and is in no cone.
    is_plain: Vec<bool>,
    /// The largest factor by which each variable goes into one that was substituted.
    pub(super) gains: Vec<f64>,
    pub(super) activities: Activities,
    /// The constraints for the next round, and the long ones for a later one.
    changed: Marks,
    waiting: Marks,
    work_left: usize,
    postsolve: &'d mut Postsolve,
    /// Whether a record reads the multipliers of a cone's rows.
    reads_cones: bool,
    /// A ray of the given program, from the first contradiction.
    pub(super) ray: Option<Point>,
    pub(super) notes: Vec<String>,
    pub(super) cancellation: &'d Cancellation,
}

impl<'d> Draft<'d> {
    pub(super) fn new(
        program: &'d Program<'d>,
        postsolve: &'d mut Postsolve,
        cancellation: &'d Cancellation,
    ) -> Option<Self> {
        let (p, a) = program.stored()?;
        let constraint = |(&lower, &upper)| Constraint {
            bounds: [lower, upper],
            shift: 0.0,
            growth: 0.0,
            is_cone: false,
            is_removed: false,
        };
        let mut constraints =
            Vec::from_iter(program.lower.iter().zip(&program.upper).map(constraint));
        (program.cones().flat_map(|block| block.1)).for_each(|row| constraints[row].is_cone = true);
        let mut is_plain = Vec::from_iter((0..a.columns).map(|j| p.span(j).is_empty()));
        program.triplets().for_each(|(k, j, value)| {
            let own = &mut constraints[k];
            own.shift = own.shift.max(LEAST_VALUE * value.abs());
            is_plain[j] &= !own.is_cone;
        });
        Some(Self {
            program,
            p,
            a: EditableMatrix::new(a),
            q: program.q.clone(),
            constant: program.constant,
            constraints,
            is_plain,
            gains: vec![1.0; a.columns],
            activities: Activities::new(a.rows(), vec![FREE; a.columns]),
            changed: Marks::default(),
            waiting: Marks::default(),
            work_left: 0,
            postsolve,
            reads_cones: false,
            ray: None,
            notes: Vec::new(),
            cancellation,
        })
    }

    /// The number of the constraint that is a variable's bounds.
    pub(super) fn bounds_of(&self, variable: usize) -> usize {
        self.program.rows() + variable
    }

    /// The rows that are left, and are in no cone.
    pub(super) fn open_rows(&self) -> impl Iterator<Item = usize> {
        (self.program.bounded_rows()).filter(|&row| !self.constraints[row].is_removed)
    }

    /// The variables that are left.
    pub(super) fn variables(&self) -> impl Iterator<Item = usize> {
        (0..self.q.len()).filter(|&j| !self.constraints[self.bounds_of(j)].is_removed)
    }

    /// The open rows, and then the bounds of the variables that are left.
    pub(super) fn intervals(&self) -> impl Iterator<Item = usize> {
        (self.open_rows()).chain(self.variables().map(|j| self.bounds_of(j)))
    }

    /// The variables and the coefficients of a constraint.
    pub(super) fn entries(&self, constraint: usize) -> impl Iterator<Item = (usize, f64)> {
        let variable = constraint.checked_sub(self.program.rows());
        let row = variable.is_none().then(|| self.a.row(constraint));
        row.into_iter().flatten().chain(variable.map(|j| (j, 1.0)))
    }

    /// Whether a variable has no quadratic term.
    pub(super) fn is_linear(&self, variable: usize) -> bool {
        self.p.span(variable).is_empty()
    }

    /// The variable whose bounds this `constraint` is, if it has no quadratic term and is in no cone.
    #[inline]
    pub(super) fn plain_variable(&self, constraint: usize) -> Option<usize> {
        (constraint.checked_sub(self.program.rows())).filter(|&j| self.is_plain[j])
    }

    #[inline]
    pub(super) fn is_row(&self, constraint: usize) -> bool {
        constraint < self.program.rows()
    }

    #[inline]
    pub(super) fn bounds(&self, variable: usize) -> [f64; 2] {
        self.constraints[self.bounds_of(variable)].bounds
    }

    /// The number of entries in a row, or in the column of a variable's bounds.
    #[inline]
    pub(super) fn count(&self, constraint: usize) -> usize {
        match constraint.checked_sub(self.program.rows()) {
            Some(variable) => self.a.column(variable).len(),
            None => self.a.row(constraint).len(),
        }
    }

    /// The bounds that a `row` implies for the variable of one of its entries.
    #[inline]
    pub(super) fn implied_bounds(&self, row: usize, entry: (usize, f64)) -> [f64; 2] {
        let ([least, most], [lower, upper]) = (
            self.activities.range(row, Some(entry)),
            self.constraints[row].bounds,
        );
        scaled([lower - most, upper - least], entry.1.recip())
    }

    /// The entries of a column whose rows stop its variable from going for ever to this `side`: 0 for down, and 1 for up.
    #[inline]
    pub(super) fn blocking(
        &self,
        variable: usize,
        side: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        self.a.column(variable).filter(move |&(row, value)| {
            self.constraints[row].bounds[side ^ usize::from(value < 0.0)].is_finite()
        })
    }

    /// Notes a ray with these elements of x and of y, unless there is one already.
    pub(super) fn contradict(&mut self, x: &[(usize, f64)], y: &[(usize, f64)]) {
        if self.ray.is_none() {
            let mut ray = Point::zeros(self.program);
            x.iter().for_each(|&(j, value)| ray.x[j] = value);
            y.iter().for_each(|&(k, value)| ray.y[k] = value);
            self.postsolve.restore(&mut ray, 0.0);
            self.ray = Some(ray);
        }
    }

    /// The program that is left.
    pub(super) fn finish(mut self) -> Program<'static> {
        // This is where presolve takes the most memory.
        (self.activities, self.gains) = Default::default();
        self.a.forget_columns();
        let variables = Vec::from_iter(self.variables());
        let mut places = vec![None; self.q.len()];
        (variables.iter().enumerate()).for_each(|(place, &j)| places[j] = Some(place as u32));
        let place =
            |(j, value): (usize, f64)| Some((places[j]? as usize, value)).filter(|_| value != 0.0);
        let mut renumber =
            Renumber::new(self.program, variables.iter().map(|&j| j as u32).collect());
        let (mut rows, mut p) = (
            RowList::new(variables.len()),
            Csr::zeros(0, variables.len()),
        );
        let mut entries = Vec::new();
        for block in &self.program.blocks {
            for row in (block.rows.clone()).filter(|&row| !self.constraints[row].is_removed) {
                if block.pattern.is_none() {
                    renumber.rows.push([rows.len() as u32, row as u32]);
                }
                entries.extend(self.a.row(row).filter_map(place));
                entries.sort_unstable_by_key(|entry| entry.0);
                rows.push(entries.drain(..), self.constraints[row].bounds);
            }
            rows.close(block.cone, block.pattern.clone());
        }
        (variables.iter()).for_each(|&j| p.push_row(self.p.row(j).filter_map(place)));
        let bounds = variables
            .iter()
            .map(|&j| self.constraints[self.bounds_of(j)].bounds);
        let q = variables.iter().map(|&j| self.q[j]).collect();
        let program = rows.into_program(Some(p), q, self.constant, bounds);
        if self.reads_cones {
            let matrices = self
                .program
                .blocks
                .iter()
                .filter(|block| block.pattern.is_some());
            self.postsolve.push(Sample(matrices.cloned().collect()));
        }
        self.postsolve.push(renumber);
        program
    }
}

impl Constraint {
    pub(super) fn is_free(&self) -> bool {
        self.bounds == FREE
    }

    pub(super) fn is_equality(&self) -> bool {
        self.bounds[0] == self.bounds[1]
    }
}
