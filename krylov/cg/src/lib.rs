//! Conjugate gradients for Krylos.
