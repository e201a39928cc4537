//! The basis of a vertex of a linear program.

use serde::{Deserialize, Serialize};

/// Where a variable, or a row's value, stands in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BasisStatus {
    /// At its lower bound.
    Lower,
    /// Determined by those that are not basic. Its reduced cost, or its price, is zero.
    Basic,
    /// At its upper bound.
    Upper,
    /// Without bounds, and held at zero.
    Free,
}

impl BasisStatus {
    /// All of them. An `.npz` file numbers them in this order, as HiGHS does.
    pub const ALL: [Self; 4] = [Self::Lower, Self::Basic, Self::Upper, Self::Free];

    /// That at a `side`: 0 for the lower bound, and 1 for the upper one.
    #[doc(hidden)]
    #[inline]
    pub fn at(side: usize) -> Self {
        [Self::Lower, Self::Upper][side]
    }

    /// That of an equality with the multiplier `y`.
    pub(crate) fn by_multiplier(y: f64) -> Self {
        Self::at(usize::from(y > 0.0))
    }

    /// The side that it is at, if any.
    #[doc(hidden)]
    pub fn side(self) -> Option<usize> {
        (0..2).find(|&side| self == Self::at(side))
    }
}

/// The status of each variable and of each row. As many are basic as there are rows.
///
/// Bounds on variables count with their variables, and not among the rows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table with the lists `columns` and `rows`"
)]
pub struct Basis {
    /// That of each variable.
    pub columns: Vec<BasisStatus>,
    /// That of each row.
    pub rows: Vec<BasisStatus>,
}

impl Basis {
    /// The status of each of a [`Program`](crate::Program)'s constraints.
    #[doc(hidden)]
    pub fn by_constraint(&self) -> Vec<BasisStatus> {
        [&self.rows[..], &self.columns].concat()
    }
}
