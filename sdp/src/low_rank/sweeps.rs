//! Over-relaxed sweeps, for a program whose only equations fix the diagonal.
//!
//! With the other rows held, the best row points against its neighbours' weighted sum (Wang, Chang and Kolter's mixing
//! method). Going past it, as SOR does, gives the rate of a Krylov method with no memory beyond the factor. Rows of one
//! colour are not coupled, so threads share them out and the result does not depend on how.

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Scalar, Vector};
use krylos_dense::simd;
use krylos_program::matrix::Csr;

use super::model::Model;
use super::state::State;
use super::tall::{dot, in_parts, mix, multiply_row};

/// The k-th sweep over-relaxes by 2 − 1 / (1 + k / this).
const MEMORY: f64 = 6.0;
/// The plain sweeps that end a round. They damp what over-relaxation leaves between the colours.
const SMOOTHING: usize = 2;
/// Above this gradient a factor that is larger than the cache, in bytes, is swept in single precision. That halves what
/// must come from memory.
const ROUGH: (f64, usize) = (1e-5, 1 << 20);
/// The rows whose roots and quotients are taken together.
const BATCH: usize = 8;

pub(super) struct Sweeps {
    /// C's entries in the earlier colours, and in the later ones counted from the first of those.
    sides: [Csr; 2],
    /// That of each row that is swept.
    lengths: Vec<f64>,
    /// The sweeps that count towards the over-relaxation.
    pub(super) done: usize,
}

impl Sweeps {
    /// There are none if they do not apply.
    pub(super) fn new(model: &Model) -> Option<Self> {
        let (cost, manifold) = (&model.cost.sparse, &model.manifold);
        let (mut sides, mut lengths) = ([(); 2].map(|()| Csr::zeros(0, cost.columns)), Vec::new());
        for (i, run) in model
            .colours
            .as_ref()?
            .iter()
            .flat_map(|run| run.clone().map(move |i| (i, run)))
        {
            sides[0].push_row(cost.row(i).filter(|entry| entry.0 < run.start));
            sides[1].push_row(
                cost.row(i)
                    .filter_map(|(j, value)| Some((j.checked_sub(run.end)?, value))),
            );
            lengths.push(manifold.equations.rhs[manifold.spheres[i] as usize].sqrt());
        }
        Some(Self {
            sides,
            lengths,
            done: 0,
        })
    }

    /// Takes `count` sweeps, unless it is cancelled, and measures the state.
    pub(super) fn relax(
        &mut self,
        model: &Model,
        state: &mut State,
        count: usize,
        cancellation: &Cancellation,
    ) {
        let (live, v) = (self.lengths.len() * state.v.width, &mut state.v);
        let (width, bytes) = (v.width, size_of_val(&*v.elements));
        if live < v.elements.len() {
            v.elements[live..].fill(0.0);
            model.manifold.retract(v);
            v.elements[live..].fill(0.0);
        }
        if state.gradient > ROUGH.0
            && bytes > ROUGH.1
            && ensure_memory(bytes as u64, "sweeps").is_ok()
        {
            let mut rough = Vector::<f32>::zeros(live);
            convert(&v.elements, &mut rough);
            self.sweep(model, (&mut rough, width), count, cancellation);
            convert(&rough, &mut v.elements[..live]);
            model.manifold.retract(v);
        } else {
            self.sweep(model, (&mut v.elements, width), count, cancellation);
        }
        self.done += count;
        self.measure(model, state);
    }

    fn sweep<T: Scalar>(
        &self,
        model: &Model,
        (v, width): (&mut [T], usize),
        count: usize,
        cancellation: &Cancellation,
    ) {
        for sweep in (0..count).take_while(|_| cancellation.reason().is_none()) {
            let omega = match count - sweep <= SMOOTHING {
                true => 1.0,
                false => 2.0 - (1.0 + (self.done + sweep) as f64 / MEMORY).recip(),
            };
            for run in model.colours.iter().flatten() {
                let (before, rest) = v.split_at_mut(run.start * width);
                let (own, after) = rest.split_at_mut(run.len() * width);
                let terms = [(&self.sides[0], &*before), (&self.sides[1], &*after)];
                in_parts(own, width, width, &|offset, rows| {
                    self.turn(&terms, (run.start + offset, rows), width, omega)
                });
            }
        }
    }

    /// Turns each of the `rows` from the `first` on against its neighbours' sum, and on by the factor `omega`.
    fn turn<T: Scalar>(
        &self,
        terms: &[(&Csr, &[T]); 2],
        (first, rows): (usize, &mut [T]),
        width: usize,
        omega: f64,
    ) {
        let mut sums = Vector::<T>::zeros(BATCH * width);
        let batches = (first..).step_by(BATCH).zip(rows.chunks_mut(BATCH * width));
        simd::vectorised!(for (first, rows) in batches {
            let [mut squares, mut along, mut lengths] = [[1.0; BATCH]; 3];
            for (k, (row, sum)) in rows
                .chunks_exact(width)
                .zip(sums.chunks_exact_mut(width))
                .enumerate()
            {
                multiply_row(terms, first + k, 0.0, sum);
                (squares[k], along[k], lengths[k]) =
                    (dot(sum, sum), dot(sum, row), self.lengths[first + k]);
            }
            let [mut of_sum, mut of_row] = [[0.0; BATCH]; 2];
            for k in 0..BATCH {
                let (toward, stay) = (-omega * lengths[k] / squares[k].sqrt(), 1.0 - omega);
                let cross = 2.0 * toward * stay * along[k] / (lengths[k] * lengths[k]);
                let shrink = (omega * omega + stay * stay + cross).sqrt().recip();
                let is_pulled = squares[k] > T::EPSILON.powi(4);
                (of_sum[k], of_row[k]) = if is_pulled {
                    (toward * shrink, stay * shrink)
                } else {
                    (0.0, 1.0)
                };
            }
            for (k, (row, sum)) in rows
                .chunks_exact_mut(width)
                .zip(sums.chunks_exact(width))
                .enumerate()
            {
                mix(of_row[k], row, of_sum[k], sum);
            }
        })
    }

    /// Does what evaluating the Lagrangian does, without storing the gradient.
    fn measure(&self, model: &Model, state: &mut State) {
        let (v, manifold, mut measures) =
            (&state.v, &model.manifold, vec![[0.0; 2]; model.order()]);
        in_parts(
            &mut measures[..self.lengths.len()],
            1,
            v.width,
            &|first, measures| {
                let mut sum = vec![0.0; v.width];
                simd::vectorised!(for (i, own) in (first..).zip(measures) {
                    multiply_row(&[(&model.cost.sparse, &v.elements)], i, 0.0, &mut sum);
                    let multiplier = -dot(&sum, v.row(i)) / dot(v.row(i), v.row(i));
                    mix(1.0, &mut sum, multiplier, v.row(i));
                    *own = [multiplier, dot(&sum, &sum)];
                })
            },
        );
        for (&sphere, own) in manifold.spheres.iter().zip(&measures[..self.lengths.len()]) {
            state.kept[sphere as usize] = own[0];
        }
        state.reset_slack(model);
        state
            .slack
            .add_diagonal(|i| state.kept[manifold.spheres[i] as usize]);
        state.cost = -simd::inner(&state.kept, &manifold.equations.rhs);
        state.weigh(model, &Vec::from_iter(measures.iter().map(|own| own[1])));
    }
}

fn convert<A: Scalar, B: Scalar>(from: &[A], to: &mut [B]) {
    in_parts(to, 1, 1, &|first, to| {
        (to.iter_mut().zip(&from[first..])).for_each(|(to, from)| *to = B::from_real(from.re()))
    });
}
