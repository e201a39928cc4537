//! The bounds on ‖A‖ and on P that keep the steps short enough.

use krylos_core::{FnOperator, LinearOperator, Operator, Result, Spectrum};
use krylos_program::Program;
use krylos_program::matrix::Csr;

use super::form::Lines;
use super::product::Product;

/// The Lanczos steps for a norm, and the margin on that estimate.
const NORM_STEPS: usize = 40;
const MARGIN: f64 = 1.05;

/// That of an operator with so many rows and columns.
pub(super) fn norm_of(a: &Product, transposed: &Product, [m, n]: [usize; 2]) -> Result<f64> {
    let normal = FnOperator::fallible(n, n, |x: &[f64], y: &mut [f64]| {
        let mut image = vec![0.0; m];
        a.apply(x, &mut image)
            .and_then(|()| transposed.apply(&image, y))
    });
    Ok(largest_eigenvalue(&Operator::new(normal.hermitian())?)?
        .map_or(1.0, |square| MARGIN * square.sqrt()))
}

fn largest_eigenvalue(matrix: &Operator<f64>) -> Result<Option<f64>> {
    Ok(Some(Spectrum::estimate(matrix, None, 1e-4, NORM_STEPS)?.max).filter(|max| *max > 0.0))
}

/// P, with a diagonal that is at least as large.
pub(super) struct Curvature<'a> {
    pub(super) p: Operator<'a, f64>,
    pub(super) majorant: Vec<f64>,
}

impl<'a> Curvature<'a> {
    /// The majorant is a multiple of the sums of the rows' moduli or, for an operator, of the identity.
    pub(super) fn new(program: &Program<'a>, variables: &Lines) -> Result<Self> {
        let (n, own, space) = (
            program.variables(),
            variables.factors.len(),
            program.space(),
        );
        let mut factors = vec![0.0; n];
        variables.iter().for_each(|(j, factor)| factors[j] = factor);
        space.sum(&mut factors);
        let sum = |(j, factor): (usize, f64)| match program.p.stored() {
            Some(p) => {
                factor
                    * p.row(j)
                        .map(|(k, value)| (value * factors[k]).abs())
                        .sum::<f64>()
            }
            None => 1.0,
        };
        let mut majorant = Vec::from_iter(variables.iter().map(sum));
        let mut spread = Csr::zeros(0, n);
        variables.iter().for_each(|entry| spread.push_row([entry]));
        let pick = spread.to_sparse()?;
        let spread = Operator::new(spread.transposed().into_sparse()?)?;
        let rows = match program.p.stored() {
            Some(p) => Operator::new(pick.product(&p.to_sparse()?)?)?,
            None => Operator::new(pick)?.product(&program.p.to_operator()?)?,
        };
        let p = match (rows.entries(), spread.entries()) {
            (Some(rows), Some(spread)) if space.ranks() == 1 => {
                Operator::new(rows.product(&spread)?)?
            }
            _ => {
                let sum = space.clone();
                let whole = move |x: &[f64], y: &mut [f64]| spread.apply(x, y).map(|()| sum.sum(y));
                rows.product(&Operator::new(FnOperator::fallible(n, own, whole))?)?
            }
        };
        if program
            .p
            .stored()
            .is_none_or(|p| p.triplets().any(|entry| entry.0 != entry.1))
        {
            let root = |sum: &f64| if *sum > 0.0 { sum.sqrt().recip() } else { 0.0 };
            let roots = Operator::from_diagonal(majorant.iter().map(root).collect());
            let relative = roots
                .product(&p)?
                .product(&roots)?
                .assumed_hermitian()
                .in_space(&space);
            let most = if program.p.stored().is_some() {
                1.0
            } else {
                f64::INFINITY
            };
            let multiple =
                largest_eigenvalue(&relative)?.map_or(0.0, |max| (MARGIN * max).min(most));
            majorant.iter_mut().for_each(|sum| *sum *= multiple);
        }
        Ok(Self { p, majorant })
    }
}
