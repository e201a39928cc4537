//! A preconditioner by name, for Newton's system on a tall block.
//!
//! The Hessian offers only its diagonal. A recipe that needs entries gets the slack with the penalty's diagonal added,
//! which has the order of Y, and is applied to each column.

use krylos_core::{
    ErrorKind, FnOperator, LinearOperator, Named, Operator, Preconditioner, Result, Space,
};

use super::model::Model;
use super::state::State;
use super::symmetric::Symmetric;
use super::tall::Tall;

/// The multiples of W that are added in turn, until the slack is definite enough for the recipe.
const SHIFTS: [f64; 6] = [1e-6, 1e-4, 1e-2, 0.3, 10.0, 1e4];

/// M⁻¹. The `slack` has been damped, and `penalty` is the diagonal of the rest of the Hessian.
pub(super) fn set_up(
    recipe: &Named<dyn Preconditioner>,
    (model, state): (&Model, &State),
    slack: &Symmetric,
    mut penalty: Tall,
) -> Result<Operator<'static, f64>> {
    let (width, rank, length) = (penalty.width, penalty.rank, penalty.elements.len());
    let means = Vec::from_iter(
        (0..model.order()).map(|i| penalty.row(i).iter().sum::<f64>() / rank as f64),
    );
    for (row, weight) in penalty.elements.chunks_mut(width).zip(&state.weights) {
        row.iter_mut().for_each(|entry| *entry += weight);
    }
    let diagonal = penalty.elements.to_vec();
    let hessian = FnOperator::new(length, length, move |x: &[f64], y: &mut [f64]| {
        Space::serial().update([y], [x, &penalty.elements], |[y], [x, entry]| {
            *y = x * entry
        })
    });
    let hessian = hessian.hermitian().with_diagonal(diagonal);
    let mut outcome = Operator::new(hessian)?.precondition(recipe);
    if !outcome
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::Unsupported)
    {
        return outcome;
    }
    for shift in SHIFTS {
        let mut matrix = slack.clone();
        matrix.add_diagonal(|i| means[i] + shift * state.weights[i]);
        outcome = Operator::new(matrix.sparse.to_sparse()?)?.precondition(recipe);
        match &outcome {
            Ok(inverse) if inverse.properties().indefinite => {}
            Err(error) if error.kind() == ErrorKind::Numerical => {}
            _ => break,
        }
    }
    let inverse = outcome?;
    let by_columns = move |r: &[f64], z: &mut [f64]| {
        let [mut column, mut image] = [(); 2].map(|()| vec![0.0; length / width]);
        z.fill(0.0);
        for k in 0..rank {
            (column.iter_mut().zip(r.chunks(width))).for_each(|(own, row)| *own = row[k]);
            inverse.apply(&column, &mut image)?;
            (z.chunks_mut(width).zip(&image)).for_each(|(row, own)| row[k] = *own);
        }
        Ok(())
    };
    Operator::new(FnOperator::fallible(length, length, by_columns).hermitian())
}
