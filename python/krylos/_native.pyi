from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, final

from numpy.typing import NDArray
from typing_extensions import Self

_Array = NDArray[Any]
_Map = Callable[[_Array], _Array]
_Monitor = Callable[[str], object]

__all__ = [
    "Answer",
    "ConicSolver",
    "Family",
    "Operator",
    "Problem",
    "Solver",
    "__version__",
    "catalogue",
    "dense",
    "eigenpairs",
    "exponential",
    "fixed_point",
    "function",
    "graph_vector",
    "least_squares",
    "set_threads",
    "singular_triplets",
    "solve_batch",
    "solve_shifted",
    "sparse",
]
__version__: str

@final
class Operator:
    def apply(self, x: _Array, y: _Array, adjoint: bool) -> None: ...
    def precondition(self, recipe: str) -> Operator: ...
    def with_near_null_space(self, vectors: _Array, block_size: int) -> Operator: ...
    def with_mesh(self, axes: _Array, gradient: Operator | None) -> Operator: ...
    def shifted(self, shift: float) -> Operator: ...
    def hermitian_error(self) -> float: ...
    def assumed_hermitian(self) -> Operator: ...

@final
class Solver:
    def __new__(cls, operator: Operator, config: str, preconditioner: Operator | None) -> Self: ...
    def solve(
        self, count: int, b: _Array, x: _Array, stopping: str, monitor: _Monitor | None
    ) -> str: ...
    def solve_observed(
        self,
        b: _Array,
        x: _Array,
        max_cycles: int | None,
        event: str,
        callback: Callable[[Any], object] | None,
    ) -> tuple[str, int, int]: ...
    def update(self, operator: Operator) -> None: ...
    def choice(self) -> tuple[str, str] | None: ...

@final
class Problem:
    def __new__(
        cls,
        p: Operator | None,
        q: _Array,
        constant: float,
        constraints: tuple[
            Sequence[tuple[Operator, _Array, _Array | str]], Sequence[_Array] | None
        ],
        names: Sequence[Sequence[str] | None],
        curvature_tolerance: float | None,
    ) -> Self: ...
    @staticmethod
    def read(
        path: str | PathLike[str], relax: bool, upper_triangle: bool, assume_convex: bool
    ) -> Problem: ...
    @staticmethod
    def semidefinite(
        orders: Sequence[int], rhs: _Array, places: _Array, values: _Array, maximizes: bool
    ) -> Problem: ...
    def negated(self) -> Problem: ...
    def blocks(self) -> list[int]: ...
    def shape(self) -> tuple[int, int]: ...
    def q(self) -> _Array: ...
    def bounds(self) -> list[_Array]: ...
    def entries(self, of_a: bool) -> tuple[_Array, _Array, _Array] | None: ...
    def names(self, of_rows: bool) -> list[str]: ...
    def warnings(self) -> list[str]: ...
    def describe(self) -> str: ...

@final
class ConicSolver:
    def __new__(cls, problem: Problem, config: str | None) -> Self: ...
    def update(
        self,
        vectors: Sequence[_Array | None],
        p: tuple[Any, bool] | None,
        a: tuple[Any, int] | None,
    ) -> None: ...
    def warm_start(self, x: _Array, y: _Array) -> None: ...
    def warm_start_basis(self, numbers: Sequence[_Array]) -> None: ...
    def warm_start_factors(
        self, x: _Array, scalar_y: _Array, factors: Sequence[_Array]
    ) -> None: ...
    def solve(self, monitor: _Monitor | None) -> tuple[Any, ...]: ...
    def vjp(self, dx: _Array, dy: _Array | None) -> tuple[list[_Array], str, float]: ...
    def jvp(
        self, vectors: Sequence[_Array | None], p: Operator | None, a: Operator | None
    ) -> tuple[list[_Array], str, float]: ...

@final
class Family:
    def __new__(cls, template: Problem, terms: Sequence[tuple[_Array, _Array, _Array]]) -> Self: ...
    def solve(
        self, tables: Sequence[_Array], config: str
    ) -> tuple[list[_Array], list[tuple[int, str]]]: ...
    def vjp(
        self, tables: Sequence[_Array], vectors: Sequence[_Array]
    ) -> tuple[list[_Array], list[tuple[bool, float]]]: ...

def solve_batch(
    problems: Sequence[Problem], config: str
) -> list[tuple[tuple[Any, ...] | None, str]]: ...

_Rows = tuple[_Array, _Array, list[tuple[str, _Array]]]

@final
class Answer:
    def rows(self) -> _Rows: ...
    def factors(self) -> tuple[list[_Array], _Array]: ...

def catalogue() -> str: ...
def set_threads(count: int) -> int: ...
def sparse(
    shape: tuple[int, int], is_complex: bool, pointers: _Array, columns: _Array, values: _Array
) -> Operator: ...
def dense(is_complex: bool, entries: _Array) -> Operator: ...
def function(
    shape: tuple[int, int],
    is_complex: bool,
    forward: _Map,
    adjoint: _Map | None,
    diagonal: _Array | None,
) -> Operator: ...
def least_squares(
    operator: Operator, config: str, rules: object, b: _Array, x: _Array, variances: _Array
) -> tuple[int, int, dict[str, float]]: ...
def fixed_point(
    function: _Map, w: _Array, accelerator: str, stopping: str, monitor: _Monitor | None
) -> str: ...
def eigenpairs(
    a: Operator,
    others: Sequence[Operator | None],
    guesses: Sequence[Sequence[_Array]],
    config: str,
    extras: str,
    monitor: _Monitor | None,
) -> tuple[str, _Array, _Array, _Array]: ...
def singular_triplets(
    a: Operator, start: Sequence[_Array], config: str, epsilon: float
) -> tuple[str, list[_Array]]: ...
def graph_vector(a: Operator, config: str, is_fiedler: bool) -> tuple[float, _Array]: ...
def exponential(
    a: Operator, v: _Array, times: Sequence[float], rtol: float, max_iterations: int
) -> tuple[_Array, list[float], int]: ...
def solve_shifted(a: Operator, shifts: _Array, b: _Array, config: str) -> tuple[_Array, str]: ...
