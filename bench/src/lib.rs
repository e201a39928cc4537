//! Benchmarks, peer comparisons and the paper's experiments.

pub mod plot;
