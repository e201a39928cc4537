//! The contract that every registered preconditioner keeps, and what each one is.

mod cases;
mod contract;
mod definitions;
mod matrices;
mod multigrid;
mod public_data;
mod ranks;
mod refusals;
mod registry;
