"""What the solve of a program reports."""

import contextlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .. import _native
from .._arrays import Array
from .._reports import counted
from ._findings import STATUSES, Basis, Conflict, Member
from ._problem import Problem

_ROWS = ("y", "slack", "arrays")
_RARE = ("certificate_error", "unbounded", "slack_check", "pivots")
# A pickle has them only up to this many rows.
_PICKLED_ROWS = 1 << 25


@dataclass(frozen=True)
class Progress:
    """What a callback is told whenever a point has been checked. ADMM's are not all checked.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
        >>> seen = []
        >>> solution = optimize.solve(problem, callback=seen.append)
        >>> seen[-1].gap < seen[0].gap
        True
    """

    iteration: int
    primal_objective: float
    dual_objective: float
    pinf: float
    dinf: float
    gap: float
    solver: str
    linear_solves: int
    seconds: float
    note: str
    """What the solver has decided since the last point, and why; mostly empty."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The best point of a solve, or a certificate of infeasibility.

    The objectives and the errors are recomputed on the data as given. For a large sparse
    semidefinite program, `y`, `slack` and `arrays` are made when they are first used. They are
    dense, and raise `MemoryError` if they cannot fit; `factors` is not.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
        >>> solution = optimize.solve(problem)
        >>> solution.status, solution.y.round(6)  # The row's multiplier, and then the bounds'
        ('optimal', array([2., 1., 0.]))
    """

    status: str
    """`optimal`, `primal-infeasible`, `dual-infeasible`, `reduced-accuracy`, `stalled`,
    `iteration-limit`, `time-limit` or `stopped`; or in a batch, `failed`."""
    solver: str
    """The solver that found the point."""
    x: Array
    """The variables; or a direction in which the objective is unbounded."""
    y: Array
    """Each row's multiplier, positive at an upper bound; or a proof that no x is feasible."""
    slack: Array
    """A point that meets the constraints, and is near Ax."""
    arrays: dict[str, Array]
    """For a program from a file, its vectors in the file's own order and scale."""
    primal_objective: float
    dual_objective: float
    pinf: float
    dinf: float
    gap: float
    iterations: int
    linear_solves: int
    factorizations: int
    setup_seconds: float
    solve_seconds: float
    warnings: list[str]
    certificate_error: float | None = None
    """For a certificate, the largest error in its equations."""
    unbounded: bool | None = None
    """With `dual-infeasible`, whether a feasible point was found too. If not, there may be none."""
    column_names: list[str] | None = None
    """The name of each element of `x`, if the problem has names."""
    row_names: list[str] | None = None
    """The names of the first elements of `y`, and of all those of `arrays["y"]`."""
    slack_check: str | None = None
    """After `low-rank`, how the slack was shown semidefinite: by `factorization` or `lanczos`."""
    largest_shares: list[Member] = field(default_factory=list)
    """For a certificate, the constraints with the largest shares, or the runaway variables."""
    conflict: Conflict | None = None
    """With `explain`, if no point is feasible, constraints that show it."""
    basis: Basis | None = None
    """For a vertex, its basis."""
    reduced_costs: Array | None = None
    """For a vertex, the objective's rate of change as each variable's active bound rises."""
    prices: Array | None = None
    """The same for each row of A."""
    pivots: int | None = None
    """The exchanges that crossover and the simplex method made, if they ran."""
    # What makes the rest on demand, a standard form's blocks, and the number of rows.
    _source: ClassVar[tuple[_native.Answer | None, list[int], int]] = None, [], 0

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in _ROWS:
                raise AttributeError(f"'Solution' object has no attribute {name!r}")
            if self._source[0] is None:
                raise MemoryError(f"{name} was too large to pickle; use the factors")
            y, slack, arrays = self._source[0].rows()
            self.__dict__.update(y=y, slack=slack, arrays=dict(arrays))
            return self.__dict__[name]

    def __getstate__(self) -> dict[str, Any]:
        _, blocks, rows = self._source
        for name in ("factors", "y")[: 1 + (rows <= _PICKLED_ROWS)]:
            with contextlib.suppress(MemoryError):
                getattr(self, name)
        return self.__dict__ | {"_source": (None, blocks, rows)}

    @cached_property
    def factors(self) -> list[Array]:
        """For each semidefinite block, a matrix V such that the block is Y = `V @ V.T`.

        For `Problem.semidefinite` and for a file in standard form there is an item for every
        block, and a linear one gives its vector. For other programs Y is the cone's −y.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem.semidefinite([[0, 1], [1, 0]], diagonal=1)
            >>> (V,) = optimize.solve(problem).factors
            >>> (V @ V.T).round(5).tolist()
            [[1.0, -1.0], [-1.0, 1.0]]
        """
        answer, blocks, _ = self._source
        matrices, scalars = answer.factors() if answer else ([], self.y)
        vectors = iter(np.split(0 - scalars, np.cumsum([-size for size in blocks if size < 0])))
        others = iter(matrices)
        return [next(vectors if size < 0 else others) for size in blocks] or matrices

    @property
    def optimal(self) -> bool:
        """Whether the status is `optimal`."""
        return self.status == "optimal"

    def __repr__(self) -> str:
        value = f", objective {self.primal_objective:.8g}" if self.certificate_error is None else ""
        work = counted(self.iterations, "iteration")
        return f"<Solution: {self.status} by {self.solver} after {work}{value}>"


def solution_of(problem: Problem, solved: tuple[Any, ...]) -> Solution:
    """From what the native code gives. A frozen dataclass's own constructor would take long."""
    (status, solver, errors, counts, seconds, warnings), x, rows, more, answer = solved
    solution = object.__new__(Solution)
    own = solution.__dict__
    own.update(status=status, solver=solver, x=x, warnings=warnings, largest_shares=[])
    own["primal_objective"], own["dual_objective"], own["pinf"], own["dinf"], own["gap"] = errors
    own["iterations"], own["linear_solves"], own["factorizations"] = counts
    own["setup_seconds"], own["solve_seconds"] = seconds
    own["column_names"], own["row_names"] = problem.column_names, problem.row_names
    if rows:
        own["y"], own["slack"], own["arrays"] = rows[0], rows[1], dict(rows[2])
    if answer or problem._blocks:
        own["_source"] = answer, problem._blocks, problem._native.shape()[0]
    if more:
        own.update(_findings(json.loads(more[0]), *more[1]))
    return solution


def _findings(
    report: dict[str, Any], vertex: tuple[list[Array], list[Array]] | None, members: str | None
) -> dict[str, Any]:
    found = {name: report.get(name) for name in _RARE}
    found["largest_shares"] = [Member(**member) for member in report.get("largest_shares", [])]
    if members:
        listed = [Member(**member) for member in json.loads(members)]
        found["conflict"] = Conflict(**report["conflict"], members=listed)
    if vertex:
        found["basis"] = Basis(*(STATUSES[numbers] for numbers in vertex[0]))
        found["reduced_costs"], found["prices"] = vertex[1]
    return found
