//! Facial reduction for a constraint ⟨vv', Y⟩ = 0 on a multiplier Y, such as balances a partition. It is a
//! free variable without cost, whose column is the matrix vv'.
//!
//! It means Yv = 0, so no Y is strictly feasible, and the last iterations are slow and inexact. With
//! Y = VŶV', where V's columns span the complement of v, the constraint goes and the interior comes back.

use krylos_core::{Cancellation, Result};
use krylos_dense::{cholesky, packed, simd};

use super::postsolve::{Record, Restated};
use super::regroup::{Regroup, terms_of};
use crate::point::completion::whole_multiplier;
use crate::{Block, Piece, Point, Program, Term};

/// A smaller block is quick as it is.
const MIN_ORDER: usize = 50;
/// V spreads each entry over several, so the other variables may have only so many for each index.
const MAX_ENTRIES: usize = 8;

struct Face {
    /// Among the semidefinite blocks.
    matrix: usize,
    variable: usize,
    /// The variable's column is `weight`·vv', with ‖v‖ = 1.
    weight: f64,
    v: Vec<f64>,
    /// Those of V.
    rows: Vec<Vec<(usize, f64)>>,
    /// The block's other data, as entries of matrices.
    terms: Vec<Term>,
}

pub(super) fn reduce(program: &Program, cancellation: &Cancellation) -> Result<Option<Restated>> {
    let blocks = program
        .blocks
        .iter()
        .filter(|block| block.pattern.is_some());
    let found = blocks
        .enumerate()
        .find_map(|(matrix, block)| Some((block, Face::of(program, matrix, block)?)));
    let Some((reduced, face)) = found.filter(|_| !program.is_quadratic()) else {
        return Ok(None);
    };
    cancellation.check()?;
    let (mut regroup, order) = (Regroup::new(program), face.v.len() - 1);
    for block in &program.blocks {
        match block.rows == reduced.rows {
            true => regroup.replace(
                order,
                vec![(0..order as u32).collect()],
                face.reduced_terms(),
            ),
            false => regroup.keep(block),
        }
    }
    let note = "confining Y to the face that a constraint of rank one leaves";
    let mut restated = regroup.finish(0, Some(note.into()));
    restated.records.insert(0, Box::new(face));
    Ok(Some(restated))
}

/// The w and the unit vector v for which these entries are those of w·vv', if there are any.
pub fn rank_one(n: usize, entries: &[Term]) -> Option<(f64, Vec<f64>)> {
    let (first, mut v) = (entries[0].column, vec![0.0; n]);
    for entry in entries.iter().filter(|entry| entry.column == first) {
        v[entry.row as usize] = entry.value;
    }
    let (pivot, norm) = (v[first as usize], simd::norm(&v));
    v.iter_mut().for_each(|v| *v /= norm);
    let (weight, support) = (
        norm * (norm / pivot),
        v.iter().filter(|&&v| v != 0.0).count(),
    );
    let agrees = |entry: &Term| {
        (weight * v[entry.row as usize] * v[entry.column as usize] / entry.value - 1.0).abs()
            <= 1e-14
    };
    (entries.len() == packed::length(support) && entries.iter().all(agrees)).then_some((weight, v))
}

impl Face {
    fn of(program: &Program, matrix: usize, block: &Block) -> Option<Self> {
        let (a, n) = (program.a.stored()?, block.pattern.as_ref()?.order());
        let own = &a.indices[a.pointers[block.rows.start]..a.pointers[block.rows.end]];
        // The counts alone rule out most variables, and all whose columns are not dense.
        let least = packed::length(n / 2).max(own.len().saturating_sub(MAX_ENTRIES * n));
        (n >= MIN_ORDER && own.len() >= least && program.q.contains(&0.0)).then_some(())?;
        let mut counts = vec![[0; 2]; a.columns];
        (program.triplets())
            .for_each(|(k, j, _)| counts[j][usize::from(block.rows.contains(&k))] += 1);
        let is_candidate =
            |&j: &usize| program.q[j] == 0.0 && counts[j][0] == 0 && counts[j][1] >= least;
        let (variable, (weight, v), terms) = (0..a.columns).filter(is_candidate).find_map(|j| {
            let entries = terms_of(program, block).map(|term| Term {
                value: term.value / packed::weight(term.row as usize, term.column as usize),
                ..term
            });
            let (own, others): (Vec<_>, _) =
                entries.partition(|term| term.matrix as usize == j + 1);
            own.first()?;
            Some((j, rank_one(n, &own)?, others))
        })?;
        // Each column ties an index to its parent in a heap, which keeps V sparse and well conditioned.
        let mut heap = Vec::from_iter((0..n).filter(|&i| v[i] != 0.0));
        heap.sort_by(|&i, &j| v[j].abs().total_cmp(&v[i].abs()));
        let column = |i: usize| i - usize::from(i > heap[0]);
        let own_column = |i: usize| Vec::from_iter((i != heap[0]).then_some((column(i), 1.0)));
        let mut rows = Vec::from_iter((0..n).map(own_column));
        for (place, &i) in heap[1..].iter().enumerate() {
            let parent = heap[place / 2];
            rows[parent].push((column(i), -v[i] / v[parent]));
        }
        Some(Self {
            matrix,
            variable,
            weight,
            v,
            rows,
            terms,
        })
    }

    /// V'SV for each matrix S of the block, as rows.
    fn reduced_terms(&self) -> Vec<Term> {
        let mut reduced = Vec::new();
        for term in &self.terms {
            let (i, j) = (term.row as usize, term.column as usize);
            for &(a, left) in &self.rows[i] {
                for &(b, right) in self.rows[j].iter().filter(|other| i != j || a <= other.0) {
                    let times = if i != j && a == b {
                        2.0
                    } else {
                        packed::weight(a, b)
                    };
                    reduced.push(Term::new(
                        term.matrix as usize,
                        0,
                        a,
                        b,
                        times * left * right * term.value,
                    ));
                }
            }
        }
        reduced
    }

    /// VŶV', packed.
    fn lift(&self, pieces: &[Piece]) -> Vec<f64> {
        let n = self.v.len();
        let mut reduced = vec![0.0; packed::length(n - 1)];
        whole_multiplier(n - 1, pieces, &mut reduced);
        let entry = |a: usize, b: usize| reduced[packed::index(n - 1, a, b)] / packed::weight(a, b);
        let lifted = packed::positions(n).map(|(i, j)| {
            let line = |&(a, left): &(usize, f64)| {
                left * self.rows[j]
                    .iter()
                    .map(|&(b, right)| right * entry(a, b))
                    .sum::<f64>()
            };
            packed::weight(i, j) * self.rows[i].iter().map(line).sum::<f64>()
        });
        lifted.collect()
    }

    /// S + δI + t·vv' and its t, for about the least δ that makes it definite. As a rule no finite t does so
    /// alone, so t is as large as its rounding errors leave δ room for.
    fn complete(&self, slack: &[f64]) -> (Vec<f64>, f64) {
        let (n, size) = (self.v.len(), simd::norm(slack).max(f64::MIN_POSITIVE));
        let raised = |exponent: i32| {
            let t = size * 2_f64.powi(exponent);
            let mut x = slack.to_vec();
            for (j, column) in x.chunks_exact_mut(n).enumerate() {
                column[j] += 4.0 * f64::EPSILON * t;
                (column.iter_mut().zip(&self.v)).for_each(|(x, v)| *x += t * (v * self.v[j]));
            }
            (x, t)
        };
        // At the last exponent δ exceeds every eigenvalue of S.
        let exponents = Vec::from_iter((0..=52).step_by(2));
        let least = exponents.partition_point(|&exponent| !cholesky(&mut raised(exponent).0));
        raised(2 * least as i32)
    }
}

impl Record for Face {
    fn undo(&self, point: &mut Point, reach: f64) {
        let n = self.v.len();
        let mut slack = vec![0.0; n * n];
        for term in &self.terms {
            let (i, j) = (term.row as usize, term.column as usize);
            let factor = (term.matrix.checked_sub(1)).map_or(-reach, |k| point.x[k as usize]);
            slack[i + j * n] += factor * term.value;
            slack[j + i * n] = slack[i + j * n];
        }
        let (whole, t) = self.complete(&slack);
        point.x[self.variable] = t / self.weight;
        slack.truncate(packed::length(n));
        packed::pack(&mut slack, &whole, n);
        let multiplier = self.lift(&point.matrices[self.matrix]);
        point.matrices[self.matrix] = vec![Piece::whole(n, multiplier, slack)];
    }
}
