//! Refusing vectors and bounds that make no program.

use krylos_core::{Error, Result};

/// Bounds from this size on are infinite.
pub const INFINITE: f64 = 1e20;

/// Refuses a vector of the wrong length, where `each` says what it has an element for.
pub fn check_length(name: &str, vector: &[f64], wanted: usize, each: &str) -> Result<()> {
    match vector.len() {
        len if len == wanted => Ok(()),
        len => Err(Error::shape(format!(
            "{name} has length {len}, but needs {wanted}: an element for each {each}"
        ))),
    }
}

/// Refuses a vector with an element that is not finite.
pub fn check_finite(name: &str, vector: &[f64]) -> Result<()> {
    vector
        .iter()
        .position(|value| !value.is_finite())
        .map_or(Ok(()), |at| {
            Err(Error::input(format!(
                "{name} has {} in element {}; it must be finite",
                vector[at],
                at + 1
            )))
        })
}

/// A row's bounds, with huge ones made infinite, or why they are no bounds. They may be crossed.
#[inline]
pub fn checked_bounds(lower: f64, upper: f64) -> Result<(f64, f64)> {
    match lower < INFINITE && upper > -INFINITE {
        true => Ok((
            if lower > -INFINITE {
                lower
            } else {
                f64::NEG_INFINITY
            },
            if upper < INFINITE {
                upper
            } else {
                f64::INFINITY
            },
        )),
        false => Err(no_bounds(lower, upper)),
    }
}

#[cold]
fn no_bounds(lower: f64, upper: f64) -> Error {
    Error::input(match lower.is_nan() || upper.is_nan() {
        true => "a bound is NaN; use an infinite one for none".into(),
        false => format!(
            "no finite number lies from {lower:?} to {upper:?}; sizes from 1e20 are infinite"
        ),
    })
}
