//! The constraints that make a program infeasible, or the variables that make it unbounded, by name.

use std::fmt::{self, Display};

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// What a [`Member`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MemberKind {
    /// A row that is in no cone.
    Row,
    /// A whole cone, such as a file's quadratic constraint.
    Cone,
    /// The bounds of a variable.
    Bounds,
    /// A variable that runs away.
    Variable,
}

/// A constraint or a variable that takes part in a certificate. It displays as ``row `demand` ≥ 120``.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Member {
    /// What it is.
    pub kind: MemberKind,
    /// The number from 0 of the row or the variable, or of a cone's first row.
    pub index: usize,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The lower bound, if that takes part. An equality has both.
    pub lower: Option<f64>,
    /// The upper bound, if that takes part.
    pub upper: Option<f64>,
    /// Its share in the certificate; all shares add up to 1. That of a variable is negative if it falls.
    pub share: f64,
}

impl Member {
    /// Its name or, without one, words such as `row 3`, counted from 1.
    pub fn label(&self) -> String {
        let number = self.index + 1;
        self.name.clone().unwrap_or_else(|| match self.kind {
            MemberKind::Cone => format!("the cone from row {number}"),
            _ => format!("{} {number}", self.noun()),
        })
    }

    fn noun(&self) -> &'static str {
        match self.kind {
            MemberKind::Row => "row",
            MemberKind::Cone => "constraint",
            MemberKind::Bounds | MemberKind::Variable => "variable",
        }
    }
}

impl Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} `{name}`", self.noun())?,
            None => f.write_str(&self.label())?,
        }
        match (self.lower.map(rounded), self.upper.map(rounded)) {
            (Some(lower), Some(_)) if self.lower == self.upper => write!(f, " = {lower}"),
            (Some(lower), Some(upper)) => write!(f, " ≥ {lower} and ≤ {upper}"),
            (Some(lower), None) => write!(f, " ≥ {lower}"),
            (None, Some(upper)) => write!(f, " ≤ {upper}"),
            _ if self.kind != MemberKind::Variable => Ok(()),
            _ => f.write_str(if self.share < 0.0 { " falls" } else { " rises" }),
        }
    }
}

/// A number for people: ten digits at most, and no exponent unless it is needed.
#[doc(hidden)]
pub fn rounded(value: f64) -> String {
    let value = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    format!("{value:?}").trim_end_matches(".0").to_owned()
}

/// Constraints that no point meets together.
///
/// It serialises as the labels of its `rows`, with the cones among them, and of the `columns` whose bounds take part.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conflict {
    /// The rows and the cones in order, and then the bounds.
    pub members: Vec<Member>,
    /// Whether the others can be met without any one of them. Only a limit or an undecided solve leaves that open.
    pub irreducible: bool,
}

impl Conflict {
    /// The rows and the cones.
    pub fn rows(&self) -> impl Iterator<Item = &Member> {
        self.members
            .iter()
            .filter(|member| member.kind != MemberKind::Bounds)
    }

    /// The variables whose bounds take part.
    pub fn columns(&self) -> impl Iterator<Item = &Member> {
        self.members
            .iter()
            .filter(|member| member.kind == MemberKind::Bounds)
    }
}

impl Serialize for Conflict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("rows", &Vec::from_iter(self.rows().map(Member::label)))?;
        map.serialize_entry(
            "columns",
            &Vec::from_iter(self.columns().map(Member::label)),
        )?;
        if !self.irreducible {
            map.serialize_entry("irreducible", &false)?;
        }
        map.end()
    }
}
