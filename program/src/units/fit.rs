//! The exponents that bring all entries nearest to 1, by least squares on their logarithms (Curtis and
//! Reid, 1972).
//!
//! The entries alone leave the exponents free to drift along a chain of rows, so bounds and costs take part
//! too, with a small weight. Outliers count for less still.

use std::collections::HashMap;

use krylos_core::{Cancellation, Result};

use super::equations::{Equations, Heads, of_row};
use super::histogram::{Histogram, exponent, power_of_two};
use crate::matrix::{Csr, max_norm};
use crate::{Cone, Program};

/// The weight of a bound or a cost beside an entry. More settles in fewer iterations, and lets one large
/// bound or cost distort its variable's unit.
const WEAK: f64 = 0.1;
/// That of an outlier, which counts only where nothing else does.
const FAINT: f64 = 3e-4;
/// An entry is one if it is so many binary orders below the largest of its row or cone, and of its column.
const SMALL: f32 = 14.0;
/// A bound below this share of a typical one may be the rounding error of a zero, and so may a cost below
/// the second.
const NOISE: [f64; 2] = [1e-12, 1e-15];
/// The accuracy of the exponents. Less costs time on every solve. The second is for cones with two heads,
/// through which a small error grows as a power.
const SETTLED: [f64; 2] = [0.5, 0.03];

/// The binary exponents of the units, and the objective's unit itself.
pub(super) struct Sizes {
    pub(super) columns: Vec<f64>,
    /// For each row. Those of rows that are no heads mean nothing.
    pub(super) heads: Vec<f64>,
    pub(super) objective: f64,
}

/// Which entries are outliers depends on the units, so that is asked again in those of a first fit.
pub(super) fn fit(
    program: &Program,
    a: &Csr,
    heads: &[Heads],
    curvatures: &[f64],
    are_slacks: bool,
    cancellation: &Cancellation,
) -> Result<Sizes> {
    // With the costs measured in a unit of their own, scaling the objective changes no step below.
    let all = Histogram::of(program.q.iter().chain(curvatures).copied());
    let costs = || (program.q.iter().chain(curvatures)).filter(|&&cost| all.is_ordinary(cost));
    let mean = costs().map(|&cost| cost.abs().log2()).sum::<f64>() / costs().count().max(1) as f64;
    let unit = mean.exp2();

    let roles = roles(program, a);
    let settled = SETTLED[usize::from(roles.iter().any(|role| role.is_in_cone))];
    let exponents = Vec::from_iter(a.values.iter().map(|&value| {
        if value.is_normal() {
            exponent(value) as f32
        } else {
            f32::NEG_INFINITY
        }
    }));
    let (mut u, mut earlier) = (vec![0.0; a.rows() + a.columns + 1], Vec::new());
    for pass in 0..2 {
        let mut weights = weights(program, a, heads, &exponents, &u);
        if pass == 0 {
            sums_of_heads(program, a)
                .into_iter()
                .for_each(|at| weights[at] = FAINT as f32);
        }
        let outliers = Vec::from_iter((0..weights.len()).filter(|&at| weights[at] == FAINT as f32));
        if !earlier.is_empty() && outliers == earlier {
            break;
        }
        let mut equations = Equations::new(a, heads, &exponents, weights);
        push_bounds(&mut equations, program, a, heads, are_slacks);
        // A huge cost may only hold its variable at a bound, and a tiny one only break ties. In a cone they set sizes.
        let may_be_idle =
            |j: usize, is_large: bool| !roles[j].is_in_cone || is_large && roles[j].is_held;
        push_costs(
            &mut equations,
            a.rows(),
            &program.q,
            [1.0, unit],
            &may_be_idle,
        );
        push_costs(
            &mut equations,
            a.rows(),
            curvatures,
            [2.0, unit],
            &|_, _| true,
        );
        equations.solve(&mut u, settled, cancellation)?;
        if outliers.is_empty() {
            break;
        }
        earlier = outliers;
    }
    let objective = unit * u.pop().map_or(1.0, power_of_two);
    Ok(Sizes {
        columns: u.split_off(a.rows()),
        heads: u,
        objective,
    })
}

#[derive(Clone, Default)]
struct Role {
    /// Whether the variable is in a cone with more than one head, or is a copy of such a variable.
    is_in_cone: bool,
    /// Whether its cost pushes it towards a bound of its own.
    is_held: bool,
}

fn roles(program: &Program, a: &Csr) -> Vec<Role> {
    let mut roles = vec![Role::default(); a.columns];
    for (_, rows) in program.cones().filter(|block| block.0 != Cone::SecondOrder) {
        (a.indices[a.pointers[rows.start]..a.pointers[rows.end]].iter())
            .for_each(|&j| roles[j as usize].is_in_cone = true);
    }
    for i in program.bounded_rows() {
        if let [j, k] = a.indices[a.span(i)]
            && program.lower[i] == program.upper[i]
        {
            let [j, k] = [j as usize, k as usize];
            let either = roles[j].is_in_cone || roles[k].is_in_cone;
            (roles[j].is_in_cone, roles[k].is_in_cone) = (either, either);
        }
    }
    program.intervals().for_each(|k| {
        if let Some((j, value)) = program.singleton(k) {
            roles[j].is_held |= program.active_bound(k, -program.q[j] * value).is_finite();
        }
    });
    roles
}

/// The weight of each entry, by its size in the units `u`.
fn weights(program: &Program, a: &Csr, heads: &[Heads], exponents: &[f32], u: &[f64]) -> Vec<f32> {
    let (mut sizes, mut in_column) = (exponents.to_vec(), vec![f32::NEG_INFINITY; a.columns]);
    for (i, &heads) in heads.iter().enumerate() {
        let row = of_row(heads, u);
        for (size, &j) in sizes[a.span(i)].iter_mut().zip(&a.indices[a.span(i)]) {
            *size += (u[a.rows() + j as usize] - row) as f32;
            in_column[j as usize] = in_column[j as usize].max(*size);
        }
    }
    let groups = (program.bounded_rows().map(|row| row..row + 1))
        .chain(program.cones().map(|block| block.1));
    groups.for_each(|rows| {
        let span = a.pointers[rows.start]..a.pointers[rows.end];
        let largest = sizes[span.clone()]
            .iter()
            .copied()
            .fold(f32::NEG_INFINITY, f32::max);
        for (size, &j) in sizes[span.clone()].iter_mut().zip(&a.indices[span]) {
            *size = match *size {
                f32::NEG_INFINITY => 0.0,
                size if size + SMALL < largest.min(in_column[j as usize]) => FAINT as f32,
                _ => 1.0,
            };
        }
    });
    sizes
}

/// The entries by which a row adds up two variables that are the heads of a rotated cone. Those may differ by any
/// factor, so either entry may be an outlier.
fn sums_of_heads(program: &Program, a: &Csr) -> Vec<usize> {
    let rotated = program.cones().filter(|block| block.0 == Cone::Rotated);
    let pairs = rotated.filter_map(|(_, rows)| {
        program
            .singleton(rows.start)
            .zip(program.singleton(rows.start + 1))
    });
    let partners: HashMap<_, _> = pairs.map(|(first, second)| (first.0, second.0)).collect();
    let mut entries = Vec::new();
    for i in program.bounded_rows().filter(|_| !partners.is_empty()) {
        for at in a.span(i) {
            let other = partners
                .get(&(a.indices[at] as usize))
                .and_then(|&j| a.find(i, j));
            entries.extend(other.into_iter().flat_map(|other| [at, other]));
        }
    }
    entries
}

/// A constraint is as large as its bounds. That is certain on a row without entries. Tiny vertices are taken for
/// rounding errors, unless they `are_slacks`.
fn push_bounds(
    equations: &mut Equations,
    program: &Program,
    a: &Csr,
    heads: &[Heads],
    are_slacks: bool,
) {
    let largest = Vec::from_iter((0..a.rows()).map(|i| max_norm(&a.values[a.span(i)])));
    // How far the origin is inside each bound, and that in the units of the variables.
    let rooms = |k: usize| {
        [-program.lower[k], program.upper[k]]
            .map(|room| (room, room / largest.get(k).unwrap_or(&1.0)))
    };
    let sizes = (0..program.lower.len()).flat_map(rooms).map(|room| room.1);
    let all = Histogram::of(sizes.clone());
    let (typical, least_constant) = (
        all.typical().unwrap_or(1.0),
        NOISE[0] * program.largest_bound().min(1.0),
    );
    // Rounding errors may outnumber the real bounds by far, and must not outweigh them.
    let is_noise = |size: f64| size.is_normal() && size.abs() < NOISE[0] * typical;
    let [real, noise] = sizes.fold([0.0; 2], |[real, noise], size| {
        [
            real + f64::from(all.is_ordinary(size)),
            noise + f64::from(is_noise(size)),
        ]
    });
    let faintest = FAINT * f64::min(1.0, real / noise);
    let mut is_vertex = vec![false; program.lower.len()];
    program
        .cones()
        .for_each(|(_, rows)| is_vertex[rows].fill(true));
    for (k, is_vertex) in is_vertex.into_iter().enumerate() {
        let is_inequality = !is_vertex && program.lower[k] != program.upper[k];
        let weighted = rooms(k)
            .into_iter()
            .filter(|room| room.0.is_normal())
            .filter_map(|(room, size)| {
                let weight = match size {
                    _ if size.is_infinite() => (room.abs() >= least_constant).then_some(1.0)?,
                    _ if all.is_ordinary(size) || is_vertex && are_slacks => WEAK,
                    _ if size.abs() < NOISE[0] * typical => (!is_vertex).then_some(faintest)?,
                    _ if size > typical && is_inequality => FAINT,
                    _ => WEAK,
                };
                Some((weight, room.abs()))
            });
        if let Some((weight, bound)) = weighted.reduce(|a, b| if a >= b { a } else { b }) {
            let ([first, second], share) = heads.get(k).copied().unwrap_or(([k as u32; 2], 0.5));
            equations.push(
                [(first, share), (second, 1.0 - share)],
                exponent(bound),
                weight,
            );
        }
    }
    // Unless the data say otherwise, the two parts of an exponential cone are alike.
    for (_, rows) in program.cones().filter(|block| block.0 == Cone::Exponential) {
        let first = rows.start as u32;
        equations.push([(first + 1, 1.0), (first + 2, -1.0)], 0.0, 0.1 * WEAK);
    }
}

/// Each of the objective's terms of this `power` is as large as the objective, which is measured in `unit`. An
/// outlier counts little if it `may_be_idle`, which is told the variable and whether the cost is large.
fn push_costs(
    equations: &mut Equations,
    rows: usize,
    costs: &[f64],
    [power, unit]: [f64; 2],
    may_be_idle: &dyn Fn(usize, bool) -> bool,
) {
    let all = Histogram::of(costs.iter().copied());
    let (objective, typical) = ((rows + costs.len()) as u32, all.typical().unwrap_or(0.0));
    for (j, &cost) in costs.iter().enumerate().filter(|pair| pair.1.is_normal()) {
        let weight = match all.is_ordinary(cost) {
            true => WEAK,
            false if may_be_idle(j, cost.abs() > typical) => FAINT,
            false if cost.abs() < NOISE[1] * typical => continue,
            false => WEAK,
        };
        let terms = [((rows + j) as u32, 1.0), (objective, -power.recip())];
        equations.push(terms, -exponent(cost / unit) / power, weight);
    }
}
