"""What the stand-ins for SciPy's eigensolvers share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import ArpackNoConvergence

from .._arrays import Array
from .._operators import Operand
from .._pencil import columns, sensitivity

# A matrix that differs from its adjoint by less than this was meant to be Hermitian.
_ASYMMETRY = 1e-5


def hermitian_part(operand: Operand) -> Operand:
    """A stored matrix without the asymmetry that rounding has left in it."""
    if not operand.is_stored or operand.shape[0] != operand.shape[1] or not operand.shape[0]:
        return operand
    matrix = operand.given.astype(np.result_type(operand.given.dtype, np.float64), copy=False)
    probe = np.cos(np.arange(operand.shape[0]) ** 2)
    image = matrix @ probe
    gap = np.linalg.norm(image - (probe @ matrix).conj())
    if not 1e-14 * np.linalg.norm(image) < gap < _ASYMMETRY * np.linalg.norm(image):
        return operand
    return Operand(operand.name, (matrix + matrix.conj().T) / 2)


def result_type(*operands: Operand | None) -> np.dtype[Any]:
    """Single precision if all have it, and otherwise double."""
    types = [np.float64 if part.dtype is None else part.dtype for part in operands if part]
    common = np.result_type(*types)
    if common in (np.float32, np.complex64):
        return common
    return np.dtype(np.complex128 if common.kind == "c" else np.float64)


def first_guess(v0: ArrayLike | None, rng: Any, length: int) -> Array | None:
    """`v0`, or a draw from `rng`. With neither, the native code starts from its own vectors."""
    if v0 is None and rng is not None:
        source = rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)
        v0 = source.uniform(-1, 1, length)
    return columns("v0", v0, length)


def step_limit(maxiter: int | None, ncv: int | None, k: int, order: int) -> int:
    """The steps that ARPACK's `maxiter` restarts of `ncv` vectors come to."""
    if maxiter is not None and maxiter <= 0:
        raise ValueError(f"maxiter must be positive, not {maxiter}")
    size = max(2 * k + 1, 20) if ncv is None else int(ncv)
    return size + max(size - k, 1) * (max(10 * order, 1000) if maxiter is None else int(maxiter))


def no_convergence(report: dict[str, Any], values: Array, vectors: Array) -> Exception:
    """SciPy's exception, with the pairs that did converge."""
    cause = f"{report['status']} after {report['iterations']} iterations"
    message = f"No convergence ({cause}, with {len(values)} of {report['wanted']} values)"
    error: Exception = ArpackNoConvergence(message + sensitivity(report), values, vectors)
    return error
