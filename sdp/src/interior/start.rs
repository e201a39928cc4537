//! Where the path starts.

use crate::model::Model;

/// The multiples of the identity for Y and X. The model's p and Q have norm one.
///
/// An infeasible method does best from a point that dominates the solution, and pays only an
/// iteration for each factor of a hundred too much. So the start is large, unless Y's size is known.
pub(super) fn multiples(model: &Model) -> (f64, f64) {
    match trace_bound(model) {
        Some(trace) => (trace / model.degree() as f64, 3.0),
        None => (1e3, 1e2),
    }
}

/// A bound on Y's trace, if definite diagonal constraints such as Yᵢᵢ = 1 or tr Y = 1 cover all of Y.
fn trace_bound(model: &Model) -> Option<f64> {
    // The least coefficient of each constraint, in the sign of its right-hand side.
    let mut least = vec![f64::INFINITY; model.constraint_count()];
    for (i, matrix) in model.blocks.iter().flat_map(|block| block.members()) {
        for c in matrix {
            let on_diagonal = f64::from(c.row == c.column);
            least[i] = least[i].min(on_diagonal * c.value * model.rhs[i].signum());
        }
    }
    for block in &model.blocks {
        let mut covered = vec![false; block.cone.order()];
        for (_, matrix) in block.members().filter(|&(i, _)| least[i] > 0.0) {
            matrix.iter().for_each(|c| covered[c.row as usize] = true);
        }
        if block.cone.degree() == 0 || covered.contains(&false) {
            return None;
        }
    }
    let bounds = least
        .iter()
        .zip(&model.rhs)
        .filter(|(least, _)| **least > 0.0);
    let trace: f64 = bounds.map(|(least, p)| p.abs() / least).sum();
    (trace > 0.0 && trace < 1e3 * model.degree() as f64).then_some(trace)
}
