//! A linear program as the simplex method takes it: minimise c'v, with Ax − r = 0 and v = (r, x) between bounds.
//!
//! So there is an *unknown* for each row, its *slack*, and then one for each variable. [`ShortRows`] have none.

use krylos_core::{Error, Result};
use krylos_factor::scaling::Scaling;
use krylos_program::matrix::Csr;
use krylos_program::{Program, Units};

use crate::short_rows::ShortRows;

/// The violation that is allowed, both in these units and in the given ones.
pub(crate) const TOLERANCE: f64 = 1e-10;
/// In these units it is never less than this, which rounding would exceed.
const LEAST_TOLERANCE: f64 = 1e-15;
const FAR: f64 = 1e9;

pub(crate) struct Form {
    pub(crate) short_rows: ShortRows,
    /// [−I A] by its rows, and by its columns.
    pub(crate) rows: Csr,
    pub(crate) columns: Csr,
    pub(crate) bounds: Vec<[f64; 2]>,
    pub(crate) costs: Vec<f64>,
    /// That of each unknown and of the objective, a power of two. The largest entry of each line is then about 1,
    /// and so are the median bound and the median cost.
    pub(crate) units: Vec<f64>,
    pub(crate) objective_unit: f64,
}

fn power_of_two(size: f64) -> f64 {
    // Rounds the exponent up from a mantissa of 1.5.
    f64::from_bits((size.to_bits() + (1 << 51)) & (0x7ff << 52))
}

fn median(sizes: impl Iterator<Item = f64>) -> f64 {
    let mut sizes = Vec::from_iter(sizes.map(f64::abs).filter(|size| size.is_normal()));
    match sizes.len() {
        0 => 1.0,
        count => power_of_two(*sizes.select_nth_unstable_by(count / 2, f64::total_cmp).1),
    }
}

impl Form {
    /// The scaling starts from these `units`, or else from the given ones.
    pub(crate) fn new(program: &Program, units: Option<&Units>) -> Result<Self> {
        let a = (program.a.stored())
            .ok_or_else(|| Error::unsupported("a basis needs the entries of A"))?;
        program.require_room(6, 40, "a basis")?;
        let short_rows = ShortRows::of(program);
        let (m, count) = (short_rows.kept.len(), short_rows.kept.len() + a.columns);
        let mut units =
            short_rows.gather(a.columns, |k| units.map_or(1.0, |own| own.of_constraint(k)));
        let mut rows = Csr::zeros(0, count);
        rows.reserve(m, m + a.values.len());
        for (i, &row) in short_rows.kept.iter().enumerate() {
            let entries = a.row(row).filter(|entry| entry.1 != 0.0);
            rows.push_row(
                [(i, -1.0)]
                    .into_iter()
                    .chain(entries.map(|(j, value)| (m + j, value))),
            );
        }
        let entries = rows.triplets().filter(|entry| entry.1 >= m);
        let scaling = Scaling::equilibrating(
            m.max(a.columns),
            entries.map(|(i, k, value)| (i, k - m, value * units[k] / units[i])),
        );
        let factors =
            (scaling.rows[..m].iter().map(|factor| factor.recip())).chain(scaling.columns);
        (units.iter_mut().zip(factors))
            .for_each(|(unit, factor)| *unit = power_of_two(*unit * factor));
        rows.scale(
            &Vec::from_iter(units[..m].iter().map(|unit| unit.recip())),
            &units,
        );
        let mut form = Self {
            short_rows,
            columns: rows.transposed(),
            rows,
            bounds: Vec::new(),
            costs: Vec::new(),
            units,
            objective_unit: 1.0,
        };
        form.set_vectors(program);
        Ok(form)
    }

    /// Takes the bounds and the costs of a program with the same A.
    pub(crate) fn set_vectors(&mut self, program: &Program) {
        self.bounds = self.short_rows.bounds(program);
        // A bound such as 1e15 is often written to mean none, so it counts for nothing.
        let length = median(self.bounds.iter().zip(&self.units).map(|(bounds, unit)| {
            let [lower, upper] = bounds.map(|bound| {
                if bound == 0.0 {
                    f64::INFINITY
                } else {
                    bound.abs()
                }
            });
            Some(lower.min(upper))
                .filter(|&size| size < FAR)
                .map_or(0.0, |size| size / unit)
        }));
        for (bounds, unit) in self.bounds.iter_mut().zip(&mut self.units) {
            *unit *= length;
            *bounds = bounds.map(|bound| bound / *unit);
        }
        let m = self.rows.rows();
        let costs = program
            .q
            .iter()
            .zip(&self.units[m..])
            .map(|(cost, unit)| cost * unit);
        self.objective_unit = median(costs.clone());
        self.costs = Vec::from_iter(
            std::iter::repeat_n(0.0, m).chain(costs.map(|cost| cost / self.objective_unit)),
        );
    }

    /// By how much each unknown's value, and its reduced cost, may be on the wrong side.
    pub(crate) fn tolerances(&self) -> [Vec<f64>; 2] {
        let (mut values, mut costs): (Vec<_>, Vec<_>) = (self.units.iter())
            .map(|unit| {
                (
                    TOLERANCE / unit.max(1.0),
                    TOLERANCE * (unit / self.objective_unit).min(1.0),
                )
            })
            .unzip();
        // An error in a variable is one in its rows too, and an error in a price is one in its row's reduced costs.
        for (i, k, entry) in self.rows.triplets() {
            values[k] = values[k].min(values[i] / entry.abs());
            costs[i] = costs[i].min(costs[k] / entry.abs());
        }
        (values.iter_mut().chain(&mut costs))
            .for_each(|tolerance| *tolerance = tolerance.max(LEAST_TOLERANCE));
        [values, costs]
    }
}
