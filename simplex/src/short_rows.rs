//! Rows of one entry, which the simplex method takes as bounds on their variables. Modelling languages state most bounds so.

use krylos_program::BasisStatus::{self, Basic};
use krylos_program::Program;

#[derive(Clone, Copy)]
struct ShortRow {
    row: usize,
    variable: usize,
    value: f64,
}

impl ShortRow {
    /// The side of the row for one of the variable, or the other way.
    fn side(self, side: usize) -> usize {
        side ^ usize::from(self.value < 0.0)
    }
}

pub(crate) struct ShortRows {
    /// The other rows.
    pub(crate) kept: Vec<usize>,
    short: Vec<ShortRow>,
    /// For each variable, the places in `short` of the rows that give its bounds.
    sources: Vec<[Option<u32>; 2]>,
}

impl ShortRows {
    pub(crate) fn of(program: &Program) -> Self {
        let (mut kept, mut short) = (Vec::new(), Vec::new());
        for row in 0..program.rows() {
            match program.singleton(row) {
                Some((variable, value)) => short.push(ShortRow {
                    row,
                    variable,
                    value,
                }),
                None => kept.push(row),
            }
        }
        Self {
            kept,
            short,
            sources: Vec::new(),
        }
    }

    fn rows(&self) -> usize {
        self.kept.len() + self.short.len()
    }

    /// The elements of a vector of the constraints that belong to the unknowns.
    pub(crate) fn gather<T>(&self, variables: usize, element: impl Fn(usize) -> T) -> Vec<T> {
        (self
            .kept
            .iter()
            .copied()
            .chain(self.rows()..self.rows() + variables))
        .map(element)
        .collect()
    }

    /// The reverse, with `absent` on the short rows.
    fn scatter<T: Copy>(&self, vector: &[T], absent: T) -> Vec<T> {
        let mut whole = vec![absent; self.rows()];
        self.kept
            .iter()
            .zip(vector)
            .for_each(|(&row, &element)| whole[row] = element);
        whole.extend(&vector[self.kept.len()..]);
        whole
    }

    /// Finds the tightest bounds of each unknown. They may cross.
    pub(crate) fn bounds(&mut self, program: &Program) -> Vec<[f64; 2]> {
        let mut bounds = self.gather(program.variables(), |k| {
            [program.lower[k], program.upper[k]]
        });
        self.sources = vec![[None; 2]; program.variables()];
        for (at, short) in (0..).zip(&self.short) {
            let own = &mut bounds[self.kept.len() + short.variable];
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                let bound =
                    [&program.lower, &program.upper][short.side(side)][short.row] / short.value;
                if sign * bound > sign * own[side] {
                    (own[side], self.sources[short.variable][side]) = (bound, Some(at));
                }
            }
        }
        bounds
    }

    fn source(&self, variable: usize, side: usize) -> Option<ShortRow> {
        Some(self.short[self.sources[variable][side]? as usize])
    }

    /// The unknowns' multipliers, from the constraints'.
    pub(crate) fn take_multipliers(&self, y: &[f64]) -> Vec<f64> {
        let mut own = self.gather(self.sources.len(), |k| y[k]);
        (self.short.iter())
            .for_each(|short| own[self.kept.len() + short.variable] += short.value * y[short.row]);
        own
    }

    /// The reverse.
    pub(crate) fn give_multipliers(&self, own: &[f64]) -> Vec<f64> {
        let (mut y, m) = (self.scatter(own, 0.0), self.rows());
        for j in 0..self.sources.len() {
            if let Some(short) = self.source(j, usize::from(y[m + j] > 0.0)) {
                y[short.row] = std::mem::take(&mut y[m + j]) / short.value + 0.0;
            }
        }
        y
    }

    /// The multipliers that show a variable's bounds to cross.
    pub(crate) fn crossing(&self, variable: usize) -> Vec<f64> {
        let mut y = vec![0.0; self.rows() + self.sources.len()];
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let (k, value) = self
                .source(variable, side)
                .map_or((self.rows() + variable, 1.0), |short| {
                    (short.row, short.value)
                });
            y[k] = sign / value;
        }
        y
    }

    /// The unknowns' statuses, from the constraints'.
    pub(crate) fn take_basis(&self, basis: &[BasisStatus]) -> Vec<BasisStatus> {
        let mut own = self.gather(self.sources.len(), |k| basis[k]);
        for short in &self.short {
            if let Some(side) = basis[short.row].side() {
                own[self.kept.len() + short.variable] = BasisStatus::at(short.side(side));
            }
        }
        own
    }

    /// The reverse.
    pub(crate) fn give_basis(&self, own: &[BasisStatus]) -> Vec<BasisStatus> {
        let (mut basis, m) = (self.scatter(own, Basic), self.rows());
        for j in 0..self.sources.len() {
            if let Some(side) = basis[m + j].side()
                && let Some(short) = self.source(j, side)
            {
                (basis[m + j], basis[short.row]) = (Basic, BasisStatus::at(short.side(side)));
            }
        }
        basis
    }
}
