"""The data of a program."""

import operator
import os
import pickle
import tempfile
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .. import _native
from .._arrays import Array, real_vector
from .._operators import Operand, Operator, OperatorLike
from .._reports import warn
from .._settings import encode
from ._bounds import Bounds, variable_bounds
from ._patterns import REAL, Pattern, Slot, symmetrized
from ._semidefinite import native_arguments

Cone: TypeAlias = tuple[str, int] | tuple[str, int, float]

# The share of its norm by which rounding to float32 may make an eigenvalue of P negative.
SINGLE_ROUNDING = 1e-6
_DENSE = np.ndarray, list, tuple


class Problem:
    """Minimise ½x'Px + q'x + constant, subject to constraints on the rows of Ax.

    The last rows of A belong to the `cones`, in turn, and on them Ax − lower lies in the cone. On
    the rows before them, lower ≤ Ax ≤ upper. At a solution Px + q + A'y = 0.

    A problem can be pickled, as for `multiprocessing`, if any `LinearOperator` in it can.

    Args:
        q: The linear part of the objective.
        P: A positive semidefinite matrix with both its triangles, or a `LinearOperator`.
        A: A sparse or dense matrix, or a `LinearOperator` with an adjoint.
        lower: A number, or one for each row of A. By default −∞, and 0 on the cones' rows.
        upper: The same, and by default ∞, which it must be on the cones' rows.
        cones: Each as `(name, rows)`, where the name is `zero`, `nonnegative`, `second-order`,
            `rotated`, `exponential` or `semidefinite`; or as `("power", rows, alpha)`.
        bounds: `(lower, upper)` for x itself, each a vector, a number or `None`. A list of
            `(lower, upper)` tuples, one for each variable, and a `scipy.optimize.Bounds` are taken
            as in SciPy. They add a row for each variable, after those of A.
        constant: Added to the objective.
        upper_triangle: Lets P be given by its upper triangle alone, as OSQP takes it.
        assume_convex: Takes P as semidefinite without a test. If it is not, `optimal` may be a
            saddle point.
        column_names: A name for each variable, which messages and the solution use.
        row_names: The same for each row of A.

    Raises:
        ValueError: If the data are malformed, or the objective is not convex.

    Example:
        Maximise 3x₀ + 2x₁, with x₀ + x₁ ≤ 4 and each from 0 to 3.

        >>> from krylos import optimize
        >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
        >>> optimize.solve(problem).x.round(6)
        array([3., 1.])
    """

    _native: _native.Problem
    _operators: tuple[Operator, ...] = ()
    _bound_rows = 0
    _upper_triangle = False
    # For P and for A, the pattern that it was given with, and whether it was a dense array.
    _given: tuple[tuple[Pattern | None, bool], ...] = ((None, False), (None, False))
    # For pickling: the arguments that the native problem cannot give back, or the file.
    _arguments: dict[str, Any] | None = None
    _file: tuple[bytes, dict[str, bool]] | None = None
    _entries: tuple[Any, ...] | None = None

    def __init__(
        self,
        q: ArrayLike,
        *,
        P: OperatorLike | None = None,
        A: OperatorLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        cones: Iterable[Cone] = (),
        bounds: Bounds | None = None,
        constant: float = 0.0,
        upper_triangle: bool = False,
        assume_convex: bool = False,
        column_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
    ) -> None:
        is_single = getattr(P, "dtype", None) == np.float32
        tolerance = np.inf if assume_convex else SINGLE_ROUNDING if is_single else None
        names = column_names, row_names
        self._build(
            q, P, A, lower, upper, list(cones), bounds, constant, upper_triangle, tolerance, names
        )

    @staticmethod
    def semidefinite(
        C: Any,
        A: Any = None,
        b: ArrayLike | None = None,
        *,
        relations: str | Sequence[str] = "==",
        diagonal: ArrayLike | None = None,
        maximize: bool = False,
    ) -> "Problem":
        """Minimise ⟨C, Y⟩ over semidefinite Y, subject to ⟨Aₖ, Y⟩ = bₖ, with no dense matrix.

        A solution's `factors` give Y, and its `x` has a multiplier for each constraint. With those,
        C − Σ xₖAₖ is semidefinite, where C has the other sign if `maximize` is set.

        Args:
            C: A symmetric matrix, sparse or dense. For several blocks it is a list of those, in
                which a vector stands for nonnegative variables.
            A: A list with one such matrix or list for each constraint; `None` is a block of zeros.
                Or one sparse matrix, whose row k times `Y.ravel()` is constraint k. For several
                blocks their columns follow each other.
            b: A number, or one for each constraint.
            relations: `"=="`, `"<="` or `">="`, or one for each constraint. The slacks of any
                inequalities are a last block.
            diagonal: A number or a vector, to which the diagonal of the semidefinite blocks is
                fixed. Those constraints follow A's.
            maximize: Whether to maximise instead.

        Example:
            The largest cut of a triangle has 2 edges, and its relaxation 2¼.

            >>> import numpy as np
            >>> from krylos import optimize
            >>> laplacian = 3 * np.eye(3) - 1
            >>> problem = optimize.Problem.semidefinite(laplacian / 4, diagonal=1, maximize=True)
            >>> solution = optimize.solve(problem, solver="low-rank")
            >>> round(solution.primal_objective, 5), len(solution.factors[0])
            (2.25, 3)
        """
        return _from_entries(*native_arguments(C, A, b, relations, diagonal), bool(maximize))

    def _build(
        self,
        q: ArrayLike,
        P: OperatorLike | None,
        A: OperatorLike | None,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        cones: list[Cone],
        bounds: Bounds | None,
        constant: float,
        upper_triangle: bool,
        tolerance: float | None,
        names: tuple[Iterable[str] | None, Iterable[str] | None],
    ) -> None:
        q = real_vector("q", q)
        n = len(q)
        matrix = Operand("A", scipy.sparse.csr_array((0, n)) if A is None else A)
        parts = _constraints(matrix, lower, upper, [_cone(cone) for cone in cones])
        sides = None if bounds is None else variable_bounds(bounds, n)
        self._bound_rows = 0 if bounds is None else n
        self._upper_triangle = upper_triangle
        whole = None if P is None else symmetrized(Operand("P", P, n), upper_triangle)
        p = None if whole is None else whole.convert(REAL, adjoint=False)
        rows = [(part.native, low, rest) for part, low, rest in parts]
        lists = _names("column", names[0], n), _names("row", names[1], matrix.shape[0])
        native = None if p is None else p.native
        self._native = _native.Problem(native, q, constant, (rows, sides), lists, tolerance)
        self._given = tuple((Pattern.of(own), isinstance(own, _DENSE)) for own in (P, A))
        self._operators = tuple(
            part for part in (p, *(part[0] for part in parts)) if part and part.callables
        )
        self._arguments = dict(
            cones=cones, constant=constant, upper_triangle=upper_triangle, tolerance=tolerance
        )
        if whole is None or not whole.is_stored:
            self._arguments["P"] = P
        if not matrix.is_stored:
            self._arguments["A"] = A

    def _negated(self, is_negated: bool) -> "Problem":
        """Makes solutions give the objective and the prices the other sign, as when maximising."""
        if is_negated:
            self._native = self._native.negated()
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if self._file is not None:
            return _from_file, self._file
        if self._entries is not None:
            return _from_entries, self._entries
        if self._arguments is None:
            raise pickle.PicklingError("a problem that was read from a pipe cannot be pickled")
        rows, variables = self._native.shape()
        arguments = dict(self._arguments, q=self.q, lower=self.lower, upper=self.upper)
        arguments.update(bounds=self.bounds, names=(self.column_names, self.row_names))
        for name, height in [("P", variables), ("A", rows)]:
            if name not in arguments and (entries := self._native.entries(name == "A")):
                matrix = scipy.sparse.csr_array(entries[::-1], shape=(height, variables))
                arguments[name] = matrix[: rows - self._bound_rows] if name == "A" else matrix
        conic = sum(cone[1] for cone in arguments["cones"])
        arguments["upper"][len(arguments["upper"]) - conic :] = np.inf
        return _from_arguments, (arguments,), {"_given": self._given}

    @property
    def q(self) -> Array:
        """A copy of q."""
        return self._native.q()

    @property
    def lower(self) -> Array:
        """A copy of the lower bound on each row of A."""
        return self._split(0)[0]

    @property
    def upper(self) -> Array:
        """A copy of the upper bound on each row of A."""
        return self._split(1)[0]

    @property
    def bounds(self) -> tuple[Array, Array] | None:
        """A copy of the bounds on x, if the problem was made with any."""
        return (self._split(0)[1], self._split(1)[1]) if self._bound_rows else None

    @cached_property
    def column_names(self) -> list[str] | None:
        """The name of each variable, if they were given or read from an MPS or LP file."""
        return self._native.names(False) or None

    @cached_property
    def row_names(self) -> list[str] | None:
        """The same for the rows of A. For a file they are its constraints, which come first."""
        return self._native.names(True) or None

    @cached_property
    def _slots(self) -> tuple[Slot, Slot]:
        rows, n = self._native.shape()
        p = Slot("P", (n, n), *self._given[0], self._upper_triangle)
        return p, Slot("A", (rows - self._bound_rows, n), *self._given[1])

    @cached_property
    def _blocks(self) -> list[int]:
        return self._native.blocks()

    def _split(self, side: int) -> tuple[Array, Array]:
        vector = self._native.bounds()[side]
        rows = len(vector) - self._bound_rows
        return vector[:rows], vector[rows:]

    def __repr__(self) -> str:
        return f"<Problem: {self._native.describe()}>"


def read(
    path: str | os.PathLike[str],
    *,
    relax: bool = False,
    upper_triangle: bool = False,
    assume_convex: bool = False,
) -> Problem:
    """Reads MPS, QPS, LP, CBF, SDPA, or a `.mat` file with a QP or in SeDuMi's form.

    The file may be compressed with gzip or bzip2. Integer variables are refused, unless `relax`
    takes them as continuous. `upper_triangle` and `assume_convex` are as for `Problem`.
    The problem keeps the file's bytes, so that it can be pickled.

    Example:
        >>> from krylos import optimize
        >>> optimize.read("examples/programs/workshop.lp").column_names
        ['chairs', 'tables']
    """
    options = dict(relax=relax, upper_triangle=upper_triangle, assume_convex=assume_convex)
    problem = read_file(path, **options)
    if os.path.isfile(path):
        problem._file = Path(path).read_bytes(), options
    return problem


def read_file(
    path: str | os.PathLike[str],
    relax: bool = False,
    upper_triangle: bool = False,
    assume_convex: bool = False,
    warns: bool = True,
) -> Problem:
    """The problem of a file, without the bytes that pickling needs."""
    os.stat(os.fspath(path))
    problem = Problem.__new__(Problem)
    problem._native = _native.Problem.read(path, relax, upper_triangle, assume_convex)
    problem._upper_triangle = upper_triangle
    if warns:
        warn(problem._native.warnings())
    return problem


def _from_file(contents: bytes, options: dict[str, bool]) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem")
        path.write_bytes(contents)
        problem = read_file(path, warns=False, **options)
    problem._file = contents, options
    return problem


def _from_entries(*entries: Any) -> Problem:
    problem = Problem.__new__(Problem)
    problem._native, problem._entries = _native.Problem.semidefinite(*entries), entries
    return problem


def _from_arguments(arguments: dict[str, Any]) -> Problem:
    problem = Problem.__new__(Problem)
    problem._build(**arguments)
    return problem


def _names(kind: str, given: Iterable[str] | None, count: int) -> list[str] | None:
    if given is None:
        return None
    if isinstance(given, str):
        raise TypeError(f"{kind}_names must be a list of names, not one string")
    names = [str(name) for name in given]
    if len(names) != count:
        raise ValueError(f"there are {len(names)} {kind} names, but {count} {kind}s")
    return names


def _cone(cone: Any) -> tuple[object, int]:
    """The cone as a config has it, and its rows."""
    match cone:
        case ("power", rows, alpha):
            kind: object = {"power": float(alpha)}
        case (str(kind), rows) if kind != "power":
            pass
        case _:
            raise ValueError(f'a cone is (name, rows) or ("power", rows, alpha), not {cone!r}')
    if operator.index(rows) < 0:
        raise ValueError(f"a cone cannot have {rows} rows")
    return kind, operator.index(rows)


def _constraints(
    A: Operand, lower: ArrayLike | None, upper: ArrayLike | None, cones: list[tuple[object, int]]
) -> list[tuple[Operator, Array, Array | str]]:
    """The rows with bounds, and then those with cones."""
    m, conic = A.shape[0], sum(rows for _, rows in cones)
    if conic > m:
        raise ValueError(f"the cones take {conic} rows, but A has {m}")
    split = m - conic
    default = np.repeat([-np.inf, 0.0], [split, conic])
    low = default if lower is None else real_vector("lower", lower, m)
    high = real_vector("upper", np.inf if upper is None else upper, m)
    if not (high[split:] >= 1e20).all():
        raise ValueError(f"upper must be infinite on the cones' rows, the last {conic}")
    parts: list[tuple[Operator, Array, Array | str]] = []
    if split or not cones:
        parts.append((_rows(A, 0, split), low[:split], high[:split]))
    if cones:
        parts.append((_rows(A, split, m), low[split:], encode(cones)))
    return parts


def _rows(A: Operand, start: int, end: int) -> Operator:
    if end - start == A.shape[0]:
        return A.convert(REAL)
    if A.is_stored:
        return Operand("A", A.given[start:end]).convert(REAL)
    choice = scipy.sparse.identity(A.shape[0], format="csr")[start:end]
    whole: LinearOperator = aslinearoperator(A.given)
    return Operand("A", aslinearoperator(choice) @ whole).convert(REAL)
