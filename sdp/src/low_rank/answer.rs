//! From the engine's state to a point of the program, and back.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result, prefault};
use krylos_program::{Factor, Point, Program};
use ndarray::ArcArray2;

use super::model::Model;
use super::state::State;
use super::structure::NONE;
use super::tall::{Tall, dot, in_parts};

/// Where a solve starts, in the program's terms.
#[derive(Clone)]
pub struct Start {
    /// The variables.
    pub x: Vec<f64>,
    /// The multipliers of the constraints that are in no cone, as in a [`Point`].
    pub y: Vec<f64>,
    /// V for each semidefinite block.
    pub factors: Vec<ArcArray2<f64>>,
}

/// The point whose slack is S + `shift`·W. On a sphere, x moves to make that so, which turns the shift into a duality
/// gap. Elsewhere it is left as a violation.
pub(super) fn point(program: &Program, model: &Model, state: &State, shift: f64) -> Result<Point> {
    let Model {
        structure,
        manifold,
        unit,
        ..
    } = model;
    let (v, mut point, mut kept) = (&state.v, Point::zeros(program), state.kept.clone());
    ensure_memory(8 * (v.rows() * v.rank) as u64, "the solution's factor")?;
    for (&sphere, weight) in manifold
        .spheres
        .iter()
        .zip(&state.weights)
        .filter(|own| *own.0 != NONE)
    {
        kept[sphere as usize] = state.kept[sphere as usize] + shift * weight;
    }
    let mut excess = vec![0.0; program.variables()];
    for (j, &(variable, scale)) in model.penalized.variables.iter().enumerate() {
        excess[variable as usize] =
            state.residuals[j] * scale * f64::from(state.is_slack(model, j));
    }
    for (equations, multipliers) in [(&manifold.equations, &kept), (&model.penalized, &state.x)] {
        let own = equations.variables.iter().zip(multipliers);
        own.for_each(|(&(variable, scale), x)| point.x[variable as usize] = x * unit / scale);
    }
    for &(k, variable, value) in &structure.bounds {
        let multiplier = excess[variable] / value;
        let bound = if multiplier > 0.0 {
            program.upper[k]
        } else {
            program.lower[k]
        };
        if (point.x[variable] * value - bound).abs() <= 1e-12 * bound.abs().min(f64::MAX) {
            (point.y[k], excess[variable]) = (multiplier, 0.0);
        }
    }
    let first = structure.blocks.last().map_or(0, |block| block.end);
    for (side, &(place, scale)) in structure.diagonals.iter().zip(&model.rows).skip(first) {
        let row = v.row(place as usize);
        point.y[side.constraint] -= side.sign * scale * scale * dot(row, row);
    }

    let mut values = vec![0.0; program.rows()];
    program.a.apply(&point.x, &mut values)?;
    values
        .iter_mut()
        .zip(&program.lower)
        .for_each(|(value, vertex)| *value -= vertex);
    for (side, &(place, scale)) in structure.diagonals.iter().zip(&model.rows).take(first) {
        if manifold.spheres[place as usize] == NONE {
            values[side.constraint] +=
                shift * state.weights[place as usize] * unit / (scale * scale);
        }
    }
    let blocks = program
        .blocks
        .iter()
        .filter_map(|block| Some((block.pattern.clone()?, block.rows.clone())));
    for ((pattern, rows), own) in blocks.zip(&structure.blocks) {
        let own = &model.rows[own.clone()];
        let is_used = |k: &usize| own.iter().any(|row| v.row(row.0 as usize)[*k] != 0.0);
        let rank = (0..v.rank).rfind(is_used).map_or(0, |last| last + 1);
        let mut elements = prefault(vec![0.0; own.len() * rank]);
        in_parts(&mut elements, rank.max(1), rank, &|first, rows| {
            for (row, &(place, scale)) in rows.chunks_mut(rank.max(1)).zip(&own[first..]) {
                (row.iter_mut().zip(v.row(place as usize)))
                    .for_each(|(to, from)| *to = scale * from);
            }
        });
        let v = ArcArray2::from_shape_vec((own.len(), rank), elements).map_err(Error::shape)?;
        point.factors.push(Factor {
            v,
            slack: values[rows].to_vec(),
            pattern,
        });
    }
    point.matrices.clear();
    Ok(point)
}

/// The state at a start, unless that belongs to a program of another shape.
pub(super) fn state(
    program: &Program,
    model: &Model,
    Start { x, y, factors }: &Start,
) -> Result<Option<State>> {
    let blocks = &model.structure.blocks;
    if [x.len(), y.len()] != [program.variables(), program.lower.len()]
        || !factors
            .iter()
            .map(|factor| factor.nrows())
            .eq(blocks.iter().map(|block| block.len()))
    {
        return Ok(None);
    }
    let rank = factors
        .iter()
        .map(|factor| factor.ncols())
        .fold(model.manifold.least_rank(), usize::max);
    let (mut v, mut rows) = (Tall::zeros(model.order(), rank)?, model.rows.iter());
    for (row, &(place, scale)) in factors
        .iter()
        .flat_map(|factor| factor.rows())
        .zip(&mut rows)
    {
        (v.row_mut(place as usize).iter_mut().zip(row)).for_each(|(to, from)| *to = from / scale);
    }
    let first = blocks.last().map_or(0, |block| block.end);
    for (side, &(place, scale)) in model
        .structure
        .diagonals
        .iter()
        .zip(&model.rows)
        .skip(first)
    {
        v.row_mut(place as usize)[0] = (-side.sign * y[side.constraint]).max(0.0).sqrt() / scale;
    }
    model.manifold.retract(&mut v);
    let multipliers = model.penalized.variables.iter();
    let multipliers =
        multipliers.map(|&(variable, scale)| x[variable as usize] * scale / model.unit);
    Ok(Some(State::new(model, v, multipliers.collect())))
}
