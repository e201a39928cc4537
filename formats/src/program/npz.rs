//! Solutions as NumPy archives: the main keys of the report, the names, and the arrays.
//!
//! A program in standard form has `factor_K` for each semidefinite block K of Y, and `diagonal_K` for each other one.

use std::path::Path;

use krylos_core::{Error, Result};
use krylos_program::Solution;
use krylos_program::rows::{NameList, RowPoint};
use krylos_program::standard::Cone;

use super::vertex;
use crate::numpy::{Arrays, Dense, Member, write_archive};

pub(super) const ERRORS: [&str; 3] = ["pinf", "dinf", "gap"];
pub(super) const REPORT: [&str; 3] = ["status", "primal_objective", "dual_objective"];
pub(super) const CONFLICT: [&str; 2] = ["conflict_rows", "conflict_columns"];

/// The name of each block's array.
pub(super) fn block_names(cones: &[Cone]) -> impl Iterator<Item = (String, Cone)> {
    let kind = |cone: &Cone| {
        if cone.is_diagonal() {
            "diagonal"
        } else {
            "factor"
        }
    };
    (1..)
        .zip(cones)
        .map(move |(number, cone)| (format!("{}_{number}", kind(cone)), *cone))
}

/// Semidefinite blocks that were too large to list, and are no factors, are left out.
pub(super) fn write(
    path: &Path,
    solution: &Solution,
    names: &[(&str, &NameList)],
    (arrays, cones): (&[(&str, Vec<f64>)], &[Cone]),
) -> Result<()> {
    let (status, accuracy) = (solution.status.to_string(), solution.accuracy);
    let numbers = [
        accuracy.primal_objective,
        accuracy.dual_objective,
        accuracy.pinf,
        accuracy.dinf,
        accuracy.gap,
    ];
    let mut members = vec![(REPORT[0].into(), Member::Texts(Vec::new(), vec![&status]))];
    for (&key, number) in REPORT[1..].iter().chain(&ERRORS).zip(numbers.chunks(1)) {
        members.push((key.into(), Member::Numbers(Vec::new(), number)));
    }
    members.extend(names.iter().map(|&(key, list)| {
        (
            key.into(),
            Member::Texts(vec![list.len()], list.iter().collect()),
        )
    }));
    let vertex = vertex::to_write(solution, names);
    let statuses = Vec::from_iter(
        vertex
            .iter()
            .flat_map(|own| &own.basis)
            .flat_map(vertex::numbered),
    );
    let arrays = arrays
        .iter()
        .chain(&statuses)
        .map(|array| (array.0, &array.1[..]));
    for (name, array) in arrays.chain(vertex.into_iter().flat_map(vertex::arrays)) {
        members.push((name.into(), Member::Numbers(vec![array.len()], array)));
    }
    let labels = solution.conflict.iter().flat_map(|conflict| {
        [
            Vec::from_iter(conflict.rows().map(|own| own.label())),
            Vec::from_iter(conflict.columns().map(|own| own.label())),
        ]
    });
    let labels = Vec::from_iter(labels);
    for (&key, list) in CONFLICT.iter().zip(&labels) {
        members.push((
            key.into(),
            Member::Texts(vec![list.len()], list.iter().map(String::as_str).collect()),
        ));
    }

    let has_matrices = !cones.is_empty() && (solution.has_factors() || !solution.y.is_empty());
    let factors = if has_matrices {
        solution.factors()?
    } else {
        Vec::new()
    };
    let scalars = if cones.iter().all(|cone| cone.is_diagonal()) {
        &solution.y
    } else {
        &solution.scalar_y
    };
    let diagonals = Vec::from_iter(scalars.iter().map(|y| 0.0 - y));
    let (mut factors, mut diagonals) = (factors.iter(), &diagonals[..]);
    for (name, cone) in block_names(cones) {
        let member = match cone.is_diagonal() {
            true => diagonals
                .split_off(..cone.order())
                .map(|own| Member::Numbers(vec![own.len()], own)),
            false => factors
                .next()
                .and_then(|v| Some(Member::Numbers(v.shape().to_vec(), v.as_slice()?))),
        };
        members.extend(member.map(|member| (name, member)));
    }
    write_archive(path, &members)
}

/// The array of this `name` as a vector, if there is one. A single row or column is taken as one.
pub(super) fn vector(arrays: &Arrays, name: &str) -> Result<Option<Vec<f64>>> {
    let flat = |array: Dense| match array.shape().iter().filter(|&&size| size != 1).count() {
        0 | 1 => Ok(array.into_iter().collect()),
        _ => Err(Error::shape(format_args!(
            "{name} must be a vector, but has the shape {:?}",
            array.shape()
        ))),
    };
    arrays.get(name)?.map(flat).transpose()
}

/// Sets a start's factors and scalar multipliers from the blocks of Y. A missing `diagonal_K` is zero.
pub(super) fn read_blocks(arrays: &Arrays, cones: &[Cone], start: &mut RowPoint) -> Result<()> {
    let names = Vec::from_iter(block_names(cones));
    let is_block = |name: &&str| name.starts_with("factor_") || name.starts_with("diagonal_");
    if let Some(other) = arrays
        .names()
        .into_iter()
        .filter(is_block)
        .find(|name| names.iter().all(|own| own.0 != *name))
    {
        return Err(Error::shape(format_args!(
            "{other} is no block of this problem"
        )));
    }
    for (name, cone) in names {
        let order = cone.order();
        let array = arrays
            .get(&name)?
            .or_else(|| cone.is_diagonal().then(|| Dense::zeros(vec![order])));
        let array = array.ok_or_else(|| Error::input(format_args!("{name} is missing")))?;
        if array.shape().first() != Some(&order)
            || array.ndim() > 2
            || cone.is_diagonal() && array.len() != order
        {
            return Err(Error::shape(format_args!(
                "{name} has the shape {:?}, which does not fit the {cone}",
                array.shape()
            )));
        }
        if let Some(value) = array.iter().find(|value| !value.is_finite()) {
            return Err(Error::input(format_args!(
                "{name} has {value}, which is not finite"
            )));
        }
        if cone.is_diagonal() {
            start.y.extend(array.iter().map(|y| -y));
        } else {
            let shape = (order, array.shape().get(1).copied().unwrap_or(1));
            let factor = array.to_shape(shape).map_err(Error::shape)?;
            start.factors.push(factor.into_owned().into());
        }
    }
    Ok(())
}
