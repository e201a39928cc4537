//! The way back over each edit.
//!
//! In a basis, the status of an equality or of a fixed variable tells the sign of its multiplier.

use super::scaled;
use crate::BasisStatus::{self, Basic, Free};
use crate::point::sample;
use crate::presolve::postsolve::Record;
use crate::{Block, Point};

fn product(entries: &[(usize, f64)], v: &[f64]) -> f64 {
    entries.iter().map(|&(k, value)| value * v[k]).sum()
}

/// The bounds for a point or, with a `reach` of 0, for a ray.
fn reached(bounds: [f64; 2], reach: f64) -> [f64; 2] {
    bounds.map(|bound| {
        if bound.is_finite() {
            reach * bound
        } else {
            bound
        }
    })
}

fn nearest(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    value.max(lower).min(upper)
}

/// The status of `factor` times what is at this `side`.
fn times(side: usize, factor: f64) -> BasisStatus {
    BasisStatus::at(side ^ usize::from(factor < 0.0))
}

/// A `row` was `factor` times the constraint `kept`, and `gives` it its lower or its upper bound.
pub(super) struct Merge {
    pub(super) kept: usize,
    pub(super) row: usize,
    pub(super) factor: f64,
    pub(super) gives: [bool; 2],
}

impl Record for Merge {
    fn undo(&self, Point { y, basis, .. }: &mut Point, _: f64) {
        let side = basis
            .as_ref()
            .map_or(Some(usize::from(y[self.kept] > 0.0)), |basis| {
                basis[self.kept].side()
            });
        if let Some(side) = side.filter(|&side| self.gives[side]) {
            y[self.row] = std::mem::take(&mut y[self.kept]) / self.factor;
            if let Some(basis) = basis {
                (basis[self.kept], basis[self.row]) = (Basic, times(side, self.factor));
            }
        }
    }
}

/// A variable was removed, with its cost and its columns of P and of A as they then were.
pub(super) struct Fix {
    pub(super) variable: usize,
    pub(super) value: f64,
    /// None if its bounds were equal.
    pub(super) status: Option<BasisStatus>,
    pub(super) cost: f64,
    pub(super) curvature: Vec<(usize, f64)>,
    pub(super) column: Vec<(usize, f64)>,
}

impl Record for Fix {
    fn undo(&self, Point { x, y, basis, .. }: &mut Point, reach: f64) {
        x[self.variable] = reach * self.value;
        let gradient = reach * (self.cost + product(&self.curvature, x));
        let own = y.len() - x.len() + self.variable;
        y[own] = -(gradient + product(&self.column, y));
        if let Some(basis) = basis {
            basis[own] = self.status.unwrap_or(BasisStatus::by_multiplier(y[own]));
        }
    }
}

/// Gives the rows of these semidefinite blocks their multipliers, for the records that read them.
pub(super) struct Sample(pub(super) Vec<Block>);

impl Record for Sample {
    fn undo(&self, point: &mut Point, _: f64) {
        let mut slack = vec![0.0; point.y.len()];
        for (block, pieces) in self.0.iter().zip(&point.matrices) {
            if let Some(pattern) = &block.pattern {
                let vectors = [&mut point.y[..], &mut slack];
                sample(pieces, pattern, block.rows.start, vectors, &mut Vec::new());
            }
        }
    }
}

/// A row was removed, and its variables were then fixed.
pub(super) struct Force {
    pub(super) row: usize,
    pub(super) side: usize,
    pub(super) entries: Vec<(usize, f64)>,
}

impl Record for Force {
    /// The row gets the least multiplier that leaves each variable's with the sign of its bound.
    fn undo(&self, Point { x, y, basis, .. }: &mut Point, _: f64) {
        let (first, sign) = (y.len() - x.len(), [-1.0, 1.0][self.side]);
        let needs = (self.entries.iter()).map(|&(j, value)| (sign * y[first + j] / value, Some(j)));
        let (need, neediest) = needs.fold(
            (0.0, None),
            |most, own| if own.0 > most.0 { own } else { most },
        );
        (self.entries.iter()).for_each(|&(j, value)| y[first + j] -= value * sign * need);
        y[self.row] = sign * need;
        if let Some(basis) = basis {
            (self.entries.iter())
                .for_each(|&(j, value)| basis[first + j] = times(1 - self.side, value));
            if let Some(j) = neediest {
                (basis[first + j], basis[self.row]) = (Basic, BasisStatus::at(self.side));
            }
        }
    }
}

/// An equality was taken from the objective `cost` times, and from other rows.
pub(super) struct Combine {
    pub(super) row: usize,
    pub(super) cost: f64,
    pub(super) multiples: Vec<(usize, f64)>,
}

impl Record for Combine {
    fn undo(&self, Point { y, basis, .. }: &mut Point, reach: f64) {
        y[self.row] -= reach * self.cost + product(&self.multiples, y);
        if let Some(basis) = basis {
            basis[self.row] = BasisStatus::by_multiplier(y[self.row]);
        }
    }
}

/// A variable went into the bounds of its rows.
pub(super) struct Absorb {
    pub(super) variable: usize,
    pub(super) bounds: [f64; 2],
    pub(super) rows: Vec<Absorbed>,
}

/// One of those as it was, with the variable's entry apart from the others.
pub(super) struct Absorbed {
    pub(super) row: usize,
    pub(super) value: f64,
    pub(super) bounds: [f64; 2],
    pub(super) others: Vec<(usize, f64)>,
}

impl Absorbed {
    /// The least and the greatest value that it allows the variable.
    fn room(&self, x: &[f64], reach: f64) -> [f64; 2] {
        let rest = product(&self.others, x);
        scaled(
            reached(self.bounds, reach).map(|bound| bound - rest),
            self.value.recip(),
        )
    }
}

impl Absorb {
    /// The variable's value at a vertex. It is at a bound, or else basic in the place of the row that stops it.
    fn at_vertex(&self, x: &[f64], own: usize, basis: &mut [BasisStatus]) -> f64 {
        let active = self
            .rows
            .iter()
            .find_map(|row| Some(times(1 - basis[row.row].side()?, row.value)));
        if let Some(side) = active.and_then(BasisStatus::side) {
            basis[own] = BasisStatus::at(side);
            return self.bounds[side];
        }
        // An equality must not stay basic, since a `Combine` may give it a multiplier.
        let mut ends = self.bounds.map(|bound| (bound, None));
        for row in &self.rows {
            let (room, is_equality) = (row.room(x, 1.0), row.bounds[0] == row.bounds[1]);
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                if is_equality || sign * room[side] > sign * ends[side].0 {
                    ends[side] = (room[side], Some(row));
                }
            }
        }
        let side = usize::from(ends[1].0.abs() < ends[0].0.abs());
        match ends[side] {
            (value, _) if value.is_infinite() => basis[own] = Free,
            (_, Some(row)) => basis[row.row] = times(side, row.value),
            (_, None) => basis[own] = BasisStatus::at(side),
        }
        if basis[own] == Free {
            0.0
        } else {
            ends[side].0
        }
    }
}

impl Record for Absorb {
    fn undo(&self, Point { x, y, basis, .. }: &mut Point, reach: f64) {
        let own = y.len() - x.len() + self.variable;
        let chosen = match basis {
            Some(basis) => self.at_vertex(x, own, basis),
            None => (self.rows.iter()).fold(0.0, |chosen, row| nearest(chosen, row.room(x, reach))),
        };
        x[self.variable] = nearest(chosen, reached(self.bounds, reach));
        y[own] = -self
            .rows
            .iter()
            .map(|row| row.value * y[row.row])
            .sum::<f64>();
    }
}

/// The first of two variables came to stand for itself plus `factor` times the second.
pub(super) struct Split {
    pub(super) variables: [usize; 2],
    pub(super) bounds: [[f64; 2]; 2],
    pub(super) factor: f64,
}

impl Split {
    /// The statuses at a vertex where the `sum` has this one, and the second variable's value.
    fn at_vertex(&self, sum: f64, status: BasisStatus) -> ([BasisStatus; 2], f64) {
        let [own, its] = self.bounds;
        if let Some(side) = status.side() {
            let other = times(side, self.factor);
            return ([status, other], its[other.side().unwrap_or(0)]);
        }
        let second_rests = [0, 1].map(|side| ([status, BasisStatus::at(side)], its[side]));
        let first_rests = [0, 1].map(|side| {
            (
                [BasisStatus::at(side), status],
                (sum - own[side]) / self.factor,
            )
        });
        let violation = |value: f64| {
            let rest = sum - self.factor * value;
            (rest - nearest(rest, own)).abs() + (self.factor * (value - nearest(value, its))).abs()
        };
        let choices = second_rests
            .into_iter()
            .chain(first_rests)
            .filter(|choice| choice.1.is_finite());
        (choices.min_by(|a, b| violation(a.1).total_cmp(&violation(b.1))))
            .unwrap_or(([status, Free], 0.0))
    }
}

impl Record for Split {
    fn undo(&self, Point { x, y, basis, .. }: &mut Point, reach: f64) {
        let ([kept, other], first) = (self.variables, y.len() - x.len());
        let [own, its] = self.bounds.map(|bounds| reached(bounds, reach));
        x[other] = nearest(
            (x[kept] - nearest(x[kept] - self.factor * nearest(0.0, its), own)) / self.factor,
            its,
        );
        if let Some(basis) = basis {
            let (statuses, value) = self.at_vertex(x[kept], basis[first + kept]);
            ([basis[first + kept], basis[first + other]], x[other]) = (statuses, value);
        }
        x[kept] -= self.factor * x[other];
        y[first + other] = self.factor * y[first + kept];
    }
}
