//! Which eigenvalues are wanted.

use std::fmt;

use krylos_core::Complex64;
use serde::{Deserialize, Serialize};

/// An end of the spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Which {
    /// The least real parts, which are also called `leftmost`.
    #[default]
    #[serde(alias = "leftmost")]
    Smallest,
    /// The greatest real parts, which are also called `rightmost`.
    #[serde(alias = "rightmost")]
    Largest,
    /// The least moduli: those nearest to zero.
    SmallestMagnitude,
    /// The greatest moduli.
    LargestMagnitude,
    /// The least imaginary parts. For a real matrix their signs are ignored.
    SmallestImaginary,
    /// The greatest imaginary parts, in the same way.
    LargestImaginary,
}

impl fmt::Display for Which {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What eigenvalues are ranked by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    End(Which),
    Near(Complex64),
}

impl Which {
    /// The lower, the more an eigenvalue is wanted. `is_real` says whether the matrix is.
    pub fn rank(self, value: Complex64, is_real: bool) -> f64 {
        let height = if is_real { value.im.abs() } else { value.im };
        match self {
            Self::Smallest => value.re,
            Self::Largest => -value.re,
            Self::SmallestMagnitude => value.norm(),
            Self::LargestMagnitude => -value.norm(),
            Self::SmallestImaginary => height,
            Self::LargestImaginary => -height,
        }
    }
}

impl Target {
    pub(crate) fn rank(self, value: Complex64, is_real: bool) -> f64 {
        match self {
            _ if !value.is_finite() => f64::INFINITY,
            Self::Near(centre) => (value - centre).norm(),
            Self::End(which) => which.rank(value, is_real),
        }
    }
}
