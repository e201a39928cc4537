//! Bases of linear programs.
//!
//! A [`Simplex`] holds a basis with its factorisation. It gets one by [crossover](Simplex::cross_over) from a point, or is
//! [given](Simplex::set_basis) one, and then takes dual and primal steps until that is [optimal](Simplex::optimize).
//!
//! This crate is internal to Krylos: its interface may change in any release.

mod crossover;
mod dual;
mod form;
mod lu;
mod optimize;
mod pricing;
mod primal;
mod short_rows;
mod start;
mod state;

pub use optimize::{End, Limits};
pub use state::Simplex;
