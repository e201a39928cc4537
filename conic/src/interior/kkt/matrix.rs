//! The KKT matrix: its pattern, which is laid out once, and its values at a scaling.
//!
//! Bounds, small cones and semidefinite blocks are folded into the variables' block, and a large second-order cone
//! adds two rows. The normal equations eliminate the variables first, but for dense columns.

use std::ops::Range;

use krylos_core::{Cancellation, Result, Space, memory};
use krylos_factor::supernodal::Groups;

use crate::interior::cones::{Factor, LowRank};
use crate::interior::form::Form;
use crate::interior::scaled::Scaled;
use krylos_program::matrix::Csr;

/// A kept second-order cone with more rows than these is a diagonal and two terms of rank one.
const LARGEST_DENSE: usize = 4;
/// A row this long is worth a look at the clock.
const LONG_ROW: usize = 1000;

/// A symmetric quasi-definite matrix: it has an LDL' in every order, with known signs in D.
///
/// The variables come first. Its pattern is the same at every iteration.
#[derive(Debug)]
pub struct KktMatrix {
    pub(super) lower: Csr,
    pub(super) variables: usize,
    /// Whether it is that of a linear program, which takes about three times the iterations of the others.
    pub(super) is_linear: bool,
    /// The size of what was added to each diagonal entry, in the sign of its pivot.
    pub(in crate::interior) shifts: Vec<f64>,
}

impl KktMatrix {
    /// The number of rows.
    pub fn order(&self) -> usize {
        self.lower.rows()
    }

    /// The columns, ascending, and the values of a row of the lower triangle. The diagonal is last.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        (
            &self.lower.indices[self.lower.span(row)],
            &self.lower.values[self.lower.span(row)],
        )
    }

    /// Whether the row's pivot is positive.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn is_positive(&self, row: usize) -> bool {
        self.shifts[row] > 0.0
    }

    pub(in crate::interior) fn has_pattern_of(&self, other: &Self) -> bool {
        self.lower.pointers == other.lower.pointers && self.lower.indices == other.lower.indices
    }
}

/// What it takes to fill a [`KktMatrix`] again.
pub(in crate::interior) struct Assembly {
    pub(in crate::interior) matrix: KktMatrix,
    /// The values of the variables' rows, with P alone in them.
    base: Vec<f64>,
    /// For each folded cone in turn, G's columns on its rows; and which of these are each cone's.
    columns: Csr,
    folded: Vec<Range<usize>>,
    /// Where each entry of their Schur complements goes.
    places: Vec<u32>,
    work: Vec<f64>,
}

fn is_low_rank(rows: &Range<usize>) -> bool {
    rows.len() > LARGEST_DENSE
}

/// The lower triangle of P with room for a dense block on the `variables` of each `folded` cone, and where the
/// entries of those blocks' lower triangles lie in it, row by row.
fn variable_rows(
    p: &Csr,
    variables: &[u32],
    folded: &[Range<usize>],
    cancellation: &Cancellation,
) -> Result<(Csr, Vec<u32>)> {
    let (n, mut count, mut lines) = (p.rows(), 0, Vec::new());
    for (first, last) in folded
        .iter()
        .flat_map(|own| own.clone().map(|last| (own.start, last)))
    {
        lines.push((variables[last] as usize, [first, last, count]));
        count += last + 1 - first;
    }
    let lines = Groups::new(n, lines.into_iter());
    let (mut lower, mut places) = (Csr::zeros(0, n), vec![0; count]);
    let (mut row, mut slots) = (Vec::new(), vec![0; n]);
    for i in 0..n {
        row.clear();
        row.extend(
            p.row(i)
                .take_while(|entry| entry.0 < i)
                .chain([(i, p.get(i, i))]),
        );
        for &[first, last, _] in lines.of(i) {
            if last - first > LONG_ROW {
                cancellation.check()?;
            }
            row.extend(variables[first..last].iter().map(|&j| (j as usize, 0.0)));
        }
        row.sort_by_key(|entry| entry.0);
        row.dedup_by_key(|entry| entry.0);
        (lower.values.len() as u32..)
            .zip(&row)
            .for_each(|(at, entry)| slots[entry.0] = at);
        lower.push_row(row.iter().copied());
        for &[first, last, start] in lines.of(i) {
            let places = places[start..].iter_mut().zip(&variables[first..=last]);
            places.for_each(|(place, &j)| *place = slots[j as usize]);
        }
    }
    Ok((lower, places))
}

impl Assembly {
    pub(in crate::interior) fn new(form: &Form, cancellation: &Cancellation) -> Result<Self> {
        let n = form.q.len();
        let (mut columns, mut folded, mut variables) =
            (Csr::zeros(0, form.h.len()), Vec::new(), Vec::new());
        let mut entries = Vec::new();
        for (_, rows) in form.cones.iter().filter(|block| block.1.start >= form.kept) {
            entries.clear();
            entries.extend(rows.clone().flat_map(|i| {
                form.g
                    .row(i)
                    .map(move |(j, value)| (j as u32, i - rows.start, value))
            }));
            entries.sort_by_key(|entry| entry.0);
            let start = variables.len();
            for run in entries.chunk_by(|a, b| a.0 == b.0) {
                variables.push(run[0].0);
                columns.push_row(run.iter().map(|entry| (entry.1, entry.2)));
            }
            folded.push(start..variables.len());
        }
        let count: u64 = folded.iter().map(|own| (own.len() as u64).pow(2) / 2).sum();
        memory::ensure_memory(
            if count < 1 << 31 {
                60 * count
            } else {
                u64::MAX
            },
            "the cones' part of the KKT matrix",
        )?;
        let (mut lower, places) = variable_rows(&form.p, &variables, &folded, cancellation)?;
        let base = lower.values.clone();

        let kept = || {
            form.cones
                .iter()
                .map(|block| &block.1)
                .filter(|rows| rows.start < form.kept)
        };
        let blocks = kept().flat_map(|rows| {
            rows.clone()
                .map(|i| (i, if is_low_rank(rows) { i } else { rows.start }))
        });
        for (i, first) in blocks.chain((form.equalities.start..form.kept).map(|i| (i, i))) {
            lower.push_row(form.g.row(i).chain((n + first..=n + i).map(|j| (j, 0.0))));
        }
        let mut shifts = [vec![1.0; n], vec![-1.0; form.kept]].concat();
        for (rows, sign) in kept()
            .filter(|rows| is_low_rank(rows))
            .flat_map(|rows| [(rows, -1.0), (rows, 1.0)])
        {
            lower.push_row(
                rows.clone()
                    .map(|i| (n + i, 0.0))
                    .chain([(shifts.len(), sign)]),
            );
            shifts.push(1e-14 * sign);
        }
        Ok(Self {
            matrix: KktMatrix {
                lower,
                variables: n,
                is_linear: form.is_linear(),
                shifts,
            },
            base,
            columns,
            folded,
            places,
            work: Vec::new(),
        })
    }

    /// Sets the values, with `shifts` added to the variables' diagonal and taken from the rows'.
    pub(in crate::interior) fn fill(&mut self, form: &Form, scaled: &mut Scaled, shifts: [f64; 2]) {
        let (
            n,
            Csr {
                pointers, values, ..
            },
        ) = (form.q.len(), &mut self.matrix.lower);
        let diagonal = |row: usize| pointers[row + 1] - 1;
        Space::serial().copy(&self.base, &mut values[..self.base.len()]);
        form.equalities
            .clone()
            .for_each(|i| values[diagonal(n + i)] = 0.0);
        for (i, [ratio, inverse]) in form.inequalities.clone().zip(scaled.ratios()) {
            match i < form.kept {
                true => values[diagonal(n + i)] = -ratio,
                false => form
                    .g
                    .row(i)
                    .for_each(|(j, value)| values[diagonal(j)] += inverse * value * value),
            }
        }

        let (mut folded, mut places, mut extra) =
            (self.folded.iter(), self.places.iter(), n + form.kept);
        for (cone, rows) in &mut scaled.cones {
            if rows.start >= form.kept {
                let mut add = |value| {
                    places
                        .next()
                        .into_iter()
                        .for_each(|&at| values[at as usize] += value)
                };
                cone.schur(
                    &self.columns,
                    folded.next().cloned().unwrap_or_default(),
                    rows.len(),
                    &mut self.work,
                    &mut add,
                );
            } else if let Some(LowRank {
                scale,
                first,
                u,
                v,
                tail,
            }) = cone.low_rank().filter(|_| is_low_rank(rows))
            {
                rows.clone().for_each(|i| {
                    values[diagonal(n + i)] =
                        -scale * scale * if i == rows.start { first } else { 1.0 }
                });
                for [head, factor] in [v, u] {
                    let row = &mut values[pointers[extra]..];
                    row[0] = scale * head;
                    row[1..]
                        .iter_mut()
                        .zip(tail)
                        .for_each(|(entry, w)| *entry = scale * factor * w);
                    extra += 1;
                }
            } else {
                let mut factor = [[0.0; LARGEST_DENSE]; LARGEST_DENSE];
                for (k, i) in rows.clone().enumerate() {
                    factor[k][k] = 1.0;
                    cone.scale(Factor::Transposed, &mut factor[k][..rows.len()]);
                    let product = |other: &[f64; LARGEST_DENSE]| {
                        other.iter().zip(factor[k]).map(|(a, b)| a * b).sum::<f64>()
                    };
                    values[diagonal(n + i) - k..]
                        .iter_mut()
                        .zip(&factor[..=k])
                        .for_each(|(entry, other)| *entry = -product(other));
                }
            }
        }
        for (row, shift) in self.matrix.shifts[..n + form.kept].iter_mut().enumerate() {
            let entry = &mut values[diagonal(row)];
            *shift = if row < n { shifts[0] } else { -shifts[1] } + 4.0 * f64::EPSILON * *entry;
            *entry += *shift;
        }
    }
}
