//! New values for a program's matrix, from the arrays of a SciPy matrix or from a dense one.

use krylos::conic::Problem;
use krylos::{Error, Result};
use numpy::ndarray::ArrayView2;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::matrix::Indices;

#[derive(FromPyObject)]
pub(crate) enum Entries<'py> {
    /// Whether it is compressed by rows, and its pointers, indices and values.
    Compressed(bool, Indices<'py>, Indices<'py>, PyReadonlyArray1<'py, f64>),
    Dense(PyReadonlyArray2<'py, f64>),
}

/// The same, for use without the GIL.
pub(crate) enum Borrowed<'b> {
    Narrow(Compressed<'b, i32>),
    Wide(Compressed<'b, i64>),
    Dense(ArrayView2<'b, f64>),
}

pub(crate) struct Compressed<'c, I> {
    is_by_rows: bool,
    pointers: &'c [I],
    indices: &'c [I],
    values: &'c [f64],
}

/// Which matrix is replaced.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// With whether it may come as its upper triangle.
    P(bool),
    /// With the number of its last rows that stand for bounds, and stay.
    A(usize),
}

impl Entries<'_> {
    pub(crate) fn borrow(&self) -> PyResult<Borrowed<'_>> {
        macro_rules! compressed {
            ($is_by_rows:ident, $pointers:ident, $indices:ident, $values:ident) => {
                Compressed {
                    is_by_rows: *$is_by_rows,
                    pointers: $pointers.as_slice()?,
                    indices: $indices.as_slice()?,
                    values: $values.as_slice()?,
                }
            };
        }
        Ok(match self {
            Self::Compressed(
                by_rows,
                Indices::Narrow(pointers),
                Indices::Narrow(indices),
                values,
            ) => Borrowed::Narrow(compressed!(by_rows, pointers, indices, values)),
            Self::Compressed(by_rows, Indices::Wide(pointers), Indices::Wide(indices), values) => {
                Borrowed::Wide(compressed!(by_rows, pointers, indices, values))
            }
            Self::Compressed(..) => {
                return Err(pyo3::exceptions::PyValueError::new_err(
                    "indptr and indices differ in their type",
                ));
            }
            Self::Dense(array) => Borrowed::Dense(array.as_array()),
        })
    }
}

impl<I: Copy + Into<i64>> Compressed<'_, I> {
    fn triplets(&self) -> Result<impl Iterator<Item = (usize, usize, f64)> + Clone> {
        // A negative index becomes one that is outside every matrix.
        let index = |value: I| value.into() as usize;
        let ends = self
            .pointers
            .first()
            .zip(self.pointers.last())
            .map(|(&first, &last)| [first, last].map(index));
        if !(self.pointers.is_sorted_by_key(|&pointer| index(pointer))
            && ends.is_some_and(|[first, last]| {
                first == 0 && last <= self.indices.len().min(self.values.len())
            }))
        {
            return Err(Error::input(
                "indptr must start at 0, never fall, and end within indices and data",
            ));
        }
        Ok(self
            .pointers
            .windows(2)
            .enumerate()
            .flat_map(move |(line, span)| {
                let span = index(span[0])..index(span[1]);
                (self.indices[span.clone()].iter().zip(&self.values[span])).map(
                    move |(&other, &value)| match self.is_by_rows {
                        true => (line, index(other), value),
                        false => (index(other), line, value),
                    },
                )
            }))
    }
}

impl Borrowed<'_> {
    /// The values of the entries that the `problem` stores.
    pub(crate) fn values(&self, problem: &Problem, target: Target) -> Result<Vec<f64>> {
        let values = match self {
            Self::Narrow(matrix) => matrix
                .triplets()
                .and_then(|own| gather(own, problem, target)),
            Self::Wide(matrix) => matrix
                .triplets()
                .and_then(|own| gather(own, problem, target)),
            Self::Dense(array) => {
                let columns = array.ncols();
                gather(
                    (0..array.nrows())
                        .flat_map(|i| (0..columns).map(move |j| (i, j, array[[i, j]]))),
                    problem,
                    target,
                )
            }
        };
        values.map_err(|error| {
            error.at(if matches!(target, Target::P(_)) {
                "P"
            } else {
                "A"
            })
        })
    }
}

fn gather(
    triplets: impl Iterator<Item = (usize, usize, f64)> + Clone,
    problem: &Problem,
    target: Target,
) -> Result<Vec<f64>> {
    let listed = problem.listed()?;
    let (matrix, kept) = match target {
        Target::P(_) => (&listed.p, 0),
        Target::A(bounds) => (&listed.a, bounds),
    };
    let matrix = matrix.updatable()?;
    let (mut values, rows) = (matrix.values.clone(), matrix.rows() - kept);
    values[..matrix.pointers[rows]].fill(0.0);
    matrix.gather(triplets.clone(), rows, &mut values)?;
    if matches!(target, Target::P(true))
        && triplets.clone().all(|(i, j, value)| i <= j || value == 0.0)
    {
        matrix.gather(
            triplets
                .filter(|entry| entry.0 < entry.1)
                .map(|(i, j, value)| (j, i, value)),
            rows,
            &mut values,
        )?;
    }
    Ok(values)
}
