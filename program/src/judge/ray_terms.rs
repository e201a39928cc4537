//! A ray's equations, term by term, for the test that tells it from a very large solution.

use std::ops::Range;

use super::balance::{RayTerm, is_balanced};
use crate::matrix::max_norm;
use crate::point::Outside;
use crate::{Cone, Point, Program};

/// A part of a ray counts if it is this many times the ray's error.
const RESOLUTION: f64 = 100.0;

/// Whether A'y = 0 balances. The `bounds` are those in s(y). An operator has no terms to judge by.
pub(super) fn multipliers_balance(
    program: &Program,
    y: &[f64],
    bounds: &[f64],
    noise: &[usize],
) -> bool {
    if program.a.stored().is_none() {
        return true;
    }
    let y = elements(program, y, true, noise);
    let terms = Vec::from_iter(
        program
            .triplets()
            .map(|(k, j, value)| (j, y[k].times(value))),
    );
    let objective = y.iter().zip(bounds).map(|(y, &bound)| y.times(bound));
    is_balanced(&terms, &Vec::from_iter(objective), noise)
}

/// Whether Ax = slack and Px = 0 balance.
pub(super) fn variables_balance(
    program: &Program,
    ray: &Point,
    outside: &[Outside],
    noise: &[usize],
) -> bool {
    let Some((p, _)) = program.stored() else {
        return true;
    };
    let (count, n) = (ray.slack.len(), ray.x.len());
    let x = |j: usize| RayTerm::free(count + j, ray.x[j]);
    let slack = elements(program, &ray.slack, false, noise).into_iter();
    let mut terms = Vec::from_iter(slack.map(|element| element.times(-1.0)).enumerate());
    let of_p = p.triplets().map(|(i, j, value)| (count + i, j, value));
    let entries = program.triplets().chain(of_p);
    terms.extend(entries.map(|(k, j, value)| (k, x(j).times(value))));
    terms.extend((count + n..).zip(outside.iter().map(|entry| {
        let heads = entry
            .heads
            .map(|row| (row as usize, ray.slack[row as usize]));
        RayTerm::bounded(entry.value, heads)
    })));
    let objective = program.q.iter().enumerate().map(|(j, &q)| x(j).times(q));
    is_balanced(&terms, &Vec::from_iter(objective), noise)
}

/// The elements of a point in the cones, or in their polars, each with those that bound it.
fn elements(program: &Program, v: &[f64], is_polar: bool, noise: &[usize]) -> Vec<RayTerm> {
    let free = |(k, &value)| RayTerm::free(k, value);
    let mut elements = Vec::from_iter(v.iter().enumerate().map(free));
    for block in &program.blocks {
        let first = block.rows.start;
        match block.cone {
            Some(Cone::Power(alpha)) => {
                let [x, y] = [first, first + 1];
                let size = v[x].abs().powf(alpha) * v[y].abs().powf(1.0 - alpha);
                let owners = if v[x].abs() <= v[y].abs() {
                    [x, y]
                } else {
                    [y, x]
                };
                elements[first + 2] = RayTerm::owned(v[first + 2], size, owners);
            }
            // In y·exp(x/y) ≤ z, y needs z, and a positive x needs y. In the polar x and y change places.
            Some(Cone::Exponential) => {
                let [x, y, z] = if is_polar { [1, 0, 2] } else { [0, 1, 2] }.map(|k| first + k);
                elements[y] = RayTerm::owned(v[y], 0.0, [y, z]);
                elements[x] =
                    RayTerm::owned(v[x], v[y].abs(), if v[x] > 0.0 { [y, z] } else { [x, x] });
            }
            _ => block.heads().for_each(|(row, heads)| {
                elements[row] = RayTerm::bounded(v[row], heads.map(|head| (head, v[head])));
            }),
        }
    }
    for &k in noise.iter().filter(|&&k| k < v.len()) {
        elements[k] = RayTerm::free(k, v[k]);
    }
    elements
}

/// The elements of a ray that its `error` could account for, in a program with second-order cones. The ray and the error are in
/// the program's own units, and any `variables` are numbered after the `constraints`.
///
/// Such a cone may hide a square. Near its edge, the rest of its rows then rest on the tiny difference of the two largest.
pub(super) fn noise(
    program: &Program,
    constraints: impl IntoIterator<Item = f64>,
    variables: impl IntoIterator<Item = f64>,
    error: f64,
) -> Vec<usize> {
    let mut noise = Vec::new();
    if program.possible_squares().next().is_none() {
        return noise;
    }
    let (constraints, variables) = (Vec::from_iter(constraints), Vec::from_iter(variables));
    let least =
        RESOLUTION * error.max(f64::EPSILON * max_norm(&constraints).max(max_norm(&variables)));
    for Range { start, end } in program.possible_squares() {
        let size = |k: usize| constraints[k].abs();
        let largest = (start + 1..end).max_by(|&i, &k| size(i).total_cmp(&size(k)));
        if let Some(largest) = largest.filter(|&k| size(start) - size(k) < least) {
            noise.extend((start + 1..end).filter(|&k| k != largest));
        }
    }
    let numbered = (constraints.len()..).zip(variables);
    noise.extend(numbered.filter(|own| own.1.abs() < least).map(|own| own.0));
    noise
}
