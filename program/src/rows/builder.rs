//! Building a problem from matrices and vectors.

use std::ops::Range;
use std::sync::Arc;

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, LinearOperator, Operator, Result};

use super::checks::{check_finite, check_length, checked_bounds};
use super::names::Names;
use super::problem::Problem;
use super::{convexity, crossed};
use crate::block::push_block;
use crate::matrix::{Csr, Matrix};
use crate::row_list::FREE;
use crate::{Block, Cone, Program};

/// A [`Problem`] in the making. Rows are numbered in the order in which they are added.
///
/// A matrix is a sprs matrix, an ndarray array, or any other operator, taken or borrowed. With an
/// operator that has no entries, only `admm` and `first-order` can solve the problem.
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder<'a> {
    variables: usize,
    p: Option<Matrix<'a>>,
    q: Option<Vec<f64>>,
    constant: f64,
    parts: Vec<Matrix<'a>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    blocks: Vec<Block>,
    zero_cones: Vec<Range<usize>>,
    /// The rows that were given as bounds on variables, the first time that any were.
    bound_rows: Range<usize>,
    names: Names,
    is_upper_triangle: bool,
    curvature_tolerance: f64,
}

impl<'a> Problem<'a> {
    /// Starts a problem in this many variables, with no objective and no rows.
    pub fn builder(variables: usize) -> ProblemBuilder<'a> {
        ProblemBuilder {
            variables,
            p: None,
            q: None,
            constant: 0.0,
            parts: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            blocks: Vec::new(),
            zero_cones: Vec::new(),
            bound_rows: 0..0,
            names: Names::default(),
            is_upper_triangle: false,
            curvature_tolerance: convexity::TOLERANCE,
        }
    }
}

impl<'a> ProblemBuilder<'a> {
    /// Sets P, which must be symmetric, with both triangles given, and positive semidefinite.
    pub fn quadratic(self, p: impl LinearOperator<f64> + 'a) -> Result<Self> {
        self.with_quadratic(Matrix::new(p).map_err(|error| error.at("P"))?)
    }

    #[doc(hidden)]
    pub fn with_quadratic(mut self, p: Matrix<'a>) -> Result<Self> {
        let (n, (rows, columns)) = (self.variables, p.shape());
        if (rows, columns) != (n, n) {
            return Err(Error::shape(format!(
                "P is {rows}×{columns}, but there are {n} variables"
            )));
        }
        self.p = Some(p);
        Ok(self)
    }

    /// Lets P be given by its upper triangle alone, as OSQP takes it. A P with entries below the diagonal
    /// is still taken whole.
    pub fn upper_triangle(mut self, is_upper_triangle: bool) -> Self {
        self.is_upper_triangle = is_upper_triangle;
        self
    }

    /// Takes P as positive semidefinite without a test, as a P that was written with few digits may need. If it
    /// is not, `optimal` may be a saddle point.
    pub fn assume_convex(self, is_assumed: bool) -> Self {
        self.curvature_tolerance(if is_assumed {
            f64::INFINITY
        } else {
            convexity::TOLERANCE
        })
    }

    /// Sets the share of ‖P‖ by which an eigenvalue may be negative, for data of a lower precision.
    #[doc(hidden)]
    pub fn curvature_tolerance(self, curvature_tolerance: f64) -> Self {
        Self {
            curvature_tolerance,
            ..self
        }
    }

    /// Names the variables, for messages from here on and for the solution's file.
    pub fn column_names(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        self.names.columns = Arc::new(names.into_iter().collect());
        match (self.names.columns.len(), self.variables) {
            (count, n) if count == n => Ok(self),
            (count, n) => Err(Error::shape(format!(
                "there are {count} column names, but {n} variables"
            ))),
        }
    }

    /// Names the first rows likewise. They may be added later.
    pub fn row_names(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.names.rows = Arc::new(names.into_iter().collect());
        self
    }

    /// Names the cones that start at these rows, which must ascend.
    #[doc(hidden)]
    pub fn cone_names(mut self, names: impl Iterator<Item = (usize, String)>) -> Self {
        self.names.cones = names.collect();
        self
    }

    /// Sets q.
    pub fn linear(mut self, q: impl AsRef<[f64]>) -> Result<Self> {
        check_length("q", q.as_ref(), self.variables, "variable")?;
        self.names.check_costs(q.as_ref())?;
        self.q = Some(q.as_ref().to_vec());
        Ok(self)
    }

    /// Sets the objective's constant r.
    pub fn constant(mut self, constant: f64) -> Result<Self> {
        if !constant.is_finite() {
            return Err(Error::input(format!(
                "the objective's constant is {constant}; it must be finite"
            )));
        }
        self.constant = constant;
        Ok(self)
    }

    /// Adds the rows lower ≤ Ax ≤ upper. A bound of size 1e20 or more is infinite. Crossed bounds make the
    /// problem infeasible.
    pub fn rows(
        self,
        a: impl LinearOperator<f64> + 'a,
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
    ) -> Result<Self> {
        self.with_rows(
            Matrix::new(a).map_err(|error| error.at("A"))?,
            lower.as_ref(),
            upper.as_ref(),
        )
    }

    /// Adds the rows lower ≤ x ≤ upper, one for each variable.
    pub fn bounds(self, lower: impl AsRef<[f64]>, upper: impl AsRef<[f64]>) -> Result<Self> {
        check_length("lower", lower.as_ref(), self.variables, "variable")?;
        let all = 0..self.variables;
        self.with_bounds(all, lower.as_ref(), upper.as_ref())
    }

    /// [`bounds`](Self::bounds) for these `variables` alone, which must ascend.
    #[doc(hidden)]
    pub fn with_bounds(
        mut self,
        variables: impl Iterator<Item = usize>,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Self> {
        ensure_memory(48 * lower.len() as u64, "the bounds")?;
        let mut identity = Csr::zeros(0, self.variables);
        variables.for_each(|j| identity.push_row([(j, 1.0)]));
        if self.bound_rows.is_empty() {
            self.bound_rows = self.lower.len()..self.lower.len() + identity.rows();
            self.names.bounds = (self.lower.len(), identity.indices[..].into());
        }
        self.with_rows(Matrix::Stored(identity), lower, upper)
    }

    /// Adds the rows on which Ax − lower lies in `cone`.
    pub fn cone(
        self,
        cone: Cone,
        a: impl LinearOperator<f64> + 'a,
        lower: impl AsRef<[f64]>,
    ) -> Result<Self> {
        let a = Matrix::new(a).map_err(|error| error.at("A"))?;
        let cones = [(cone, a.shape().0)];
        self.with_cones(&cones, a, lower.as_ref())
    }

    /// [`cone`](Self::cone) for many at once: each takes the given number of rows, in turn.
    pub fn cones(
        self,
        cones: &[(Cone, usize)],
        a: impl LinearOperator<f64> + 'a,
        lower: impl AsRef<[f64]>,
    ) -> Result<Self> {
        self.with_cones(
            cones,
            Matrix::new(a).map_err(|error| error.at("A"))?,
            lower.as_ref(),
        )
    }

    #[doc(hidden)]
    pub fn with_rows(mut self, a: Matrix<'a>, lower: &[f64], upper: &[f64]) -> Result<Self> {
        check_length("upper", upper, a.shape().0, "row of A")?;
        self.push_matrix(a, lower)?;
        self.push_bounds(lower.iter().copied().zip(upper.iter().copied()))?;
        Ok(self)
    }

    #[doc(hidden)]
    pub fn with_cones(
        mut self,
        cones: &[(Cone, usize)],
        a: Matrix<'a>,
        mut lower: &[f64],
    ) -> Result<Self> {
        let (total, rows) = (
            cones.iter().fold(0, |sum, cone| cone.1.saturating_add(sum)),
            a.shape().0,
        );
        if total != rows {
            return Err(Error::shape(format!(
                "the cones take {total} rows, but A has {rows}"
            )));
        }
        self.push_matrix(a, lower)?;
        for &(cone, count) in cones {
            let (first, vertex) = (
                self.lower.len() + 1,
                lower.split_off(..count).unwrap_or_default(),
            );
            let locate = |error: Error| {
                error.at(format_args!("the block from {}", self.names.row(first - 1)))
            };
            cone.check(count).map_err(locate)?;
            match cone {
                Cone::Zero => {
                    self.zero_cones.push(first - 1..first - 1 + count);
                    self.push_bounds(vertex.iter().map(|&value| (value, value)))?
                }
                Cone::Nonnegative => {
                    self.push_bounds(vertex.iter().map(|&value| (value, f64::INFINITY)))?
                }
                _ => {
                    check_finite("lower", vertex).map_err(locate)?;
                    self.lower.extend(vertex);
                    self.upper.resize(self.lower.len(), f64::INFINITY);
                    push_block(&mut self.blocks, Some(cone), count, None);
                }
            }
        }
        Ok(self)
    }

    fn push_matrix(&mut self, a: Matrix<'a>, lower: &[f64]) -> Result<()> {
        let (n, (rows, columns)) = (self.variables, a.shape());
        if columns != n {
            return Err(Error::shape(format!(
                "A is {rows}×{columns}, but there are {n} variables"
            )));
        }
        check_length("lower", lower, rows, "row of A")?;
        // The lists of bounds may double, and so may the matrix that this one joins.
        let joined = self
            .parts
            .last()
            .map_or(0, |above| entries(above) + entries(&a));
        ensure_memory(
            (24 * joined + 48 * (self.lower.len() + rows)) as u64,
            "the rows",
        )?;
        if let Matrix::Free(operator) = &a {
            operator.require_adjoint("a program's A")?;
        }
        match (self.parts.last_mut(), a) {
            (Some(Matrix::Stored(above)), Matrix::Stored(below)) => above.append(&below),
            (_, a) => self.parts.push(a),
        }
        Ok(())
    }

    fn push_bounds(&mut self, bounds: impl ExactSizeIterator<Item = (f64, f64)>) -> Result<()> {
        push_block(&mut self.blocks, None, bounds.len(), None);
        for (lower, upper) in bounds {
            let (lower, upper) = checked_bounds(lower, upper)
                .map_err(|error| error.at(self.names.row(self.lower.len())))?;
            self.lower.push(lower);
            self.upper.push(upper);
        }
        Ok(())
    }

    /// The problem.
    ///
    /// # Errors
    /// If P is not symmetric or not positive semidefinite, or the problem is too large.
    pub fn build(mut self) -> Result<Problem<'a>> {
        let (n, m) = (self.variables, self.lower.len());
        if n.saturating_add(m) >= i32::MAX as usize {
            return Err(Error::limit(format!(
                "{n} variables and {m} rows are past the limit of {} together",
                i32::MAX
            )));
        }
        if self.names.rows.len() > m {
            let count = self.names.rows.len();
            return Err(Error::shape(format!(
                "there are {count} row names, but {m} rows"
            )));
        }
        ensure_memory(
            (100 * (n + m) + 36 * self.p.iter().chain(&self.parts).map(entries).sum::<usize>())
                as u64,
            format_args!("a program with {n} variables and {m} rows"),
        )?;
        let mut p = self.p.unwrap_or_else(|| Matrix::Stored(Csr::zeros(n, n)));
        if let (true, Matrix::Stored(p)) = (self.is_upper_triangle, &mut p) {
            mirror_upper_triangle(p);
        }
        convexity::require(&mut p, &self.names, self.curvature_tolerance)?;
        let a = if self.parts.len() > 1 {
            let rows = self
                .parts
                .iter()
                .map(|part| Ok([Some(part.to_operator()?)]));
            Matrix::Free(Operator::block(rows.collect::<Result<Vec<_>>>()?)?)
        } else {
            self.parts
                .pop()
                .unwrap_or_else(|| Matrix::Stored(Csr::zeros(0, n)))
        };
        self.lower.resize(m + n, FREE[0]);
        self.upper.resize(m + n, FREE[1]);
        let mut listed = Program {
            p,
            q: self.q.unwrap_or_else(|| vec![0.0; n]),
            constant: self.constant,
            a,
            lower: self.lower,
            upper: self.upper,
            blocks: self.blocks,
            bounded: Vec::new(),
            is_negated: false,
            convention: None,
        };
        crossed::close(&mut listed)?;
        let mut problem = Problem::from_listed(listed, self.bound_rows, self.zero_cones);
        (problem.names, problem.curvature_tolerance) = (self.names, self.curvature_tolerance);
        Ok(problem)
    }
}

fn entries(matrix: &Matrix) -> usize {
    matrix.stored().map_or(0, |matrix| matrix.values.len())
}

fn mirror_upper_triangle(p: &mut Csr) {
    let entries = || p.triplets().filter(|entry| entry.2 != 0.0);
    if entries().all(|(i, j, _)| i <= j) {
        let images = entries()
            .filter(|entry| entry.0 < entry.1)
            .map(|(i, j, value)| (j, i, value));
        let both = entries()
            .chain(images)
            .map(|(i, j, value)| (i as u32, j as u32, value));
        *p = Csr::from_triplets(p.rows(), p.rows(), &Vec::from_iter(both));
    }
}
