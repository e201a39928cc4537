"""Krylov methods, preconditioners and conic programs.

- `solve` and `Solver` solve linear systems by any method and preconditioner.
- `eigen` and `svd` find eigenvalues and singular values, and `exponential` computes exp(tA)v.
- `Preconditioner` is one of ours as a SciPy `LinearOperator`.
- `krylos.linalg` replaces the iterative solvers and eigensolvers of `scipy.sparse.linalg`.
- `krylos.optimize` solves linear, quadratic and conic programs.
- `krylos.cvxpy`, `krylos.qpsolvers`, `krylos.pulp` and `krylos.linopy`, imported by name, plug into
  those packages.
"""

from . import linalg, optimize
from ._eigen import (
    EigenProgress,
    EigenResult,
    SvdResult,
    eigen,
    fiedler_vector,
    stationary_vector,
    svd,
)
from ._functions import Trajectory, exponential, solve_shifted
from ._native import __version__
from ._preconditioner import Preconditioner
from ._reports import KrylosWarning, Progress, Result
from ._settings import catalogue
from ._solver import Solver, solve

__all__ = [
    "KrylosWarning",
    "Preconditioner",
    "Progress",
    "Result",
    "Solver",
    "__version__",
    "catalogue",
    "linalg",
    "optimize",
    "solve",
    "EigenProgress",
    "EigenResult",
    "SvdResult",
    "Trajectory",
    "eigen",
    "exponential",
    "fiedler_vector",
    "solve_shifted",
    "stationary_vector",
    "svd",
]
