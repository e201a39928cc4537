//! The program in its own [`Units`], and if need be about another origin.
//!
//! A semidefinite block's slack S becomes D⁻¹SD⁻¹. In an exponential cone, dividing z by λ more than y takes
//! y·ln λ from x.

use super::postsolve::{Record, Restated};
use crate::matrix::{Csr, Matrix};
use crate::{Cone, Point, Program, Units};

/// `program` is already about the `origin`, which is empty if it has not moved. Operators are left alone.
pub(super) fn restate(program: &Program, units: &Units, origin: &[f64]) -> Option<Restated> {
    let ((p, a), m) = (program.stored()?, program.rows());
    let (mut q, constant) = (program.q.clone(), program.constant);
    let bounds = |bounds: &[f64]| {
        Vec::from_iter(
            bounds
                .iter()
                .enumerate()
                .map(|(k, bound)| bound / units.of_constraint(k)),
        )
    };
    let (mut lower, upper) = (bounds(&program.lower), bounds(&program.upper));
    let (mut p, mut a) = (p.clone(), a.clone());
    p.scale(
        &Vec::from_iter(units.columns.iter().map(|unit| unit / units.objective)),
        &units.columns,
    );
    a.scale(
        &Vec::from_iter(units.rows.iter().map(|unit| unit.recip())),
        &units.columns,
    );
    (q.iter_mut().zip(&units.columns)).for_each(|(q, unit)| *q *= unit / units.objective);

    let shears = shears(program, units);
    if !shears.is_empty() {
        shears
            .iter()
            .for_each(|&(row, shear)| lower[row] -= shear * lower[row + 1]);
        let added = shears.iter().flat_map(|&(row, shear)| {
            a.row(row + 1)
                .map(move |(j, value)| (row, j, -shear * value))
        });
        let all = a
            .triplets()
            .chain(added)
            .map(|(i, j, value)| (i as u32, j as u32, value));
        a = Csr::from_triplets(m, a.columns, &Vec::from_iter(all));
    }
    let roots = program.matrices().map(|(pattern, rows)| {
        Vec::from_iter(
            (0..pattern.order()).map(|j| units.rows[rows.start + pattern.diagonal(j)].sqrt()),
        )
    });
    Some(Restated {
        program: Program {
            p: Matrix::Stored(p),
            q,
            constant: constant / units.objective,
            a: Matrix::Stored(a),
            lower,
            upper,
            blocks: program.blocks.clone(),
            bounded: program.bounded.clone(),
            is_negated: false,
            convention: None,
        },
        records: vec![Box::new(Change {
            roots: roots.collect(),
            units: Units {
                columns: units.columns.clone(),
                rows: units.rows.clone(),
                curvatures: Vec::new(),
                ..*units
            },
            origin: origin.to_vec(),
            shears,
        })],
        note: None,
    })
}

/// The first row of each exponential cone that has a λ, and its logarithm.
fn shears(program: &Program, units: &Units) -> Vec<(usize, f64)> {
    let exponentials = program.cones().filter(|block| block.0 == Cone::Exponential);
    let shears = exponentials.map(|(_, rows)| {
        (
            rows.start,
            (units.rows[rows.start + 2] / units.rows[rows.start + 1]).ln(),
        )
    });
    shears.filter(|shear| shear.1 != 0.0).collect()
}

/// Puts a point of a `program` without semidefinite blocks in these `units`.
pub fn in_units(program: &Program, units: &Units, Point { x, y, .. }: &mut Point) {
    x.iter_mut()
        .zip(&units.columns)
        .for_each(|(x, unit)| *x /= unit);
    (y.iter_mut().zip(units.rows.iter().chain(&units.columns)))
        .for_each(|(y, unit)| *y *= unit / units.objective);
    shears(program, units)
        .into_iter()
        .for_each(|(row, shear)| y[row + 1] += shear * y[row]);
}

struct Change {
    units: Units,
    /// Empty if it has not moved.
    origin: Vec<f64>,
    shears: Vec<(usize, f64)>,
    /// Each semidefinite block's D.
    roots: Vec<Vec<f64>>,
}

impl Record for Change {
    fn undo(&self, Point { x, y, matrices, .. }: &mut Point, reach: f64) {
        let Units {
            columns,
            rows,
            objective,
            ..
        } = &self.units;
        x.iter_mut().zip(columns).for_each(|(x, unit)| *x *= unit);
        x.iter_mut()
            .zip(&self.origin)
            .for_each(|(x, origin)| *x += reach * origin);
        self.shears
            .iter()
            .for_each(|&(row, shear)| y[row + 1] -= shear * y[row]);
        (y.iter_mut().zip(rows.iter().chain(columns))).for_each(|(y, unit)| *y *= objective / unit);
        for (pieces, d) in matrices.iter_mut().zip(&self.roots) {
            for piece in pieces {
                let units = Vec::from_iter(piece.positions().map(|(i, j)| d[i] * d[j]));
                (piece.multiplier.iter_mut().zip(&units))
                    .for_each(|(y, unit)| *y *= objective / unit);
                (piece.slack.iter_mut().zip(&units)).for_each(|(s, unit)| *s *= unit);
            }
        }
    }
}
