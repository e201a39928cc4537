//! Accelerators of fixed-point iterations, by name.
//!
//! | Name | A step costs | Stores |
//! |---|---|---|
//! | [`none`](Plain) | One evaluation | Nothing |
//! | [`halpern`](Halpern) | One evaluation | One vector |
//! | [`anderson`](Anderson) | One evaluation, and one more if it is rejected | 2·`memory` + 2 vectors |
//! | [`newton-krylov`](NewtonKrylov) | A Krylov solve with the derivative, and one to three evaluations | The method's, and 8 vectors |
//!
//! On a firmly nonexpansive map that has a fixed point, each drives the residual to zero.

mod anderson;
mod halpern;
mod newton_krylov;
mod plain;
mod safeguard;

use std::fmt::Debug;

pub use anderson::Anderson;
pub use halpern::{Anchoring, Halpern};
use krylos_core::{Error, Result};
pub use newton_krylov::NewtonKrylov;
pub use plain::Plain;

pub use crate::map::{Iterate, SharedMap};

/// An accelerator's recipe, by name. Register one with `#[typetag::serde(name = "…")]` on its impl.
#[typetag::serde(tag = "type")]
pub trait Accelerator: Debug + Send + Sync {
    /// Allocates what the iteration on `map` needs.
    fn setup<'a>(&self, map: SharedMap<'a>) -> Result<Box<dyn Acceleration + 'a>>;
}

/// An accelerator set up on a map.
pub trait Acceleration: Send {
    /// Moves `iterate` on. Before and after, it is the point that the map evaluated last.
    fn step(&mut self, iterate: &mut Iterate) -> Result<()>;

    /// Forgets what it has learnt, since the map or the point has changed.
    fn restart(&mut self) {}
}

/// Refuses an option that is not strictly between 0 and `bound`.
fn check_range(name: &str, key: &str, value: f64, bound: f64) -> Result<()> {
    if value > 0.0 && value < bound {
        return Ok(());
    }
    Err(Error::config(format!(
        "{name}: {key} must lie between 0 and {bound}, not {value}"
    )))
}
