"""`expm_multiply`."""

from typing import Any

import numpy as np
import scipy.sparse

from .. import _native
from .._arrays import contiguous, double, numeric
from .._operators import Operand, OperatorLike
from .._reports import warn
from ._spectral import result_type

_NO_LIMIT = 2**62


def expm_multiply(
    A: OperatorLike,
    B: Any,
    start: float | None = None,
    stop: float | None = None,
    num: int | None = None,
    endpoint: bool | None = None,
    traceA: complex | None = None,
) -> Any:
    """exp(A)B, or exp(tA)B for each t of `numpy.linspace`, as SciPy's `expm_multiply` gives it.

    It runs `krylos.exponential` on each column, to the precision of the data. The trace is not
    used, but a `LinearOperator` without `traceA` gets the warning that SciPy documents.

    Example:
        >>> import krylos
        >>> krylos.linalg.expm_multiply([[0, 1], [0, 0]], [1, 2]).round(6)
        array([3., 2.])
    """
    given = numeric("B", B.toarray() if scipy.sparse.issparse(B) else B)
    a = Operand("A", A)
    if a.shape[0] != a.shape[1] or given.ndim not in (1, 2) or len(given) != a.shape[1]:
        raise ValueError(f"A must be square and fit B, but they are {a.shape} and {given.shape}")
    if traceA is None and not a.is_stored:
        warn(["Trace of LinearOperator not available; any traceA silences this."], UserWarning)
    is_one = start is None and stop is None and num is None and endpoint is None
    times = [1.0]
    if not is_one:
        if start is None or stop is None:
            raise ValueError("give both start and stop")
        count = 50 if num is None else num
        times = np.linspace(start, stop, count, endpoint is None or endpoint).tolist()

    block = given.reshape(len(given), 1 if given.ndim == 1 else given.shape[1])
    dtype = result_type(a, Operand("B", block[:0]))
    wide, rtol = double(dtype.kind == "c"), 4 * float(np.finfo(dtype).eps)
    matrix, result = a.convert(wide, adjoint=False), np.empty((len(times), *block.shape), dtype)
    for j, column in enumerate(block.T):
        y = _native.exponential(matrix.native, contiguous(column, wide), times, rtol, _NO_LIMIT)[0]
        result[:, :, j] = y.reshape(len(times), len(block))
    result = result.reshape(len(times), *given.shape)
    if is_one:
        return type(B)(result[0]) if scipy.sparse.issparse(B) else result[0]
    return result
