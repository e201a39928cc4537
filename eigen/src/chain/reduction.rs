//! State reduction (Grassmann, Taksar and Heyman, 1985).
//!
//! It is Gaussian elimination in which each pivot is the sum of the rates that leave its state. Nothing is subtracted,
//! so every probability is accurate, however seldom parts of the chain exchange.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use krylos_core::{Cancellation, LinearOperator, Result, SparseMatrix, memory};
use krylos_factor::supernodal::{Elimination, Triangle};

/// Beyond this, the blocked kernels of `lu` save too much time.
const MAX_FLOPS: f64 = 1e10;
/// A pivot below this share of its state's rates has lost terms to underflow.
const LEAST_PIVOT: f64 = 1e-250;

/// A number and a power of two, since a long queue's probabilities span more than the range of `f64`.
#[derive(Clone, Copy)]
struct Weight(f64, f64);

impl Weight {
    const ZERO: Self = Self(0.0, f64::MIN);

    fn times(self, factor: f64) -> Self {
        let product = self.0 * factor;
        let power = product.log2().floor();
        if product.is_normal() {
            Self(product / power.exp2(), self.1 + power)
        } else {
            Self::ZERO
        }
    }

    fn plus(self, other: Self) -> Self {
        let power = self.1.max(other.1);
        Self(self.over(power) + other.over(power), power)
    }

    fn over(self, power: f64) -> f64 {
        self.0 * (self.1 - power).exp2()
    }
}

/// The stationary vector of the chain whose rates are minus the entries of `outflow`, and whose states all lead to
/// `root`. There is none if that would take too long, or needs numbers beyond the range of `f64`.
pub(super) fn stationary_vector(
    outflow: &SparseMatrix<f64>,
    root: usize,
    token: &Cancellation,
) -> Result<Option<Vec<f64>>> {
    let Some(order) = order(outflow, root, token)? else {
        return Ok(None);
    };
    let mut place = vec![0; order.len()];
    (0..).zip(&order).for_each(|(k, &state)| place[state] = k);

    // For each state in turn: its rates to earlier ones, and where it goes next among the later ones.
    let (mut earlier, mut later) = (Vec::new(), Vec::<Vec<(usize, f64)>>::new());
    let (mut rates, mut seen_by) = (vec![0.0; order.len()], vec![usize::MAX; order.len()]);
    let (mut pivots, mut pending) = (Vec::new(), BinaryHeap::new());
    for (i, &state) in order.iter().enumerate() {
        token.check()?;
        let (columns, entries) = outflow.row(state);
        let mut total = 0.0;
        for (&j, entry) in columns
            .iter()
            .zip(entries)
            .filter(|own| *own.0 as usize != state)
        {
            let j = place[j as usize];
            (rates[j], seen_by[j], total) = (-entry, i, total - entry);
            pending.push(Reverse(j));
        }
        let (mut back, mut on) = (Vec::new(), Vec::new());
        while let Some(Reverse(k)) = pending.pop() {
            let rate = std::mem::take(&mut rates[k]);
            if k > i {
                on.push((k, rate));
            } else if k < i {
                back.push((k, rate));
                for &(j, share) in &later[k] {
                    rates[j] += rate * share;
                    if std::mem::replace(&mut seen_by[j], i) != i {
                        pending.push(Reverse(j));
                    }
                }
            }
        }
        let pivot: f64 = on.iter().map(|own| own.1).sum();
        if state != root && !(pivot.is_normal() && pivot >= LEAST_PIVOT * total) {
            return Ok(None);
        }
        on.iter_mut().for_each(|own| own.1 /= pivot);
        pivots.push(pivot);
        earlier.push(back);
        later.push(on);
    }

    // Each gathers its state's inflow, which is then divided by the rate of leaving.
    let mut weights = vec![Weight::ZERO; order.len()];
    for (i, &state) in order.iter().enumerate().rev() {
        weights[i] = if state == root {
            Weight(1.0, 0.0)
        } else {
            weights[i].times(pivots[i].recip())
        };
        for &(k, rate) in &earlier[i] {
            weights[k] = weights[k].plus(weights[i].times(rate));
        }
    }
    let power = weights.iter().map(|weight| weight.1).fold(0.0, f64::max);
    Ok(Some(super::normalized(
        place.iter().map(|&k| weights[k].over(power)).collect(),
    )))
}

/// An order of the states that fills little and ends with `root`, if the work and the memory are affordable.
fn order(
    outflow: &SparseMatrix<f64>,
    root: usize,
    token: &Cancellation,
) -> Result<Option<Vec<usize>>> {
    let links = outflow
        .triplets()
        .map(|(i, j, _)| (i.min(j), i.max(j), 1.0));
    let upper = SparseMatrix::<f64>::from_triplets((outflow.nrows(), outflow.nrows()), links)?;
    let (mut pointers, mut indices) = (vec![0], Vec::new());
    for i in 0..upper.nrows() {
        indices.extend_from_slice(upper.row(i).0);
        pointers.push(indices.len());
    }
    let elimination = Elimination::new(
        Triangle {
            pointers: &pointers,
            indices: &indices,
        },
        10.0,
        token,
    )?;
    let bytes = 4.0 * size_of::<(usize, f64)>() as f64 * elimination.entries();
    let is_affordable =
        elimination.flops() <= MAX_FLOPS && memory::ensure_memory(bytes as u64, "").is_ok();
    let others = elimination
        .order()
        .iter()
        .map(|&state| state as usize)
        .filter(|&state| state != root);
    Ok(is_affordable.then(|| others.chain([root]).collect()))
}
