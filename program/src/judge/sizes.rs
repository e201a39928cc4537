//! The sizes that the data suggest for a solution, as logarithms. They follow any change of units.

use std::collections::VecDeque;

use crate::matrix::Csr;
use crate::{Cone, Program};

/// A size that a cone's curvature suggests is the less certain, and counts for this share.
const CURVED_SHARE: f64 = 1e-3;

type Sizes = Vec<Option<f64>>;

/// Whether the sizes are of a point in the cones or in their duals.
#[derive(Clone, Copy)]
enum Side {
    Primal,
    Dual,
}

/// Those of x, from the `known` ones of the rows, for a ray with multipliers `y`. An operator suggests none.
pub(super) fn of_variables(program: &Program, known: Sizes, y: &[f64]) -> Sizes {
    if program.a.stored().is_none() {
        return Vec::new();
    }
    let a = constraint_matrix(program);
    let [rows, mut columns] = spread(&a, known);
    for (row, size) in curved(program, &rows, y, Side::Primal) {
        for (j, value) in a.row(row).filter(|entry| entry.1 != 0.0) {
            let size = size - value.abs().ln();
            columns[j] = Some(columns[j].map_or(size, |own| own.max(size)));
        }
    }
    columns
}

/// Those of y and then of x, from the `known` ones of the equations Px + q + A'y = 0, for a ray with
/// this `slack`.
pub(super) fn of_multipliers(program: &Program, known: Sizes, slack: &[f64]) -> Sizes {
    let Some((p, _)) = program.stored() else {
        return Vec::new();
    };
    let mut stacked = constraint_matrix(program);
    stacked.append(p);
    let [_, mut sizes] = spread(&stacked.transposed(), known);
    for (row, size) in curved(program, &sizes, slack, Side::Dual) {
        sizes[row] = Some(sizes[row].map_or(size, |own| own.max(size)));
    }
    sizes
}

/// A, and below it a row for the bounds of each variable.
fn constraint_matrix(program: &Program) -> Csr {
    let triplets = program
        .triplets()
        .map(|(k, j, value)| (k as u32, j as u32, value));
    Csr::from_triplets(
        program.lower.len(),
        program.variables(),
        &Vec::from_iter(triplets),
    )
}

/// The rows that their cone may make larger than `sizes` has them, as st ≥ u² makes s as large as u²/t.
fn curved(program: &Program, sizes: &[Option<f64>], ray: &[f64], side: Side) -> Vec<(usize, f64)> {
    let mut raised = Vec::new();
    for block in &program.blocks {
        let (Some(cone), rows) = (block.cone, block.rows.clone()) else {
            continue;
        };
        match cone {
            Cone::Semidefinite | Cone::Rotated => {
                let pairs = block
                    .heads()
                    .flat_map(|(row, [a, b])| [(a, row, b), (b, row, a)]);
                let size = |(own, row, other): (usize, usize, usize)| {
                    Some((own, 2.0 * sizes[row]? - sizes[other]?))
                };
                raised.extend(pairs.filter_map(size));
            }
            // Its rows have one unit, and any two of them may hide a square's heads.
            Cone::SecondOrder => {
                let known = || sizes[rows.clone()].iter().flatten().copied();
                if let Some((most, least)) = known().reduce(f64::max).zip(known().reduce(f64::min))
                {
                    raised.extend(rows.map(|row| (row, 2.0 * most - least)));
                }
            }
            _ => {
                let (sizes, ray) = (&sizes[rows.clone()], &ray[rows.clone()]);
                let forced = |(k, row)| Some((row, steep(cone, side, sizes, ray, k)?));
                raised.extend(rows.enumerate().filter_map(forced));
            }
        }
    }
    raised.retain_mut(|(row, size)| {
        *size += CURVED_SHARE.ln();
        sizes[*row].is_none_or(|own| own < *size)
    });
    raised
}

/// The size that an exponential or a power cone may force on its element `k`. Sizes have no signs, so it
/// counts only up to where the `ray` touches the cone: there the element balances the others' terms.
fn steep(cone: Cone, side: Side, sizes: &[Option<f64>], ray: &[f64], k: usize) -> Option<f64> {
    let forced = match (cone, side, k) {
        (Cone::Exponential, Side::Primal, 2) => sizes[1]? + (sizes[0]? - sizes[1]?).exp(),
        (Cone::Exponential, Side::Dual, 2) => sizes[0]? + (sizes[1]? - sizes[0]?).exp(),
        (Cone::Power(alpha), _, 0) => (sizes[2]? - (1.0 - alpha) * sizes[1]?) / alpha,
        (Cone::Power(alpha), _, 1) => (sizes[2]? - alpha * sizes[0]?) / (1.0 - alpha),
        _ => return None,
    };
    let weight = |i: usize| Some(ray[i].abs().ln()).filter(|weight| weight.is_finite());
    let terms = (0..3).filter_map(|i| Some(sizes[i]? + weight(i)?));
    Some(forced.min(terms.reduce(f64::max)? - weight(k)?))
}

/// The size of each row, and that at which each column matters to its rows. They spread outwards from
/// the `rows` whose size is known, as the mean over the neighbours that have one.
fn spread(matrix: &Csr, rows: Sizes) -> [Sizes; 2] {
    let (sides, mut sizes) = (
        [matrix, &matrix.transposed()],
        [rows, vec![None; matrix.columns]],
    );
    let known = (0..matrix.rows()).filter(|&i| sizes[0][i].is_some());
    let mut queue: VecDeque<(usize, usize)> = known.map(|i| (0, i)).collect();
    while let Some((side, index)) = queue.pop_front() {
        let (other, sign) = (1 - side, if side == 0 { -1.0 } else { 1.0 });
        for (next, _) in sides[side].row(index).filter(|entry| entry.1 != 0.0) {
            if sizes[other][next].is_none() {
                let entries = sides[other].row(next).filter(|entry| entry.1 != 0.0);
                let estimates = entries
                    .filter_map(|(k, value)| Some(sizes[side][k]? + sign * value.abs().ln()));
                let (sum, count) = estimates.fold((0.0, 0.0), |(sum, count), estimate| {
                    (sum + estimate, count + 1.0)
                });
                sizes[other][next] = Some(sum / count);
                queue.push_back((other, next));
            }
        }
    }
    sizes
}
