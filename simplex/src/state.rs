//! A basis, with its values and its reduced costs.

use krylos_core::{Cancellation, Result};
use krylos_dense::simd::vectorised;
use krylos_program::BasisStatus::{self, Basic, Free, Lower, Upper};
use krylos_program::matrix::Csr;
use krylos_program::{Point, Program, Units};

use crate::form::Form;
use crate::lu::{Lu, Sparse};

/// A column with no pivot of this size depends on the others.
const SINGULAR: f64 = 1e-11;
/// An entry of the tableau below this is rounding error.
const NEGLIGIBLE: f64 = 1e-13;

/// A linear program with a basis.
pub struct Simplex {
    pub(crate) form: Form,
    pub(crate) lu: Lu,
    pub(crate) statuses: Vec<BasisStatus>,
    pub(crate) values: Vec<f64>,
    pub(crate) reduced_costs: Vec<f64>,
    /// Those of the form, but shifted while steps are taken.
    pub(crate) bounds: Vec<[f64; 2]>,
    pub(crate) costs: Vec<f64>,
    /// Those of the values, and of the reduced costs.
    pub(crate) tolerances: [Vec<f64>; 2],
    /// The rounding error in each of those, below which no tolerance goes.
    pub(crate) noise: [f64; 2],
    /// The latest row of B⁻¹, the nonbasic part of that row of the tableau, and the latest column of the tableau.
    pub(crate) inverse_row: Sparse,
    pub(crate) row: Sparse,
    pub(crate) column: Sparse,
    /// Zero between uses.
    pub(crate) scratch: Vec<f64>,
    pub(crate) random: fastrand::Rng,
    pub(crate) cancellation: Cancellation,
    pub(crate) pivots: usize,
}

impl Simplex {
    /// It has no basis yet. Its scaling starts from these `units`, or else from the given ones. Cones and P are not read.
    ///
    /// # Errors
    /// If A is an operator, or memory is short.
    pub fn new(
        program: &Program,
        units: Option<&Units>,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let form = Form::new(program, units)?;
        let count = form.units.len();
        Ok(Self {
            lu: Lu::default(),
            statuses: vec![Free; count],
            values: vec![0.0; count],
            reduced_costs: vec![0.0; count],
            bounds: form.bounds.clone(),
            costs: form.costs.clone(),
            tolerances: form.tolerances(),
            noise: [0.0; 2],
            inverse_row: Vec::new(),
            row: Vec::new(),
            column: Vec::new(),
            scratch: vec![0.0; count],
            random: fastrand::Rng::with_seed(0),
            cancellation: cancellation.clone(),
            pivots: 0,
            form,
        })
    }

    /// Takes the bounds and the costs of a program with the same A, and a new token. The basis stays.
    pub fn update(&mut self, program: &Program, cancellation: &Cancellation) {
        self.form.set_vectors(program);
        (self.tolerances, self.cancellation) = (self.form.tolerances(), cancellation.clone());
    }

    /// The exchanges since this was last called.
    pub fn take_pivots(&mut self) -> usize {
        std::mem::take(&mut self.pivots)
    }

    /// The status of each constraint. That of an equality tells the sign of its multiplier.
    pub fn basis(&self) -> Vec<BasisStatus> {
        self.form.short_rows.give_basis(&self.signed_statuses())
    }

    fn signed_statuses(&self) -> Vec<BasisStatus> {
        let status = |k: usize| match self.statuses[k] {
            Lower | Upper if self.is_fixed(k) => {
                BasisStatus::at(usize::from(self.reduced_costs[k] < 0.0))
            }
            status => status,
        };
        (0..self.statuses.len()).map(status).collect()
    }

    /// The basic solution, with its basis.
    pub fn point(&self) -> Point {
        let basis = self.signed_statuses();
        // What rounding has left beside a bound, or on the wrong side of zero, is cleared.
        let values = Vec::from_iter(self.values.iter().enumerate().map(|(k, &value)| {
            let ([lower, upper], margin) = (self.bounds[k], 1e-3 * self.tolerances[0][k]);
            let is_near = |bound: &f64| (value - bound).abs() <= margin;
            [lower, upper, 0.0]
                .into_iter()
                .find(is_near)
                .unwrap_or(value)
                .max(lower)
                .min(upper)
        }));
        let costs =
            Vec::from_iter(basis.iter().zip(&self.reduced_costs).map(
                |(status, cost)| match status {
                    Lower => cost.max(0.0),
                    Upper => cost.min(0.0),
                    Basic | Free => 0.0,
                },
            ));
        let mut point = self.unscaled(&values, &costs);
        point.basis = Some(self.form.short_rows.give_basis(&basis));
        point
    }

    pub(crate) fn unscaled(&self, values: &[f64], reduced_costs: &[f64]) -> Point {
        let (form, mut point) = (&self.form, Point::default());
        let values = values.iter().zip(&form.units).skip(form.rows.rows());
        point.x = values.map(|(value, unit)| value * unit + 0.0).collect();
        let costs = reduced_costs.iter().zip(&form.units);
        let y = costs.map(|(cost, unit)| 0.0 - cost * (form.objective_unit / unit));
        point.y = form.short_rows.give_multipliers(&Vec::from_iter(y));
        point
    }

    #[inline]
    pub(crate) fn is_fixed(&self, k: usize) -> bool {
        self.bounds[k][0] == self.bounds[k][1]
    }

    /// That of an unknown's value if `kind` is 0, and of its reduced cost if it is 1.
    #[inline]
    pub(crate) fn tolerance(&self, kind: usize, k: usize) -> f64 {
        let (own, noise) = (self.tolerances[kind][k], self.noise[kind]);
        if own > noise { own } else { noise }
    }

    /// Makes an unknown nonbasic at the bound on this `side`, or else at its other one, or else at zero.
    pub(crate) fn rest(&mut self, k: usize, side: usize) {
        let side = [side, 1 - side]
            .into_iter()
            .find(|&side| self.bounds[k][side].is_finite());
        (self.statuses[k], self.values[k]) = side.map_or((Free, 0.0), |side| {
            (BasisStatus::at(side), self.bounds[k][side])
        });
    }

    #[inline]
    pub(crate) fn nearer_side(&self, k: usize) -> usize {
        usize::from(self.bounds[k][1] - self.values[k] < self.values[k] - self.bounds[k][0])
    }

    /// Makes a basis from these `candidates`, which must include all that are basic now. Those that are left out become nonbasic
    /// where they are.
    pub(crate) fn factor_among(&mut self, candidates: &[u32], least: f64) -> Result<()> {
        self.lu
            .factor(&self.form.columns, candidates, least, &self.cancellation)?;
        candidates
            .iter()
            .for_each(|&k| self.statuses[k as usize] = Free);
        self.lu.basics().for_each(|k| self.statuses[k] = Basic);
        Ok(())
    }

    /// Factors the basis. If it is singular, slacks take the place of some columns.
    pub(crate) fn factor(&mut self) -> Result<()> {
        let basics = (0..)
            .zip(&self.statuses)
            .filter(|own| *own.1 == Basic)
            .map(|own| own.0);
        self.factor_among(&Vec::from_iter(basics), SINGULAR)
    }

    /// Swaps the statuses of two unknowns. Says whether the factors were updated; if not, they have been made anew.
    pub(crate) fn exchange(
        &mut self,
        [leaving, entering]: [usize; 2],
        side: usize,
        pivot: f64,
    ) -> Result<bool> {
        self.statuses[entering] = Basic;
        self.rest(leaving, side);
        self.pivots += 1;
        let is_updated = self
            .lu
            .replace(&self.form.columns, [leaving, entering], pivot);
        if !is_updated {
            self.factor()?;
        }
        Ok(is_updated)
    }

    /// Puts the nonbasic unknowns at their bounds, and solves for the others.
    pub(crate) fn compute_values(&mut self) {
        for k in 0..self.values.len() {
            match self.statuses[k] {
                Basic => self.values[k] = 0.0,
                Free => self.rest(k, self.nearer_side(k)),
                status => self.rest(k, usize::from(status == Upper)),
            }
        }
        (0..2).for_each(|_| self.refine_values());
    }

    pub(crate) fn refine_values(&mut self) {
        let mut residual = vec![0.0; self.form.rows.rows()];
        subtract_exactly(&self.form.rows, &self.values, &mut residual);
        let residual = residual
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1 != 0.0);
        self.lu.solve(residual, true, &mut self.column);
        self.column
            .iter()
            .for_each(|&(k, change)| self.values[k as usize] += change);
    }

    pub(crate) fn compute_reduced_costs(&mut self) {
        self.reduced_costs.copy_from_slice(&self.costs);
        let costs = Vec::from_iter(
            self.lu
                .basics()
                .map(|k| (k, self.costs[k]))
                .filter(|own| own.1 != 0.0),
        );
        self.lu
            .solve_transposed(costs.into_iter(), &mut self.inverse_row);
        (self.inverse_row.iter()).for_each(|&(row, price)| self.scratch[row as usize] = price);
        subtract_exactly(&self.form.columns, &self.scratch, &mut self.reduced_costs);
        self.scratch[..self.form.rows.rows()].fill(0.0);
        self.clear_basic_costs(None);
        self.lu.basics().for_each(|k| self.reduced_costs[k] = 0.0);
    }

    /// Takes the combination of rows from the reduced costs that leaves none on the basis, but for the unknown that is `spared`.
    pub(crate) fn clear_basic_costs(&mut self, spared: Option<usize>) {
        let costs = self.lu.basics().map(|k| (k, self.reduced_costs[k]));
        let costs = Vec::from_iter(costs.filter(|own| own.1 != 0.0 && Some(own.0) != spared));
        self.lu
            .solve_transposed(costs.into_iter(), &mut self.inverse_row);
        for &(row, price) in &self.inverse_row {
            (self.form.rows.row(row as usize))
                .for_each(|(k, value)| self.reduced_costs[k] -= price * value);
        }
    }

    /// Computes `inverse_row` and `row` for a basic unknown.
    pub(crate) fn compute_row(&mut self, basic: usize) {
        self.lu.row(basic, &mut self.inverse_row);
        let (rows, sums) = (&self.form.rows, &mut self.scratch);
        let length: usize = self
            .inverse_row
            .iter()
            .map(|entry| rows.span(entry.0 as usize).len())
            .sum();
        for &(row, factor) in &self.inverse_row {
            rows.row(row as usize)
                .for_each(|(k, value)| sums[k] += factor * value);
        }
        self.row.clear();
        let count = sums.len();
        let mut gather = |k: usize| {
            let sum = std::mem::take(&mut sums[k]);
            if sum.abs() > NEGLIGIBLE && self.statuses[k] != Basic {
                self.row.push((k as u32, sum));
            }
        };
        match 2 * length > count {
            true => (0..count).for_each(gather),
            false => (self.inverse_row.iter())
                .for_each(|entry| rows.row(entry.0 as usize).for_each(|(k, _)| gather(k))),
        }
        self.lu.effort += (3 * length + 6 * self.row.len()) as f64;
    }

    /// Takes `step` times the latest `row` from the reduced costs.
    pub(crate) fn step_costs(&mut self, basic: usize, step: f64) {
        if step != 0.0 {
            (self.row.iter())
                .for_each(|&(k, entry)| self.reduced_costs[k as usize] -= step * entry);
            self.reduced_costs[basic] -= step;
        }
    }

    /// Adds `step` to the unknown of the latest `column`, which the basic ones follow.
    pub(crate) fn step_values(&mut self, nonbasic: usize, step: f64) {
        if step != 0.0 {
            (self.column.iter()).for_each(|&(k, entry)| self.values[k as usize] -= step * entry);
            self.values[nonbasic] += step;
        }
    }
}

/// An entry of a vector.
pub(crate) fn entry_of(vector: &Sparse, k: usize) -> f64 {
    vector
        .iter()
        .find(|entry| entry.0 as usize == k)
        .map_or(0.0, |entry| entry.1)
}

pub(crate) fn squared_norm(vector: &Sparse) -> f64 {
    vector.iter().map(|entry| entry.1 * entry.1).sum()
}

/// y ← y − Av, as if in twice the precision (Ogita, Rump and Oishi, 2005). Refinement then leaves no noise on what is zero.
fn subtract_exactly(a: &Csr, v: &[f64], y: &mut [f64]) {
    vectorised!(for (y, row) in y.iter_mut().zip(a.rows_from(0)) {
        let mut error = 0.0;
        for (k, entry) in row {
            let product = -entry * v[k];
            let sum = *y + product;
            let added = sum - *y;
            error += (-entry).mul_add(v[k], -product) + ((*y - (sum - added)) + (product - added));
            *y = sum;
        }
        *y += error;
    })
}
