"""The derivatives of a solution."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from .._reports import warn
from ._patterns import Pattern
from ._problem import Problem

_DOUBTS = {
    "kink": "a constraint is only just active, or an equality comes apart, so the derivative "
    "depends on the direction",
    "not-unique": "x or y is not unique, so this is the least-squares derivative",
}


@dataclass(frozen=True, eq=False)
class _Derivative:
    smoothness: str
    """`differentiable`; `kink` if a constraint is only just active; or `not-unique` if there is
    more than one x or y."""
    residual: float
    """The share of what was asked that has no derivative, and is left out."""

    @property
    def differentiable(self) -> bool:
        """Whether the solution is a differentiable function of the data here."""
        return self.smoothness == "differentiable"


@dataclass(frozen=True, eq=False)
class Tangent(_Derivative):
    """The rates at which a solution changes, from `Solver.jvp`. It unpacks as `x, y`.

    Example:
        >>> from krylos import optimize
        >>> solver = optimize.Solver(optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3)))
        >>> solution = solver.solve()
        >>> tangent = solver.jvp(upper=1)
        >>> tangent.x.round(6) + 0, tangent.differentiable
        (array([0., 1.]), True)
    """

    x: Array
    y: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.x, self.y))


@dataclass(frozen=True, eq=False)
class Gradient(_Derivative):
    """The gradient of a loss with respect to a program's data, from `Solver.vjp`.

    Example:
        >>> from krylos import optimize
        >>> solver = optimize.Solver(optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3)))
        >>> solution = solver.solve()
        >>> gradient = solver.vjp([0, 1])  # The loss is x[1].
        >>> gradient.upper.round(6), gradient.A.round(6)
        (array([1.]), array([[-3., -1.]]))
    """

    q: Array
    lower: Array
    """For each row of A. For an equality, whose bounds move together, add `upper` to it."""
    upper: Array
    bounds: tuple[Array, Array] | None
    """For the lower and the upper bounds on x, if the problem was made with any."""
    _point: tuple[Problem, Array, Array] = field(repr=False)

    @cached_property
    def P(self) -> Any:
        """It is dense if the problem's P was. Otherwise it has the entries that that was given,
        in the same order for CSR or CSC. It is symmetric, unless P was an upper triangle."""
        problem, x, _ = self._point
        return _outer_products(problem, False, (self.q / 2, x), (x, self.q / 2))

    @cached_property
    def A(self) -> Any:
        """The same for A."""
        problem, x, y = self._point
        shifts = self.lower + self.upper
        return _outer_products(problem, True, (y[: len(shifts)], self.q), (-shifts, x))


def _outer_products(problem: Problem, of_a: bool, *pairs: tuple[Array, Array]) -> Any:
    slot = problem._slots[of_a]
    if slot.is_dense:
        return np.outer(*pairs[0]) + np.outer(*pairs[1])
    if (pattern := slot.pattern) is None:
        if (entries := problem._native.entries(of_a)) is None:
            raise TypeError(
                f"{slot.name} is an operator, so it has no entries to take a gradient in"
            )
        pointers = entries[0][: slot.shape[0] + 1].astype(np.int64)
        pattern = Pattern(True, pointers, entries[1][: pointers[-1]].astype(np.int64))
    rows, columns = pattern.positions()
    values = np.add(*(left[rows] * right[columns] for left, right in pairs))
    if slot.upper_triangle and (rows <= columns).all():
        values *= 1 + (rows < columns)
    return pattern.matrix(values, slot.shape)


def announced(smoothness: str) -> str:
    """Decodes a native smoothness, and warns unless it is `differentiable`."""
    name: str = json.loads(smoothness)
    if name in _DOUBTS:
        warn([f"The solution is not differentiable here: {_DOUBTS[name]}."])
    return name
