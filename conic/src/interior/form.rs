//! The form in which the path is followed: minimise ½x'Px + q'x with Gx + s = h and s in the cones,
//! equilibrated, and with its rows in the order that the KKT system wants.
//!
//! A row is *kept* if the KKT system has its multiplier as an unknown, and *folded* if that is
//! eliminated into the block of P. The order is: kept cones, equalities, other inequalities, bounds on
//! single variables, folded cones.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result, join};
use krylos_dense::{packed, simd};
use krylos_program::matrix::Csr;
use krylos_program::rows::rotate;
use krylos_program::sides::{Side, Sides};
use krylos_program::{Block, Cone, Piece, Point, Program, Projection};

use crate::scaling::Scaling;

/// A cone with at most this many rows, which has at most as many variables, is folded.
const SMALL_CONE: usize = 6;
/// A row with two bounds gets a variable if it has at least so many entries.
const RANGED_LENGTH: usize = 3;
const THREADED_ENTRIES: usize = 100_000;
/// What the iterates, the directions and the scaling take for each entry of a semidefinite block.
const BYTES_PER_ENTRY: f64 = 200.0;

pub(super) struct Form {
    pub(super) p: Csr,
    pub(super) q: Vec<f64>,
    pub(super) constant: f64,
    pub(super) g: Csr,
    pub(super) h: Vec<f64>,
    pub(super) equalities: Range<usize>,
    pub(super) inequalities: Range<usize>,
    /// The number of kept rows.
    pub(super) kept: usize,
    pub(super) cones: Vec<(Cone, Range<usize>)>,
    scaling: Scaling,
    /// For each row, the program's constraint and the factor on it.
    origins: Vec<(usize, f64)>,
}

impl Form {
    pub(super) fn new(program: &Program) -> Result<Self> {
        let (p, a) =
            (program.stored()).ok_or_else(|| Error::unsupported("a KKT matrix needs entries"))?;
        let orders = program.matrices().map(|block| block.0.order());
        krylos_dense::reserve_buffers(orders.max().unwrap_or(0), false)?;
        let squares = program
            .matrices()
            .map(|block| (block.0.order() as f64).powi(2));
        ensure_memory(
            (BYTES_PER_ENTRY * squares.sum::<f64>()) as u64,
            "dense semidefinite blocks",
        )?;
        let (
            scaling,
            Sides {
                equalities,
                inequalities,
            },
        ) = (Scaling::of(program, None), Sides::of(program));
        let is_bound =
            |side: &Side| side.constraint >= a.rows() || a.span(side.constraint).len() == 1;
        let (bounds, others): (Vec<_>, Vec<_>) = inequalities.into_iter().partition(is_bound);
        // A long row with two bounds would be two rows of the KKT matrix, so it gets a variable that has them.
        let is_ranged = |side: &Side| {
            let k = side.constraint;
            a.span(k).len() >= RANGED_LENGTH && (program.upper[k] - program.lower[k]).is_finite()
        };
        let (ranged, others): (Vec<_>, Vec<_>) = others.into_iter().partition(is_ranged);
        let n = a.columns + ranged.len() / 2;
        let cones = program
            .blocks
            .iter()
            .filter_map(|block| Some((block.cone?, block)));
        let (folded, kept): (Vec<_>, Vec<_>) =
            cones.partition(|(cone, block)| is_folded(*cone, &block.rows, a));
        let mut p = p.clone();
        p.scale(&scaling.columns, &scaling.columns);
        p.values.iter_mut().for_each(|value| *value *= scaling.cost);
        p.columns = n;
        (a.columns..n).for_each(|_| p.push_row([]));
        let q = program
            .q
            .iter()
            .zip(&scaling.columns)
            .map(|(q, column)| scaling.cost * column * q)
            .chain((a.columns..n).map(|_| 0.0))
            .collect();
        let (g, h, cones, origins) = (Csr::zeros(0, n), Vec::new(), Vec::new(), Vec::new());
        let mut form = Self {
            p,
            q,
            constant: scaling.cost * program.constant,
            g,
            h,
            equalities: 0..0,
            inequalities: 0..0,
            kept: 0,
            cones,
            scaling,
            origins,
        };
        kept.into_iter()
            .for_each(|block| form.push_cone(program, block));
        let first = form.push(program, equalities).start;
        (ranged.iter().step_by(2).zip(a.columns..))
            .for_each(|(side, j)| form.push_definition(program, side.constraint, j));
        form.equalities = first..form.h.len();
        form.kept = form.push(program, others).end;
        for (at, side) in ranged.iter().enumerate() {
            let factor = -side.sign * form.scaling.of_constraint(side.constraint);
            form.g.push_row([(a.columns + at / 2, -side.sign)]);
            form.h.push(factor * side.bound);
            form.origins.push((side.constraint, factor));
        }
        form.inequalities = form.equalities.end..form.push(program, bounds).end;
        folded
            .into_iter()
            .for_each(|block| form.push_cone(program, block));
        Ok(form)
    }

    fn push(&mut self, program: &Program, sides: impl IntoIterator<Item = Side>) -> Range<usize> {
        let start = self.h.len();
        for Side {
            constraint,
            sign,
            bound,
        } in sides
        {
            let factor = -sign * self.scaling.of_constraint(constraint);
            let entries = program.entries(constraint);
            (self.g)
                .push_row(entries.map(|(j, value)| (j, factor * value * self.scaling.columns[j])));
            self.h.push(factor * bound);
            self.origins.push((constraint, factor));
        }
        start..self.h.len()
    }

    /// Adds the equality that makes a `variable` the value of a `row`. The row's multiplier is that of the variable's bounds.
    fn push_definition(&mut self, program: &Program, row: usize, variable: usize) {
        let Scaling { rows, columns, .. } = &self.scaling;
        let entries = program
            .entries(row)
            .map(|(j, value)| (j, rows[row] * value * columns[j]));
        self.g.push_row(entries.chain([(variable, -1.0)]));
        self.h.push(0.0);
        self.origins.push((row, 0.0));
    }

    fn push_cone(&mut self, program: &Program, (cone, block): (Cone, &Block)) {
        let (start, mut rows) = (self.h.len(), block.rows.clone());
        let side = |row: usize| Side::lower(program, row);
        if let Some(pattern) = &block.pattern {
            // The matrix is packed whole. An entry without data has the units of the first.
            for (i, j) in packed::positions(pattern.order()) {
                if pattern.find(i, j).is_some() {
                    self.push(program, rows.next().map(side));
                } else {
                    self.g.push_row([]);
                    self.h.push(0.0);
                    self.origins.push(self.origins[start]);
                }
            }
        }
        if cone == Cone::Rotated {
            self.push(program, rows.by_ref().take(2).map(side));
            let mut entries: Vec<_> = self
                .g
                .row(start)
                .map(|(j, value)| (j, [value, 0.0]))
                .collect();
            entries.extend(self.g.row(start + 1).map(|(j, value)| (j, [0.0, value])));
            entries.sort_by_key(|entry| entry.0);
            self.g.truncate(start);
            for sign in [1.0, -1.0] {
                let mixed = |run: &[(usize, [f64; 2])]| {
                    (
                        run[0].0,
                        FRAC_1_SQRT_2 * run.iter().map(|(_, v)| v[0] + sign * v[1]).sum::<f64>(),
                    )
                };
                self.g
                    .push_row(entries.chunk_by(|a, b| a.0 == b.0).map(mixed));
            }
            rotate(&mut self.h[start..]);
        }
        let end = self.push(program, rows.map(side)).end;
        self.cones.push((cone, start..end));
    }

    pub(super) fn is_linear(&self) -> bool {
        self.cones.is_empty() && self.p.values.is_empty()
    }

    /// Runs two independent passes over the data, on two threads if they are long.
    pub(super) fn both(&self, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        if self.g.values.len() >= THREADED_ENTRIES && rayon::current_num_threads() > 1 {
            join(first, second);
        } else {
            first();
            second();
        }
    }

    /// y ← y + sign·Gx on the `rows`, whose elements `y` holds.
    pub(super) fn add_product(&self, sign: f64, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        for (part, is_bound) in self.parts(&rows) {
            let y = &mut y[part.start - rows.start..part.end - rows.start];
            match is_bound {
                true => y
                    .iter_mut()
                    .zip(self.g.entries_from(part.start))
                    .for_each(|(y, (j, value))| *y += sign * value * x[j]),
                false => self
                    .g
                    .for_each_product(part.start, x, y, |y, product| *y += sign * product),
            }
        }
    }

    /// x ← x + sign·G'z, for the `rows` of G and of z.
    pub(super) fn add_transposed(&self, sign: f64, rows: Range<usize>, z: &[f64], x: &mut [f64]) {
        for (part, is_bound) in self.parts(&rows) {
            let weights = z[part.clone()].iter().map(|z| sign * z);
            match is_bound {
                true => weights
                    .zip(self.g.entries_from(part.start))
                    .for_each(|(z, (j, value))| x[j] += value * z),
                false => self.g.add_rows(part.start, weights, x),
            }
        }
    }

    /// The `rows` before, among and after the bounds, which have one entry each.
    fn parts(&self, rows: &Range<usize>) -> [(Range<usize>, bool); 3] {
        let [first, last] =
            [self.kept, self.inequalities.end].map(|row| row.clamp(rows.start, rows.end));
        [
            (rows.start..first, false),
            (first..last, true),
            (last..rows.end, false),
        ]
    }

    /// A product of slacks and multipliers, in the program's units.
    pub(super) fn unscaled_product(&self, product: f64) -> f64 {
        product / self.scaling.cost
    }

    /// x, z and s at a point of a program without semidefinite blocks. Those two are put in their cones.
    pub(super) fn scale(&self, point: &Point, [x, z, s]: [&mut [f64]; 3]) -> Result<()> {
        let Scaling { columns, cost, .. } = &self.scaling;
        (x.iter_mut().zip(&point.x).zip(columns))
            .for_each(|((x, given), column)| *x = given / column);
        for (i, &(k, factor)) in self.origins.iter().enumerate() {
            if factor == 0.0 {
                let (variable, _) = self.g.row(i).last().unwrap_or_default();
                x[variable] = self.g.row(i).map(|(j, value)| value * x[j]).sum();
                z[i] = cost * point.y[k] / self.scaling.of_constraint(k);
            } else {
                z[i] = cost * point.y[k] / factor;
            }
        }
        s.copy_from_slice(&self.h);
        self.add_product(-1.0, 0..s.len(), x, s);
        s[self.equalities.clone()].fill(0.0);
        (self.inequalities.clone()).for_each(|i| (s[i], z[i]) = (s[i].max(0.0), z[i].max(0.0)));
        let turned = self.cones.iter().map(|(cone, rows)| match cone {
            Cone::Rotated => {
                rotate(&mut z[rows.clone()]);
                (Cone::SecondOrder, rows.clone())
            }
            _ => (*cone, rows.clone()),
        });
        let mut projection = Projection::new(turned)?;
        let mut change = s.to_vec();
        projection.apply(&change, s)?;
        // The nearest point of the dual cone is z + Π(−z).
        change.fill(0.0);
        projection.apply(&Vec::from_iter(z.iter().map(|z| -z)), &mut change)?;
        simd::axpy(z, 1.0, &change);
        Ok(())
    }

    /// The program's point for `weight` times x, z and s.
    pub(super) fn restore(&self, [x, z, s]: [&[f64]; 3], weight: f64) -> Point {
        let Scaling {
            columns,
            rows,
            cost,
        } = &self.scaling;
        let (mut point, dual_weight) = (Point::default(), weight / cost);
        point.x = x
            .iter()
            .zip(columns)
            .map(|(x, column)| weight * column * x)
            .collect();
        point.y = vec![0.0; rows.len() + columns.len()];
        (self.origins.iter().zip(z))
            .for_each(|(&(k, factor), z)| point.y[k] += dual_weight * factor * z);
        for (cone, rows) in &self.cones {
            let (first, factor) = self.origins[rows.start];
            let times =
                |v: &[f64], factor: f64| v[rows.clone()].iter().map(|v| factor * v).collect();
            match cone {
                Cone::Rotated => rotate(&mut point.y[first..]),
                Cone::Semidefinite => {
                    let (multiplier, slack) =
                        (times(z, -dual_weight * factor), times(s, -weight / factor));
                    (point.matrices).push(vec![Piece::whole(
                        packed::order(rows.len()),
                        multiplier,
                        slack,
                    )]);
                }
                _ => {}
            }
        }
        point
    }
}

fn is_folded(cone: Cone, rows: &Range<usize>, a: &Csr) -> bool {
    cone == Cone::Semidefinite
        || rows.len() <= SMALL_CONE && a.pointers[rows.end] - a.pointers[rows.start] <= SMALL_CONE
}
