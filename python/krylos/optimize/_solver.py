"""The verbs: set up, update, warm start, solve and differentiate."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import Array, real_vector
from .._operators import Operand, OperatorLike
from .._reports import check_callback, monitor, warn
from .._settings import encode
from .._threads import limited
from ._bounds import Bounds, variable_bounds
from ._derivatives import Gradient, Tangent, announced
from ._findings import Basis, numbered
from ._patterns import REAL
from ._problem import Problem, read_file
from ._semidefinite import split_factors
from ._solution import Progress, Solution, solution_of

Callback = Callable[[Progress], object]


class Solver:
    """A solver set up on its own copy of a program, for any number of solves.

    Each solve starts from what the last one has learnt.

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
            config = encode(settings) if settings else None
            self._native = _native.ConicSolver(self._problem._native, config)
        self._rows, self._variables = self._problem._native.shape()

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

        A new matrix may have entries only where the first one stored them. If that was a CSR or
        CSC matrix, a plain array of new values for its `data` will do. A cone moves with `lower`,
        and any other equality with both of its bounds.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
            >>> solver = optimize.Solver(problem)
            >>> solver.update(upper=5)
            >>> solver.solve().x.round(6)
            array([3., 2.])
        """
        problem, vectors = self._problem, self._vectors(q, lower, upper, bounds)
        with limited(self._threads):
            self._native.update(
                vectors,
                None if P is None else (problem._slots[0].entries(P), problem._upper_triangle),
                None if A is None else (problem._slots[1].entries(A), problem._bound_rows),
            )

    def _vectors(
        self,
        q: ArrayLike | None,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        bounds: Bounds | None,
    ) -> list[Array | None]:
        """Those that are given, checked. The bounds on x make two."""
        n, m = self._variables, self._rows - self._problem._bound_rows
        if bounds is not None and not self._problem._bound_rows:
            raise ValueError(
                "the problem was made without `bounds`; those of a file are rows of A, "
                "which `lower` and `upper` change"
            )
        return [
            None if q is None else real_vector("q", q, n),
            None if lower is None else real_vector("lower", lower, m),
            None if upper is None else real_vector("upper", upper, m),
            *((None, None) if bounds is None else variable_bounds(bounds, n)),
        ]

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
            parts = split_factors(factors, self._problem._blocks, self._rows)
            self._native.warm_start_factors(x, *parts)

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
            solved = self._native.solve(None if callback is None else monitor(Progress, callback))
        solution = solution_of(self._problem, solved)
        if verbose:
            print(repr(solution).strip("<>"))
        warn(solution.warnings)
        return solution

    def vjp(self, dx: ArrayLike, dy: ArrayLike | None = None) -> Gradient:
        """The gradient of a loss with respect to the data, at the latest solution.

        Where the solution is not differentiable, a warning and the result say what is given.

        Args:
            dx: The gradient of the loss with respect to the solution's `x`.
            dy: That with respect to its `y`, if the loss depends on it.

        Raises:
            ValueError: Unless the latest solve has found a solution, with no update since.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-2, 1], P=[[4, 0], [0, 1]], bounds=(0, 9))
            >>> solver = optimize.Solver(problem)
            >>> solver.solve().x.round(6)
            array([0.5, 0. ])
            >>> solver.vjp([1, 1]).q.round(6) + 0
            array([-0.25,  0.  ])
        """
        dx = real_vector("dx", dx, self._variables)
        dy = None if dy is None else real_vector("dy", dy, self._rows)
        with limited(self._threads):
            (x, y, q, lower, upper), smoothness, residual = self._native.vjp(dx, dy)
        m = self._rows - self._problem._bound_rows
        bounds = (lower[m:], upper[m:]) if m < self._rows else None
        point = self._problem, x, y
        return Gradient(announced(smoothness), residual, q, lower[:m], upper[:m], bounds, point)

    def jvp(
        self,
        *,
        q: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        bounds: Bounds | None = None,
        P: OperatorLike | None = None,
        A: OperatorLike | None = None,
    ) -> Tangent:
        """The rates at which the latest solution changes, if the data change at the given rates.

        The arguments are those of `update`, and what is left out stays. It warns and fails as `vjp`
        does.

        Example:
            >>> from krylos import optimize
            >>> problem = optimize.Problem([-2, 1], P=[[4, 0], [0, 1]], bounds=(0, 9))
            >>> solver = optimize.Solver(problem)
            >>> solution = solver.solve()
            >>> dx, dy = solver.jvp(q=[1, 0], bounds=([0, 2], None))
            >>> dx.round(6)
            array([-0.25,  2.  ])
        """
        problem, (q, *sides) = self._problem, self._vectors(q, lower, upper, bounds)
        n, m = self._variables, self._rows - problem._bound_rows
        rates = np.zeros((2, self._rows))
        for rate, of_rows, of_x in zip(rates, sides[:2], sides[2:], strict=True):
            rate[:m] = 0 if of_rows is None else of_rows
            # A bound that is left out has come back as infinite.
            rate[m:] = 0 if of_x is None else np.where(np.isinf(of_x), 0, of_x)
        p = None if P is None else problem._slots[0].operand(P)
        a = None if A is None else problem._slots[1].operand(A)
        if a is not None and m < self._rows:
            parts = [scipy.sparse.csr_array(a.given), scipy.sparse.csr_array((n, n))]
            a = Operand("A", scipy.sparse.vstack(parts, format="csr"))
        with limited(self._threads):
            matrices = (None if own is None else own.convert(REAL).native for own in (p, a))
            vectors, smoothness, residual = self._native.jvp([q, *rates], *matrices)
        return Tangent(announced(smoothness), residual, *vectors)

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
