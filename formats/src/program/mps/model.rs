//! What the records of a file add up to.

use std::fmt::Display;

use crate::scan::{Quoted, reserve};
use krylos_core::{Error, Result};

use super::bounds::{BoundType, Variable, set_once};
use super::cone::ConeSection;
use super::quadratic::{Form, Quadratic};
use super::record::{Column, Pairs, Record, RowType};
use crate::program::algebraic::NameIndex;
use crate::program::options::ReadOptions;
use crate::program::preamble::{Preamble, Writer};
use crate::program::warnings::Warnings;
use krylos_program::rows::INFINITE;

pub(super) struct Row {
    pub(super) kind: RowType,
    /// With its line.
    pub(super) rhs: Option<(f64, u64)>,
    pub(super) range: Option<(f64, u64)>,
    /// The line of its name.
    pub(super) line: u64,
    last_column: Option<u32>,
}

/// The name of a section's set of values.
#[derive(Default)]
pub(super) struct Set(Vec<u8>);

impl Set {
    /// Whether no line has named it so far.
    pub(super) fn is_unnamed(&self) -> bool {
        self.0.is_empty()
    }

    /// Refuses a second set. A line without a name is in the one set.
    fn require_one(&mut self, name: &[u8], section: &str) -> Result<()> {
        if self.0.is_empty() {
            self.0 = name.to_vec();
        }
        if name.is_empty() || name == self.0 {
            return Ok(());
        }
        Err(Error::input(format!(
            "{section} has a second set, {}, after {}; CPLEX reads only the first, and Gurobi and HiGHS merge \
             them; remove it, or give both one name",
            Quoted(name),
            Quoted(&self.0)
        )))
    }
}

pub(super) struct Model {
    options: ReadOptions,
    /// The line that is being read.
    pub(super) line: u64,
    pub(super) warnings: Warnings,
    pub(super) writer: Option<Writer>,
    /// Whether the objective is maximised, and the line that says so.
    pub(super) sense: Option<(bool, u64)>,
    /// OBJNAME's row, and its line.
    pub(super) objective_name: Option<(Vec<u8>, u64)>,
    pub(super) row_names: NameIndex,
    pub(super) rows: Vec<Row>,
    pub(super) column_names: NameIndex,
    pub(super) variables: Vec<Variable>,
    /// Row, column and value, with the N rows among the others.
    pub(super) entries: Vec<(u32, u32, f64)>,
    pub(super) entry_lines: Vec<u32>,
    /// Whether two entries may have one position.
    pub(super) may_repeat: bool,
    pub(super) quadratics: Vec<Quadratic>,
    pub(super) cones: Vec<ConeSection>,
    /// The column of the line before, and its name.
    column: Option<u32>,
    column_name: Vec<u8>,
    is_within_markers: bool,
    rhs_set: Set,
    range_set: Set,
    pub(super) bound_set: Set,
    /// Whether a bound has been read.
    pub(super) has_bounds: bool,
}

impl Model {
    pub(super) fn new(preamble: Preamble, options: ReadOptions) -> Self {
        Self {
            options,
            line: 0,
            warnings: Warnings::default(),
            writer: preamble.writer,
            sense: preamble.sense,
            objective_name: None,
            row_names: NameIndex::new(),
            rows: Vec::new(),
            column_names: NameIndex::new(),
            variables: Vec::new(),
            entries: Vec::new(),
            entry_lines: Vec::new(),
            may_repeat: false,
            quadratics: Vec::new(),
            cones: Vec::new(),
            column: None,
            column_name: Vec::new(),
            is_within_markers: false,
            rhs_set: Set::default(),
            range_set: Set::default(),
            bound_set: Set::default(),
            has_bounds: false,
        }
    }

    pub(super) fn row(&self, name: &[u8]) -> Result<u32> {
        let unknown = || Error::input(format!("row {} is not listed in ROWS", Quoted(name)));
        self.row_names.find(name).ok_or_else(unknown)
    }

    pub(super) fn column(&self, name: &[u8]) -> Result<u32> {
        let unknown = || Error::input(format!("column {} is not listed in COLUMNS", Quoted(name)));
        self.column_names.find(name).ok_or_else(unknown)
    }

    /// Starts a quadratic section, whose header may name its `row`.
    pub(super) fn open_quadratic(&mut self, form: Form, row: Option<&[u8]>) -> Result<()> {
        let row = row.map(|name| self.row(name)).transpose()?;
        if row.is_none() && form == Form::Unhalved {
            return Err(Error::input("QCMATRIX needs the name of its row"));
        }
        reserve(&mut self.quadratics, 1)?;
        self.quadratics.push(Quadratic::new(form, row, self.line));
        Ok(())
    }

    /// Starts a cone, from the words after `CSECTION`.
    pub(super) fn open_cone(&mut self, words: &[&[u8]]) -> Result<()> {
        reserve(&mut self.cones, 1)?;
        self.cones.push(ConeSection::new(words, self.line)?);
        Ok(())
    }

    pub(super) fn add(&mut self, record: Record) -> Result<()> {
        let line = self.line;
        match record {
            Record::Sense { is_maximised } => match *self.sense.get_or_insert((is_maximised, line))
            {
                (earlier, first) if earlier != is_maximised => {
                    return Err(given_twice(&"the objective", "sense", first));
                }
                _ => {}
            },
            Record::ObjectiveName(name) => {
                match self.objective_name.get_or_insert((name.to_vec(), line)) {
                    (earlier, first) if earlier != name => {
                        return Err(given_twice(&"the objective", "name", *first));
                    }
                    _ => {}
                }
            }
            Record::Row { kind, name } => self.add_row(kind, name)?,
            Record::Marker { is_integer } => self.is_within_markers = is_integer,
            Record::Column { name, pairs } => self.add_entries(name, pairs)?,
            Record::Rhs { set, pairs } => {
                self.rhs_set.require_one(set, "RHS")?;
                self.set_rows("right-hand side", |row| &mut row.rhs, pairs)?;
            }
            Record::Range { set, pairs } => {
                self.range_set.require_one(set, "RANGES")?;
                self.set_rows("range", |row| &mut row.range, pairs)?;
            }
            Record::Bound {
                kind,
                set,
                column,
                value,
            } => {
                self.bound_set.require_one(set, "BOUNDS")?;
                self.add_bound(kind, column, value)?;
            }
            Record::Quadratic { column, pairs } => {
                if let Some(quadratic) = self.quadratics.last_mut() {
                    quadratic.add(column, pairs, line)?;
                }
            }
            Record::Member(column) => {
                if let Some(cone) = self.cones.last_mut() {
                    reserve(&mut cone.members, 1)?;
                    cone.members.push(column);
                }
            }
        }
        Ok(())
    }

    fn add_row(&mut self, kind: RowType, name: &[u8]) -> Result<()> {
        if let Some(row) = self.row_names.find(name) {
            return Err(Error::input(format!(
                "row {} is listed already, on line {}; give each row its own name",
                Quoted(name),
                self.rows[row as usize].line
            )));
        }
        self.row_names.add(name)?;
        reserve(&mut self.rows, 1)?;
        self.rows.push(Row {
            kind,
            rhs: None,
            range: None,
            line: self.line,
            last_column: None,
        });
        Ok(())
    }

    fn add_entries(&mut self, name: &[u8], pairs: Pairs) -> Result<()> {
        let column = match self.column {
            Some(column) if name.is_empty() || name == self.column_name => column,
            _ => self.start_column(name)?,
        };
        reserve(&mut self.entries, 2)?;
        reserve(&mut self.entry_lines, 2)?;
        let is_own = self.options.owns(column as usize);
        for (row, value) in pairs.into_iter().flatten() {
            self.may_repeat |= self.rows[row as usize].last_column.replace(column) == Some(column);
            if value.abs() >= INFINITE {
                self.warnings.add("huge entry", self.line, &|| {
                    format!("the coefficient {value:e} is taken as it is, though a bound of that size is infinite")
                });
            }
            if !is_own && !matches!(self.rows[row as usize].kind, RowType::Free) {
                continue;
            }
            self.entries.push((row, column, value));
            self.entry_lines
                .push(self.line.try_into().unwrap_or(u32::MAX));
        }
        Ok(())
    }

    fn start_column(&mut self, name: &[u8]) -> Result<u32> {
        if name.is_empty() {
            return Err(Error::input("the line lacks its column's name"));
        }
        if self.is_within_markers {
            self.options.allow_discrete(&Quoted(name), "integer")?;
        }
        let column = if let Some(column) = self.column_names.find(name) {
            self.warnings.add("scattered column", self.line, &|| {
                format!(
                    "column {} comes again after others, and is taken as the same variable",
                    Quoted(name)
                )
            });
            self.may_repeat = true;
            column
        } else {
            self.add_column(name, self.is_within_markers)?
        };
        name.clone_into(&mut self.column_name);
        Ok(*self.column.insert(column))
    }

    fn add_column(&mut self, name: &[u8], is_marked: bool) -> Result<u32> {
        reserve(&mut self.variables, 1)?;
        self.variables.push(Variable::new(self.line, is_marked));
        self.column_names.add(name)
    }

    fn set_rows(
        &mut self,
        what: &str,
        field: fn(&mut Row) -> &mut Option<(f64, u64)>,
        pairs: Pairs,
    ) -> Result<()> {
        for (number, value) in pairs.into_iter().flatten() {
            set_once(field(&mut self.rows[number as usize]), value, self.line).map_err(
                |first| {
                    given_twice(
                        &format_args!("row {}", self.row_names.quoted(number)),
                        what,
                        first,
                    )
                },
            )?;
        }
        Ok(())
    }

    fn add_bound(&mut self, kind: BoundType, column: Column, value: Option<f64>) -> Result<()> {
        self.has_bounds = true;
        let column = match column {
            Column::Listed(column) => column,
            Column::New([]) => return Err(Error::input("the line lacks its column's name")),
            Column::New(name) => {
                self.warnings.add("new column", self.line, &|| {
                    format!(
                        "column {} is not in COLUMNS, so it has no coefficients",
                        Quoted(name)
                    )
                });
                self.add_column(name, false)?
            }
        };
        let name = || self.column_names.quoted(column);
        if let Some(discreteness) = kind.discreteness() {
            self.options.allow_discrete(&name(), discreteness)?;
        }
        let set = self.variables[column as usize].bound(kind, value, self.line);
        set.map_err(|first| given_twice(&format_args!("variable {}", name()), "bound", first))
    }
}

fn given_twice(owner: &dyn Display, what: &str, first: u64) -> Error {
    Error::input(format!(
        "{owner} has another {what} on line {first}; some programs keep the first and some the last, so give one"
    ))
}
