use krylos_core::{Error, Operator, Preconditioner, Result, Scalar, Setup};
use serde::{Deserialize, Serialize};

/// M⁻¹ = weight / diag(A).
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DampedJacobi {
    weight: f64,
}

#[typetag::serde(name = "damped-jacobi")]
impl Preconditioner for DampedJacobi {}

impl<T: Scalar> Setup<T> for DampedJacobi {
    fn setup<'a>(&self, a: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        let diagonal = a.require_diagonal("damped-jacobi")?;
        if let Some(at) = diagonal.iter().position(|d| d.is_zero()) {
            let cause = format!("damped-jacobi: the diagonal is 0 in row {}", at + 1);
            return Err(Error::numerical(cause));
        }
        let inverse = diagonal.iter().map(|&d| T::from_real(self.weight) / d);
        Ok(Operator::from_diagonal(inverse.collect()))
    }
}
