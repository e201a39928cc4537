"""`svds`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._operators import Operand, OperatorLike
from .._pencil import singular_triplets
from .._reports import warn
from ._lobpcg import exit_warning, method_for
from ._spectral import first_guess, no_convergence, result_type, step_limit


def svds(
    A: OperatorLike,
    k: int = 6,
    ncv: int | None = None,
    tol: float = 0,
    which: str = "LM",
    v0: ArrayLike | None = None,
    maxiter: int | None = None,
    return_singular_vectors: bool | str = True,
    solver: str = "arpack",
    rng: Any = None,
    options: object = None,
    *,
    random_state: Any = None,
) -> Any:
    """`k` singular values, ascending, with their vectors, as SciPy's `svds` gives them.

    It runs `krylos.svd`: by `lobpcg` if that is the `solver`, and otherwise by `auto`. As in SciPy,
    the residuals are held to the square of `tol`.

    Raises:
        scipy.sparse.linalg.ArpackNoConvergence: If it stops short under `arpack`. Under `propack`
            the error is a `LinAlgError`, and `lobpcg` warns and returns what has converged.

    Example:
        >>> import krylos
        >>> u, s, vh = krylos.linalg.svds([[3, 0], [4, 0], [0, 1]], k=1)
        >>> s.round(6)
        array([5.])
    """
    solver = str(solver).lower()
    if solver not in ("arpack", "lobpcg", "propack"):
        raise ValueError(f"solver must be one of arpack, lobpcg and propack, not {solver}")
    a = Operand("A", A)
    short = min(a.shape)
    if short == 0:
        raise ValueError(f"`A` must not be empty, but has shape {a.shape}")
    most = short if solver == "propack" else short - 1
    if int(k) != k or not 0 < k <= most:
        raise ValueError(f"`k` must be an integer satisfying 0 < k ≤ {most}, not {k!r}")
    if solver == "arpack" and ncv is not None and (int(ncv) != ncv or not k < ncv < short):
        raise ValueError(f"`ncv` must be an integer satisfying k < ncv < {short}, not {ncv!r}")
    if tol < 0 or not math.isfinite(tol):
        raise ValueError(f"`tol` must be a non-negative floating point value, not {tol}")
    if which not in ("LM", "SM"):
        raise ValueError(f"`which` must be in ('LM', 'SM'), not {which!r}")
    if maxiter is not None and (int(maxiter) != maxiter or maxiter <= 0):
        raise ValueError(f"`maxiter` must be a positive integer, not {maxiter!r}")
    if return_singular_vectors not in (True, False, "u", "vh"):
        raise ValueError("`return_singular_vectors` must be in (True, False, 'u', 'vh')")
    if options:
        raise ValueError("there are no `options` to give")

    start = first_guess(_guess(v0, a, solver), random_state if rng is None else rng, short)
    config: dict[str, Any] = {"count": int(k), "which": "largest" if which == "LM" else "smallest"}
    config |= {"rtol": min(tol**2, 1e-6), "max_iterations": step_limit(maxiter, ncv, int(k), short)}
    if solver == "lobpcg":
        config |= method_for(short, int(k))
    report, values, _, u, vh = singular_triplets(a, start, config)
    dtype, order = result_type(a), np.argsort(values, kind="stable")
    values = values[order].astype(dtype.char.lower())
    dtype = np.result_type(dtype, np.complex64) if u.dtype.kind == "c" else dtype
    u, vh = u[:, order].astype(dtype), vh[order].astype(dtype)

    if report["status"] != "converged":
        if solver == "arpack":
            raise no_convergence(report, values, vh.conj().T)
        if solver == "propack":
            raise np.linalg.LinAlgError(exit_warning(report))
        warn([exit_warning(report)], UserWarning)
    if not return_singular_vectors:
        return values
    is_wide, is_free = a.shape[0] <= a.shape[1], solver == "propack"
    drops_u = return_singular_vectors == "vh" and (is_free or not is_wide)
    drops_vh = return_singular_vectors == "u" and (is_free or is_wide)
    return None if drops_u else u, values, None if drops_vh else vh


def _guess(v0: ArrayLike | None, a: Operand, solver: str) -> ArrayLike | None:
    """`v0` on the shorter side. PROPACK's is a left vector."""
    if v0 is None:
        return None
    guess, length = np.atleast_1d(v0), a.shape[0] if solver == "propack" else min(a.shape)
    if guess.dtype.kind not in "fc":
        raise ValueError(
            f"`v0` must be of floating or complex floating data type, not {guess.dtype}"
        )
    if guess.shape != (length,):
        raise ValueError(f"`v0` must have shape ({length},), not {guess.shape}")
    if solver == "propack" and a.shape[0] >= a.shape[1]:
        return np.ravel(a.given.T.dot(guess.conj())).conj()
    return guess
