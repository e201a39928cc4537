//! The equations that bound the trace of a semidefinite program's multiplier.

use crate::Program;

/// Variables whose equations read Σ wₖyₖ = 1, where each w is positive, and each y is on the diagonal of a
/// semidefinite multiplier or is that of a one-sided constraint. No two share a y.
pub struct TraceBounds {
    /// For each constraint, such a variable and its w.
    members: Vec<(u32, f64)>,
}

const NONE: u32 = u32::MAX;

impl TraceBounds {
    /// Those of `program`. Where two overlap, the shorter is taken.
    pub fn of(program: &Program) -> Self {
        let signs = signs(program, f64::NAN);
        let entries = program
            .triplets()
            .filter(|&(k, _, value)| signs[k] != 0.0 && value != 0.0);
        let weights = entries.map(|(k, j, value)| (k, j, signs[k] * value / program.q[j]));
        let mut counts = vec![0; program.variables()];
        for (_, j, weight) in weights.clone() {
            counts[j] = match weight > 0.0 && weight.is_finite() {
                true => u32::saturating_add(counts[j], 1),
                false => NONE,
            };
        }
        let mut terms = Vec::from_iter(weights.filter(|term| counts[term.1] != NONE));
        terms.sort_by_key(|&(_, j, _)| (counts[j], j));
        let mut members = vec![(NONE, 0.0); signs.len()];
        for own in terms.chunk_by(|a, b| a.1 == b.1) {
            if own.iter().all(|term| members[term.0].0 == NONE) {
                own.iter()
                    .for_each(|&(k, j, weight)| members[k] = (j as u32, weight));
            }
        }
        Self { members }
    }

    /// The variable whose equation bounds this constraint's multiplier, and the multiplier's w there.
    pub fn bound_on(&self, constraint: usize) -> Option<(usize, f64)> {
        let (variable, weight) = self.members[constraint];
        (variable != NONE).then_some((variable as usize, weight))
    }
}

/// For each constraint, the sign in which its value can move for ever: NaN for none, and zero for either. That is one on
/// the diagonal of a semidefinite block, and `off_diagonal` beside it.
pub(crate) fn signs(program: &Program, off_diagonal: f64) -> Vec<f64> {
    let mut signs = vec![f64::NAN; program.lower.len()];
    for (pattern, rows) in program.matrices() {
        signs[rows.clone()].fill(off_diagonal);
        (0..pattern.order()).for_each(|j| signs[rows.start + pattern.diagonal(j)] = 1.0);
    }
    for k in program.intervals() {
        signs[k] = match [program.lower[k], program.upper[k]].map(f64::is_finite) {
            [true, true] => f64::NAN,
            [lower, upper] => f64::from(lower) - f64::from(upper),
        };
    }
    signs
}
