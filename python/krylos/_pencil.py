"""An eigenproblem on its way to the native code, and its answer on the way back."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, contiguous, double, numeric
from ._operators import Operand, Operator, with_geometry
from ._settings import encode


@dataclass
class Found:
    """The native report, and every pair. The first `report["found"]` have converged."""

    report: dict[str, Any]
    values: Array
    residuals: Array
    vectors: Array


@dataclass
class Pencil:
    """A and B, and what else a search may be given."""

    a: Operand
    b: Operand | None = None
    preconditioner: Operand | None = None
    inverse: Operand | None = None
    mass_inverse: Operand | None = None
    start: Array | None = None
    constraints: Array | None = None
    coordinates: ArrayLike | None = None
    is_declared_hermitian: bool = False
    """Whether a function is taken to be Hermitian without a test."""
    extras: dict[str, Any] = field(default_factory=dict)

    def solve(
        self, config: dict[str, Any], monitor: Callable[[str], object] | None = None
    ) -> Found:
        near = complex(config.get("near") or 0)
        if config.get("near") is not None:
            config = config | {"near": parts(near)}
        operands = [self.a, self.b, self.preconditioner, self.inverse, self.mass_inverse]
        given = [self.start, self.constraints]
        is_complex = any(part is not None and part.is_complex for part in operands)
        is_complex |= any(part is not None and part.dtype.kind == "c" for part in given)
        dtype = double(is_complex or near.imag != 0)
        a = with_geometry(_convert(self.a, dtype), self.coordinates, None, 1, None)
        others = [None if part is None else _convert(part, dtype) for part in operands[1:]]
        natives = [None if part is None else part.native for part in others]
        native = a.native
        if self.is_declared_hermitian and not self.a.is_stored:
            native = native.assumed_hermitian()
        if self.is_declared_hermitian and natives[0] and self.b and not self.b.is_stored:
            natives[0] = natives[0].assumed_hermitian()
        extras = self.extras | {
            "epsilon": max(_precision(self.a, a), _precision(self.b, others[0]))
        }
        guesses = [rows(part, dtype) for part in given]
        report, values, residuals, vectors = _native.eigenpairs(
            native, natives, guesses, encode(config), encode(extras), monitor
        )
        return Found(json.loads(report), values, residuals, vectors.reshape(-1, a.shape[0]).T)


def sensitivity(report: dict[str, Any]) -> str:
    """What to add to a message about a search whose values could not be confirmed."""
    if (distance := report["disagreement"]) is None:
        return ""
    return f"; the matrix is so far from normal that two searches differ by {distance:.0e}"


def _convert(operand: Operand, dtype: np.dtype[Any]) -> Operator:
    return operand.convert(dtype, adjoint=False)


def _precision(operand: Operand | None, operator: Operator | None) -> float:
    """The relative error of a product. A function shows it by how far it is from linear."""
    finest, coarsest = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
    if operand is None or operator is None or operand.is_stored or not operator.callables:
        return finest
    x, y = np.random.default_rng(0).standard_normal((2, operator.shape[1]))
    first, second, both = (operator.callables[0](v) for v in (x, y, x + y))
    size, error = float(np.linalg.norm(both)), float(np.linalg.norm(first + second - both))
    return min(error / size, coarsest) if error > 16 * finest * size > 0 else finest


def parts(number: complex) -> float | list[float]:
    """A number as a config holds it."""
    return [number.real, number.imag] if number.imag else number.real


def columns(name: str, given: ArrayLike | None, length: int) -> Array | None:
    """A vector or some columns, as columns."""
    if given is None:
        return None
    array = numeric(name, given)
    if array.ndim not in (1, 2) or len(array) != length:
        raise ValueError(f"{name} has shape {array.shape}, but needs {length} rows")
    return array[:, None] if array.ndim == 1 else array


def rows(array: Array | None, dtype: np.dtype[Any]) -> list[Array]:
    """Each column, as the native code takes a vector."""
    return [] if array is None else [contiguous(column, dtype) for column in array.T]


def singular_triplets(
    a: Operand, start: Array | None, config: dict[str, Any]
) -> tuple[dict[str, Any], Array, Array, Array, Array]:
    """The report, and the values, residuals, U and Vᴴ of the triplets that converged."""
    dtype = double(a.is_complex or (start is not None and start.dtype.kind == "c"))
    matrix = a.convert(dtype)
    report, (values, residuals, left, right) = _native.singular_triplets(
        matrix.native, rows(start, dtype), encode(config), _precision(a, matrix)
    )
    left, right = left.reshape(-1, a.shape[0]).T, right.reshape(-1, a.shape[1]).conj()
    return json.loads(report), values, residuals, left, right
