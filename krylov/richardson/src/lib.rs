//! Richardson iteration with over-relaxation and momentum for Krylos.
