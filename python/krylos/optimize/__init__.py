"""Convex programs with a quadratic objective, two-sided rows and cones, and fixed-point maps.

Build a `Problem` or `read` one. Then `solve` it once, or set up a `Solver`, which can `update`,
`warm_start` and `solve` any number of times, and differentiate its solution by `vjp` and `jvp`.
`solve_batch` takes many problems at once, and `linprog` replaces SciPy's.
"""

from ._batch import solve_batch
from ._derivatives import Gradient, Tangent
from ._findings import Basis, Conflict, Member
from ._fixed_point import FixedPoint, FixedPointProgress, fixed_point
from ._linprog import linprog
from ._problem import Problem, read
from ._solution import Progress, Solution
from ._solver import Solver, solve

__all__ = [
    "Basis",
    "Conflict",
    "FixedPoint",
    "FixedPointProgress",
    "Gradient",
    "Member",
    "Problem",
    "Progress",
    "Solution",
    "Solver",
    "Tangent",
    "fixed_point",
    "linprog",
    "read",
    "solve",
    "solve_batch",
]
