//! Second-order cones that stand for a product.
//!
//! Modelling tools write x² ≤ t as ‖(t − 1, 2x)‖ ≤ t + 1. For a large t the two rows then agree in all their
//! digits, and so do their multipliers. Their sum and their difference make it a rotated cone, which has no
//! such cancellation, and whose heads can have units of their own.
//!
//! In standard form the cone holds plain variables, and equalities give them those values. Multiples of these
//! equalities are then added to the heads, which takes the plain variables out of them.

mod search;

use std::borrow::Cow;
use std::f64::consts::FRAC_1_SQRT_2;

use crate::matrix::{Csr, Matrix};
use crate::{Cone, Point, Program};

/// A sum that is below this share of its largest term is the rounding error of a zero.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// Such a cone, known by its first row and by how far below that the other of the pair is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Square {
    first: usize,
    offset: usize,
    /// Each row, with its multiples in the pair's sum and in their difference.
    equalities: [Option<(usize, [f64; 2])>; 2],
}

/// The map between the two cones, either way.
pub fn rotate(v: &mut [f64]) {
    (v[0], v[1]) = (FRAC_1_SQRT_2 * (v[0] + v[1]), FRAC_1_SQRT_2 * (v[0] - v[1]));
}

impl Square {
    fn equalities(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.equalities.into_iter().flatten()
    }

    /// Takes the values or the bounds of the rows to the rotated cone.
    pub fn apply(&self, v: &mut [f64]) {
        v.swap(self.first + 1, self.first + self.offset);
        let (head, other) = (v[self.first], v[self.first + 1]);
        for (k, mixed) in [head + other, head - other].into_iter().enumerate() {
            let added = self.equalities().map(|(row, factors)| factors[k] * v[row]);
            v[self.first + k] = FRAC_1_SQRT_2 * added.fold(mixed, |sum, term| sum + term);
        }
    }

    /// The reverse.
    pub(crate) fn undo(&self, v: &mut [f64]) {
        for (row, factors) in self.equalities() {
            (0..2).for_each(|k| v[self.first + k] -= FRAC_1_SQRT_2 * factors[k] * v[row]);
        }
        self.turn_back(v);
    }

    /// Takes the multipliers of the rows to the rotated cone.
    pub fn apply_to_multipliers(&self, y: &mut [f64]) {
        y.swap(self.first + 1, self.first + self.offset);
        rotate(&mut y[self.first..]);
        self.pass_to_equalities(-1.0, y);
    }

    /// The reverse.
    pub fn undo_multipliers(&self, y: &mut [f64]) {
        self.pass_to_equalities(1.0, y);
        self.turn_back(y);
    }

    /// A point of the program with these `squares` rotated, in the rows as they were given.
    pub(crate) fn as_given<'p>(squares: &[Self], point: &'p Point) -> Cow<'p, Point> {
        let mut given = Cow::Borrowed(point);
        for square in squares {
            square.undo_multipliers(&mut given.to_mut().y);
            square.undo(&mut given.to_mut().slack);
        }
        given
    }

    /// Adds to each equality's multiplier `sign` times the part that the heads hold for it.
    pub(crate) fn pass_to_equalities(&self, sign: f64, y: &mut [f64]) {
        for (row, [sum, difference]) in self.equalities() {
            y[row] += sign * FRAC_1_SQRT_2 * (sum * y[self.first] + difference * y[self.first + 1]);
        }
    }

    fn turn_back(&self, v: &mut [f64]) {
        rotate(&mut v[self.first..]);
        v.swap(self.first + 1, self.first + self.offset);
    }

    /// The same where each row has another number.
    pub(super) fn renumbered(&self, numbers: &[usize]) -> Self {
        Self {
            first: numbers[self.first],
            offset: self.offset,
            equalities: (self.equalities)
                .map(|own| own.map(|(row, factors)| (numbers[row], factors))),
        }
    }

    /// Appends the two heads to `rows`. `terms` is room for the work.
    fn push_heads(&self, a: &Csr, rows: &mut Csr, terms: &mut Vec<(usize, f64)>) {
        for (k, sign) in [1.0, -1.0].into_iter().enumerate() {
            let added = self.equalities().map(|(row, factors)| (row, factors[k]));
            let parts = [(self.first, 1.0), (self.first + self.offset, sign)]
                .into_iter()
                .chain(added.filter(|part| part.1 != 0.0));
            terms.clear();
            terms.extend(
                parts.flat_map(|(row, factor)| {
                    a.row(row).map(move |(j, value)| (j, factor * value))
                }),
            );
            terms.sort_by_key(|term| term.0);
            rows.push_row(terms.chunk_by(|a, b| a.0 == b.0).filter_map(|run| {
                let sum: f64 = run.iter().map(|term| term.1).sum();
                let is_left = run.iter().all(|term| sum.abs() > CANCELLED * term.1.abs());
                is_left.then_some((run[0].0, FRAC_1_SQRT_2 * sum))
            }));
        }
    }
}

/// The program with each such cone rotated, and those cones; unless it has none.
pub(super) fn rotated<'a>(program: &Program<'a>) -> Option<(Program<'a>, Vec<Square>)> {
    let a = program.a.stored()?;
    let squares = Some(search::squares(program, a)).filter(|squares| !squares.is_empty())?;
    let (mut rotated, mut rows, mut terms) =
        (program.clone(), Csr::zeros(0, a.columns), Vec::new());
    let copy_up_to =
        |rows: &mut Csr, end: usize| (rows.rows()..end).for_each(|i| rows.push_row(a.row(i)));
    for square @ &Square { first, offset, .. } in &squares {
        copy_up_to(&mut rows, first);
        square.push_heads(a, &mut rows, &mut terms);
        if offset > 1 {
            copy_up_to(&mut rows, first + offset);
            rows.push_row(a.row(first + 1));
        }
        square.apply(&mut rotated.lower);
        let block = program
            .blocks
            .partition_point(|block| block.rows.end <= first);
        rotated.blocks[block].cone = Some(Cone::Rotated);
    }
    copy_up_to(&mut rows, a.rows());
    rotated.a = Matrix::Stored(rows);
    Some((rotated, squares))
}
