"""The iterative solvers and eigensolvers of `scipy.sparse.linalg`, with their signatures.

The solvers of square systems take these arguments:

    A         a sparse or dense matrix, or a `LinearOperator`
    b, x0     the right-hand side and the first guess; `x0="Mb"` starts from M·b
    rtol      with `atol`, the goal ‖b − Ax‖ ≤ max(rtol·‖b‖, atol)
    maxiter   the limit on iterations, or on cycles for a method that restarts
    M         an approximate inverse of A, such as a `krylos.Preconditioner`
    callback  called with the iterate after each iteration

They return `(x, info)`. `info` is 0 only if the residual, recomputed from `x`, meets the goal. It
is negative after a breakdown, and otherwise the number of iterations or cycles that were taken.
"""

from ._arpack import eigs, eigsh
from ._expm import expm_multiply
from ._least_squares import lsmr, lsqr
from ._lobpcg import lobpcg
from ._restarted import gcrotmk, gmres, lgmres
from ._short import bicg, bicgstab, cg, cgs, minres, qmr, tfqmr
from ._svds import svds

__all__ = [
    "bicg",
    "bicgstab",
    "cg",
    "cgs",
    "gcrotmk",
    "gmres",
    "lgmres",
    "lsmr",
    "lsqr",
    "minres",
    "qmr",
    "tfqmr",
    "eigs",
    "eigsh",
    "expm_multiply",
    "lobpcg",
    "svds",
]
