//! A program's own units: the sizes that its data suggest for each variable, each row and the objective.
//!
//! They follow any scaling of the rows, the variables and the objective. So what is solved and judged in
//! them does not depend on the units that the user chose.

mod equations;
mod fit;
mod histogram;
mod probe;

use equations::Heads;
use histogram::{Histogram, MAX_EXPONENT, power_of_two};
use krylos_core::{Cancellation, Result};

use crate::matrix::max_norm;
use crate::{Cone, Program};

/// Engines keep the given units if all of these lie within so many binary orders of each other and of 1. There
/// they take as many iterations in either, and the given ones suit the reported errors.
const MAX_RANGE: f64 = 16.0;

/// A slack below this share of its unit is on its way to zero, and says nothing of sizes.
const ACTIVE: f64 = 1e-3;

/// They serve for new matrices whose sizes have changed by at most this factor.
const MAX_DRIFT: f64 = 4.0;
/// With more constraints than this they are found anew, which takes little of such a solve's time, and no memory is kept for them.
const MAX_FOLLOWED: usize = 100_000;

/// In these units the largest entry of a row is about 1, and so are a typical bound and a typical cost.
#[derive(Clone, Debug)]
pub struct Units {
    /// That of each variable, a power of two.
    pub columns: Vec<f64>,
    /// That of each row. Dividing by them keeps a cone as it is, except that the last row of an
    /// exponential cone may differ from the other two.
    pub rows: Vec<f64>,
    /// That of the objective.
    pub objective: f64,
    /// P's diagonal or, for an operator, an estimate of it.
    pub(crate) curvatures: Vec<f64>,
}

impl Units {
    /// Those of `program`.
    ///
    /// # Errors
    /// If it is cancelled, or an operator fails.
    pub fn of(program: &Program, cancellation: &Cancellation) -> Result<Self> {
        Self::find(program, false, cancellation)
    }

    /// If the cones' vertices `are_slacks` of a point, they are real however small.
    fn find(program: &Program, are_slacks: bool, cancellation: &Cancellation) -> Result<Self> {
        program.require_room(1, 12, "finding the units")?;
        let heads = heads(program);
        let mut units = match program.stored() {
            Some((p, a)) => {
                let curvatures = Vec::from_iter((0..p.rows()).map(|j| p.get(j, j).max(0.0)));
                let fit::Sizes {
                    columns,
                    heads: exponents,
                    objective,
                } = fit::fit(program, a, &heads, &curvatures, are_slacks, cancellation)?;
                let columns = Vec::from_iter(columns.into_iter().map(power_of_two));
                let largest = |i: usize| {
                    a.row(i)
                        .fold(0.0, |most, (j, value)| (value * columns[j]).abs().max(most))
                };
                let rows = row_units(program, &heads, &exponents, largest);
                Self {
                    columns,
                    rows,
                    objective,
                    curvatures,
                }
            }
            None => {
                let probe::Norms {
                    columns,
                    rows,
                    curvatures,
                } = probe::probe(program, cancellation)?;
                let rows = row_units(program, &heads, &vec![0.0; rows.len()], |i| rows[i]);
                Self {
                    columns,
                    rows,
                    objective: 1.0,
                    curvatures,
                }
            }
        };
        units.follow_vectors(program);
        Ok(units)
    }

    /// Those about the point `x`, which has this `length` in these. Through powers no one factor will do, so
    /// there they are found anew from its slacks.
    pub(crate) fn about(
        &self,
        program: &Program,
        x: &[f64],
        length: f64,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let (mut moved, mut units) = (program.about(x)?, self.clone());
        units.stretch(length);
        units.follow_costs(&moved.q);
        if !program.has_powers() {
            return Ok(units);
        }
        let plain = program
            .cones()
            .filter(|block| block.0 == Cone::SecondOrder)
            .flat_map(|block| block.1);
        for k in program.intervals().chain(plain) {
            for bound in [&mut moved.lower[k], &mut moved.upper[k]] {
                *bound *= f64::from(bound.abs() > ACTIVE * units.of_constraint(k));
            }
        }
        Self::find(&moved, true, cancellation)
    }

    /// That of a row, or of the variable that a bound is on.
    #[inline]
    pub fn of_constraint(&self, constraint: usize) -> f64 {
        match constraint.checked_sub(self.rows.len()) {
            Some(variable) => self.columns[variable],
            None => self.rows[constraint],
        }
    }

    /// Those of a [part](crate::rows::Problem::part) with these `constraints`, of which so many are `rows`.
    #[must_use]
    pub fn of_part(&self, constraints: &[usize], rows: usize) -> Self {
        let of =
            |constraints: &[usize]| constraints.iter().map(|&k| self.of_constraint(k)).collect();
        Self {
            rows: of(&constraints[..rows]),
            columns: of(&constraints[rows..]),
            objective: self.objective,
            curvatures: Vec::new(),
        }
    }

    /// The units that the variables and the rows were given in, with the objective's own.
    #[must_use]
    pub fn as_given(&self, program: &Program) -> Self {
        let mut given = self.clone();
        (given.columns.iter_mut().chain(&mut given.rows)).for_each(|unit| *unit = 1.0);
        given.follow_costs(&program.q);
        given
    }

    /// Whether they are so far from the given units that an engine should work in them.
    pub fn differ_from_given(&self) -> bool {
        let [least, most] = self.range();
        most - least > MAX_RANGE
    }

    /// The binary exponents of the smallest and of the largest unit, among the variables and the rows.
    pub fn range(&self) -> [f64; 2] {
        let all = self.columns.iter().chain(&self.rows);
        all.fold([1.0_f64; 2], |[least, most], &unit| {
            [least.min(unit), most.max(unit)]
        })
        .map(f64::log2)
    }

    /// Sets `sizes` to the largest entry of each column of A and of each row, in these units, and then to P's diagonal.
    pub(crate) fn sizes(&self, program: &Program, sizes: &mut Vec<f64>) {
        sizes.clear();
        let Some((p, a)) = program
            .stored()
            .filter(|_| program.lower.len() <= MAX_FOLLOWED)
        else {
            return;
        };
        sizes.resize(a.columns + a.rows(), 0.0);
        let (of_columns, of_rows) = sizes.split_at_mut(a.columns);
        for ((row, unit), largest) in a.rows_from(0).zip(&self.rows).zip(of_rows) {
            let factor = unit.recip();
            *largest = row.fold(0.0, |most, (j, value)| {
                let size = (value * self.columns[j] * factor).abs();
                of_columns[j] = if size > of_columns[j] {
                    size
                } else {
                    of_columns[j]
                };
                if size > most { size } else { most }
            });
        }
        sizes.extend((0..p.rows()).map(|j| p.get(j, j).max(0.0)));
    }

    /// Takes new matrices, if their [sizes](Self::sizes) are near the `earlier` ones, and says whether they are.
    pub(crate) fn follow_matrices(
        &mut self,
        program: &Program,
        earlier: &[f64],
        room: &mut Vec<f64>,
    ) -> bool {
        self.sizes(program, room);
        let are_near = !room.is_empty() && room.iter().zip(earlier).all(is_near);
        if are_near {
            self.curvatures
                .copy_from_slice(&room[program.lower.len()..]);
        }
        are_near
    }

    /// Whether each of these differs little from the other's.
    pub fn are_near(&self, other: &Self) -> bool {
        self.rows.len() == other.rows.len()
            && self.columns.iter().zip(&other.columns).all(is_near)
            && self.rows.iter().zip(&other.rows).all(is_near)
            && is_near((&self.objective.sqrt(), &other.objective.sqrt()))
    }

    /// Makes a typical bound 1, and then a typical cost. It keeps the ratios of the units, and allocates nothing.
    pub(crate) fn follow_vectors(&mut self, program: &Program) {
        let bounds = (0..program.lower.len()).flat_map(|k| {
            [program.lower[k], program.upper[k]].map(|bound| bound / self.of_constraint(k))
        });
        let minimizers = (program.q.iter().zip(&self.curvatures).zip(&self.columns))
            .map(|((q, curvature), unit)| q / (curvature * unit));
        let length = Histogram::of(bounds)
            .typical()
            .or_else(|| Histogram::of(minimizers).typical());
        self.stretch(length.unwrap_or(1.0));
        self.follow_costs(&program.q);
    }

    /// Multiplies the units of the variables and of the rows by a power of two near `factor`.
    fn stretch(&mut self, factor: f64) {
        let [least, most] = self.range();
        let factor = power_of_two(
            factor
                .log2()
                .min(MAX_EXPONENT - most)
                .max(-MAX_EXPONENT - least),
        );
        (self.columns.iter_mut().chain(&mut self.rows)).for_each(|unit| *unit *= factor);
        self.objective *= factor;
    }

    /// Makes a typical one of these costs 1. The unit is in exact proportion to them.
    fn follow_costs(&mut self, q: &[f64]) {
        let sizes = (q.iter().zip(&self.curvatures).zip(&self.columns))
            .map(|((q, curvature), unit)| unit * q.abs().max(curvature * unit));
        let largest = sizes.clone().fold(0.0, f64::max);
        // The factor keeps round numbers away from the edges of the histogram's bins.
        let reference = 0.8 * largest * power_of_two((self.objective / largest).log2());
        let typical = Histogram::of(sizes.map(|size| size / reference)).typical();
        self.objective = typical
            .map(|size| size * reference)
            .filter(|unit| unit.is_normal())
            .unwrap_or(1.0);
    }
}

fn is_near((new, old): (&f64, &f64)) -> bool {
    *new <= MAX_DRIFT * old && *old <= MAX_DRIFT * new
}

/// Those of each row. In an exponential cone the second row is the head of the first.
fn heads(program: &Program) -> Vec<Heads> {
    let mut heads = Vec::from_iter((0..program.rows() as u32).map(|row| ([row; 2], 0.5)));
    for block in &program.blocks {
        let first = block.rows.start;
        match block.cone {
            Some(Cone::Exponential) => heads[first] = heads[first + 1],
            _ => {
                (block.heads()).for_each(|(row, pair)| heads[row].0 = pair.map(|head| head as u32))
            }
        }
        if let Some(Cone::Power(alpha)) = block.cone {
            heads[first + 2].1 = alpha;
        }
    }
    heads
}

/// Units in which the `largest` entry of each row, or of each cone, is about 1. Within a cone they keep the
/// ratios that the heads' `exponents` give.
fn row_units(
    program: &Program,
    heads: &[Heads],
    exponents: &[f64],
    largest: impl Fn(usize) -> f64,
) -> Vec<f64> {
    // Two heads' exponents are even, so that their mean is whole.
    let head = |row: u32, first: usize| {
        power_of_two(0.5 * (exponents[row as usize] - exponents[first]).clamp(-400.0, 400.0))
            .powi(2)
    };
    let mut units = vec![1.0; program.rows()];
    let mut level = |rows: std::ops::Range<usize>, first: usize| {
        for row in rows.clone().filter(|_| rows.len() > 1) {
            units[row] = match heads[row] {
                ([a, b], 0.5) => (head(a, first) * head(b, first)).sqrt(),
                ([a, b], share) => head(a, first).powf(share) * head(b, first).powf(1.0 - share),
            };
        }
        let size = rows.clone().fold(0.0, |most, row| {
            max_norm(&[most, largest(row) / units[row]])
        });
        let factor = power_of_two(if size > 0.0 {
            histogram::exponent(size)
        } else {
            exponents[first]
        });
        units[rows].iter_mut().for_each(|unit| *unit *= factor);
    };
    program
        .bounded_rows()
        .for_each(|row| level(row..row + 1, row));
    (program.cones()).for_each(|(_, rows)| level(rows.clone(), heads[rows.start].0[0] as usize));
    units
}
