//! The units of the steps: rounds of Ruiz's (2001) equilibration, and then Pock and Chambolle's (2011), after which ‖A‖ ≤ 1.
//!
//! A high power stands in for Ruiz's maximum, so that ranks need only sums.

use std::ops::Range;

use krylos_core::Space;
use krylos_program::matrix::{Csr, max_norm};

const ROUNDS: usize = 6;

/// Scales `a`, and gives the factors on its rows and on its columns. The rows of each of the `cones` share one.
pub(super) fn equilibrate(a: &mut Csr, cones: &[Range<usize>], space: &Space) -> [Vec<f64>; 2] {
    let mut totals = [a.rows(), a.columns].map(|count| vec![1.0; count]);
    let mut factors = totals.clone();
    for round in 0..=ROUNDS {
        let [rows, columns] = &mut factors;
        match round < ROUNDS {
            true => sum_powers(a, |value| (value * value).powi(4), [rows, columns]),
            false => sum_powers(a, f64::abs, [rows, columns]),
        }
        space.sum(rows);
        for own in cones {
            let largest = max_norm(&rows[own.clone()]);
            rows[own.clone()].fill(largest);
        }
        for (factor, total) in factors
            .iter_mut()
            .flatten()
            .zip(totals.iter_mut().flatten())
        {
            let norm = if round < ROUNDS {
                factor.sqrt().sqrt().sqrt()
            } else {
                *factor
            };
            *factor = if norm.is_normal() {
                norm.sqrt().recip()
            } else {
                1.0
            };
            *total *= *factor;
        }
        a.scale(&factors[0], &factors[1]);
    }
    totals
}

fn sum_powers(a: &Csr, power: impl Fn(f64) -> f64, [rows, columns]: [&mut Vec<f64>; 2]) {
    columns.fill(0.0);
    for (sum, row) in rows.iter_mut().zip(a.rows_from(0)) {
        *sum = row.fold(0.0, |sum, (j, value)| {
            columns[j] += power(value);
            sum + power(value)
        });
    }
}
