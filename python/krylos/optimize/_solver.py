"""The four verbs: set up, update, warm start and solve."""

import json
import os
from collections.abc import Callable, Sequence
from typing import Any

import scipy.sparse
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import Array, real_vector
from .._operators import Operand, OperatorLike
from .._reports import check_callback, decode, monitor, warn
from .._settings import encode
from .._threads import limited
from ._bounds import Bounds, variable_bounds
from ._findings import STATUSES, Basis, Conflict, Member, numbered
from ._problem import REAL, Problem, read_file, symmetrized
from ._semidefinite import split_factors
from ._solution import Progress, Solution

Callback = Callable[[Progress], object]


class Solver:
    """A solver set up on its own copy of a program, for any number of solves.

    Args:
        problem: A `Problem`, or the path of a file.
        threads: The number of threads to work on; by default one for each core.
        **settings: `solver` (`"auto"`, `"admm"`, `"interior-point"`, `"first-order"`,
            `"low-rank"`, or a dict with a `"type"`), `tol` (1e-7), `max_iterations` and
            `time_limit`. `vertex=True` gives a linear program's answer at a vertex, with its basis
            and prices. `explain=True` gives an infeasible program's irreducible conflict.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
        >>> solver = optimize.Solver(problem, solver="interior-point", tol=1e-9)
        >>> round(solver.solve().primal_objective, 6)
        -11.0
    """

    def __init__(
        self,
        problem: Problem | str | os.PathLike[str],
        *,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self._threads = threads
        with limited(threads):
            self._problem = problem if isinstance(problem, Problem) else read_file(problem)
            self._native = _native.ConicSolver(self._problem._native, encode(settings))
        self._rows, self._variables = self._problem._native.shape()
        self._blocks = self._problem._native.blocks()
        # Lower and upper after the last update. Before one they are the problem's.
        self._bounds: list[Array] = []

    def update(
        self,
        *,
        q: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        bounds: Bounds | None = None,
        P: OperatorLike | None = None,
        A: OperatorLike | None = None,
    ) -> None:
        """Replaces what is given. After an error the program is as it was.

        Under `admm` new vectors cause no factorisation. After a vertex, the next solve starts from
        its basis. A new matrix may have entries only where the first one stored them. A cone moves
        with `lower`, and any other equality with both of its bounds.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
            >>> solver = optimize.Solver(problem)
            >>> solver.update(upper=5)
            >>> solver.solve().x.round(6)
            array([3., 2.])
        """
        n, bound_rows = self._variables, self._problem._bound_rows
        m = self._rows - bound_rows
        low, high = (side.copy() for side in self._bounds or self._problem._native.bounds())
        for name, given, vector in [("lower", lower, low), ("upper", upper, high)]:
            if given is not None:
                vector[:m] = real_vector(name, given, m)
        if bounds is not None:
            if not bound_rows:
                raise ValueError(
                    "the problem was made without `bounds`; those of a file are rows of A, "
                    "which `lower` and `upper` change"
                )
            low[m:], high[m:] = variable_bounds(bounds, n)
        with limited(self._threads):
            self._native.update(
                [None if q is None else real_vector("q", q, n), low, high],
                None if P is None else _matrix("P", P, (n, n), 0, self._problem._upper_triangle),
                None if A is None else _matrix("A", A, (m, n), bound_rows),
            )
        self._bounds = [low, high]

    def warm_start(
        self,
        x: ArrayLike = 0.0,
        y: ArrayLike | None = None,
        *,
        factors: Sequence[ArrayLike] | None = None,
        basis: Basis | None = None,
    ) -> None:
        """Makes the next solve start from `x` and the multipliers `y`, by default zero.

        For a semidefinite program, `factors` as a `Solution` has them may take the place of `y`.
        For a linear program, a `basis` takes the place of both, and the answer is a vertex.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
            >>> earlier = optimize.solve(problem)
            >>> solver = optimize.Solver(problem, solver="admm")
            >>> solver.warm_start(earlier.x, earlier.y)
            >>> solver.solve().iterations
            0
        """
        x = real_vector("x", x, self._variables)
        if basis is not None:
            self._native.warm_start_basis([numbered(basis.columns), numbered(basis.rows)])
        elif factors is None:
            self._native.warm_start(x, real_vector("y", 0.0 if y is None else y, self._rows))
        elif y is not None:
            raise ValueError("give either y or the factors")
        else:
            self._native.warm_start_factors(x, *split_factors(factors, self._blocks, self._rows))

    def solve(self, *, callback: Callback | None = None, verbose: bool = False) -> Solution:
        """Solves. Stopping short is no error: see `Solution.status`.

        Args:
            callback: Gets a `Progress` for each point that is checked, and returns true to stop.
            verbose: Prints the progress.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
            >>> optimize.Solver(problem).solve(callback=lambda progress: True).status
            'stopped'
        """
        check_callback(callback)
        if verbose:
            print(self._problem._native.describe())
            callback = _with_log(callback)
        with limited(self._threads):
            text, x, findings, rows, answer = self._native.solve(monitor(Progress, callback))
        y, slack, arrays = rows or (None, None, [])
        report = json.loads(text)
        _add_findings(report, *findings)
        solution = decode(
            Solution,
            report,
            x=x,
            y=y,
            slack=slack,
            arrays=dict(arrays),
            column_names=self._problem.column_names,
            row_names=self._problem.row_names,
        )
        solution._complete_from(answer, self._blocks, self._rows)
        if verbose:
            print(repr(solution).strip("<>"))
        warn(solution.warnings)
        return solution

    def __repr__(self) -> str:
        return f"<Solver for {self._problem._native.describe()}>"


def solve(
    problem: Problem | str | os.PathLike[str],
    *,
    callback: Callback | None = None,
    verbose: bool = False,
    **settings: Any,
) -> Solution:
    """Sets up and solves once. The arguments are those of `Solver` and of `Solver.solve`.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([-2, 1], P=[[1, 0], [0, 1]], bounds=(0, None))
        >>> optimize.solve(problem, tol=1e-9).x.round(6)
        array([2., 0.])
    """
    return Solver(problem, **settings).solve(callback=callback, verbose=verbose)


def _add_findings(
    report: dict[str, Any], vertex: tuple[list[Array], list[Array]] | None, members: str | None
) -> None:
    report["largest_shares"] = [Member(**member) for member in report.get("largest_shares", [])]
    if members:
        listed = [Member(**member) for member in json.loads(members)]
        report["conflict"] = Conflict(**report["conflict"], members=listed)
    if vertex:
        report["basis"] = Basis(*(STATUSES[numbers] for numbers in vertex[0]))
        report["reduced_costs"], report["prices"] = vertex[1]


def _matrix(
    name: str,
    given: OperatorLike,
    shape: tuple[int, int],
    bound_rows: int,
    upper_triangle: bool = False,
) -> _native.Operator:
    matrix = Operand(name, given, shape[1])
    if not matrix.is_stored:
        raise TypeError(f"{name} can be updated only by a matrix; set the solver up again")
    if matrix.shape != shape:
        raise ValueError(f"the new {name} has shape {matrix.shape}, but the old one has {shape}")
    if bound_rows:
        parts = [scipy.sparse.csr_array(matrix.given), scipy.sparse.identity(bound_rows)]
        matrix = Operand(name, scipy.sparse.vstack(parts, format="csr"))
    return (symmetrized(matrix, upper_triangle) if name == "P" else matrix).convert(REAL).native


def _with_log(callback: Callback | None) -> Callback:
    print(f"{'iteration':>9} {'primal':>15} {'dual':>15} {'pinf':>8} {'dinf':>8} {'gap':>8}")
    due = 0

    def log(point: Progress) -> object:
        nonlocal due
        if point.note:
            print(point.note)
        if point.iteration >= due or point.note:
            objectives = f"{point.primal_objective:15.7e} {point.dual_objective:15.7e}"
            errors = f"{point.pinf:8.1e} {point.dinf:8.1e} {point.gap:8.1e}"
            print(f"{point.iteration:9} {objectives} {errors}")
            due = point.iteration + (point.iteration // 10 if point.iteration >= 100 else 0)
        return None if callback is None else callback(point)

    return log
