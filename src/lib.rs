//! Matrix-free linear algebra.
