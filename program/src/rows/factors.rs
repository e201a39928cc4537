//! A problem's points with their semidefinite blocks as factors, and without those blocks' rows.

use krylos_core::{Error, Result, counted};
use krylos_dense::packed;
use ndarray::ArcArray2;

use super::checks::{check_finite, check_length};
use super::point::RowPoint;
use super::problem::Problem;
use crate::point::factor::negated_entries;
use crate::{Point, Solution, factor_of};

/// A dense warm start loses the columns that hold less than this share of its diagonal.
const NEGLIGIBLE: f64 = 1e-6;

impl Problem<'_> {
    /// Fills in the `y` and the `slack` of a solution of this problem, where they were left out.
    ///
    /// # Errors
    /// If the semidefinite blocks do not fit in memory as dense matrices, or the solution is another problem's.
    pub fn list_rows(&self, solution: &mut Solution) -> Result<()> {
        let Solution {
            y,
            slack,
            point,
            squares,
            certificate_error,
            ..
        } = solution;
        if point.y.len() != self.program().lower.len() {
            return Err(Error::shape(
                "the solution does not have the problem's variables and rows",
            ));
        }
        let reach = f64::from(certificate_error.is_none());
        self.export(&squares.given_point(point, reach), reach, [y, slack])
    }

    /// Calls `visit` with each listed row that is in no semidefinite cone, and its stored constraint.
    fn for_each_scalar_row(&self, visit: impl FnMut(usize, usize)) {
        (self.layout).for_each_vector_row(self.program().rows(), &self.program().bounded, visit);
    }

    /// The listed rows of each semidefinite cone.
    fn matrix_rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.cones()
            .filter(|cone| cone.0 == crate::Cone::Semidefinite)
            .map(|cone| cone.1)
    }

    /// Sets `y` to the point's multipliers of the rows that are in no semidefinite cone.
    pub(crate) fn export_scalars(&self, point: &Point, y: &mut Vec<f64>) {
        y.clear();
        self.for_each_scalar_row(|_, k| y.push(point.y[k]));
    }

    /// A warm start with factors, once it has been checked.
    #[doc(hidden)]
    pub fn start_from(
        &self,
        x: &[f64],
        scalar_y: &[f64],
        factors: Vec<ArcArray2<f64>>,
    ) -> Result<RowPoint> {
        let orders = Vec::from_iter(self.matrix_rows().map(|rows| packed::order(rows.len())));
        let scalars = self.rows() - self.matrix_rows().map(|rows| rows.len()).sum::<usize>();
        check_length("x", x, self.variables(), "variable")?;
        if factors.len() != orders.len() {
            let (given, wanted) = (factors.len(), counted(orders.len(), "factor"));
            return Err(Error::shape(format_args!(
                "the semidefinite cones need {wanted}, not {given}"
            )));
        }
        for (number, (factor, order)) in (1..).zip(factors.iter().zip(orders)) {
            if factor.nrows() != order {
                let rows = factor.nrows();
                return Err(Error::shape(format_args!(
                    "factor {number} has {rows} rows, but its cone has order {order}"
                )));
            }
            if let Some(((i, k), value)) = factor.indexed_iter().find(|entry| !entry.1.is_finite())
            {
                let (i, k) = (i + 1, k + 1);
                return Err(Error::input(format_args!(
                    "factor {number} has {value} in row {i} and column {k}"
                )));
            }
        }
        check_length("scalar_y", scalar_y, scalars, "other row")?;
        check_finite("x", x).and(check_finite("scalar_y", scalar_y))?;
        Ok(RowPoint {
            basis: None,
            x: x.to_vec(),
            y: scalar_y.to_vec(),
            slack: Vec::new(),
            factors,
        })
    }

    /// The same start with every row listed.
    #[doc(hidden)]
    pub fn multiplied_out(&self, start: &RowPoint) -> Result<RowPoint> {
        self.require_room_for_rows()?;
        let (mut listed, mut scalars) = (RowPoint::zeros(self), start.y.iter().copied());
        listed.x.copy_from_slice(&start.x);
        self.for_each_scalar_row(|i, _| listed.y[i] = scalars.next().unwrap_or(0.0));
        for (rows, v) in self.matrix_rows().zip(&start.factors) {
            negated_entries(v, packed::positions(v.nrows()), &mut listed.y[rows]);
        }
        Ok(listed)
    }

    /// A start's multipliers of the stored constraints outside the semidefinite cones, and its factors of those.
    #[doc(hidden)]
    pub fn factored(&self, start: &RowPoint) -> (Vec<f64>, Vec<ArcArray2<f64>>) {
        let mut y = vec![0.0; self.program().lower.len()];
        if start.factors.is_empty() {
            self.for_each_scalar_row(|i, k| y[k] = start.y[i]);
            return (
                y,
                self.matrix_rows()
                    .map(|rows| factor_of(&start.y[rows], -1.0, NEGLIGIBLE))
                    .collect(),
            );
        }
        let mut scalars = start.y.iter().copied();
        self.for_each_scalar_row(|_, k| y[k] = scalars.next().unwrap_or(0.0));
        (y, start.factors.clone())
    }
}
