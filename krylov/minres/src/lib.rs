//! MINRES for Krylos.
