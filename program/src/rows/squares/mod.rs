//! Second-order cones that stand for a product.
//!
//! Modelling tools write x² ≤ t as ‖(t − 1, 2x)‖ ≤ t + 1. For a large t the two rows then agree in all their
//! digits, and so do their multipliers. Their sum and their difference make it a rotated cone, which has no
//! such cancellation, and whose heads can have units of their own.
//!
//! In standard form the two rows are plain variables, which other rows tie to t. Those variables are then mixed in
//! the same way, and so are the equalities that define them, and any copies between.

mod mix;
mod search;

use std::borrow::Cow;

pub use mix::rotate;
use mix::{Mix, push_sums};

use crate::matrix::{Csr, Matrix};
use crate::row_list::FREE;
use crate::{Cone, Point, Program};

/// The change of rows and variables that makes a program's squares rotated cones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Squares {
    /// These rows change places first, so that each pair leads its cone.
    swaps: Vec<[usize; 2]>,
    rows: Vec<Mix>,
    variables: Vec<Mix>,
    /// The given right-hand sides of the equalities among the rows, which come first.
    sides: Vec<[f64; 2]>,
    /// Whether some row holds both variables of a pair afterwards, so that the smaller is lost in its rounding.
    pub(crate) has_summed_heads: bool,
}

/// What a vector holds, which decides how it changes.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    /// The values or the bounds of the rows.
    Rows,
    /// Their multipliers.
    Multipliers,
    /// The values of the variables.
    Variables,
    /// Their costs, or any other gradient.
    Costs,
}

impl Squares {
    /// Whether nothing changes.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn steps(&self, quantity: Quantity) -> (&[[usize; 2]], impl Iterator<Item = Mix>) {
        let (swaps, mixes) = match quantity {
            Quantity::Rows | Quantity::Multipliers => (&self.swaps[..], &self.rows),
            Quantity::Variables | Quantity::Costs => (&[][..], &self.variables),
        };
        let is_dual = matches!(quantity, Quantity::Multipliers | Quantity::Costs);
        (
            swaps,
            mixes
                .iter()
                .map(move |mix| if is_dual { mix.dual() } else { *mix }),
        )
    }

    /// Takes a vector of the given program to the rotated one.
    pub fn apply(&self, quantity: Quantity, v: &mut [f64]) {
        let (swaps, mixes) = self.steps(quantity);
        swaps.iter().for_each(|&[i, k]| v.swap(i, k));
        mixes.for_each(|mix| mix.apply(v));
    }

    /// The reverse.
    pub fn undo(&self, quantity: Quantity, v: &mut [f64]) {
        let (swaps, mixes) = self.steps(quantity);
        mixes.for_each(|mix| mix.undo(v));
        swaps.iter().for_each(|&[i, k]| v.swap(i, k));
    }

    /// `v` as in the given program, in `room` if that differs.
    pub(crate) fn given<'v>(
        &self,
        quantity: Quantity,
        v: &'v [f64],
        room: &'v mut Vec<f64>,
    ) -> &'v [f64] {
        if self.steps(quantity).1.next().is_none() {
            return v;
        }
        v.clone_into(room);
        self.undo(quantity, room);
        room
    }

    /// A point of the rotated program as one of the given program. `reach` is 1 for a point, and 0 for a ray.
    pub(crate) fn given_point<'p>(&self, point: &'p Point, reach: f64) -> Cow<'p, Point> {
        let mut given = Cow::Borrowed(point);
        if !self.is_empty() {
            let Point { x, y, slack, .. } = given.to_mut();
            self.undo(Quantity::Variables, x);
            self.undo(Quantity::Multipliers, y);
            self.undo(Quantity::Rows, slack);
            for (mix, sides) in self.rows.iter().zip(&self.sides) {
                (0..2).for_each(|k| slack[mix.pair[k]] = reach * sides[k]);
            }
            let rows = slack.len() - x.len();
            self.mixed_variables().for_each(|j| slack[rows + j] = x[j]);
        }
        given
    }

    fn mixed_variables(&self) -> impl Iterator<Item = usize> {
        self.variables.iter().flat_map(|mix| mix.pair)
    }

    /// The same change of vectors, where each row has another number.
    pub(super) fn renumbered(&self, numbers: &[usize]) -> Self {
        let renumber = |pair: [usize; 2]| pair.map(|row| numbers[row]);
        Self {
            swaps: self.swaps.iter().copied().map(renumber).collect(),
            rows: (self.rows.iter())
                .map(|mix| Mix {
                    pair: renumber(mix.pair),
                    ..*mix
                })
                .collect(),
            variables: self.variables.clone(),
            ..Self::default()
        }
    }

    /// A on the new variables. Each of its rows changes as the costs do.
    fn mix_columns<'m>(&self, a: &'m Csr) -> Cow<'m, Csr> {
        if self.variables.is_empty() {
            return Cow::Borrowed(a);
        }
        let mut parts = Vec::from_iter((0..a.columns).map(|j| [(j, 1.0), (j, 0.0)]));
        for mix in &self.variables {
            let weights = mix.dual().weights();
            (0..2).for_each(|old| {
                parts[mix.pair[old]] = [0, 1].map(|new| (mix.pair[new], weights[new][old]))
            });
        }
        let (mut mixed, mut terms) = (Csr::zeros(0, a.columns), Vec::new());
        for row in a.rows_from(0) {
            terms.extend(
                row.flat_map(|(j, value)| parts[j].map(|(new, weight)| (new, weight * value))),
            );
            push_sums(&mut mixed, &mut terms);
        }
        Cow::Owned(mixed)
    }

    fn sums_pair(&self, a: &Csr) -> bool {
        let mut partners = vec![None; a.columns];
        (self.variables.iter()).for_each(|mix| partners[mix.pair[0]] = Some(mix.pair[1]));
        (a.triplets()).any(|(i, j, _)| partners[j].is_some_and(|other| a.find(i, other).is_some()))
    }

    fn mix_rows(&self, a: &Csr) -> Csr {
        let mut origins = Vec::from_iter(0..a.rows());
        self.swaps.iter().for_each(|&[i, k]| origins.swap(i, k));
        let mut parts = vec![None; a.rows()];
        for mix in &self.rows {
            for (row, weights) in mix.pair.into_iter().zip(mix.weights()) {
                parts[row] = Some([0, 1].map(|k| (origins[mix.pair[k]], weights[k])));
            }
        }
        let (mut mixed, mut terms) = (Csr::zeros(0, a.columns), Vec::new());
        for (origin, parts) in origins.into_iter().zip(parts) {
            let Some(parts) = parts else {
                mixed.push_row(a.row(origin));
                continue;
            };
            for (row, weight) in parts {
                terms.extend(a.row(row).map(|(j, value)| (j, weight * value)));
            }
            push_sums(&mut mixed, &mut terms);
        }
        mixed
    }
}

/// The program with each such cone rotated, and that change; unless it has none.
pub(super) fn rotated<'a>(program: &Program<'a>) -> Option<(Program<'a>, Squares)> {
    let given = (program.a.stored()).filter(|_| program.possible_squares().next().is_some())?;
    let mut squares = search::in_standard_form(program, given);
    squares.sides = Vec::from_iter(
        squares
            .rows
            .iter()
            .map(|mix| mix.pair.map(|row| program.lower[row])),
    );
    let a = squares.mix_columns(given);
    for [first, other] in search::in_rows(program, &a) {
        squares
            .swaps
            .extend((other > first + 1).then_some([first + 1, other]));
        squares.rows.push(Mix {
            pair: [first, first + 1],
            factors: [1.0; 2],
        });
    }
    if squares.is_empty() {
        return None;
    }
    let (mut rotated, a) = (program.clone(), squares.mix_rows(&a));
    squares.has_summed_heads = squares.sums_pair(&a);
    rotated.a = Matrix::Stored(a);
    squares.apply(Quantity::Costs, &mut rotated.q);
    squares.apply(Quantity::Rows, &mut rotated.lower);
    let (equalities, cones) = squares.rows.split_at(squares.sides.len());
    (equalities.iter().flat_map(|mix| mix.pair))
        .for_each(|row| rotated.upper[row] = rotated.lower[row]);
    for mix in cones {
        let block = (program.blocks).partition_point(|block| block.rows.end <= mix.pair[0]);
        rotated.blocks[block].cone = Some(Cone::Rotated);
    }
    // Their cones imply whatever bounds these variables had.
    for k in squares.mixed_variables().map(|j| program.rows() + j) {
        [rotated.lower[k], rotated.upper[k]] = FREE;
    }
    Some((rotated, squares))
}
