//! Adding columns along the slack's negative eigenvectors, and dropping those that have vanished.

use krylos_core::{Bracket, Cancellation, Result, Space};
use krylos_dense::{self as dense, simd};

use super::model::Model;
use super::state::State;
use super::symmetric::products;
use super::tall::{Tall, dot, in_parts};

/// The filter is looked at after every so many steps.
const STRIDE: usize = 8;
/// It ends once the block's Rayleigh quotient is this share of the least eigenvalue.
const ENOUGH: f64 = 0.4;

/// `count` columns that are mostly the eigenvectors of W⁻¹S with negative eigenvalues, and the steps that they took.
/// They are random vectors under a Chebyshev filter, which serves all parts at once, and is all products with a block.
pub(super) fn negative_directions(
    state: &State,
    (count, seed): (usize, u64),
    (least, most_steps): (&Bracket, usize),
    cancellation: &Cancellation,
) -> Result<(Tall, usize)> {
    // This is twice the map that takes the positive eigenvalues to between 1 and −1.
    let top =
        1.1 * least.top.max(-least.upper) + 0.1 * (least.upper - least.lower).min(least.top.abs());
    let mut filter = state.scaled_slack();
    filter
        .sparse
        .values
        .iter_mut()
        .for_each(|value| *value *= -4.0 / top);
    filter
        .outer
        .iter_mut()
        .for_each(|outer| outer.weight *= -4.0 / top);
    filter.add_diagonal(|_| 2.0);
    let (space, mut earlier) = (Space::serial(), Tall::random(state.v.rows(), count, seed)?);
    let (mut u, mut steps) = (earlier.blank()?, 1);
    products(
        [(&filter, &earlier.elements)],
        u.width,
        0.0,
        &mut u.elements,
    );
    space.scale(0.5, &mut u.elements);
    while steps < most_steps && cancellation.reason().is_none() {
        steps += 1;
        let before = steps
            .is_multiple_of(STRIDE)
            .then(|| space.dot(&u.elements, &earlier.elements));
        products(
            [(&filter, &u.elements)],
            u.width,
            -1.0,
            &mut earlier.elements,
        );
        std::mem::swap(&mut u, &mut earlier);
        if let Some(before) = before {
            let square = space.dot(&earlier.elements, &earlier.elements);
            let quotient =
                0.25 * top * (2.0 - (before + space.dot(&u.elements, &earlier.elements)) / square);
            if quotient <= ENOUGH * least.upper && steps >= 2 * STRIDE || !square.is_normal() {
                break;
            }
        }
    }
    u.scale_rows(&state.inverse_roots());
    Ok((u, steps))
}

/// Gives each part of `u` a mass in proportion to its negative curvature, and all of them the state's. Says whether any
/// has such curvature.
pub(super) fn apportion(model: &Model, state: &State, u: &mut Tall) -> Result<bool> {
    let (mut image, mut factors, mut total) = (u.blank()?, vec![0.0; u.rows()], 0.0);
    products(
        [(&state.slack, &u.elements)],
        u.width,
        0.0,
        &mut image.elements,
    );
    for part in &model.parts {
        let sum = |own: &dyn Fn(usize) -> f64| part.clone().map(own).sum::<f64>();
        let mass = sum(&|i| state.weights[i] * dot(u.row(i), u.row(i)));
        let curvature = -sum(&|i| dot(u.row(i), image.row(i))) / mass;
        if curvature > 0.0 && curvature.is_finite() {
            factors[part.clone()].fill((curvature / mass).sqrt());
            total += curvature;
        }
    }
    factors
        .iter_mut()
        .for_each(|factor| *factor *= (state.mass / total).sqrt());
    u.scale_rows(&factors);
    Ok(total > 0.0)
}

/// [V, `factor`·U], on the manifold.
pub(super) fn widened(model: &Model, v: &Tall, factor: f64, u: &Tall) -> Result<Tall> {
    let mut wide = Tall::zeros(v.rows(), v.rank + u.rank)?;
    let width = wide.width;
    in_parts(&mut wide.elements, width, width, &|first, rows| {
        for (i, row) in (first..).zip(rows.chunks_exact_mut(width)) {
            row[..v.rank].copy_from_slice(&v.row(i)[..v.rank]);
            simd::axpy(&mut row[v.rank..], factor, &u.row(i)[..u.rank]);
        }
    });
    model.manifold.retract(&mut wide);
    Ok(wide)
}

/// V with each part turned to its principal axes. It loses those that hold less than `share` of the largest one's
/// squares, and any after the first `cap`. There is none if it would still have more than `most` columns.
pub(super) fn narrowed(
    model: &Model,
    v: &Tall,
    share: f64,
    [cap, most]: [usize; 2],
) -> Result<Option<Tall>> {
    let (width, mut turns) = (v.width, Vec::new());
    dense::reserve_buffers(width, width >= dense::THREADED_ORDER)?;
    let (mut eigensolver, mut gram, mut values) = (
        dense::Eigensolver::new(width),
        vec![0.0; width * width],
        vec![0.0; width],
    );
    for part in model.parts.iter().filter(|part| part.len() > 1) {
        let rows = dense::tall(&v.elements[part.start * width..part.end * width], width);
        let mut axes = vec![0.0; width * width];
        dense::lower_product(&mut gram, rows, rows.t());
        eigensolver.decompose(&gram, &mut values, &mut axes)?;
        let floor = share.max(16.0 * f64::EPSILON) * values[width - 1];
        let count = values.iter().filter(|&&value| value > floor).count();
        turns.push((
            part.clone(),
            count.max(model.manifold.least_rank()).min(cap),
            axes,
        ));
    }
    let rank = turns.iter().map(|turn| turn.1).max().unwrap_or(1);
    if rank > most {
        return Ok(None);
    }
    let mut narrow = Tall::zeros(v.rows(), rank)?;
    for part in model.parts.iter().filter(|part| part.len() == 1) {
        narrow.row_mut(part.start)[0] = simd::norm(v.row(part.start));
    }
    let length = narrow.width;
    for (part, count, axes) in turns {
        let entry = |at: usize| {
            if at % length < count {
                axes[at / length + (width - 1 - at % length) * width]
            } else {
                0.0
            }
        };
        let turn = Vec::from_iter((0..v.rank * length).map(entry));
        in_parts(
            &mut narrow.elements[part.start * length..part.end * length],
            length,
            length,
            &|first, rows| {
                simd::vectorised!(for (i, row) in
                    (part.start + first..).zip(rows.chunks_exact_mut(length))
                {
                    simd::add_columns(row, &turn, v.row(i)[..v.rank].iter().copied().enumerate());
                })
            },
        );
    }
    model.manifold.retract(&mut narrow);
    Ok(Some(narrow))
}
