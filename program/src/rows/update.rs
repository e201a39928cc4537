//! New values for a problem of the same structure.

use std::borrow::Cow;
use std::ops::Range;

use krylos_core::{Error, LinearOperator, Result};
use krylos_dense::simd::axpy;

use super::checks::{INFINITE, check_finite, check_length, checked_bounds};
use super::names::Names;
use super::{convexity, crossed};
use crate::Program;
use crate::matrix::{Matrix, max_norm};

/// What a solver's `update` is to replace, while the rest stays. For its `jvp`, the rates at which the data change.
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct Update<'u> {
    q: Option<&'u [f64]>,
    lower: Option<&'u [f64]>,
    upper: Option<&'u [f64]>,
    p: Option<Entries<'u>>,
    a: Option<Entries<'u>>,
}

#[derive(Clone, Copy)]
enum Entries<'u> {
    Matrix(&'u dyn LinearOperator<f64>),
    Values(&'u [f64]),
}

impl<'u> Update<'u> {
    /// A new q.
    pub fn q(self, q: &'u [f64]) -> Self {
        Self { q: Some(q), ..self }
    }

    /// New lower bounds, for all rows. A cone moves with these alone, the zero cone too, and any
    /// other equality with both of its bounds.
    pub fn lower(self, lower: &'u [f64]) -> Self {
        Self {
            lower: Some(lower),
            ..self
        }
    }

    /// New upper bounds, for all rows. Those of a cone's rows must be infinite, and the zero cone's are not read.
    pub fn upper(self, upper: &'u [f64]) -> Self {
        Self {
            upper: Some(upper),
            ..self
        }
    }

    /// A new P, with entries only where the first had them stored.
    pub fn p(self, p: &'u dyn LinearOperator<f64>) -> Self {
        Self {
            p: Some(Entries::Matrix(p)),
            ..self
        }
    }

    /// A new A, of all rows, with entries only where the first had them stored.
    pub fn a(self, a: &'u dyn LinearOperator<f64>) -> Self {
        Self {
            a: Some(Entries::Matrix(a)),
            ..self
        }
    }

    /// A new value for each entry that [P](super::Problem::p) stores, row by row, in both triangles.
    pub fn p_values(self, values: &'u [f64]) -> Self {
        Self {
            p: Some(Entries::Values(values)),
            ..self
        }
    }

    /// A new value for each entry that [A](super::Problem::a) stores, row by row.
    pub fn a_values(self, values: &'u [f64]) -> Self {
        Self {
            a: Some(Entries::Values(values)),
            ..self
        }
    }

    /// Whether P or A is replaced.
    pub fn has_matrices(&self) -> bool {
        self.p.is_some() || self.a.is_some()
    }

    /// Changes a program whose rows are listed, or on an error leaves it as it was.
    pub(super) fn apply(
        self,
        problem: &mut Program,
        zero_cones: &[Range<usize>],
        names: &Names,
        curvature_tolerance: f64,
    ) -> Result<()> {
        let q = self.q.unwrap_or(&problem.q);
        check_length("q", q, problem.variables(), "variable")?;
        names.check_costs(q)?;
        self.check_bounds(problem, zero_cones, names)?;
        let p = (self
            .p
            .map(|p| p.on(&problem.p).map_err(|error| error.at("P"))))
        .transpose()?;
        let a = (self
            .a
            .map(|a| a.on(&problem.a).map_err(|error| error.at("A"))))
        .transpose()?;
        if let Some((values, old)) = p
            .zip(problem.p.stored())
            .filter(|(new, old)| **new != old.values)
        {
            let mut p = Matrix::Stored(old.with_values(values.into_owned()));
            convexity::require(&mut p, names, curvature_tolerance)?;
            problem.p = p;
        }
        if let (Some(values), Matrix::Stored(old)) = (a, &mut problem.a) {
            old.values.copy_from_slice(&values);
        }
        for (old, new) in [
            (&mut problem.q, self.q),
            (&mut problem.lower, self.lower),
            (&mut problem.upper, self.upper),
        ] {
            new.inspect(|new| old[..new.len()].copy_from_slice(new));
        }
        for rows in zero_cones {
            problem.upper[rows.clone()].copy_from_slice(&problem.lower[rows.clone()]);
        }
        for block in &problem.blocks {
            for i in block.rows.clone() {
                (problem.lower[i], problem.upper[i]) = match block.cone {
                    None => checked_bounds(problem.lower[i], problem.upper[i])?,
                    Some(_) => (problem.lower[i], f64::INFINITY),
                };
            }
        }
        crossed::close(problem)
    }

    /// Takes this as a direction in which the data of a `listed` program move. Gives the rates of Px + q + A'y at this x and
    /// y, and of the lower and of the upper bounds less Ax.
    #[doc(hidden)]
    pub fn rates(self, listed: &Program, [x, y]: [&[f64]; 2]) -> Result<[Vec<f64>; 3]> {
        let own = |name: &str, given: Option<&[f64]>, length: usize, each: &str| {
            let vector = given.map_or_else(|| vec![0.0; length], <[f64]>::to_vec);
            check_length(name, &vector, length, each)
                .and(check_finite(name, &vector))
                .map(|()| vector)
        };
        let mut force = own("q", self.q, x.len(), "variable")?;
        let mut lower = own("lower", self.lower, y.len(), "row")?;
        let mut upper = own("upper", self.upper, y.len(), "row")?;
        let (mut image, mut values) = (vec![0.0; x.len()], vec![0.0; y.len()]);
        if let Some(p) = self.p {
            let p = p.like(&listed.p).map_err(|error| error.at("P"))?;
            p.apply(x, &mut image)?;
            axpy(&mut force, 0.5, &image);
            p.apply_transposed(x, &mut image)?;
            axpy(&mut force, 0.5, &image);
        }
        if let Some(a) = self.a {
            let a = a.like(&listed.a).map_err(|error| error.at("A"))?;
            a.apply_transposed(y, &mut image)?;
            axpy(&mut force, 1.0, &image);
            a.apply(x, &mut values)?;
            axpy(&mut lower, -1.0, &values);
            axpy(&mut upper, -1.0, &values);
        }
        Ok([force, lower, upper])
    }

    fn check_bounds(
        &self,
        problem: &Program,
        zero_cones: &[Range<usize>],
        names: &Names,
    ) -> Result<()> {
        let (lower, upper) = (
            self.lower.unwrap_or(&problem.lower[..problem.rows()]),
            self.upper.unwrap_or(&problem.upper[..problem.rows()]),
        );
        check_length("lower", lower, problem.rows(), "row")?;
        check_length("upper", upper, problem.rows(), "row")?;
        let mut zero_rows = zero_cones.iter().cloned().flatten().peekable();
        for block in &problem.blocks {
            for i in block.rows.clone() {
                let checked = match block.cone {
                    None if zero_rows.next_if_eq(&i).is_some() => {
                        checked_bounds(lower[i], lower[i]).map(drop)
                    }
                    None => checked_bounds(lower[i], upper[i]).map(drop),
                    Some(_) if lower[i].is_finite() && upper[i] >= INFINITE => Ok(()),
                    Some(cone) => Err(Error::input(format!(
                        "a row of the {cone} cone needs a finite lower and an infinite upper bound, not {} and {}",
                        lower[i], upper[i]
                    ))),
                };
                checked.map_err(|error| error.at(names.row(i)))?;
            }
        }
        Ok(())
    }
}

impl<'u> Entries<'u> {
    /// As a matrix of the shape of `old`.
    fn like(self, old: &Matrix) -> Result<Matrix<'u>> {
        let new = match self {
            Self::Matrix(new) => Matrix::new(new)?,
            Self::Values(_) => {
                Matrix::Stored(old.updatable()?.with_values(self.on(old)?.into_owned()))
            }
        };
        match (new.shape(), old.shape()) {
            (given, wanted) if given == wanted => Ok(new),
            ((given_rows, given_columns), (rows, columns)) => Err(Error::shape(format!(
                "the new matrix is {given_rows}×{given_columns}, but the old one is {rows}×{columns}"
            ))),
        }
    }

    /// Its values on the pattern of `old`.
    fn on(self, old: &Matrix) -> Result<Cow<'u, [f64]>> {
        if let Self::Values(values) = self {
            let old = old.updatable()?;
            check_length(
                "the array of values",
                values,
                old.values.len(),
                "stored entry",
            )?;
            if max_norm(values).is_finite() {
                return Ok(Cow::Borrowed(values));
            }
            let (i, j, value) = (old.triplets().zip(values))
                .find_map(|((i, j, _), value)| {
                    (!value.is_finite()).then_some((i + 1, j + 1, value))
                })
                .unwrap_or((0, 0, &f64::NAN));
            return Err(Error::input(format!(
                "the entry at ({i}, {j}) is {value}; it must be finite"
            )));
        }
        let new = self.like(old)?;
        let (old, new) = (old.updatable()?, new.updatable()?);
        let mut values = vec![0.0; old.values.len()];
        old.gather(new.triplets(), old.rows(), &mut values)?;
        Ok(Cow::Owned(values))
    }
}
