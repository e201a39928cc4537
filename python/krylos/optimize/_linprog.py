"""SciPy's `linprog`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy  # It loads scipy.optimize, which is slow to import, only when that is used.
import scipy.sparse
from numpy.typing import ArrayLike

from .._arrays import Array, compressed_rows, real_vector
from .._reports import warn
from ._problem import Problem
from ._solution import Solution
from ._solver import solve

SCIPYS_METHODS = {"highs", "highs-ds", "highs-ipm", "simplex", "revised simplex"}
OPTIONS = {
    "maxiter": "max_iterations",
    "time_limit": "time_limit",
    "tol": "tol",
    "ipm_optimality_tolerance": "tol",
    "disp": "verbose",
    "threads": "threads",
    "explain": "explain",
}
# A vertex is as feasible as rounding allows, and presolve does not change it.
WITHOUT_EFFECT = {"presolve", "primal_feasibility_tolerance", "dual_feasibility_tolerance"}
OUTCOMES = {
    "optimal": (0, "Optimization terminated successfully."),
    "iteration-limit": (1, "The iteration limit was reached."),
    "time-limit": (1, "The time limit was reached."),
    "primal-infeasible": (2, "The problem is infeasible."),
    "dual-infeasible": (3, "The problem is unbounded."),
}
INFINITE = 1e20
NUMBERS = int, float, np.number, np.bool_


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> Any:
    """Minimises c'x with `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and `bounds`, at a vertex.

    The arguments and the result are those of `scipy.optimize.linprog`, with its marginals. The
    result's `solution` is the `krylos.optimize.Solution`.

    Args:
        method: One of our solvers. The names of SciPy's other methods all run `auto`.
        options: `maxiter`, `time_limit`, `tol`, `disp`, `threads` and `explain`.
        callback: Is refused, as by SciPy's default method.
        x0: Is not used, as by that method.
        integrality: Must be zero.

    Example:
        >>> from krylos.optimize import linprog
        >>> result = linprog([-3, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
        >>> result.x, result.ineqlin.marginals
        (array([3., 1.]), array([-2.]))
    """
    c = _finite("c", real_vector("c", c))
    if not c.size:
        raise ValueError("c is empty")
    if callback is not None:
        raise NotImplementedError("linprog takes no callback; krylos.optimize.solve does")
    for j in np.flatnonzero(0 if integrality is None else integrality)[:1]:
        raise ValueError(f"x[{j}] is not continuous, but only continuous programs are solved")
    if x0 is not None:
        warn(["x0 is not used."], scipy.optimize.OptimizeWarning)
    (A_ub, b_ub), (A_eq, b_eq) = _rows("ub", A_ub, b_ub, len(c)), _rows("eq", A_eq, b_eq, len(c))
    lower, upper = _bounds(bounds, len(c))
    settings = _settings(method, options or {})
    if (np.r_[lower, -upper, -b_ub, abs(b_eq)] >= INFINITE).any():
        return _result(2, "The problem is infeasible: a bound of 1e20 or more counts as infinite.")
    problem = Problem(
        c,
        A=scipy.sparse.vstack([A_ub, A_eq], format="csr"),
        lower=np.concatenate([np.full(len(b_ub), -np.inf), b_eq]),
        upper=np.concatenate([b_ub, b_eq]),
        bounds=(lower, upper),
    )
    solution = solve(problem, vertex=True, **settings)
    undecided = 4, f"The solve ended as {solution.status}, short of the tolerance."
    if solution.unbounded is False:
        return _result(4, "The problem is infeasible or unbounded.", solution)
    result = _result(*OUTCOMES.get(solution.status, undecided), solution)
    if not solution.status.endswith("infeasible"):
        x, (ub, eq, z) = solution.x, np.split(0 - solution.y, np.cumsum([len(b_ub), len(b_eq)]))
        result.update(x=x, fun=solution.primal_objective)
        result.update(slack=b_ub - A_ub @ x, con=b_eq - A_eq @ x)
        result.ineqlin.update(residual=result.slack, marginals=ub)
        result.eqlin.update(residual=result.con, marginals=eq)
        result.lower.update(residual=x - lower, marginals=np.maximum(z, 0))
        result.upper.update(residual=upper - x, marginals=np.minimum(z, 0))
    return result


def _result(status: int, message: str, solution: Solution | None = None) -> Any:
    parts = ("lower", "upper", "eqlin", "ineqlin")
    return scipy.optimize.OptimizeResult(
        dict.fromkeys(("x", "fun", "slack", "con")),
        **{part: scipy.optimize.OptimizeResult(residual=None, marginals=None) for part in parts},
        success=status == 0,
        status=status,
        message=message,
        nit=solution.iterations if solution else 0,
        crossover_nit=solution and solution.pivots or 0,
        solution=solution,
    )


def _finite(name: str, values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite")
    return values


def _rows(kind: str, A: Any, b: ArrayLike | None, variables: int) -> tuple[Any, Array]:
    name = f"A_{kind}"
    if A is None:
        A = np.zeros((0, variables))
    A = compressed_rows(name, A) if scipy.sparse.issparse(A) else np.asarray(A)
    if A.ndim != 2 or A.shape[1] != variables:
        raise ValueError(f"{name} has shape {A.shape}, but needs {variables} columns")
    if A.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    A = scipy.sparse.csr_array(A.astype(float))
    _finite(name, A.data)
    b = real_vector(f"b_{kind}", np.atleast_1d([] if b is None else b), A.shape[0])
    return A, _finite(f"b_{kind}", b)


def _bounds(bounds: Any, variables: int) -> tuple[Array, Array]:
    """Unlike those of a `Problem`, two pairs are always those of two variables."""
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.array(() if bounds is None else bounds, float)
    pairs = pairs if pairs.size else np.array([0, np.inf])
    if pairs.size != 2 and pairs.shape != (variables, 2):
        raise ValueError(
            f"bounds must be one pair (lower, upper) or {variables}, but has shape {pairs.shape}"
        )
    pairs = np.broadcast_to(pairs.reshape(-1, 2), (variables, 2))
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper


def _settings(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """As in SciPy, an option that is unknown or invalid has no effect but a warning."""
    given = {key: value for key, value in options.items() if value not in (None, np.inf)}
    valid = {key for key, value in given.items() if isinstance(value, NUMBERS) and value >= 0}
    valid &= OPTIONS.keys() | WITHOUT_EFFECT
    if ignored := sorted(given.keys() - valid):
        sentence = f"These options are unknown or invalid, and have no effect: {ignored}."
        warn([sentence], scipy.optimize.OptimizeWarning)
    known = {OPTIONS[key]: given[key] for key in OPTIONS if key in valid}
    return known | {"solver": "auto" if method.lower() in SCIPYS_METHODS else method.lower()}
