"""Eigenvalues and singular values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, double
from ._operators import Operand, OperatorLike
from ._pencil import Pencil, columns, sensitivity, singular_triplets
from ._reports import counted, monitor, warn
from ._settings import Recipe, encode, is_recipe
from ._threads import limited


@dataclass(frozen=True)
class EigenProgress:
    """What the callback of `eigen` is told after each step.

    Example:
        >>> import krylos
        >>> seen = []
        >>> result = krylos.eigen([[2, 1], [1, 2]], count=1, callback=seen.append)
        >>> seen[-1].converged
        1
    """

    iteration: int
    converged: int
    """The number of pairs that seem to have converged."""
    relative_residual: float
    """The estimated residual of the first pair that has not, over its |λ|."""


@dataclass(frozen=True, eq=False, repr=False)
class _Search:
    values: Array
    """Those that converged, with the most wanted first."""
    residuals: Array
    status: str
    """`converged`, `iteration-limit`, `time-limit`, `stopped` or `stagnated`."""
    wanted: int
    completeness: str
    """Why no value is thought to be missing: `inertia`, `random-start` or `unchecked`."""
    iterations: int
    operator_calls: int
    preconditioner_calls: int
    setup_seconds: float
    solve_seconds: float
    method: dict[str, Any]
    """The method that ran, to pass as a keyword."""
    preconditioner: dict[str, Any] | None
    choice: str | None
    """Why `auto` chose them."""

    @property
    def converged(self) -> bool:
        """Whether every value that was asked for has converged, and none is missing."""
        return self.status == "converged"

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.status} after {counted(self.iterations, 'iteration')}, "
            f"with {len(self.values)} of {counted(self.wanted, 'value')}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class EigenResult(_Search):
    """The outcome of `eigen`. It is real for a real Hermitian problem.

    `residuals` holds ‖Ax − λBx‖ / ‖Bx‖ for each pair, recomputed from its vector.

    Example:
        >>> import krylos
        >>> result = krylos.eigen([[2, 1], [1, 2]], count=1, which="largest")
        >>> result.converged, result.values.round(6), result.vectors.round(3).tolist()
        (True, array([3.]), [[0.707], [0.707]])
    """

    vectors: Array
    """A column for each value. They are B-orthonormal in a Hermitian problem, or else of norm 1."""


@dataclass(frozen=True, eq=False, repr=False)
class SvdResult(_Search):
    """The outcome of `svd`: A is about `u * values @ vh`.

    Example:
        >>> import krylos
        >>> result = krylos.svd([[3, 0], [4, 0], [0, 1]], count=1)
        >>> abs(result.u * result.values @ result.vh).round(6).tolist()
        [[3.0, 0.0], [4.0, 0.0], [0.0, 0.0]]
    """

    u: Array
    vh: Array


def eigen(
    A: OperatorLike,
    B: OperatorLike | None = None,
    *,
    count: int = 6,
    which: str | None = None,
    near: complex | None = None,
    method: Recipe = "auto",
    preconditioner: Recipe | OperatorLike | None = None,
    start: ArrayLike | None = None,
    orthogonal_to: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    order: int | None = None,
    callback: Callable[[EigenProgress], object] | None = None,
    threads: int | None = None,
    **settings: Any,
) -> EigenResult:
    """Finds `count` eigenpairs of Ax = λx, or of Ax = λBx. By default they are the smallest.

    Stopping short is no error: the result has the pairs that did converge, and there is a warning.

    Args:
        A, B: Sparse or dense matrices, `LinearOperator`s, or functions of a vector.
        which: `"smallest"` or `"largest"`, by real part; or either with `-magnitude` or
            `-imaginary` after it.
        near: In place of `which`, the number to which the eigenvalues are nearest.
        method: `"lanczos"`, `"krylov-schur"`, `"davidson"` or `"lobpcg"`, perhaps with options.
        preconditioner: A name such as `"multigrid"` or `"cholesky"`, or what applies M⁻¹.
        start: Guesses of the eigenvectors, as columns.
        orthogonal_to: Columns to which the eigenvectors must be B-orthogonal.
        coordinates: For multigrid, one row for each node, whose unknowns are consecutive.
        order: The number of unknowns, if `A` is a function.
        callback: Called after each step. If it returns something true, the search stops.
        threads: The number of threads to work on; by default one for each core.
        **settings: `rtol` (1e-8), `atol` (0), `max_iterations` (10,000), `time_limit` and
            `check_count` (true).

    Example:
        >>> import krylos, scipy.sparse
        >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (99, 99))
        >>> result = krylos.eigen(A, count=3)
        >>> result.values.round(6), result.completeness
        (array([0.000987, 0.003947, 0.008876]), 'inertia')
    """
    if isinstance(which, str) and len(which) == 2:
        raise ValueError(
            f"which is {which!r}, as in krylos.linalg; here it is a word, as 'largest'"
        )
    a = Operand("A", A, order)
    pencil = Pencil(a, None if B is None else Operand("B", B, a.shape[0]), coordinates=coordinates)
    pencil.start = columns("start", start, a.shape[0])
    pencil.constraints = columns("orthogonal_to", orthogonal_to, a.shape[0])
    config = settings | {"count": count, "which": which, "near": near, "method": method}
    if is_recipe(preconditioner):
        config["preconditioner"] = preconditioner
    elif preconditioner is not None:
        pencil.preconditioner = Operand("preconditioner", preconditioner, a.shape[0])
    with limited(threads):
        found = pencil.solve(config, monitor(EigenProgress, callback))
    kept = slice(found.report["found"])
    values, residuals, vectors = found.values[kept], found.residuals[kept], found.vectors[:, kept]
    return EigenResult(**_fields(found.report), values=values, residuals=residuals, vectors=vectors)


def svd(
    A: OperatorLike,
    *,
    count: int = 6,
    which: str = "largest",
    threads: int | None = None,
    **settings: Any,
) -> SvdResult:
    """Finds the `count` largest or smallest singular values of `A`, and their vectors.

    A `LinearOperator` needs its `rmatvec`. The settings are those of `eigen`, with `method`.

    Example:
        >>> import krylos
        >>> krylos.svd([[3, 0], [4, 0], [0, 1]], count=2).values.round(6)
        array([5., 1.])
    """
    with limited(threads):
        config = settings | {"count": count, "which": which}
        report, values, residuals, u, vh = singular_triplets(Operand("A", A), None, config)
    return SvdResult(**_fields(report), values=values, residuals=residuals, u=u, vh=vh)


def _fields(report: dict[str, Any]) -> dict[str, Any]:
    if report["status"] not in ("converged", "stopped"):
        found = f"{report['found']} of {counted(report['wanted'], 'value')}"
        warn([f"The search ended as {report['status']}, with {found}{sensitivity(report)}."])
    hidden = ("found", "shift", "disagreement")
    return {key: value for key, value in report.items() if key not in hidden}


def stationary_vector(chain: OperatorLike, *, threads: int | None = None, **settings: Any) -> Array:
    """The probabilities that a Markov chain settles to. The settings are those of `eigen`.

    `chain` is a matrix of transition probabilities, whose rows sum to 1, or a generator, whose rows
    sum to 0. If its columns do so better, it is transposed.

    Raises:
        ValueError: If it is neither, or the chain has more than one stationary vector.
        numpy.linalg.LinAlgError: If the search stops short, or rounding hides the answer.

    Example:
        >>> import krylos
        >>> krylos.stationary_vector([[0.9, 0.1], [0.3, 0.7]]).round(6)
        array([0.75, 0.25])
    """
    with limited(threads):
        matrix = Operand("chain", chain).convert(double(False))
        return _native.graph_vector(matrix.native, encode(settings), False)[1]


def fiedler_vector(
    graph: OperatorLike, *, threads: int | None = None, **settings: Any
) -> tuple[float, Array]:
    """The second smallest eigenvalue of a graph's Laplacian, and its eigenvector.

    The vector's signs split the graph in two. `graph` is the symmetric matrix of the edges'
    weights, or the Laplacian itself. The settings are those of `eigen`.

    Example:
        >>> import krylos
        >>> value, vector = krylos.fiedler_vector([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
        >>> round(value, 6), abs(vector).round(3)
        (1.0, array([0.707, 0.   , 0.707]))
    """
    with limited(threads):
        matrix = Operand("graph", graph).convert(double(False))
        return _native.graph_vector(matrix.native, encode(settings), True)
