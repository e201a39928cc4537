//! A program as the engine works on it: minimise ⟨C, VV'⟩ on a manifold, subject to the other equations.
//!
//! Its multipliers are the program's x, and its slack is S = C + Σ xⱼAⱼ. It is scaled so that a row of V, a row of C
//! and the matrix of an equation each have a length of about 1.

use std::ops::Range;
use std::sync::Arc;

use krylos_core::Result;
use krylos_dense::packed;
use krylos_factor::supernodal::Groups;
use krylos_program::matrix::{Csr, safe_norm};
use krylos_program::presolve::rank_one;
use krylos_program::{Program, Term, Units};

use super::colours;
use super::equations::{Entry, Equations};
use super::manifold::Manifold;
use super::structure::{NONE, Structure};
use super::symmetric::{Outer, Symmetric};

/// A matrix with fewer entries is not tested for rank one.
const LEAST_OUTER: usize = 500;

pub(super) struct Model {
    pub(super) structure: Structure,
    /// For each of the structure's rows, its place in V, and the program's row over that one.
    pub(super) rows: Vec<(u32, f64)>,
    /// The program's objective over this one.
    pub(super) unit: f64,
    /// C, on the pattern of S, with all of the diagonal.
    pub(super) cost: Symmetric,
    pub(super) manifold: Manifold,
    /// The equations that are not kept, and the bounds on their multipliers.
    pub(super) penalized: Equations,
    pub(super) bounds: Vec<[f64; 2]>,
    /// Where each entry of a combination of the kept equations lies in S, and each of the others.
    places: [Vec<u32>; 2],
    /// Runs of rows that nothing couples to the rest.
    pub(super) parts: Vec<Range<usize>>,
    /// If sweeps apply, the runs of rows that are not coupled among themselves. Any later rows are zero at a solution.
    pub(super) colours: Option<Vec<Range<usize>>>,
}

impl Model {
    /// Rows that no equation gives a size take theirs from the `units`, if there are any.
    pub(super) fn new(
        program: &Program,
        structure: Structure,
        units: Option<&Units>,
        may_sweep: bool,
    ) -> Result<Self> {
        program.require_room(8, 12, "setting up the low-rank engine")?;
        let order = structure.diagonals.len();
        let mut terms = Vec::new();
        structure.for_each_position(program, |[i, j], side, factor| {
            let data = program
                .entries(side.constraint)
                .map(|(variable, value)| (variable + 1, value));
            for (matrix, value) in data
                .chain([(0, -side.bound)])
                .filter(|datum| datum.1 != 0.0)
            {
                terms.push(Term::new(matrix, 0, i, j, factor * value));
            }
        });
        let matrices = Groups::new(
            program.variables() + 1,
            terms
                .iter()
                .map(|term| (term.matrix as usize, (term.row, term.column, term.value))),
        );
        drop(terms);
        let scales = scales(program, &structure, units, &matrices);
        let scaled = |matrix: usize| {
            let own = matrices.of(matrix).iter();
            own.map(|&(i, j, value)| (i, j, value * scales[i as usize] * scales[j as usize]))
        };
        let sweeps = (may_sweep && structure.is_all_kept() && structure.frames.is_empty())
            .then(|| colours::order(&structure, scaled(0)))
            .flatten();
        let (places, colours) = sweeps.unzip();
        let places = places.unwrap_or_else(|| (0..order as u32).collect());
        let placed = |matrix: usize| {
            scaled(matrix).map(|(i, j, value)| {
                let [i, j] = [i, j].map(|k| places[k as usize]);
                (i.max(j), i.min(j), value)
            })
        };
        let outer = |matrix: usize, norm: f64| {
            let is_tested = colours.is_none() && matrices.of(matrix).len() >= LEAST_OUTER;
            is_tested
                .then(|| as_outer(order, placed(matrix), norm))
                .flatten()
        };
        let norm = |matrix: usize| {
            let sizes =
                placed(matrix).map(|(i, j, value)| value * if i == j { 1.0 } else { 2_f64.sqrt() });
            Some(safe_norm(sizes))
                .filter(|norm| norm.is_normal())
                .unwrap_or(1.0)
        };

        let mut sets: [Draft; 2] = Default::default();
        let (sizes, mut numbers) = (structure.sphere_sizes(), vec![NONE; program.variables()]);
        for (variable, &is_kept) in structure.is_kept.iter().enumerate() {
            let (set, matrix) = (&mut sets[usize::from(!is_kept)], variable + 1);
            let number = set.rhs.len();
            let scale = placed(matrix)
                .next()
                .filter(|_| is_kept)
                .map_or_else(|| norm(matrix), |entry| entry.2);
            match outer(matrix, scale).filter(|_| !is_kept) {
                Some(outer) => set.outer.push((number, outer)),
                None => set.entries.extend(placed(matrix).map(|(i, j, value)| {
                    (
                        i,
                        j,
                        number as u32,
                        if is_kept { 1.0 } else { value / scale },
                    )
                })),
            }
            set.variables.push((variable as u32, scale));
            set.rhs.push(if is_kept {
                sizes[variable].into()
            } else {
                program.q[variable] / scale
            });
            numbers[variable] = number as u32;
        }
        let [kept, penalized] =
            sets.map(|set| Equations::new(order, (set.variables, set.rhs), set.entries, set.outer));

        let unit = norm(0) / (order as f64).sqrt();
        let outer = Vec::from_iter(outer(0, unit));
        let mut triplets = Vec::from_iter((0..order as u32).map(|i| (i, i, 0.0)));
        for (i, j, value) in placed(0).filter(|_| outer.is_empty()) {
            triplets.push((i, j, value / unit));
            triplets.extend((i != j).then_some((j, i, value / unit)));
        }
        let others = kept
            .pattern()
            .chain(penalized.pattern())
            .filter(|(i, j)| i != j);
        triplets.extend(others.map(|(i, j)| (i as u32, j as u32, 0.0)));
        let sparse = Csr::from_triplets(order, order, &triplets);
        let in_slack = |set: &Equations| {
            set.pattern()
                .filter_map(|(i, j)| Some(sparse.find(i, j)? as u32))
                .collect()
        };

        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; penalized.len()];
        for &(k, variable, value) in &structure.bounds {
            let number = numbers[variable] as usize;
            let factor = penalized.variables[number].1 / (unit * value);
            let ([lower, upper], [a, b]) = (
                bounds[number],
                [program.lower[k] * factor, program.upper[k] * factor],
            );
            bounds[number] = [lower.max(a.min(b)), upper.min(a.max(b))];
        }
        let mut spheres = vec![NONE; order];
        for (&place, sphere) in places.iter().zip(&structure.spheres) {
            spheres[place as usize] = *numbers.get(sphere.0 as usize).unwrap_or(&NONE);
        }
        let singles =
            (structure.blocks.last().map_or(0, |block| block.end)..order).map(|i| i..i + 1);
        Ok(Self {
            rows: places.iter().copied().zip(scales.iter().copied()).collect(),
            unit,
            places: [in_slack(&kept), in_slack(&penalized)],
            cost: Symmetric { sparse, outer },
            manifold: Manifold {
                equations: kept,
                spheres,
                frames: structure.frames.clone(),
            },
            penalized,
            bounds,
            parts: match colours {
                Some(_) => Vec::from_iter(std::iter::once(0..order)),
                None => structure.blocks.iter().cloned().chain(singles).collect(),
            },
            colours,
            structure,
        })
    }

    pub(super) fn order(&self) -> usize {
        self.rows.len()
    }

    /// Adds a combination of the kept equations' matrices to a matrix on the pattern of S, or one of the others'.
    pub(super) fn add(&self, is_kept: bool, combination: &Symmetric, slack: &mut Symmetric) {
        let entries = self.places[usize::from(!is_kept)]
            .iter()
            .zip(&combination.sparse.values);
        entries.for_each(|(&at, value)| slack.sparse.values[at as usize] += value);
        slack.outer.extend_from_slice(&combination.outer);
    }
}

#[derive(Default)]
struct Draft {
    variables: Vec<(u32, f64)>,
    rhs: Vec<f64>,
    entries: Vec<Entry>,
    outer: Vec<(usize, Outer)>,
}

/// The matrix with these `entries` over `norm`, if it has rank one.
fn as_outer(
    order: usize,
    entries: impl Iterator<Item = (u32, u32, f64)>,
    norm: f64,
) -> Option<Outer> {
    let terms = entries.map(|(i, j, value)| Term::new(0, 0, i as usize, j as usize, value));
    let terms = Vec::from_iter(terms);
    // The count alone rules out most matrices, in a time that does not grow with the order.
    let support = terms.iter().filter(|term| term.row == term.column).count();
    (terms.len() == packed::length(support)).then_some(())?;
    let (weight, u) = rank_one(order, &terms)?;
    let u = (0..).zip(u).filter(|entry| entry.1 != 0.0);
    Some(Outer {
        weight: weight / norm,
        u: Arc::new(u.collect()),
    })
}

/// The expected length of each row of the program's factor.
fn scales(
    program: &Program,
    structure: &Structure,
    units: Option<&Units>,
    matrices: &Groups<(u32, u32, f64)>,
) -> Vec<f64> {
    let (sizes, is_free) = (structure.sphere_sizes(), |i: usize| {
        structure.spheres[i].0 == NONE
    });
    let relative = |i: usize| {
        units.map_or(1.0, |units| {
            units
                .of_constraint(structure.diagonals[i].constraint)
                .recip()
        })
    };
    let on_sphere = |i: usize| {
        let (variable, weight) = structure.spheres[i];
        (weight * f64::from(sizes[variable as usize])).recip()
    };
    // Each equation on the free rows, and each sphere, suggests their common factor.
    let suggested = (0..program.variables())
        .filter(|&j| !structure.is_kept[j])
        .filter_map(|j| {
            let own = matrices
                .of(j + 1)
                .iter()
                .map(|&(i, j, value)| (i as usize, j as usize, value));
            let free = own.filter(|&(i, j, _)| is_free(i) && is_free(j));
            let size: f64 = free
                .map(|(i, j, value)| value.abs() * relative(i).sqrt() * relative(j).sqrt())
                .sum();
            Some(program.q[j].abs() / size).filter(|ratio| ratio.is_normal())
        });
    let rows = 0..structure.diagonals.len();
    let of_spheres = rows
        .clone()
        .filter(|&i| !is_free(i))
        .map(|i| on_sphere(i) / relative(i));
    let (sum, count) = suggested
        .chain(of_spheres)
        .fold((0.0, 0.0), |(sum, count), ratio| (sum + ratio, count + 1.0));
    let common = Some(sum / count)
        .filter(|mean: &f64| mean.is_normal())
        .unwrap_or(1.0);
    rows.map(|i| {
        if is_free(i) {
            common * relative(i)
        } else {
            on_sphere(i)
        }
        .sqrt()
    })
    .collect()
}
