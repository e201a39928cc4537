//! The stationary vector of a Markov chain, and the Fiedler vector of a graph.

use krylos_core::{Error, LinearOperator, Operator, Result, SparseMatrix};

use crate::{EigenConfig, Problem, Report, Which};

/// How far from 0 or 1 a row may sum, beside the sum of its moduli. Files often keep only six digits.
const SUM_TOLERANCE: f64 = 1e-5;
/// A chain of up to so many states is factored. A larger one is first given so many steps without a factorisation.
const ALWAYS_FACTORED: usize = 5000;
const UNFACTORED_STEPS: usize = 2000;

impl EigenConfig {
    /// The probabilities π that a Markov chain settles to. `chain` holds transition probabilities, or the rates of a
    /// generator. Its rows must sum to 1 or to 0; if only its columns do, it is transposed.
    ///
    /// # Errors
    /// If π is not unique, or the search stops short.
    pub fn stationary_vector(&self, chain: impl LinearOperator<f64>) -> Result<Vec<f64>> {
        let given = Operator::new(chain)?;
        let entries = given.require_entries("a stationary vector")?;
        let moves = match [0.0, 1.0].map(|sum| unlike_row(&entries, sum)) {
            [None, _] | [_, None] => &entries,
            _ if [0.0, 1.0]
                .iter()
                .any(|&sum| unlike_row(entries.adjoint(), sum).is_none()) =>
            {
                entries.adjoint()
            }
            [_, Some(row)] => {
                return Err(Error::input(format_args!(
                    "row {} sums to {}; the rows or the columns of a chain must all sum to 1, or all to 0 for a generator",
                    row + 1,
                    entries.row(row).1.iter().sum::<f64>()
                )));
            }
        };
        // This is −Qᵀ for the generator Q, or I − Pᵀ.
        let outflow = laplacian(moves, "rate or probability")?;
        let problem = Problem::new(
            Operator::new(outflow.adjoint().clone())?.with_cancellation(given.cancellation()),
        )?;
        let config = Self {
            count: 1,
            which: None,
            near: None,
            ..self.clone()
        };
        let is_factored =
            problem.order() <= ALWAYS_FACTORED || self.preconditioner.name() != "none";
        let trial = Self {
            max_iterations: self.max_iterations.min(UNFACTORED_STEPS),
            ..config.clone().which(Which::Smallest)
        };
        let mut found = match (!is_factored).then(|| trial.solve(&problem)).transpose()? {
            Some(found) if found.report.converged() => found,
            _ => config.near(0.0).solve(&problem)?,
        };
        require_converged(&found.report)?;
        let mut pi = Vec::from_iter(
            found
                .pairs
                .swap_remove(0)
                .vector
                .iter()
                .map(|element| element.re.max(0.0)),
        );
        let total: f64 = pi.iter().sum();
        pi.iter_mut().for_each(|probability| *probability /= total);

        let likeliest = (0..pi.len())
            .max_by(|&i, &j| pi[i].total_cmp(&pi[j]))
            .unwrap_or(0);
        match unreached(outflow.adjoint(), likeliest) {
            None => Ok(pi),
            Some(state) => Err(Error::input(format_args!(
                "the chain has more than one stationary vector: state {} never leads to state {}",
                state + 1,
                likeliest + 1
            ))),
        }
    }

    /// The second smallest eigenvalue of a graph's Laplacian, and its eigenvector, whose signs split the graph in two.
    /// `graph` holds the edges' weights, or is the Laplacian itself. The value is 0 if the graph is not connected.
    ///
    /// # Errors
    /// If the graph is directed, or the search stops short.
    pub fn fiedler_vector(&self, graph: impl LinearOperator<f64>) -> Result<(f64, Vec<f64>)> {
        let given = Operator::new(graph)?;
        let laplacian = laplacian(&given.require_entries("a Fiedler vector")?, "weight")?;
        let problem =
            Problem::new(Operator::new(laplacian)?.with_cancellation(given.cancellation()))?;
        if problem.order() < 2 || !problem.is_hermitian() {
            return Err(Error::input(
                "a Fiedler vector needs two nodes or more, and a symmetric matrix: an undirected graph",
            ));
        }
        let found = Self {
            count: 2,
            which: None,
            near: None,
            ..self.clone()
        }
        .solve_hermitian(&problem)?;
        require_converged(&found.report)?;
        // The constant vector lies in the span of the two. This one is orthogonal to it.
        let [first, second] = [0, 1].map(|k| &found.pairs[k].vector);
        let [along_first, along_second] = [first, second].map(|vector| vector.iter().sum::<f64>());
        let mut vector = Vec::from_iter(
            first
                .iter()
                .zip(second)
                .map(|(x, y)| along_first * y - along_second * x),
        );
        let (space, mean) = (
            given.space(),
            vector.iter().sum::<f64>() / vector.len() as f64,
        );
        vector.iter_mut().for_each(|element| *element -= mean);
        space.scale(space.norm(&vector).recip(), &mut vector);
        Ok((found.pairs[1].value.max(0.0), vector))
    }
}

fn require_converged(report: &Report) -> Result<()> {
    match report.converged() {
        true => Ok(()),
        false => Err(Error::numerical(format_args!(
            "the search ended as {report}"
        ))),
    }
}

/// The first row that does not add up to `sum`.
fn unlike_row(matrix: &SparseMatrix<f64>, sum: f64) -> Option<usize> {
    (0..matrix.nrows()).find(|&i| {
        let entries = matrix.row(i).1.iter();
        (entries.clone().sum::<f64>() - sum).abs()
            > SUM_TOLERANCE * entries.map(|entry| entry.abs()).sum::<f64>()
    })
}

/// The matrix whose rows sum to zero, and which has minus the links' moduli off its diagonal. They must have one sign.
fn laplacian(links: &SparseMatrix<f64>, noun: &str) -> Result<SparseMatrix<f64>> {
    let edges = links
        .triplets()
        .filter(|&(i, j, weight)| i != j && weight != 0.0);
    let negative = edges.clone().find(|edge| edge.2 < 0.0);
    if let Some((i, j, weight)) = negative
        .filter(|_| edges.clone().any(|edge| edge.2 > 0.0) || unlike_row(links, 0.0).is_some())
    {
        return Err(Error::input(format_args!(
            "row {}, column {} holds {weight}, but a {noun} cannot be negative",
            i + 1,
            j + 1
        )));
    }
    let degrees = (0..links.nrows()).map(|i| {
        let (columns, weights) = links.row(i);
        (
            i,
            i,
            columns
                .iter()
                .zip(weights)
                .filter(|&(&j, _)| j as usize != i)
                .map(|(_, weight)| weight.abs())
                .sum(),
        )
    });
    SparseMatrix::from_triplets(
        (links.nrows(), links.ncols()),
        edges
            .map(|(i, j, weight)| (i, j, -weight.abs()))
            .chain(degrees),
    )
}

/// A node that no path along the rows of `links` reaches from `root`.
fn unreached(links: &SparseMatrix<f64>, root: usize) -> Option<usize> {
    let (mut is_reached, mut stack) = (vec![false; links.nrows()], vec![root]);
    is_reached[root] = true;
    while let Some(i) = stack.pop() {
        let next = links.row(i).0.iter().map(|&j| j as usize);
        stack.extend(next.filter(|&j| !std::mem::replace(&mut is_reached[j], true)));
    }
    is_reached.iter().position(|is_reached| !is_reached)
}
