//! Conjugate residuals for Krylos.
