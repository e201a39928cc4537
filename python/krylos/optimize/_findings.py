"""A vertex's basis, and the constraints that a certificate blames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array

# In the order of their numbers in the native code.
STATUSES = np.array(["lower", "basic", "upper", "free"])


@dataclass(frozen=True, eq=False)
class Basis:
    """The status of each variable and each row at a vertex: `basic`, `lower`, `upper` or `free`.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([-3, -2], A=[[1, 1]], upper=4, bounds=(0, 3))
        >>> basis = optimize.solve(problem, vertex=True).basis
        >>> basis.columns.tolist(), basis.rows.tolist()
        (['upper', 'basic'], ['upper'])
    """

    columns: Array
    rows: Array


def numbered(statuses: ArrayLike) -> Array:
    """The number of each status."""
    matches = np.asarray(statuses, str).reshape(-1, 1) == STATUSES
    for unknown in np.ravel(statuses)[~matches.any(axis=1)][:1].tolist():
        raise ValueError(f"a basis has the statuses {', '.join(STATUSES)}, but not {unknown!r}")
    numbers: Array = matches.argmax(axis=1).astype(np.uint8)
    return numbers


@dataclass(frozen=True)
class Member:
    """A constraint or a variable that takes part in a certificate.

    Example:
        >>> from krylos import optimize
        >>> problem = optimize.Problem([1], A=[[1]], lower=5, bounds=(0, 3), row_names=["need"])
        >>> member = optimize.solve(problem).largest_shares[0]
        >>> member.kind, member.name, member.lower
        ('row', 'need', 5.0)
    """

    kind: str
    """`row`, `cone`, the `bounds` of a variable, or a `variable` that runs away."""
    index: int
    """The number of the row or the variable, or of a cone's first row."""
    name: str | None
    lower: float | None
    """The lower bound, if that takes part. An equality has both."""
    upper: float | None
    share: float
    """All shares add up to 1. That of a variable is negative if it falls."""


@dataclass(frozen=True)
class Conflict:
    """Constraints that no point meets together.

    Example:
        >>> from krylos import optimize
        >>> names = dict(row_names=["need"], column_names=["oak", "ash"])
        >>> problem = optimize.Problem([1, 1], A=[[1, 0]], lower=5, bounds=(0, 3), **names)
        >>> conflict = optimize.solve(problem, explain=True).conflict
        >>> conflict.rows, conflict.columns
        (['need'], ['oak'])
    """

    rows: list[str]
    """The names of the rows and the cones. Without names they are counted from 1, as `row 3`."""
    columns: list[str]
    """Those of the variables whose bounds take part."""
    members: list[Member]
    """Both, with their numbers and bounds."""
    irreducible: bool = True
    """Whether the others can be met without any one member. A limit can leave that open."""
