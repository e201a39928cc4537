//! From the arguments of `krylos solve` to this process's part of a system.

use std::path::Path;

use krylos::{Error, LinearOperator, NamedScalar, Operator, OperatorConfig, Result, memory, study};
use krylos_formats::{Role, is_same_file};

use crate::krylov::Flags;
use crate::matrix::Matrix;
use crate::mesh;
use crate::processes::Processes;
use crate::vectors::Vectors;

/// The inputs with only their shapes and scalars known, so that the scalar is chosen before any is
/// loaded.
pub(super) struct Sources<'a> {
    name: &'a Path,
    matrix: Matrix<'a>,
    rhs: Option<Vectors<'a>>,
    first_guess: Option<Vectors<'a>>,
    coordinates: Option<Vectors<'a>>,
    gradient: Option<&'a Path>,
}

/// This process's part of the system. The vectors have `count` columns, one after another.
pub(super) struct System<T> {
    pub(super) operator: Operator<'static, T>,
    /// The shape of the whole matrix.
    pub(super) shape: (usize, usize),
    pub(super) count: usize,
    pub(super) rhs: Vec<T>,
    pub(super) first_guess: Vec<T>,
}

impl<'a> Sources<'a> {
    pub(super) fn open(
        name: &'a Path,
        matrix: &'a OperatorConfig,
        [rhs, coordinates, gradient]: [Option<&'a Path>; 3],
        flags: &'a Flags,
    ) -> Result<Self> {
        let (path, matrix) = (matrix.path(), Matrix::open(matrix)?);
        if let (Matrix::File(file), Some(path), None) = (&matrix, path, rhs) {
            study::warn_of_unused_vectors(file, &path);
        }
        let open = |path: Option<&'a Path>| {
            path.map(|path| Vectors::open(path, Role::Vectors))
                .transpose()
        };
        let vectors = open(rhs)?;
        if let (Matrix::File(file), Some(vectors)) = (&matrix, &vectors)
            && is_same_file(name, vectors.path)
            && !file.has_vectors()
            && vectors.file.shape() == file.shape()
            && file.shape().1 > 1
        {
            let cause =
                "the file holds a matrix, but no right-hand side; name another file for that";
            return Err(Error::input(cause).at(name.display()));
        }
        Ok(Self {
            name,
            matrix,
            rhs: vectors,
            first_guess: flags.open_first_guess()?,
            coordinates: open(coordinates)?,
            gradient,
        })
    }

    pub(super) fn is_complex(&self) -> bool {
        let mut vectors = self.rhs.iter().chain(&self.first_guess);
        self.matrix.is_complex() || vectors.any(|vectors| vectors.file.is_complex())
    }

    pub(super) fn load<T: NamedScalar>(self, processes: &Processes) -> Result<System<T>> {
        let nodes = self.coordinates.as_ref().map(|given| given.file.shape().0);
        let mut operator = self.matrix.load(self.name, nodes, processes)?;
        let space = processes.space();
        let (own_rows, rows) = space.locate(operator.nrows());
        let (own_columns, columns) = space.locate(operator.ncols());
        let reason = format!("{} is {rows}×{columns}", self.name.display());

        if let Some(coordinates) = self.coordinates {
            let placed = mesh::attach(operator, coordinates, self.gradient, own_rows.clone(), rows);
            operator = space.agree(placed)?;
        }
        let (rhs, count) = match self.rhs {
            Some(file) => space.agree(file.read(rows, own_rows, None, &reason))?,
            None => (study::default_rhs(&operator)?, 1),
        };
        let first_guess = space.agree(match self.first_guess {
            Some(file) => {
                (file.read(columns, own_columns, Some(count), &reason)).map(|read| read.0)
            }
            None => zeros(own_columns.len(), count),
        })?;
        Ok(System {
            operator,
            shape: (rows, columns),
            count,
            rhs,
            first_guess,
        })
    }
}

fn zeros<T: NamedScalar>(length: usize, count: usize) -> Result<Vec<T>> {
    let elements = length.saturating_mul(count);
    let bytes = elements.saturating_mul(size_of::<T>()) as u64;
    memory::ensure_memory(bytes, format_args!("a solution with {count} columns"))?;
    Ok(vec![T::ZERO; elements])
}
