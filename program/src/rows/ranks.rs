//! A problem whose A is spread over MPI ranks.

use std::hash::{DefaultHasher, Hash, Hasher};

use krylos_core::{Error, Result, Space};

use crate::Program;
use crate::matrix::{Csr, Matrix, Shared};

/// Leaves the program the columns of A that are this rank's.
pub(super) fn share(
    program: &mut Program,
    space: &Space,
    is_own: &dyn Fn(usize) -> bool,
) -> Result<()> {
    let refuse = |cause: &str| {
        Err(Error::unsupported(format_args!(
            "a program on several ranks {cause}"
        )))
    };
    let (p, a) = space.agree(match program.stored() {
        _ if program.matrices().next().is_some() => refuse("cannot have semidefinite cones"),
        Some(matrices) => Ok(matrices),
        None => refuse("needs the entries of P and A"),
    })?;
    let mut hasher = DefaultHasher::new();
    let vectors = [&program.q, &program.lower, &program.upper, &p.values];
    vectors
        .into_iter()
        .flatten()
        .for_each(|value| value.to_bits().hash(&mut hasher));
    (program.cones()).for_each(|block| block.1.hash(&mut hasher));
    let digest = (hasher.finish() >> 12) as f64;
    if space.max(digest) != -space.max(-digest) {
        return Err(Error::input(
            "the ranks have given different programs; only the entries of A may differ",
        ));
    }
    let mut owners = Vec::from_iter((0..a.columns).map(|j| f64::from(is_own(j))));
    let columns = Vec::from_iter((0..a.columns as u32).filter(|&j| owners[j as usize] == 1.0));
    let mut part = Csr::zeros(0, a.columns);
    (a.rows_from(0)).for_each(|row| part.push_row(row.filter(|entry| owners[entry.0] == 1.0)));
    space.sum(&mut owners);
    if let Some(j) = owners.iter().position(|&count| count != 1.0) {
        return Err(Error::input(format_args!(
            "{} ranks take the column with index {j} as their own, but exactly one must",
            owners[j]
        )));
    }
    program.a = Matrix::Shared(Shared {
        part,
        columns,
        space: space.clone(),
    });
    Ok(())
}
