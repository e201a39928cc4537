"""Functions of a matrix, applied to a vector."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, contiguous, double, numeric, real_vector
from ._operators import Operand, OperatorLike
from ._reports import Result, decode, warn
from ._settings import encode
from ._threads import limited


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The outcome of `exponential`.

    Example:
        >>> import krylos
        >>> result = krylos.exponential([[-1]], [1], t=[0, 1])
        >>> result.y.round(3).tolist(), result.errors.round(12)
        ([[1.0], [0.368]], array([0., 0.]))
    """

    y: Array
    """exp(tA)v, with a row for each t if there are several."""
    errors: Array
    """For each t, an estimate of the relative error. Rounding can keep it above rtol."""
    operator_calls: int


def exponential(
    A: OperatorLike,
    v: ArrayLike,
    t: ArrayLike = 1.0,
    *,
    rtol: float = 1e-8,
    max_iterations: int = 1_000_000,
    threads: int | None = None,
) -> Trajectory:
    """Computes exp(tA)v, which solves dy/dt = Ay from y(0) = v, for one `t` or many.

    Many times cost little more than the farthest alone. `max_iterations` limits the products.

    Example:
        >>> import krylos, numpy as np
        >>> abs(krylos.exponential([[0, -1], [1, 0]], [1, 0], np.pi / 2).y).round(6)
        array([0., 1.])
    """
    vector, times = _vector("v", v), real_vector("t", t)
    operand = Operand("A", A, len(vector))
    dtype = double(operand.is_complex or vector.dtype.kind == "c")
    with limited(threads):
        matrix = operand.convert(dtype, adjoint=False)
        y, errors, calls = _native.exponential(
            matrix.native, contiguous(vector, dtype), times.tolist(), rtol, int(max_iterations)
        )
    shape = np.shape(t)
    return Trajectory(y.reshape(*shape, len(vector)), np.reshape(errors, shape), calls)


def solve_shifted(
    A: OperatorLike, shifts: ArrayLike, b: ArrayLike, *, threads: int | None = None, **settings: Any
) -> list[Result]:
    """Solves (A + σI)x = b for each of the `shifts`, with about the products of the hardest alone.

    The settings are those of `solve`. A `method` or a `preconditioner` is used only on the systems
    that the shared iteration leaves unsolved.

    Example:
        >>> import krylos
        >>> results = krylos.solve_shifted([[2, 0], [0, 3]], [0, 1], [6, 12])
        >>> [result.x.round(6).tolist() for result in results]
        [[3.0, 4.0], [2.0, 3.0]]
    """
    rhs, sigmas = _vector("b", b), _vector("shifts", np.atleast_1d(shifts))
    operand = Operand("A", A, len(rhs))
    dtype = double(operand.is_complex or "c" in (rhs.dtype.kind, sigmas.dtype.kind))
    with limited(threads):
        matrix = operand.convert(dtype)
        x, text = _native.solve_shifted(
            matrix.native, contiguous(sigmas, dtype), contiguous(rhs, dtype), encode(settings)
        )
    solutions = zip(json.loads(text), x.reshape(len(sigmas), len(rhs)), strict=True)
    results = [decode(Result, report, x=solution) for report, solution in solutions]
    warn(dict.fromkeys(sentence for result in results for sentence in result.warnings))
    return results


def _vector(name: str, given: ArrayLike) -> Array:
    vector = numeric(name, given)
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {vector.shape}")
    return vector
