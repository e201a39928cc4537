//! A program's matrices: compressed rows, or operators.

mod csr;

pub use csr::Csr;
use krylos_core::{Error, LinearOperator, Operator, Result, Space};

/// P or A.
#[derive(Clone, Debug)]
pub enum Matrix<'a> {
    /// With its entries.
    Stored(Csr),
    /// Known by its products alone.
    Free(Operator<'a, f64>),
    /// With each column's entries on one MPI rank. Its products take and give whole vectors, on all ranks at once.
    Shared(Shared),
}

/// One rank's part of a matrix.
#[derive(Clone, Debug)]
pub struct Shared {
    /// It has the shape of the whole.
    pub part: Csr,
    /// Those that this rank holds.
    pub columns: Vec<u32>,
    /// The ranks.
    pub space: Space,
}

/// The refusal of anything but `first-order` on ranks.
pub(crate) fn needs_whole_matrix() -> Error {
    Error::unsupported(
        "this needs the whole of A, but its columns are on several ranks, where only `first-order` can solve",
    )
}

impl<'a> Matrix<'a> {
    pub(crate) fn new(operator: impl LinearOperator<f64> + 'a) -> Result<Self> {
        Ok(match operator.entries() {
            Some(entries) => {
                entries.require_room(1.0, 0, "a copy of the matrix")?;
                Self::Stored(Csr::from_sparse(&entries))
            }
            // This is also where a matrix with an entry that is not finite is refused.
            None => Self::Free(Operator::new(operator)?),
        })
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Stored(matrix) | Self::Shared(Shared { part: matrix, .. }) => {
                (matrix.rows(), matrix.columns)
            }
            Self::Free(operator) => (operator.nrows(), operator.ncols()),
        }
    }

    /// The entries, unless this is an operator.
    pub fn stored(&self) -> Option<&Csr> {
        match self {
            Self::Stored(matrix) => Some(matrix),
            _ => None,
        }
    }

    /// The same, for an update.
    pub fn updatable(&self) -> Result<&Csr> {
        self.stored().ok_or_else(|| Error::unsupported("only a matrix with entries can be updated, and only by one; set the solver up again"))
    }

    /// The entries, or those that this rank holds.
    pub fn own_entries(&self) -> Option<&Csr> {
        match self {
            Self::Shared(own) => Some(&own.part),
            _ => self.stored(),
        }
    }

    /// The matrix as an operator, which has entries if this has.
    pub fn to_operator(&self) -> Result<Operator<'a, f64>> {
        match self {
            Self::Stored(matrix) => Operator::new(matrix.to_sparse()?),
            Self::Free(operator) => Ok(operator.clone()),
            Self::Shared(_) => Err(needs_whole_matrix()),
        }
    }

    /// y ← Ax.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        match self {
            Self::Stored(matrix) => matrix.apply(x, y),
            Self::Free(operator) => operator.apply(x, y)?,
            Self::Shared(own) => {
                own.part.apply(x, y);
                own.space.sum(y);
            }
        }
        Ok(())
    }

    /// x ← A'y.
    pub fn apply_transposed(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        match self {
            Self::Stored(matrix) => {
                x.fill(0.0);
                matrix.add_transposed(y, x);
            }
            Self::Free(operator) => operator.apply_adjoint(y, x)?,
            Self::Shared(own) => {
                x.fill(0.0);
                own.part.add_transposed(y, x);
                own.space.sum(x);
            }
        }
        Ok(())
    }
}

/// The largest size among the values; NaN if there is one.
pub fn max_norm(values: &[f64]) -> f64 {
    // Sizes order as their bits do, with NaN above all, and a maximum of integers is vectorised.
    f64::from_bits(
        values
            .iter()
            .fold(0, |most, value| value.abs().to_bits().max(most)),
    )
}

/// The Euclidean norm, free of overflow and underflow.
pub fn safe_norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let plain = values.clone().fold(0.0, |sum, v| sum + v * v);
    if plain.is_nan() || (1e-280..1e280).contains(&plain) {
        return plain.sqrt();
    }
    values.fold(0.0, f64::hypot)
}
