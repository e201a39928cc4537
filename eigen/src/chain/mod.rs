//! The stationary vector of a Markov chain.

mod reduction;

use krylos_core::{Error, LinearOperator, Operator, Result, SparseMatrix};

use crate::graph::{SUM_TOLERANCE, laplacian, misfits, require_converged};
use crate::{EigenConfig, Problem, Which};

/// A chain is reduced at once if it has no more states than this. A larger one is first given so many steps.
const ALWAYS_REDUCED: usize = 1000;
const TRIAL_STEPS: usize = 2000;
/// An eigenvector is refused if its error may be above this and `rtol`.
const BEARABLE: f64 = 1e-6;
/// The tolerance of the second eigenvalue, whose size is all that matters.
const ROUGH: f64 = 0.1;

impl EigenConfig {
    /// The probabilities π that a Markov chain settles to. `chain` holds transition probabilities, or the rates of a
    /// generator. Its rows must sum to 1 or to 0; if its columns do so better, it is transposed.
    ///
    /// # Errors
    /// If π is not unique, if rounding hides it, or if the search stops short.
    pub fn stationary_vector(&self, chain: impl LinearOperator<f64>) -> Result<Vec<f64>> {
        self.validate()?;
        let given = Operator::new(chain)?;
        given.require_square("a stationary vector")?;
        let entries = given.require_entries("a stationary vector")?;
        // This is −Q for the generator Q, or I − P.
        let outflow = laplacian(by_rows(&entries)?, "rate or probability")?;
        let root = recurrent_state(outflow.adjoint())?;
        let token = given.cancellation().clone().time_limit(self.time_limit);
        let mut problem =
            Problem::new(Operator::new(outflow.adjoint().clone())?.with_cancellation(&token))?;
        problem.is_for_vectors = true;
        let config = Self {
            count: 2,
            which: None,
            near: None,
            rtol: ROUGH,
            check_count: false,
            ..self.clone()
        };
        let is_free = self
            .method
            .as_ref()
            .is_none_or(|method| method.name() == "auto");
        if self.preconditioner.name() == "none" && problem.order() > ALWAYS_REDUCED {
            let trial = Self {
                max_iterations: self.max_iterations.min(TRIAL_STEPS),
                ..config.clone()
            };
            if let Ok(pi) = trial
                .which(Which::Smallest)
                .null_vector(&problem, self.rtol)
            {
                return Ok(pi);
            }
        }
        if (is_free && self.preconditioner.name() == "none" || problem.order() < 2)
            && let Some(pi) = reduction::stationary_vector(&outflow, root, &token)?
        {
            return Ok(pi);
        }
        config.near(0.0).null_vector(&problem, self.rtol)
    }

    /// The probabilities along the first eigenvector, if the second eigenvalue is far enough to make them accurate.
    fn null_vector(&self, problem: &Problem<f64>, rtol: f64) -> Result<Vec<f64>> {
        let found = self.solve(problem)?;
        require_converged(&found.report)?;
        let (first, gap) = (&found.pairs[0], found.pairs[1].value.norm());
        if (first.residual + first.value.norm()).max(f64::EPSILON * problem.sizes()?.0.typical)
            > rtol.max(BEARABLE) * gap
        {
            return Err(Error::numerical(format_args!(
                "parts of the chain exchange at a rate of only {gap:.0e}, so rounding hides their shares"
            )));
        }
        let pi = Vec::from_iter(first.vector.iter().map(|element| element.re.max(0.0)));
        Ok(normalized(pi))
    }
}

fn normalized(mut pi: Vec<f64>) -> Vec<f64> {
    let total: f64 = pi.iter().sum();
    pi.iter_mut().for_each(|probability| *probability /= total);
    pi
}

/// The chain or its transpose, whichever has rows that sum to 0 or to 1.
fn by_rows(entries: &SparseMatrix<f64>) -> Result<&SparseMatrix<f64>> {
    /// The columns must fit so much better, since six digits leave the rows inexact.
    const CLEARLY: f64 = 100.0;
    let worst = |matrix| {
        let [of_zero, of_one] = [0.0, 1.0].map(|sum| misfits(matrix, sum).fold(0.0, f64::max));
        of_zero.min(of_one)
    };
    let (rows, columns) = (worst(entries), worst(entries.adjoint()));
    if rows <= SUM_TOLERANCE.min(CLEARLY * columns) {
        return Ok(entries);
    } else if columns <= SUM_TOLERANCE {
        return Ok(entries.adjoint());
    }
    let faults = |(line, matrix, sum): (&'static str, _, f64)| {
        let faulty = misfits(matrix, sum)
            .enumerate()
            .filter(|own| own.1 > SUM_TOLERANCE);
        (line, matrix, Vec::from_iter(faulty.map(|own| own.0)))
    };
    let readings = [("row", entries), ("column", entries.adjoint())]
        .into_iter()
        .flat_map(|(line, matrix)| [1.0, 0.0].map(|sum| faults((line, matrix, sum))));
    let (line, matrix, faulty) =
        readings
            .min_by_key(|reading| reading.2.len())
            .unwrap_or(("row", entries, vec![0]));
    Err(Error::input(format_args!(
        "{line} {} sums to {}; the rows or the columns of a chain must all sum to 1, or all to 0 for a generator",
        faulty[0] + 1,
        matrix.row(faulty[0]).1.iter().sum::<f64>()
    )))
}

/// A state that all others lead to. Row j of `inflow` lists those that move to j.
fn recurrent_state(inflow: &SparseMatrix<f64>) -> Result<usize> {
    let spread = |root: usize, is_reached: &mut [bool]| {
        let mut stack = vec![root];
        is_reached[root] = true;
        while let Some(i) = stack.pop() {
            let next = inflow.row(i).0.iter().map(|&j| j as usize);
            stack.extend(next.filter(|&j| !std::mem::replace(&mut is_reached[j], true)));
        }
    };
    // The last state from which a search has to start leads only to states that lead back to it.
    let (mut is_reached, mut root) = (vec![false; inflow.nrows()], None);
    for state in 0..inflow.nrows() {
        if !is_reached[state] {
            root = Some(state);
            spread(state, &mut is_reached);
        }
    }
    let root = root.ok_or_else(|| Error::input("a chain needs at least one state"))?;
    is_reached.fill(false);
    spread(root, &mut is_reached);
    match is_reached.iter().position(|is_reached| !is_reached) {
        None => Ok(root),
        Some(state) => Err(Error::input(format_args!(
            "the chain has more than one stationary vector: state {} never leads to state {}",
            state + 1,
            root + 1
        ))),
    }
}
