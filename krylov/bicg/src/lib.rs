//! BiCG and BiCGSTAB for Krylos.
