"""`lobpcg`."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, numeric
from .._operators import Operand, OperatorLike
from .._pencil import Pencil, columns
from .._reports import warn
from ._spectral import hermitian_part, result_type


def lobpcg(
    A: OperatorLike,
    X: ArrayLike,
    B: OperatorLike | None = None,
    M: OperatorLike | None = None,
    Y: ArrayLike | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    largest: bool = True,
    verbosityLevel: int = 0,
    retLambdaHistory: bool = False,
    retResidualNormsHistory: bool = False,
    restartControl: int = 20,
) -> tuple[Any, ...]:
    """An eigenpair of a Hermitian problem for each column of `X`, as SciPy's `lobpcg` gives them.

    `tol` bounds ‖Ax − λBx‖ for vectors with xᴴBx = 1. After `maxiter` steps, 20 by default, it
    warns and returns its best pairs. Each history ends with the returned pairs' own entries.
    `restartControl` has no effect, since the basis is kept orthonormal.

    Example:
        >>> import krylos, numpy as np
        >>> A, X = np.diag(np.arange(1.0, 21)), np.ones((20, 1))
        >>> values, vectors = krylos.linalg.lobpcg(A, X, largest=False, maxiter=100)
        >>> values.round(6)
        array([1.])
    """
    start = numeric("X", X)
    if start.ndim != 2:
        raise ValueError(f"X must be a matrix, but has shape {start.shape}")
    order, count = start.shape
    a, b, m = (_operand(name, given, order) for name, given in (("A", A), ("B", B), ("M", M)))
    if a is None:
        raise TypeError("A must be a matrix or a function")
    pencil = Pencil(hermitian_part(a), b and hermitian_part(b), m, start=start)
    pencil.constraints, pencil.is_declared_hermitian = columns("Y", Y, order), True
    pencil.extras["must_be_hermitian"] = True
    dtype = result_type(Operand("X", start[:0]))
    goal = tol if tol is not None and tol > 0 else order * float(np.finfo(dtype).eps) ** 0.5
    limit = 20 if maxiter is None else maxiter
    config = method_for(order, count, Y is None) | {"count": count, "check_count": False}
    config |= {"which": "largest" if largest else "smallest", "rtol": 0}
    config["atol"] = goal / _weight(b, start)
    config.setdefault("max_iterations", limit + 2)

    values: list[Array] = []
    norms: list[Array] = []

    def record(text: str) -> None:
        progress = json.loads(text)
        if len(progress["real_parts"]) == count:
            values.append(np.array(progress["real_parts"]))
            norms.append(np.array(progress["residuals"], float))
        if verbosityLevel:
            print(f"iteration {progress['iteration']}: {progress['converged']} of {count} pairs")

    is_watched = verbosityLevel or retLambdaHistory or retResidualNormsHistory
    found = pencil.solve(config, record if is_watched else None)
    if found.report["status"] != "converged":
        warn([exit_warning(found.report)], UserWarning)
    ranks = np.argsort(-found.values if largest else found.values, kind="stable")
    vectors = found.vectors[:, ranks]
    dtype = np.result_type(dtype, np.complex64) if vectors.dtype.kind == "c" else dtype
    dtype = np.result_type(dtype, a.dtype) if a.dtype in (np.float64, np.complex128) else dtype
    result = (found.values[ranks].astype(dtype.char.lower()), vectors.astype(dtype))
    histories = [[*values, result[0]]] if retLambdaHistory else []
    histories += [[*norms, found.residuals[ranks]]] if retResidualNormsHistory else []
    return (*result, *histories)


def method_for(order: int, count: int, is_unconstrained: bool = True) -> dict[str, Any]:
    """LOBPCG, unless its basis would nearly fill the space. One basis then holds it all."""
    if order >= 5 * count or not is_unconstrained:
        return {"method": "lobpcg"}
    small = f"The problem size {order} is below five times the block of {count}"
    warn([f"{small}, so davidson searches the whole space in place of lobpcg."], UserWarning)
    method = {"type": "davidson", "block": count, "dimension": order + count}
    return {"method": method, "max_iterations": 100}


def exit_warning(report: dict[str, Any]) -> str:
    found = f"{report['found']} of {report['wanted']} values"
    return f"Exited at iteration {report['iterations']} as {report['status']}, with {found}."


def _operand(name: str, given: OperatorLike | None, order: int) -> Operand | None:
    """As in SciPy, a plain function is handed columns."""
    if callable(given) and not hasattr(given, "matvec"):
        return Operand(name, lambda x: given(x[:, None]), order)
    return None if given is None else Operand(name, given, order)


def _weight(b: Operand | None, start: Array) -> float:
    """About the largest ‖Bx‖ for xᴴBx = 1, by which the native residuals are divided."""
    if b is None:
        return 1.0
    x = start[:, 0] + np.cos(np.arange(len(start)) ** 2)
    apply = b.given.dot if b.is_stored else b.given
    for _ in range(3):
        x = np.ravel(apply(x / np.linalg.norm(x)))
    return float(np.linalg.norm(x)) ** 0.5 or 1.0
