//! LSMR, for least-squares problems, for Krylos.
