//! The way back over each edit.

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

/// A `row` was `factor` times the constraint `kept`, and `gives` it its lower or its upper bound.
pub(super) struct Merge {
    pub(super) kept: usize,
    pub(super) row: usize,
    pub(super) factor: f64,
    pub(super) gives: [bool; 2],
}

impl Record for Merge {
    fn undo(&self, Point { y, .. }: &mut Point, _: f64) {
        if self.gives[usize::from(y[self.kept] > 0.0)] {
            y[self.row] = std::mem::take(&mut y[self.kept]) / self.factor;
        }
    }
}

/// A variable was removed, with its cost and its columns of P and of A as they then were.
pub(super) struct Fix {
    pub(super) variable: usize,
    pub(super) value: f64,
    pub(super) cost: f64,
    pub(super) curvature: Vec<(usize, f64)>,
    pub(super) column: Vec<(usize, f64)>,
}

impl Record for Fix {
    fn undo(&self, Point { x, y, .. }: &mut Point, reach: f64) {
        x[self.variable] = reach * self.value;
        let gradient = reach * (self.cost + product(&self.curvature, x));
        let own = y.len() - x.len() + self.variable;
        y[own] = -(gradient + product(&self.column, y));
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
    fn undo(&self, Point { x, y, .. }: &mut Point, _: f64) {
        let (first, sign) = (y.len() - x.len(), [-1.0, 1.0][self.side]);
        let needs = self
            .entries
            .iter()
            .map(|&(j, value)| sign * y[first + j] / value);
        let multiplier = sign * needs.fold(0.0, f64::max);
        (self.entries.iter()).for_each(|&(j, value)| y[first + j] -= value * multiplier);
        y[self.row] = multiplier;
    }
}

/// An equality was taken from the objective `cost` times, and from other rows.
pub(super) struct Combine {
    pub(super) row: usize,
    pub(super) cost: f64,
    pub(super) multiples: Vec<(usize, f64)>,
}

impl Record for Combine {
    fn undo(&self, Point { y, .. }: &mut Point, reach: f64) {
        y[self.row] -= reach * self.cost + product(&self.multiples, y);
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

impl Record for Absorb {
    fn undo(&self, Point { x, y, .. }: &mut Point, reach: f64) {
        let (mut chosen, mut force) = (0.0, 0.0);
        for Absorbed {
            row,
            value,
            bounds,
            others,
        } in &self.rows
        {
            let rest = product(others, x);
            let room = reached(*bounds, reach).map(|bound| bound - rest);
            let [least, most] = room.map(|room| room / value);
            chosen = nearest(chosen, [least.min(most), least.max(most)]);
            force += value * y[*row];
        }
        x[self.variable] = nearest(chosen, reached(self.bounds, reach));
        let own = y.len() - x.len() + self.variable;
        y[own] = -force;
    }
}

/// The first of two variables came to stand for itself plus `factor` times the second.
pub(super) struct Split {
    pub(super) variables: [usize; 2],
    pub(super) bounds: [[f64; 2]; 2],
    pub(super) factor: f64,
}

impl Record for Split {
    fn undo(&self, Point { x, y, .. }: &mut Point, reach: f64) {
        let ([kept, other], first) = (self.variables, y.len() - x.len());
        let [own, its] = self.bounds.map(|bounds| reached(bounds, reach));
        x[other] = nearest(
            (x[kept] - nearest(x[kept] - self.factor * nearest(0.0, its), own)) / self.factor,
            its,
        );
        x[kept] -= self.factor * x[other];
        y[first + other] = self.factor * y[first + kept];
    }
}
