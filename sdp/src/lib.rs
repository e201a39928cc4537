//! An interior-point solver for semidefinite programs, with direct and matrix-free Newton solvers.
