"""What a linear solve reports, and how native reports and warnings reach Python."""

import dataclasses
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import FrameType
from typing import Any, TypeVar

from ._arrays import Array

Report = TypeVar("Report")


class KrylosWarning(UserWarning):
    """A reason to doubt an answer or its input.

    Example:
        >>> import warnings, krylos
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", krylos.KrylosWarning)
        ...     result = krylos.solve([[1, -1], [-1, 1]], [1, 0])  # There is no solution.
        >>> result.converged, caught[0].category
        (False, <class 'krylos.KrylosWarning'>)
    """

    __module__ = "krylos"


@dataclass(frozen=True)
class Progress:
    """What a callback is told: once before the first iteration, and once after each.

    Example:
        >>> import krylos
        >>> seen = []
        >>> result = krylos.solve([[4, 1], [1, 3]], [6, 7], method="cg", callback=seen.append)
        >>> [progress.iteration for progress in seen]
        [0, 1, 2]
    """

    iteration: int
    residual: float
    """The norm by which convergence is judged."""
    relative_residual: float
    recomputed: bool
    """Whether the norm was recomputed, and is not the method's estimate."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a solve. Every norm in it was recomputed from `x`.

    With several right-hand sides, the fields other than `x` and `warnings` describe the worst.

    Example:
        >>> import krylos
        >>> result = krylos.solve([[4, 1], [1, 3]], [6, 7], method="cg")
        >>> result.status, result.iterations, result.relative_residual < 1e-8
        ('converged', 2, True)
    """

    x: Array
    """The best iterate, whatever the status."""
    status: str
    """`converged`, `least-squares`, `iteration-limit`, `time-limit`, `memory-limit`, `stopped`,
    `stagnated`, `breakdown` or `diverged`."""
    iterations: int
    residual: float
    """‖b − Ax‖."""
    relative_residual: float
    norm: str
    """The name of the norm by which convergence was judged."""
    relative_norm: float
    operator_calls: int
    preconditioner_calls: int
    setup_seconds: float
    solve_seconds: float
    warnings: list[str]
    columns: tuple["Result", ...] = ()
    """If b is a matrix, the result for each of its columns."""

    @property
    def converged(self) -> bool:
        """Whether the recomputed norm meets the tolerance, or x is a least-squares fit.

        A square system that has no solution is no such fit, and comes with a warning.
        """
        if self.columns:
            return all(column.converged for column in self.columns)
        return self.status == "converged" or (self.status == "least-squares" and not self.warnings)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status} after {counted(self.iterations, 'iteration')}, "
            f"relative residual {self.relative_residual:.2e}>"
        )


def decode(kind: type[Report], values: dict[str, Any], **more: Any) -> Report:
    """The dataclass `kind`, from the keys that it knows. JSON has null for NaN."""
    names = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    known = {key: math.nan if value is None else value for key, value in values.items()}
    return kind(**{key: value for key, value in known.items() if key in names}, **more)


def monitor(
    kind: type[Report], callback: Callable[[Report], object] | None
) -> Callable[[str], object] | None:
    """`callback`, as the native code calls it."""
    check_callback(callback)
    if callback is None:
        return None
    return lambda text: callback(decode(kind, json.loads(text)))


def check_callback(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, but is {type(callback).__name__}")


def warn(sentences: Iterable[str], category: type[Warning] = KrylosWarning) -> None:
    """Issues each sentence as a warning, from the line that called into this package."""
    for sentence in sentences:
        package = os.path.dirname(__file__) + os.sep
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(package):
            frame, level = frame.f_back, level + 1
        warnings.warn(sentence, category, stacklevel=level)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 iteration" and "2 iterations"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
