//! `--coordinates` and `--gradient`, as side data of the operator.

use std::ops::Range;
use std::path::Path;

use krylos::{Error, LinearOperator, NearNullSpace, Operator, Result, Scalar, io, memory};

use crate::vectors::Vectors;

/// `operator` has the rows `own` of `order` unknowns.
pub(crate) fn attach<T: Scalar>(
    operator: Operator<'static, T>,
    Vectors { file, path }: Vectors,
    gradient: Option<&Path>,
    own: Range<usize>,
    order: usize,
) -> Result<Operator<'static, T>> {
    let locate = |error: Error| error.at(path.display());
    let (nodes, axes) = file.shape();
    if file.is_complex() {
        return Err(locate(Error::input("coordinates must be real")));
    }
    if nodes == 0 || !(1..=3).contains(&axes) {
        let cause = format_args!(
            "the coordinates are {nodes}×{axes}; give one row for each node, with 1 to 3 columns"
        );
        return Err(locate(Error::shape(cause)));
    }
    // One vector for each unknown of a node, and three rotations; whole, and then this process's part.
    let bytes = (order / nodes + 3).saturating_mul(16 * order) as u64;
    let what = format_args!("the near-null space of {order} unknowns on {nodes} nodes");
    memory::ensure_memory(bytes, what).map_err(locate)?;
    let values = file.read_columns::<f64>()?;
    let axes = Vec::from_iter(values.chunks(nodes));
    match (gradient, operator.space().ranks()) {
        (Some(path), 1) => (operator.with_gradient(io::read_matrix::<f64>(path)?, &axes))
            .map_err(|error| error.at(path.display())),
        (Some(_), _) => Err(Error::unsupported(
            "auxiliary-space runs in one process; start it without mpirun",
        )
        .at("--gradient")),
        (None, 1) => operator.with_coordinates(&axes).map_err(locate),
        (None, _) => {
            let whole = NearNullSpace::from_coordinates(order, &axes).map_err(locate)?;
            let parts = whole
                .vectors()
                .iter()
                .map(|mode| mode[own.clone()].to_vec());
            operator.with_near_null_space(NearNullSpace::new(parts.collect(), whole.block_size())?)
        }
    }
}
