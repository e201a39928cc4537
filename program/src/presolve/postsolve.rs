//! The stack of records that takes a point of the reduced program back to the given one.

use crate::{BasisStatus, Point, Program};

/// The way back over one step of presolve. It holds all the data that it needs.
pub(super) trait Record: Send {
    /// Makes a point of the program after the step one of the program before it. `reach` is 1 for a
    /// point, and 0 for a ray, which ignores costs and bounds. A vertex stays one, with its basis.
    fn undo(&self, point: &mut Point, reach: f64);
}

/// A program that was written anew, and the records to push for it.
pub(super) struct Restated {
    pub(super) program: Program<'static>,
    pub(super) records: Vec<Box<dyn Record>>,
    pub(super) note: Option<String>,
}

pub(crate) struct Postsolve {
    records: Vec<Box<dyn Record>>,
    /// Whether the reduced program stands for the dual of the given one.
    pub(crate) is_dual: bool,
    /// The constant in its objective, and that objective's unit.
    pub(crate) constant: f64,
    pub(crate) objective_unit: f64,
}

impl Default for Postsolve {
    fn default() -> Self {
        Self {
            records: Vec::new(),
            is_dual: false,
            constant: 0.0,
            objective_unit: 1.0,
        }
    }
}

impl Postsolve {
    pub(super) fn push(&mut self, record: impl Record + 'static) {
        self.records.push(Box::new(record));
    }

    pub(super) fn extend(&mut self, records: Vec<Box<dyn Record>>) {
        self.records.extend(records);
    }

    pub(crate) fn restore(&self, point: &mut Point, reach: f64) {
        // Records know only pieces, and a program with factors is reduced only if its data are dense.
        if !self.records.is_empty() {
            point.make_dense();
        }
        (self.records.iter().rev()).for_each(|record| record.undo(point, reach));
    }
}

/// Rows and variables were dropped, added or moved. Those that were dropped get zeros, and are basic until their own record says otherwise.
pub(super) struct Renumber {
    /// The variables and the rows before the step.
    shape: [usize; 2],
    /// The earlier number of each variable. Those that were added come last, and have none.
    pub(super) variables: Vec<u32>,
    /// The later and the earlier number of each row that was kept, but for those of semidefinite blocks.
    pub(super) rows: Vec<[u32; 2]>,
}

impl Renumber {
    pub(super) fn new(earlier: &Program, variables: Vec<u32>) -> Self {
        Self {
            shape: [earlier.variables(), earlier.rows()],
            variables,
            rows: Vec::new(),
        }
    }
}

impl Renumber {
    /// The earlier program's vector for a `later` one of the constraints, which has so many `variables`.
    fn spread<T: Copy>(&self, later: &[T], variables: usize, absent: T) -> Vec<T> {
        let [n, m] = self.shape;
        let mut earlier = vec![absent; m + n];
        for (&j, &value) in self.variables.iter().zip(&later[later.len() - variables..]) {
            earlier[m + j as usize] = value;
        }
        for &[row, earlier_row] in &self.rows {
            earlier[earlier_row as usize] = later[row as usize];
        }
        earlier
    }
}

impl Record for Renumber {
    fn undo(&self, point: &mut Point, _: f64) {
        let mut x = vec![0.0; self.shape[0]];
        (self.variables.iter().zip(&point.x)).for_each(|(&j, &value)| x[j as usize] = value);
        point.y = self.spread(&point.y, point.x.len(), 0.0);
        if let Some(basis) = &mut point.basis {
            *basis = self.spread(basis, point.x.len(), BasisStatus::Basic);
        }
        point.x = x;
    }
}
