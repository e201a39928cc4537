//! The derivatives of a solution with respect to the data.

use std::borrow::Cow;

use krylos_conic::{Derivative, Linearization, Smoothness};
use krylos_core::{Error, Result};
use krylos_program::Status;
use krylos_program::matrix::Csr;
use krylos_program::rows::{Quantity, Squares, Update, check_finite, check_length};

use super::Solver;

/// The gradient of a loss with respect to the data, from [`Solver::vjp`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gradient {
    /// With respect to q.
    pub q: Vec<f64>,
    /// With respect to each row's lower bound, or the vertex of its cone. For an equality, add `upper` to it.
    pub lower: Vec<f64>,
    /// With respect to each row's upper bound.
    pub upper: Vec<f64>,
    /// With respect to each stored entry of P, in the order of [`Update::p_values`]. It is symmetric, and empty for an operator.
    pub p: Vec<f64>,
    /// The same for A, in the order of [`Update::a_values`].
    pub a: Vec<f64>,
    /// Whether the solution is differentiable here, and if not, what is given.
    pub smoothness: Smoothness,
    /// The share of the loss's own gradient that lies along directions in which the solution is not unique, and is left out.
    pub residual: f64,
    /// The factorisations that it took: none if that of the solve would do.
    pub factorizations: usize,
}

/// The rates at which a solution changes, from [`Solver::jvp`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tangent {
    /// That of x.
    pub x: Vec<f64>,
    /// That of y.
    pub y: Vec<f64>,
    /// Whether the solution is differentiable here, and if not, what is given.
    pub smoothness: Smoothness,
    /// The share of the change in the data that no small change in x and y can follow, and is left out.
    pub residual: f64,
}

/// The derivative on the rows and variables as they were given, which may have been rotated for the solve.
struct Given<'g> {
    derivative: Derivative<'g>,
    squares: &'g Squares,
    is_upper: Vec<bool>,
}

impl Given<'_> {
    fn apply(&mut self, a: &mut [f64], b: &mut [f64]) -> Result<(Smoothness, f64)> {
        self.squares.apply(Quantity::Costs, a);
        self.squares.apply(Quantity::Rows, b);
        let quality = self.derivative.apply([a, b])?;
        self.squares.undo(Quantity::Variables, a);
        self.squares.undo(Quantity::Multipliers, b);
        Ok(quality)
    }
}

impl Solver<'_> {
    /// The vector-Jacobian product: given the gradient of a loss with respect to the latest solution's x, and to its y if the
    /// loss depends on that, the gradient with respect to the data.
    ///
    /// # Errors
    /// Unless the latest solve has found a solution, and there has been no update since.
    pub fn vjp(&mut self, dx: &[f64], dy: Option<&[f64]>) -> Result<Gradient> {
        let [x, y] = self.point()?;
        self.vjp_at([&x, &y], dx, dy)
    }

    /// [`vjp`](Self::vjp) at a solution x and y of the problem as it stands, which another solver has found.
    #[doc(hidden)]
    pub fn vjp_at(
        &mut self,
        [x, y]: [&[f64]; 2],
        dx: &[f64],
        dy: Option<&[f64]>,
    ) -> Result<Gradient> {
        let mut gradient = self.vjp_of_vectors([x, y], dx, dy)?;
        let Gradient {
            q, lower, upper, ..
        } = &gradient;
        let shifts = Vec::from_iter(lower.iter().zip(upper).map(|(lower, upper)| lower + upper));
        let listed = self.problem().listed()?;
        let on = |matrix: Option<&Csr>, products: [[&[f64]; 2]; 2], weights| {
            matrix.map_or(Vec::new(), |matrix| matrix.sample(products, weights))
        };
        (gradient.p, gradient.a) = (
            on(listed.p.stored(), [[q, x], [x, q]], [0.5, 0.5]),
            on(listed.a.stored(), [[y, q], [&shifts, x]], [1.0, -1.0]),
        );
        Ok(gradient)
    }

    /// The same, with nothing for P and A.
    #[doc(hidden)]
    pub fn vjp_of_vectors(
        &mut self,
        [x, y]: [&[f64]; 2],
        dx: &[f64],
        dy: Option<&[f64]>,
    ) -> Result<Gradient> {
        let (mut q, mut shifts) = (
            dx.to_vec(),
            dy.map_or_else(|| vec![0.0; y.len()], <[f64]>::to_vec),
        );
        check_length("dx", &q, x.len(), "variable").and(check_finite("dx", &q))?;
        check_length("dy", &shifts, y.len(), "row").and(check_finite("dy", &shifts))?;
        let mut given = self.differentiate([x, y])?;
        let (smoothness, residual) = given.apply(&mut q, &mut shifts)?;
        q.iter_mut().for_each(|q| *q = 0.0 - *q);
        let side = |is_upper: bool| {
            let rows = shifts.iter().zip(&given.is_upper);
            rows.map(|(&shift, &own)| if own == is_upper { shift } else { 0.0 })
                .collect()
        };
        Ok(Gradient {
            q,
            lower: side(false),
            upper: side(true),
            p: Vec::new(),
            a: Vec::new(),
            smoothness,
            residual,
            factorizations: given.derivative.factorizations,
        })
    }

    /// The Jacobian-vector product: the rates at which the latest solution changes, if the data change at the rates in
    /// `direction`. What that leaves out stays. An equality moves with both of its bounds, and is at a kink if they part.
    ///
    /// # Errors
    /// As for [`vjp`](Self::vjp).
    pub fn jvp(&mut self, direction: Update) -> Result<Tangent> {
        let point = self.point()?;
        let point = point.each_ref().map(Vec::as_slice);
        let listed = self.problem().listed()?;
        let [mut x, mut y, mut upper] = direction.rates(listed, point)?;
        self.problem()
            .zero_rows()
            .for_each(|row| upper[row] = y[row]);
        let is_split =
            (0..y.len()).any(|row| listed.lower[row] == listed.upper[row] && y[row] != upper[row]);
        let mut given = self.differentiate(point)?;
        x.iter_mut().for_each(|force| *force = -*force);
        let uppers = y
            .iter_mut()
            .zip(upper)
            .zip(&given.is_upper)
            .filter(|pair| *pair.1);
        uppers.for_each(|((shift, upper), _)| *shift = upper);
        let (smoothness, residual) = given.apply(&mut x, &mut y)?;
        Ok(Tangent {
            x,
            y,
            smoothness: if is_split {
                Smoothness::Kink
            } else {
                smoothness
            },
            residual,
        })
    }

    /// The latest solution's x and y.
    #[doc(hidden)]
    pub fn point(&self) -> Result<[Vec<f64>; 2]> {
        let cause = match self.solution.status {
            _ if !self.is_solved => {
                "the problem as it stands has not been solved; call `solve` first".into()
            }
            Status::Optimal | Status::ReducedAccuracy => {
                let mut solution = Cow::Borrowed(&self.solution);
                if solution.y.len() != self.problem().rows() {
                    self.problem().list_rows(solution.to_mut())?;
                }
                return Ok([solution.x.clone(), solution.y.clone()]);
            }
            status => format!("the solve ended as {status}"),
        };
        Err(Error::input(format!(
            "there is no solution to differentiate: {cause}"
        )))
    }

    fn differentiate(&mut self, [x, y]: [&[f64]; 2]) -> Result<Given<'_>> {
        let (problem, squares) = (self.problem.get(), &self.problem.squares);
        let (mut x, mut y) = (x.to_vec(), y.to_vec());
        squares.apply(Quantity::Variables, &mut x);
        squares.apply(Quantity::Multipliers, &mut y);
        let shared = self
            .workspace
            .as_mut()
            .and_then(|workspace| workspace.linearization());
        let linearization = shared.and_then(|shared| shared.downcast_mut::<Linearization>());
        let units = &self.judge.0.units(problem.program(), &self.cancellation)?;
        let derivative = (linearization.unwrap_or(&mut self.linearization)).differentiate(
            problem,
            [&x, &y],
            units,
            &self.cancellation,
        )?;
        let mut is_upper = derivative.upper_sides().to_vec();
        problem.zero_rows().for_each(|row| is_upper[row] = false);
        Ok(Given {
            derivative,
            squares,
            is_upper,
        })
    }
}
