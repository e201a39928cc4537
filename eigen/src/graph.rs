//! The Laplacian of a graph, and its Fiedler vector.

use krylos_core::{Error, LinearOperator, Operator, Result, SparseMatrix};

use crate::{EigenConfig, Problem, Report};

/// How far from 0 or 1 a row may sum, beside the sum of its moduli. Files often keep only six digits.
pub(crate) const SUM_TOLERANCE: f64 = 1e-5;

impl EigenConfig {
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

pub(crate) fn require_converged(report: &Report) -> Result<()> {
    match report.converged() {
        true => Ok(()),
        false => Err(Error::numerical(format_args!(
            "the search ended as {report}"
        ))),
    }
}

/// How far each row is from adding up to `sum`, beside the sum of its moduli.
pub(crate) fn misfits(matrix: &SparseMatrix<f64>, sum: f64) -> impl Iterator<Item = f64> {
    (0..matrix.nrows()).map(move |i| {
        let entries = matrix.row(i).1.iter();
        let size: f64 = entries.clone().map(|entry| entry.abs()).sum();
        (entries.sum::<f64>() - sum).abs() / size.max(f64::MIN_POSITIVE)
    })
}

/// The matrix whose rows sum to zero, and which has minus the links' moduli off its diagonal. They must have one sign.
pub(crate) fn laplacian(links: &SparseMatrix<f64>, noun: &str) -> Result<SparseMatrix<f64>> {
    let edges = links
        .triplets()
        .filter(|&(i, j, weight)| i != j && weight != 0.0);
    let negative = edges.clone().find(|edge| edge.2 < 0.0);
    if let Some((i, j, weight)) = negative.filter(|_| {
        edges.clone().any(|edge| edge.2 > 0.0)
            || misfits(links, 0.0).any(|misfit| misfit > SUM_TOLERANCE)
    }) {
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
