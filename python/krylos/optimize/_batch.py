"""Many programs at once."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _native
from .._reports import warn
from .._settings import encode
from .._threads import limited
from ._problem import Problem
from ._solution import Solution, solution_of


def solve_batch(
    problems: Iterable[Problem], *, threads: int | None = None, **settings: Any
) -> list[Solution]:
    """Solves each problem, on all cores and without the GIL. The settings are those of `Solver`.

    Problems whose matrices have one pattern share their analysis, and neighbours that are alike
    are solved the sooner. One that cannot be solved at all loses no other: its status is `failed`,
    its numbers are NaN, and its `warnings` give the cause.

    Example:
        >>> from krylos import optimize
        >>> problems = [optimize.Problem([-3, -2], A=[[3, 2]], lower=0, upper=u) for u in [4, 5]]
        >>> [round(each.primal_objective, 6) for each in optimize.solve_batch(problems)]
        [-4.0, -5.0]
    """
    problems = list(problems)
    for index, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            kind = type(problem).__name__
            raise TypeError(f"the item at index {index} must be a Problem, but is {kind}")
    with limited(threads):
        outcomes = _native.solve_batch([problem._native for problem in problems], encode(settings))
    solutions = [
        solution_of(problem, solved or _failure(problem, cause))
        for problem, (solved, cause) in zip(problems, outcomes, strict=True)
    ]
    for index, solution in enumerate(solutions):
        warn(f"The problem at index {index}: {sentence}" for sentence in solution.warnings)
    return solutions


def _failure(problem: Problem, cause: str) -> tuple[Any, ...]:
    y, x = (np.broadcast_to(math.nan, length) for length in problem._native.shape())
    report = "failed", "none", [math.nan] * 5, [0] * 3, [0.0] * 2, [f"It failed: {cause}."]
    return report, x, (y, y, []), None, None
