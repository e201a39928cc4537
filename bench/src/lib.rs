//! Benchmarks, peer comparisons and the paper's experiments.

pub mod job;
pub mod plot;
