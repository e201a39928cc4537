//! A linear system as a study or the command poses it.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use krylos_formats::observer;

use super::problem::LinearFiles;
use crate::config::FilePath;
use crate::io::{self, MatrixReader};
use crate::{
    Build, Cancellation, LinearOperator, NamedScalar, Operator, OperatorConfig, Progress, Report,
    Result, Scalar, SolverConfig, memory,
};

/// A row's sum is zero if it is below this many ε of its terms. A larger bound allows for more
/// rounding in the matrix's assembly, and misses a smaller shift.
const ZERO_SUM_TOLERANCE: f64 = 64.0;

/// A·1, the right-hand side of a problem that is given none. If it is all rounding error it is zero,
/// with a warning. Collective.
pub fn default_rhs<T: Scalar>(operator: &Operator<T>) -> Result<Vec<T>> {
    let (space, rows, columns) = (operator.space(), operator.nrows(), operator.ncols());
    let bytes = rows.saturating_add(columns).saturating_mul(size_of::<T>());
    let what = format_args!("a product with a {rows}×{columns} operator");
    space.agree(memory::ensure_memory(bytes as u64, what))?;
    let mut sums = vec![T::ZERO; rows];
    operator.apply(&vec![T::ONE; columns], &mut sums)?;
    let sizes = operator.row_sizes().unwrap_or_default();
    let is_significant = |(row, sum): (usize, &T)| {
        let noise = sizes
            .get(row)
            .map_or(0.0, |size| ZERO_SUM_TOLERANCE * T::EPSILON * size);
        !(sum.modulus() <= noise && noise.is_finite())
    };
    if space.max(sums.iter().enumerate().any(is_significant).into()) == 0.0 {
        sums.fill(T::ZERO);
        observer::current().warn(
            "No right-hand side was given, and b = A·1 is zero, since every row sums to zero; so \
             x = 0 says nothing about the solver. Give a right-hand side."
                .into(),
        );
    }
    Ok(sums)
}

/// For a matrix file that comes without a right-hand side, warns if it holds one.
pub fn warn_of_unused_vectors(file: &MatrixReader, path: &Path) {
    if file.has_vectors() {
        observer::current().warn(format!(
            "{}: the right-hand side in this file is not used, and b = A·1; to use it, name the \
             file as the right-hand side too.",
            path.display()
        ));
    }
}

/// `operator` with the side data in these files.
pub(super) fn with_mesh<T: Scalar>(
    operator: Operator<'static, T>,
    coordinates: Option<&FilePath>,
    gradient: Option<&FilePath>,
) -> Result<Operator<'static, T>> {
    let Some(path) = coordinates else {
        return Ok(operator);
    };
    let file = MatrixReader::open_as(path, krylos_formats::Role::Vectors)?;
    let (nodes, values) = (file.shape().0, file.read_columns::<f64>()?);
    let axes = Vec::from_iter(values.chunks(nodes.max(1)));
    match gradient {
        Some(gradient) => operator.with_gradient(io::read_matrix::<f64>(gradient)?, &axes),
        None => operator.with_coordinates(&axes),
    }
}

pub(super) struct LinearSystem<T> {
    operator: Operator<'static, T>,
    rhs: Vec<T>,
}

impl<T: NamedScalar> LinearSystem<T> {
    /// Without a right-hand side, b = A·1.
    pub(super) fn new(matrix: &OperatorConfig, files: &LinearFiles) -> Result<Self> {
        let given = files.rhs.as_ref().map(io::read_vector).transpose()?;
        let operator = match matrix.path().filter(|_| given.is_none()) {
            Some(path) => {
                let file = MatrixReader::open(&path)?;
                warn_of_unused_vectors(&file, &path);
                Operator::new(file.read_matrix::<T>()?)?
            }
            None => matrix.build()?,
        };
        let operator = with_mesh(
            operator,
            files.coordinates.as_ref(),
            files.gradient.as_ref(),
        )?;
        let rhs = given.map_or_else(|| default_rhs(&operator), Ok)?;
        Ok(Self { operator, rhs })
    }

    /// The config's time limit is for the set-up and the solve together.
    pub(super) fn solve(
        &self,
        config: &SolverConfig,
        cancellation: &Cancellation,
        monitor: &mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send),
    ) -> Result<Report> {
        let (mut x, began) = (vec![T::ZERO; self.operator.ncols()], Instant::now());
        let token = cancellation.clone().time_limit(config.time_limit);
        match config.setup(self.operator.clone().with_cancellation(&token)) {
            Ok(mut solver) => solver.solve_monitored(&self.rhs, &mut x, monitor),
            Err(error) => {
                let seconds = began.elapsed().as_secs_f64();
                Report::without_setup(&error, &token, &self.operator, [&self.rhs, &x], seconds)
            }
        }
    }
}
