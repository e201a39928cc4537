//! The edits that reductions are made of. Each pushes the record that undoes it, and marks what it has changed.

use super::records::{Absorb, Absorbed, Combine, Fix, Force, Merge, Split};
use super::{CROSSED, Constraint, Draft, ROUNDING, scaled};
use crate::BasisStatus;

/// A sum below this share of its terms is zero.
const CANCELLED: f64 = 1e-14;

fn sum(a: f64, b: f64) -> f64 {
    if (a + b).abs() <= CANCELLED * a.abs() {
        0.0
    } else {
        a + b
    }
}

impl Draft<'_> {
    /// Drops a row, whose multiplier will be zero.
    pub(in crate::presolve) fn remove_row(&mut self, row: usize) {
        self.constraints[row].is_removed = true;
        self.mark_variables(row);
        self.a.clear_row(row);
    }

    fn mark_variables(&mut self, row: usize) {
        let first = self.bounds_of(0);
        (self.a.row(row)).for_each(|(j, _)| self.changed.insert(first + j));
    }

    fn remove_variable(&mut self, variable: usize) {
        for (row, value) in self.a.column(variable) {
            self.activities.add(row, (variable, value), -1);
            self.changed.insert(row);
        }
        self.a.clear_column(variable);
        self.constraints[self.program.rows() + variable].is_removed = true;
    }

    /// Changes bounds in a way that needs no undoing: one that is implied goes, or one that must be active is made so.
    pub(in crate::presolve) fn set_bounds(&mut self, constraint: usize, bounds: [f64; 2]) {
        self.constraints[constraint].bounds = bounds;
        self.changed.insert(constraint);
        if let Some(variable) = constraint.checked_sub(self.program.rows()) {
            self.follow_bounds(variable);
        }
    }

    /// Moves the bounds of a `row` that is `factor` times the constraint `kept` to that, and drops it. If
    /// the bounds cross, it stays and gives a ray. Says whether it was dropped.
    pub(in crate::presolve) fn merge(&mut self, kept: usize, row: usize, factor: f64) -> bool {
        let (own, other) = (self.constraints[kept], self.constraints[row]);
        let mut given = other.bounds.map(|bound| bound / factor);
        if factor < 0.0 {
            given.reverse();
        }
        let gives = [given[0] > own.bounds[0], given[1] < own.bounds[1]];
        let [lower, upper] = [given[0].max(own.bounds[0]), given[1].min(own.bounds[1])];
        let shift = own.shift.max(other.shift / factor.abs());
        let size = shift + lower.abs().min(upper.abs());
        if lower - upper > CROSSED * size {
            let sign = if gives[0] { 1.0 } else { -1.0 };
            self.contradict(&[], &[(kept, sign), (row, -sign / factor)]);
            return false;
        }
        let is_equality = upper - lower <= ROUNDING * size && (upper - lower).is_finite();
        self.constraints[kept] = Constraint {
            bounds: if is_equality {
                [lower.midpoint(upper); 2]
            } else {
                [lower, upper]
            },
            shift,
            growth: own.growth.max(other.growth / factor.abs()),
            ..own
        };
        self.remove_row(row);
        if gives != [false; 2] {
            self.changed.insert(kept);
            self.postsolve.push(Merge {
                kept,
                row,
                factor,
                gives,
            });
        }
        true
    }

    /// Removes a variable at this value.
    pub(in crate::presolve) fn fix(&mut self, variable: usize, value: f64) {
        let own = self.bounds_of(variable);
        let growth = 1.0 + self.constraints[own].growth;
        let column = Vec::from_iter(self.a.column(variable));
        for &(row, entry) in &column {
            let constraint = &mut self.constraints[row];
            constraint.bounds = constraint.bounds.map(|bound| bound - entry * value);
            constraint.shift = constraint.shift.max((entry * value).abs());
            constraint.growth += entry.abs() * growth;
            self.reads_cones |= constraint.is_cone;
        }
        let is_left = |&(j, _): &(usize, f64)| !self.constraints[self.bounds_of(j)].is_removed;
        let (curvature, cost) = (
            Vec::from_iter(self.p.row(variable).filter(is_left)),
            self.q[variable],
        );
        self.constant += value * (cost + 0.5 * value * self.p.get(variable, variable));
        (curvature.iter()).for_each(|&(j, entry)| self.q[j] += entry * value);
        self.remove_variable(variable);
        let [lower, upper] = self.bounds(variable);
        let side = [lower, upper].iter().position(|&bound| bound == value);
        self.postsolve.push(Fix {
            variable,
            value,
            status: (lower != upper).then_some(side.map_or(BasisStatus::Free, BasisStatus::at)),
            cost,
            curvature,
            column,
        });
    }

    /// Removes a row that can reach its bound on this `side` only with each variable at a bound, and fixes them there.
    pub(in crate::presolve) fn force(&mut self, row: usize, side: usize) {
        let entries = Vec::from_iter(self.a.row(row));
        self.remove_row(row);
        self.postsolve.push(Force {
            row,
            side,
            entries: entries.clone(),
        });
        for (j, value) in entries {
            self.fix(j, self.bounds(j)[side ^ usize::from(value > 0.0)]);
        }
    }

    /// Takes multiples of an equality from the objective, if its `cost` is not zero, and from the rows of `multiples`.
    pub(in crate::presolve) fn subtract(
        &mut self,
        row: usize,
        cost: f64,
        multiples: Vec<(usize, f64)>,
    ) {
        let (entries, pivot) = (Vec::from_iter(self.a.row(row)), self.constraints[row]);
        for &(other, factor) in &multiples {
            for &(j, value) in &entries {
                let old = self.a.get(other, j);
                let new = sum(old, -factor * value);
                self.a.set(other, j, new);
                self.activities.add(other, (j, old), -1);
                self.activities.add(other, (j, new), 1);
                let searched = self.a.row(other).len().min(self.a.column(j).len());
                self.spend(1 + searched / 8);
            }
            let (own, taken) = (&mut self.constraints[other], factor * pivot.bounds[0]);
            own.bounds = own.bounds.map(|bound| bound - taken);
            own.shift = own.shift.max(taken.abs()).max(factor.abs() * pivot.shift);
            own.growth += factor.abs() * pivot.growth;
            self.changed.insert(other);
        }
        if cost != 0.0 {
            (entries.iter()).for_each(|&(j, value)| self.q[j] = sum(self.q[j], -cost * value));
            self.constant += cost * pivot.bounds[0];
        }
        self.mark_variables(row);
        if cost != 0.0 || !multiples.is_empty() {
            self.postsolve.push(Combine {
                row,
                cost,
                multiples,
            });
        }
    }

    /// Uses an equality to take the variable of one of its entries out of the objective and the other rows.
    pub(in crate::presolve) fn eliminate(&mut self, row: usize, (variable, pivot): (usize, f64)) {
        for (j, value) in self.a.row(row) {
            self.gains[j] = self.gains[j].max(self.gains[variable] * (value / pivot).abs());
        }
        let others = self.a.column(variable).filter(|entry| entry.0 != row);
        let multiples = others
            .map(|(other, value)| (other, value / pivot))
            .collect();
        self.subtract(row, self.q[variable] / pivot, multiples);
    }

    /// Removes a variable without a cost, and widens the bounds of its rows by what it can add within these `bounds`. It has
    /// one row, or they all become free.
    pub(in crate::presolve) fn absorb(&mut self, variable: usize, bounds: [f64; 2]) {
        let column = Vec::from_iter(self.a.column(variable));
        let own = self.constraints[self.bounds_of(variable)];
        self.remove_variable(variable);
        let rows = column.into_iter().map(|(row, value)| {
            let ([least, most], constraint) = (scaled(bounds, value), &mut self.constraints[row]);
            let [lower, upper] = constraint.bounds;
            constraint.bounds = [lower - most, upper - least];
            constraint.growth += value.abs() * own.growth;
            let nearer = Some(least.abs().min(most.abs())).filter(|size| size.is_finite());
            constraint.shift = constraint.shift.max(nearer.unwrap_or(0.0));
            let (is_free, others) = (constraint.is_free(), Vec::from_iter(self.a.row(row)));
            self.spend(others.len());
            if is_free {
                self.remove_row(row);
            }
            Absorbed {
                row,
                value,
                bounds: [lower, upper],
                others,
            }
        });
        let rows = rows.collect();
        self.postsolve.push(Absorb {
            variable,
            bounds,
            rows,
        });
    }

    /// Removes a `variable` whose column and cost are `factor` times those of one that is `kept`, and stands for both.
    pub(in crate::presolve) fn join(&mut self, kept: usize, variable: usize, factor: f64) {
        let bounds = [kept, variable].map(|j| self.bounds(j));
        let [least, most] = scaled(bounds[1], factor);
        self.remove_variable(variable);
        self.set_bounds(
            self.bounds_of(kept),
            [bounds[0][0] + least, bounds[0][1] + most],
        );
        self.postsolve.push(Split {
            variables: [kept, variable],
            bounds,
            factor,
        });
    }
}
