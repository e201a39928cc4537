//! Preconditioners and factorisations for Krylos.
