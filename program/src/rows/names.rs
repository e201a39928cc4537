//! The names of a problem's variables and rows, and what messages call them.

use std::fmt::{self, Display};
use std::sync::Arc;

use krylos_core::Result;
use serde::{Serialize, Serializer};

use super::checks::check_finite;

/// Names in order, stored as one text. It serialises as a list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NameList {
    text: String,
    ends: Vec<usize>,
}

impl NameList {
    /// The number of names.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The name at `index`, counted from 0.
    pub fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some(&self.text[start..end])
    }

    /// Every name.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).filter_map(|index| self.get(index))
    }
}

impl<S: AsRef<str>> FromIterator<S> for NameList {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut text = String::new();
        let ends = names.into_iter().map(|name| {
            text.push_str(name.as_ref());
            text.len()
        });
        let ends = ends.collect();
        text.shrink_to_fit();
        Self { text, ends }
    }
}

impl Serialize for NameList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// What a problem's variables and rows are called. A list is empty if no names were given.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub(super) columns: Arc<NameList>,
    pub(super) rows: Arc<NameList>,
    /// The first of the rows that are bounds, and the variable of each.
    pub(super) bounds: (usize, Arc<[u32]>),
    /// The first row of each cone that has a name, ascending, with that name.
    pub(super) cones: Arc<[(usize, String)]>,
}

impl Names {
    /// The names of the variables.
    pub fn columns(&self) -> &NameList {
        &self.columns
    }

    /// The names of the first rows.
    pub fn rows(&self) -> &NameList {
        &self.rows
    }

    /// Variable `j`, for a message: by its name, or else by its number from 1.
    pub fn variable(&self, j: usize) -> impl Display {
        label("variable", &self.columns, j)
    }

    /// Row `i`, likewise. A row that holds the bounds of a named variable is called as that is.
    pub fn row(&self, i: usize) -> impl Display {
        match self.bounded_by(i) {
            Some(j) if !self.columns.is_empty() => label("variable", &self.columns, j),
            _ => label("row", &self.rows, i),
        }
    }

    /// The variable whose bounds this row holds, if it holds any.
    pub(super) fn bounded_by(&self, row: usize) -> Option<usize> {
        let (first, variables) = &self.bounds;
        Some(*variables.get(row.checked_sub(*first)?)? as usize)
    }

    /// That of the cone from this row: its own, or else that row's.
    pub(super) fn cone(&self, row: usize) -> Option<&str> {
        let at = self.cones.binary_search_by_key(&row, |cone| cone.0);
        at.map_or(self.rows.get(row), |at| Some(&self.cones[at].1))
    }

    /// Refuses a q that is not finite.
    pub(super) fn check_costs(&self, q: &[f64]) -> Result<()> {
        check_finite("q", q).map_err(|error| match q.iter().position(|cost| !cost.is_finite()) {
            Some(j) if !self.columns.is_empty() => error.at(self.variable(j)),
            _ => error,
        })
    }
}

fn label(kind: &'static str, names: &NameList, index: usize) -> impl Display {
    fmt::from_fn(move |f| match names.get(index) {
        Some(name) => write!(f, "{kind} `{name}`"),
        None => write!(f, "{kind} {}", index + 1),
    })
}
