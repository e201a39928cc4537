//! QMR, transpose-free QMR and symmetric QMR for Krylos.
