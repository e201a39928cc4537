//! GMRES, flexible GMRES and LGMRES for Krylos.
