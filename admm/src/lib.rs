//! GMRES-accelerated ADMM for equality-constrained quadratic programs.
