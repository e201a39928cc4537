//! Some equations ⟨Aⱼ, Y⟩ = bⱼ, as a map on factors and its adjoint.

use krylos_dense::simd::{self, WIDTH};
use krylos_program::matrix::Csr;

use super::symmetric::{Outer, Symmetric};
use super::tall::{add_products, in_parts, total};

/// An entry of an equation's matrix, on or below the diagonal: (row, column, equation, value).
pub(super) type Entry = (u32, u32, u32, f64);

pub(super) struct Equations {
    /// The program's variable for each, and the program's equation over this one.
    pub(super) variables: Vec<(u32, f64)>,
    pub(super) rhs: Vec<f64>,
    /// The positions at which any matrix has an entry.
    positions: Vec<[u32; 2]>,
    /// For each position, the equations and their entries there; and the transpose.
    entries: Csr,
    by_equation: Csr,
    /// The equations whose matrices have rank one.
    outer: Vec<(usize, Outer)>,
    /// Both triangles of the positions, and the number of the position at each of its entries.
    pattern: Csr,
    numbers: Vec<u32>,
}

/// Room for the work of [`Equations`], which holds a combination of their matrices.
pub(super) struct Combination {
    pub(super) matrix: Symmetric,
    at_positions: Vec<f64>,
}

impl Equations {
    /// `order` is that of Y.
    pub(super) fn new(
        order: usize,
        (variables, rhs): (Vec<(u32, f64)>, Vec<f64>),
        mut terms: Vec<Entry>,
        outer: Vec<(usize, Outer)>,
    ) -> Self {
        terms.sort_by_key(|&(i, j, ..)| (j, i));
        let (mut positions, mut entries) = (Vec::new(), Csr::zeros(0, rhs.len()));
        for run in terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            positions.push([run[0].0, run[0].1]);
            entries.push_row(run.iter().map(|term| (term.2 as usize, term.3)));
        }
        drop(terms);
        let mut both = Vec::with_capacity(2 * positions.len());
        for (number, &[i, j]) in positions.iter().enumerate() {
            both.push((i, j, number as f64));
            both.extend((i != j).then_some((j, i, number as f64)));
        }
        let mut pattern = Csr::from_triplets(order, order, &both);
        Self {
            variables,
            rhs,
            positions,
            by_equation: entries.transposed(),
            entries,
            outer,
            numbers: pattern
                .values
                .drain(..)
                .map(|number| number as u32)
                .collect(),
            pattern,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.rhs.len()
    }

    /// The row and the column of each entry of a combination.
    pub(super) fn pattern(&self) -> impl Iterator<Item = (usize, usize)> {
        let Csr {
            pointers, indices, ..
        } = &self.pattern;
        let rows = pointers.windows(2).enumerate();
        rows.flat_map(|(i, span)| {
            indices[span[0]..span[1]]
                .iter()
                .map(move |&j| (i, j as usize))
        })
    }

    pub(super) fn room(&self) -> Combination {
        let sparse = Csr {
            values: vec![0.0; self.numbers.len()],
            ..self.pattern.clone()
        };
        let outer = self.outer.iter().map(|own| own.1.clone()).collect();
        Combination {
            matrix: Symmetric { sparse, outer },
            at_positions: vec![0.0; self.positions.len()],
        }
    }

    /// `values` ← each ⟨AⱼV, D⟩.
    pub(super) fn measure(
        &self,
        [v, d]: [&[f64]; 2],
        width: usize,
        room: &mut Combination,
        values: &mut [f64],
    ) {
        in_parts(&mut room.at_positions, 1, width, &|first, sums| {
            simd::vectorised!(
                for (sum, &[i, j]) in sums.iter_mut().zip(&self.positions[first..]) {
                    let [i, j] = [i as usize * width, j as usize * width];
                    let mut lanes = add_products([0.0; WIDTH], &v[i..i + width], &d[j..j + width]);
                    if i != j {
                        lanes = add_products(lanes, &v[j..j + width], &d[i..i + width]);
                    }
                    *sum = total(lanes);
                }
            )
        });
        apply(&self.by_equation, &room.at_positions, values);
        for (equation, outer) in &self.outer {
            let [of_v, of_d] = [v, d].map(|block| outer.project(block, width));
            values[*equation] += outer.weight * simd::inner(&of_v, &of_d);
        }
    }

    /// Makes `room` hold Σ `weights`ⱼ·Aⱼ.
    pub(super) fn combine(&self, weights: &[f64], room: &mut Combination) {
        apply(&self.entries, weights, &mut room.at_positions);
        for (own, (equation, outer)) in room.matrix.outer.iter_mut().zip(&self.outer) {
            own.weight = weights[*equation] * outer.weight;
        }
        self.spread(room);
    }

    /// The same with each entry of each Aⱼ squared.
    pub(super) fn squares(&self, weights: &[f64]) -> Symmetric {
        let mut room = self.room();
        for (sum, row) in room.at_positions.iter_mut().zip(self.entries.rows_from(0)) {
            *sum = row
                .map(|(equation, value)| weights[equation] * value * value)
                .sum();
        }
        for (own, (equation, outer)) in room.matrix.outer.iter_mut().zip(&self.outer) {
            own.weight = weights[*equation] * outer.weight * outer.weight;
            own.u = Vec::from_iter(outer.u.iter().map(|&(i, value)| (i, value * value))).into();
        }
        self.spread(&mut room);
        room.matrix
    }

    fn spread(
        &self,
        Combination {
            matrix,
            at_positions,
        }: &mut Combination,
    ) {
        in_parts(&mut matrix.sparse.values, 1, 1, &|first, values| {
            let numbers = values.iter_mut().zip(&self.numbers[first..]);
            numbers.for_each(|(value, &number)| *value = at_positions[number as usize]);
        });
    }
}

/// y ← Ax, on threads.
fn apply(a: &Csr, x: &[f64], y: &mut [f64]) {
    in_parts(y, 1, 2, &|first, y| {
        for (y, row) in y.iter_mut().zip(a.rows_from(first)) {
            *y = row.fold(0.0, |sum, (j, value)| sum + value * x[j]);
        }
    });
}
