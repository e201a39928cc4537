//! What is known about an operator beyond its products, for the preconditioners that can use it.

use std::any::Any;
use std::sync::Arc;

use super::{NearNullSpace, Operator};
use crate::{Error, LinearOperator, Result, Scalar, SparseMatrix};

type Datum = Arc<dyn Any + Send + Sync>;

/// Values of any types. Of two of one type, the earlier counts.
#[derive(Clone, Default)]
pub(super) struct SideData(Option<Arc<[Datum]>>);

impl SideData {
    fn iter(&self) -> impl Iterator<Item = &Datum> {
        self.0.iter().flat_map(|all| all.iter())
    }

    /// These, and the values of `others` whose types are missing here.
    pub(super) fn or(&self, others: &Self) -> Self {
        let is_new = |other: &&Datum| {
            !self
                .iter()
                .any(|own| (**own).type_id() == (***other).type_id())
        };
        match others.0 {
            Some(_) => Self(Some(
                self.iter()
                    .chain(others.iter().filter(is_new))
                    .cloned()
                    .collect(),
            )),
            None => self.clone(),
        }
    }
}

/// The coordinates of a mesh's nodes: side data from [`Operator::with_coordinates`] and
/// [`Operator::with_gradient`].
#[derive(Clone, Debug)]
pub struct Coordinates(Vec<Vec<f64>>);

impl Coordinates {
    /// For each of 1 to 3 axes, the nodes' coordinates along it.
    pub fn axes(&self) -> &[Vec<f64>] {
        &self.0
    }

    fn new(axes: &[&[f64]]) -> Self {
        Self(axes.iter().map(|axis| axis.to_vec()).collect())
    }
}

/// The discrete gradient of edge elements: side data from [`Operator::with_gradient`].
#[derive(Clone, Debug)]
pub struct Gradient(SparseMatrix<f64>);

impl Gradient {
    /// It has a row for each edge and a column for each node.
    pub fn matrix(&self) -> &SparseMatrix<f64> {
        &self.0
    }
}

/// Side data of a factorisation of a Hermitian matrix, from which eigensolvers count eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inertia {
    /// The number of negative eigenvalues of the matrix that was factored. None is zero.
    pub negative: usize,
}

impl<T: Scalar> Operator<'_, T> {
    /// This operator with `value` attached, in place of any other of its type. A preconditioner reads it with
    /// [`side_data`](Self::side_data), and [`Solver::update`](crate::Solver::update) carries it over.
    #[must_use]
    pub fn with_side_data<D: Any + Send + Sync>(mut self, value: D) -> Self {
        self.side_data = SideData(Some(Arc::new([Arc::new(value) as Datum]))).or(&self.side_data);
        self
    }

    /// The attached value of this type, if there is one.
    pub fn side_data<D: Any>(&self) -> Option<&D> {
        self.side_data.iter().find_map(|value| value.downcast_ref())
    }

    /// This operator, with the vectors from which `multigrid` makes its coarse levels.
    ///
    /// # Errors
    /// If their length is not the number of this rank's rows.
    pub fn with_near_null_space(self, vectors: NearNullSpace) -> Result<Self> {
        let length = vectors.vectors()[0].len();
        if length != self.rows {
            return Err(Error::shape(format_args!(
                "the near-null vectors have length {length}, but the operator has {} rows",
                self.rows
            )));
        }
        Ok(self.with_side_data(vectors))
    }

    /// What [`with_near_null_space`](Self::with_near_null_space) was given.
    pub fn near_null_space(&self) -> Option<&NearNullSpace> {
        self.side_data()
    }

    /// This operator, with the [`Coordinates`] of its nodes along each axis, and with the
    /// [rigid-body modes](NearNullSpace::from_coordinates) that follow from them.
    pub fn with_coordinates(self, axes: &[&[f64]]) -> Result<Self> {
        let modes = NearNullSpace::from_coordinates(self.rows, axes)?;
        Ok(self
            .with_side_data(modes)
            .with_side_data(Coordinates::new(axes)))
    }

    /// This operator on edge elements, with their discrete [`Gradient`] and the [`Coordinates`] of its nodes.
    ///
    /// # Errors
    /// Unless the gradient has a row for each unknown, with opposite entries at the two ends of its edge, and a
    /// column for each node.
    pub fn with_gradient(
        self,
        gradient: impl LinearOperator<f64>,
        axes: &[&[f64]],
    ) -> Result<Self> {
        let (edges, nodes) = (gradient.nrows(), gradient.ncols());
        let given = NearNullSpace::count_nodes(axes)?;
        if (edges, nodes) != (self.rows, given) {
            return Err(Error::shape(format_args!(
                "the gradient is {edges}×{nodes}, but needs a row for each of the {} unknowns and a column for \
                 each of the {given} nodes that have coordinates",
                self.rows
            )));
        }
        let matrix = (Operator::new(gradient)?.entries()).ok_or_else(|| {
            Error::unsupported("the gradient must be a matrix with stored entries")
        })?;
        let is_edge = |i: usize| {
            let mut ends = matrix.row(i).1.iter().filter(|&&entry| entry != 0.0);
            match [ends.next(), ends.next(), ends.next()] {
                [Some(from), Some(to), None] => (from + to).abs() <= 1e-6 * from.abs(),
                _ => false,
            }
        };
        if let Some(row) = (0..edges).find(|&i| !is_edge(i)) {
            return Err(Error::input(format_args!(
                "row {} of the gradient is no edge: it needs two opposite entries, such as −1 and 1. Keep the \
                 columns of the boundary's nodes, and use elements of the lowest order",
                row + 1
            )));
        }
        Ok(self
            .with_side_data(Gradient(matrix))
            .with_side_data(Coordinates::new(axes)))
    }
}
