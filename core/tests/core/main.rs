//! Operators, their algebra, the sparse layouts and configs, against dense arithmetic.

mod algebra;
mod config;
mod dense;
mod diagnostics;
mod files;
mod kernels;
mod sparse;
