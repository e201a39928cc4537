//! The engine that needs only products with A, A' and P: linearised ADMM under Halpern's iteration, with restarts and an
//! adaptive weight (Chen, Sun, Yuan, Zhang and Zhao, 2024; Lu, Peng and Yang, 2025).
//!
//! - `form` is the program as the steps see it, `scaling` its units, and `norms` the sizes of its matrices.
//! - `product` fuses a matrix's product with the update that uses it, and `step` is the map.
//! - `metric` holds the lengths of its steps, and `engine` decides when to restart and what to propose.
//!
//! On MPI ranks each holds some columns of A, and works on those variables. A step sums one vector of rows over the ranks.

mod engine;
mod form;
mod metric;
mod norms;
mod product;
mod scaling;
mod step;

pub use engine::FirstOrderEngine;
