"""`eigsh` and `eigs`."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, double
from .._operators import Operand, OperatorLike
from .._pencil import Pencil, parts
from .._reports import warn
from ._spectral import first_guess, hermitian_part, no_convergence, result_type, step_limit

_ENDS = {
    "LM": "largest-magnitude",
    "SM": "smallest-magnitude",
    "LA": "largest",
    "SA": "smallest",
    "LR": "largest",
    "SR": "smallest",
    "LI": "largest-imaginary",
    "SI": "smallest-imaginary",
}


def eigsh(
    A: OperatorLike,
    k: int = 6,
    M: OperatorLike | None = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: OperatorLike | None = None,
    OPinv: OperatorLike | None = None,
    mode: str = "normal",
    rng: Any = None,
) -> Any:
    """`k` eigenvalues and eigenvectors of a Hermitian problem, as SciPy's `eigsh` gives them.

    It runs `krylos.eigen` with `auto`, so it finds every copy of a repeated eigenvalue, and may
    factor the matrix to find the smallest. `ncv` only says how many steps `maxiter` stands for.

    Raises:
        scipy.sparse.linalg.ArpackNoConvergence: If it stops short. It holds the converged pairs.

    Example:
        >>> import krylos, numpy as np
        >>> values, vectors = krylos.linalg.eigsh(np.diag([1.0, 5.0, 5.0, 2.0]), k=2)
        >>> values.round(6)
        array([5., 5.])
    """
    _require("which", which, ("LM", "SM", "LA", "SA", "BE"))
    _require("mode", mode, ("normal", "buckling", "cayley"))
    if sigma is not None and complex(sigma).imag:
        raise ValueError(f"sigma must be real, not {sigma}")
    pencil, k = _pose(A, k, M, sigma, Minv, OPinv)
    pencil.a, pencil.b = hermitian_part(pencil.a), pencil.b and hermitian_part(pencil.b)
    pencil.start, pencil.is_declared_hermitian = first_guess(v0, rng, pencil.a.shape[0]), True
    pencil.extras["must_be_hermitian"] = mode != "buckling"
    shift = 0.0 if sigma is None else complex(sigma).real
    offset, weight = {"normal": (0, 1), "buckling": (1, shift), "cayley": (1, 2 * shift)}[mode]
    ends = [("SA", k // 2), ("LA", k - k // 2)] if which == "BE" else [(which, k)]
    found, steps = [], step_limit(maxiter, ncv, k, pencil.a.shape[0])
    for end, count in [(end, count) for end, count in ends if count]:
        config = {"count": count, "rtol": max(tol, 0), "max_iterations": steps}
        found.append(pencil.solve(config | _wanted(pencil, end, sigma, offset, (weight, 0))))

    dtype = result_type(pencil.a, pencil.b)
    values = np.concatenate([part.values[: part.report["found"]].real for part in found])
    vectors = np.hstack([part.vectors[:, : part.report["found"]] for part in found])
    if mode == "buckling" and sigma is not None:
        vectors = vectors / np.sqrt(abs((vectors.conj() * (pencil.a.given @ vectors)).sum(0)))
    vectors = vectors if dtype.kind == "c" else vectors.real
    key = values
    if not return_eigenvectors and which in ("LM", "SM", "SA"):
        key = -abs(values) if which == "SM" else abs(values)
    order = np.argsort(key, kind="stable")
    values, vectors = values[order].astype(dtype.char.lower()), vectors[:, order].astype(dtype)
    for part in found:
        if part.report["status"] != "converged":
            raise no_convergence(part.report, values, vectors)
    return (values, vectors) if return_eigenvectors else values


def eigs(
    A: OperatorLike,
    k: int = 6,
    M: OperatorLike | None = None,
    sigma: complex | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: OperatorLike | None = None,
    OPinv: OperatorLike | None = None,
    OPpart: str | None = None,
    rng: Any = None,
) -> Any:
    """`k` eigenvalues and eigenvectors of any square problem, as SciPy's `eigs` gives them.

    It runs `krylos.eigen` with `auto`, and lists the most wanted first. `ncv` only says how many
    steps `maxiter` stands for.

    Raises:
        scipy.sparse.linalg.ArpackNoConvergence: If it stops short. It holds the converged pairs.

    Example:
        >>> import krylos
        >>> A = [[0, -2, 0, 0], [2, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
        >>> krylos.linalg.eigs(A, k=2, return_eigenvectors=False).imag.round(6)
        array([ 2., -2.])
    """
    _require("which", which, ("LM", "SM", "LR", "SR", "LI", "SI"))
    _require("OPpart", OPpart and OPpart.lower(), (None, "r", "i"))
    pencil, k = _pose(A, k, M, sigma, Minv, OPinv)
    pencil.start, dtype = first_guess(v0, rng, pencil.a.shape[0]), result_type(pencil.a, pencil.b)
    if which in ("LI", "SI") and _is_hermitian(pencil):
        which = "LM"
    # Under a complex shift, SciPy ranks a real matrix's eigenvalues by a real operator's.
    is_mirrored = dtype.kind != "c" and complex(sigma or 0).imag != 0
    weights: tuple[complex, complex] = (1, 0)
    if is_mirrored:
        weights = (-0.5j, 0.5j) if OPpart in ("i", "I") else (0.5, 0.5)
    config = {"count": k, "rtol": max(tol, 0)}
    config["max_iterations"] = step_limit(maxiter, ncv, k, pencil.a.shape[0])
    found = pencil.solve(config | _wanted(pencil, which, sigma, 0, weights))

    values, vectors = (
        found.values[: found.report["found"]],
        found.vectors[:, : found.report["found"]],
    )
    if is_mirrored:
        values, vectors = _with_conjugates(values, vectors)
    values, vectors = values.astype(dtype.char.upper()), vectors.astype(dtype.char.upper())
    if found.report["status"] != "converged":
        raise no_convergence(found.report, values, vectors)
    return (values, vectors) if return_eigenvectors else values


def _require(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _pose(
    A: OperatorLike,
    k: int,
    M: OperatorLike | None,
    sigma: complex | None,
    Minv: OperatorLike | None,
    OPinv: OperatorLike | None,
) -> tuple[Pencil, int]:
    a, k = Operand("A", A), operator.index(k)
    if a.shape[0] != a.shape[1] or k <= 0:
        raise ValueError(f"A must be square and k positive, but A has shape {a.shape} and k is {k}")
    if k > a.shape[0]:
        warn([f"k is {k}, but there are only {a.shape[0]} eigenvalues."], RuntimeWarning)
    if (OPinv if sigma is None else Minv) is not None or (Minv is not None and M is None):
        raise ValueError("OPinv goes with sigma, and Minv with M where there is no sigma")
    b, inverse, mass_inverse = (
        None if given is None else Operand(name, given, a.shape[0])
        for name, given in (("M", M), ("OPinv", OPinv), ("Minv", Minv))
    )
    return Pencil(a, b, inverse=inverse, mass_inverse=mass_inverse), min(k, a.shape[0])


def _wanted(
    pencil: Pencil, which: str, sigma: complex | None, offset: int, weights: tuple[complex, complex]
) -> dict[str, Any]:
    """The config's keys. Under a shift, `which` is about the transformed eigenvalues."""
    if sigma is None:
        return {"which": _ENDS[which]}
    if which != "LM" or offset or weights[1]:
        pencil.extras["ranking"] = {
            "which": _ENDS[which],
            "is_real": result_type(pencil.a, pencil.b).kind != "c",
            "offset": offset,
            "weights": [parts(complex(weight)) for weight in weights],
        }
    return {"near": sigma}


def _is_hermitian(pencil: Pencil) -> bool:
    operators = [
        part.convert(double(part.is_complex), False) for part in (pencil.a, pencil.b) if part
    ]
    return all(part.native.hermitian_error() < 1e-12 for part in operators)


def _with_conjugates(values: Array, vectors: Array) -> tuple[Array, Array]:
    """As many pairs, with each one that is not real followed by its conjugate."""
    pairs: list[tuple[complex, Array]] = []
    for index, (value, vector) in enumerate(zip(values, vectors.T, strict=True)):
        is_mirror = np.isclose(values[: index + 1], value.conjugate(), rtol=1e-7, atol=0)
        if is_mirror[-1] or not is_mirror.any():
            pairs.append((value, vector))
        if not is_mirror.any():
            pairs.append((value.conjugate(), vector.conj()))
    kept = pairs[: len(values)]
    joined = np.reshape([vector for _, vector in kept], (len(kept), len(vectors)))
    return np.array([value for value, _ in kept]), joined.T
