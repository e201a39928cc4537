//! The least and the greatest value that each row can take, with its variables between their bounds.

/// A term above this counts as infinite. In a sum it would round the others away.
const FAR: f64 = 1e8;
/// The share of its terms by which a sum may be wrong.
const ROUNDING: f64 = 4e-15;

#[derive(Clone, Copy, Default)]
struct Sum {
    finite: f64,
    /// The sum of the sizes of all that has been added or taken away.
    size: f64,
    infinite: i32,
}

/// They follow each change of an entry at once, and a bound when they are told. An old bound is the wider, so until then
/// they are only less sharp.
#[derive(Default)]
pub(in crate::presolve) struct Activities {
    sums: Vec<[Sum; 2]>,
    /// Those of each variable, as the sums have them.
    pub(super) bounds: Vec<[f64; 2]>,
}

/// The least and the greatest multiple of a number between these `bounds`.
#[inline]
pub(in crate::presolve) fn scaled(bounds: [f64; 2], factor: f64) -> [f64; 2] {
    let [a, b] = bounds.map(|bound| factor * bound);
    if factor > 0.0 { [a, b] } else { [b, a] }
}

impl Activities {
    /// Those of rows without entries.
    pub(super) fn new(rows: usize, bounds: Vec<[f64; 2]>) -> Self {
        Self {
            sums: vec![Default::default(); rows],
            bounds,
        }
    }

    /// Adds up a row's `entries` afresh.
    pub(super) fn sum(&mut self, row: usize, entries: impl Iterator<Item = (usize, f64)>) {
        let mut sums = Default::default();
        entries.for_each(|(j, value)| add(&mut sums, scaled(self.bounds[j], value), 1));
        self.sums[row] = sums;
    }

    /// Adds an entry, or takes it away if `sign` is −1.
    #[inline]
    pub(super) fn add(&mut self, row: usize, (variable, value): (usize, f64), sign: i32) {
        if value != 0.0 {
            add(
                &mut self.sums[row],
                scaled(self.bounds[variable], value),
                sign,
            );
        }
    }

    /// The range of a row, `without` one of its entries. It is narrowed by what may be rounding error, so that a tie counts
    /// as implied.
    #[inline]
    pub(in crate::presolve) fn range(&self, row: usize, without: Option<(usize, f64)>) -> [f64; 2] {
        let mut sums = self.sums[row];
        if let Some((variable, value)) = without {
            add(&mut sums, scaled(self.bounds[variable], value), -1);
        }
        [(sums[0], -1.0), (sums[1], 1.0)].map(|(sum, sign)| match sum.infinite {
            0 => sum.finite - sign * ROUNDING * sum.size,
            _ => sign * f64::INFINITY,
        })
    }
}

#[inline]
fn add(sums: &mut [Sum; 2], terms: [f64; 2], sign: i32) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        if term.abs() < FAR {
            sum.finite += f64::from(sign) * term;
            sum.size += term.abs();
        } else {
            sum.infinite += sign;
        }
    }
}
