//! Between a solution's vectors and the arrays in which a file's format has them.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use krylos_dense::packed;

use krylos_program::Solution;
use krylos_program::rows::Problem;
use krylos_program::rows::check_finite;

/// The vector of a solution that an array is made from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Vector {
    X,
    Y,
    /// The slack, measured from the lower bounds.
    Slack,
}

/// Some consecutive elements of an array.
#[derive(Clone, Debug)]
pub(super) enum Piece {
    /// `len` elements from `start` on.
    Run { start: usize, len: usize },
    /// `factor` times the element `at`.
    Scaled { at: usize, factor: f64 },
    /// Zeros that stand for nothing in the vector, as the multipliers of absent bounds do.
    Zeros { len: usize },
    /// The whole symmetric matrix that is packed from `start` on, column after column.
    Matrix { start: usize, order: usize },
}

impl Piece {
    /// Appends the piece, as part of the last one if it goes on from there.
    pub(super) fn push_to(self, pieces: &mut Vec<Self>) {
        match (pieces.last_mut(), self) {
            (_, Self::Scaled { at, factor: 1.0 }) => {
                Self::Run { start: at, len: 1 }.push_to(pieces)
            }
            (Some(Self::Zeros { len }), Self::Zeros { len: more }) => *len += more,
            (
                Some(Self::Run { start, len }),
                Self::Run {
                    start: next,
                    len: more,
                },
            ) if *start + *len == next => *len += more,
            (_, piece) => pieces.push(piece),
        }
    }

    fn len(&self) -> usize {
        match *self {
            Self::Run { len, .. } | Self::Zeros { len } => len,
            Self::Scaled { .. } => 1,
            Self::Matrix { order, .. } => order * order,
        }
    }

    fn export(&self, vector: &[f64], array: &mut Vec<f64>) {
        match *self {
            Self::Run { start, len } => array.extend(&vector[start..start + len]),
            Self::Scaled { at, factor } => array.push(factor * vector[at]),
            Self::Zeros { len } => array.resize(array.len() + len, 0.0),
            Self::Matrix { start, order } => {
                let entry =
                    |i, j| vector[start + packed::index(order, i, j)] / packed::weight(i, j);
                (0..order).for_each(|j| array.extend((0..order).map(|i| entry(i, j))));
            }
        }
    }

    fn import(&self, array: &[f64], vector: &mut [f64]) {
        match *self {
            Self::Run { start, len } => vector[start..start + len].copy_from_slice(array),
            Self::Scaled { at, factor } => vector[at] = array[0] / factor,
            Self::Zeros { .. } => {}
            Self::Matrix { start, order } => {
                for (value, (i, j)) in vector[start..].iter_mut().zip(packed::positions(order)) {
                    *value =
                        packed::weight(i, j) * array[i + j * order].midpoint(array[j + i * order]);
                }
            }
        }
    }
}

#[derive(Clone, Debug)]
struct Array {
    name: &'static str,
    vector: Vector,
    sign: f64,
    pieces: Vec<Piece>,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    variables: usize,
    rows: usize,
    arrays: Vec<Array>,
}

impl Layout {
    /// No arrays yet.
    pub(super) fn new(problem: &Problem) -> Self {
        Self {
            variables: problem.variables(),
            rows: problem.rows(),
            arrays: Vec::new(),
        }
    }

    /// Adds an array: `sign` times these pieces of a vector.
    pub(super) fn with(
        mut self,
        name: &'static str,
        sign: f64,
        vector: Vector,
        pieces: Vec<Piece>,
    ) -> Self {
        self.arrays.push(Array {
            name,
            vector,
            sign,
            pieces,
        });
        self
    }

    pub(super) fn check(&self, solution: &Solution) -> Result<()> {
        match [solution.x.len(), solution.y.len(), solution.slack.len()]
            == [self.variables, self.rows, self.rows]
        {
            true => Ok(()),
            false => Err(Error::shape(
                "the solution does not have the problem's variables and rows",
            )),
        }
    }

    /// `slack` is measured from the lower bounds.
    pub(super) fn export(
        &self,
        solution: &Solution,
        slack: &[f64],
    ) -> Result<Vec<(&'static str, Vec<f64>)>> {
        self.check(solution)?;
        let pieces = self.arrays.iter().flat_map(|array| &array.pieces);
        ensure_memory(
            8 * pieces.map(Piece::len).sum::<usize>() as u64,
            "the solution",
        )?;
        let export = |Array {
                          name,
                          vector,
                          sign,
                          pieces,
                      }: &Array| {
            let vector = match vector {
                Vector::X => &solution.x[..],
                Vector::Y => &solution.y,
                Vector::Slack => slack,
            };
            let mut array = Vec::with_capacity(pieces.iter().map(Piece::len).sum());
            pieces
                .iter()
                .for_each(|piece| piece.export(vector, &mut array));
            // Adding zero turns −0 into 0.
            array
                .iter_mut()
                .for_each(|value| *value = sign * *value + 0.0);
            (*name, array)
        };
        Ok(self.arrays.iter().map(export).collect())
    }

    /// The name of the array that is all of x, and its sign.
    pub(super) fn variables(&self) -> Option<(&'static str, f64)> {
        let array = self.arrays.iter().find(|array| array.vector == Vector::X)?;
        Some((array.name, array.sign))
    }

    pub(super) fn variable_count(&self) -> usize {
        self.variables
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.arrays.iter().map(|array| array.name)
    }

    /// The x and the y that these arrays stand for.
    pub(super) fn import(&self, given: &[(String, Vec<f64>)]) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut x, mut y) = (vec![0.0; self.variables], vec![0.0; self.rows]);
        if !given.iter().any(|array| array.0 == "x" || array.0 == "y") {
            return Err(Error::input(
                "a solution needs a list of numbers under the key `x` or `y`",
            ));
        }
        for Array {
            name,
            vector,
            sign,
            pieces,
        } in &self.arrays
        {
            let (Some((_, array)), false) = (
                given.iter().find(|array| array.0 == *name),
                *vector == Vector::Slack,
            ) else {
                continue;
            };
            let (len, wanted) = (array.len(), pieces.iter().map(Piece::len).sum::<usize>());
            if len != wanted {
                return Err(Error::shape(format!(
                    "{name} has length {len}, but this problem's has {wanted}"
                )));
            }
            check_finite(name, array)?;
            let signed: Vec<f64> = array.iter().map(|value| sign * value).collect();
            let mut rest = &signed[..];
            for piece in pieces {
                let own = rest.split_off(..piece.len()).unwrap_or_default();
                piece.import(own, if *vector == Vector::X { &mut x } else { &mut y });
            }
        }
        Ok((x, y))
    }
}
