"""Krylos as a solver for CVXPY: `register()`, and then `problem.solve(solver="KRYLOS")`."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import cvxpy
import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import SOC, ExpCone, PowCone3D, SvecPSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from . import optimize
from ._arrays import Array
from ._settings import encode
from ._threads import limited
from .optimize._problem import Cone

__all__ = ["Krylos", "conflict", "register"]

_STATUSES = {
    "optimal": keys.OPTIMAL,
    "reduced-accuracy": keys.OPTIMAL_INACCURATE,
    "primal-infeasible": keys.INFEASIBLE,
    "dual-infeasible": keys.UNBOUNDED,
    "iteration-limit": keys.USER_LIMIT,
    "time-limit": keys.USER_LIMIT,
    "stopped": keys.USER_LIMIT,
}


def register() -> None:
    """Adds `solver="KRYLOS"` to CVXPY, also for `solver_path`. Calling it again does no harm.

    CVXPY's choice of a default solver stays as it is.

    Example:
        >>> import cvxpy as cp
        >>> import krylos.cvxpy
        >>> x = cp.Variable()
        >>> model = cp.Problem(cp.Minimize(cp.square(x - 3)), [x <= 1])
        >>> krylos.cvxpy.register()
        >>> print(round(model.solve(solver="KRYLOS"), 4))
        4.0
    """
    solver = defines.SOLVER_MAP_CONIC.setdefault("KRYLOS", Krylos())
    lists = defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS
    for names in lists:
        if solver.name() not in names:
            names.append(solver.name())


class Krylos(ConicSolver):  # type: ignore[misc]
    """Takes quadratic objectives, and second-order, semidefinite, exponential and power cones.

    The settings are those of `krylos.optimize.Solver`, and `assume_convex`. They can also be
    passed to `problem.solve`, where they take precedence. CVXPY takes the keyword `solver` for
    itself, so give ours there as `krylos_options={"solver": "admm"}`.
    `problem.solver_stats.extra_stats` is the `krylos.optimize.Solution`.

    Example:
        >>> import cvxpy as cp
        >>> import krylos.cvxpy
        >>> x = cp.Variable()
        >>> model = cp.Problem(cp.Minimize(cp.square(x - 3)), [x <= 1])
        >>> print(round(model.solve(solver=krylos.cvxpy.Krylos(solver="admm"), tol=1e-8), 4))
        4.0
    """

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD, ExpCone, PowCone3D]
    # The bounds that CVXPY 1.9 infers for its own variables can be false, so bounds come as rows.
    BOUNDED_VARIABLES = False
    EXP_CONE_ORDER = [0, 1, 2]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._settings = settings
        self._key = encode(settings)

    # CVXPY keeps a compiled problem, and our solver with it, for as long as the solver is equal.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Krylos) and (type(self), self._key) == (type(other), other._key)

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Krylos({', '.join(f'{key}={value!r}' for key, value in self._settings.items())})"

    def name(self) -> str:
        """The name in CVXPY's logs."""
        return "KRYLOS"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def supports_quad_obj(self) -> bool:
        """A quadratic objective is taken as it is, with any cones."""
        return True

    def cite(self, data: dict[str, Any]) -> str:
        """A BibTeX entry."""
        return (
            "@misc{krylos,\n  title = {Krylos: matrix-free linear algebra and convex programs}\n}"
        )

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> optimize.Solution:
        """Solves CVXPY's conic form. A warm start updates the solver of the solve before."""
        settings = self._settings | solver_opts
        settings |= settings.pop("krylos_options", {})
        settings.pop("use_quad_obj", None)
        cache = {} if solver_cache is None else solver_cache
        program, earlier = _Program.of(data), cache.pop(self.name(), None)
        if not warm_start or (earlier and earlier.program.structure != program.structure):
            earlier = None
        if earlier and earlier.settings == encode(settings) and earlier.move_to(program):
            solver = earlier.solver
        else:
            others = {key: value for key, value in settings.items() if key != "assume_convex"}
            with limited(settings.get("threads")):
                problem = program.problem(settings.get("assume_convex", False))
            solver = optimize.Solver(problem, **others)
            if earlier and earlier.solution.optimal:
                solver.warm_start(earlier.solution.x, earlier.solution.y)
        solution: optimize.Solution = solver.solve(verbose=verbose)
        cache[self.name()] = _Solve(program, encode(settings), solver, solution)
        return solution

    def invert(self, solution: optimize.Solution, inverse_data: Any) -> Solution:
        """Gives CVXPY the status, the variables and the duals, or the certificate."""
        status = _STATUSES.get(solution.status, keys.SOLVER_ERROR)
        if status == keys.UNBOUNDED and not solution.unbounded:
            status = keys.INFEASIBLE_OR_UNBOUNDED
        attributes = {
            keys.SETUP_TIME: solution.setup_seconds,
            keys.SOLVE_TIME: solution.solve_seconds,
            keys.NUM_ITERS: solution.iterations,
            keys.EXTRA_STATS: solution,
        }
        if status in (keys.UNBOUNDED, keys.INFEASIBLE_OR_UNBOUNDED, keys.SOLVER_ERROR):
            return failure_solution(status, attributes)
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        duals = utilities.get_dual_values(-solution.y, utilities.extract_dual_value, constraints)
        if status == keys.INFEASIBLE:
            return failure_solution(status, attributes, duals)
        value = solution.primal_objective + inverse_data[keys.OFFSET]
        variables = {inverse_data[self.VAR_ID]: solution.x.copy()}
        return Solution(status, value, variables, duals, attributes)


def conflict(problem: Any, **options: Any) -> list[Any]:
    """Solves a model and, if it is infeasible, gives those of its constraints that conflict.

    Their elements that take part are an irreducible set, together with any attributes of the
    variables, such as `nonneg`. Each `dual_value` is then nonzero at just those elements, and at
    the first of a cone's. If only the domain of an atom conflicts, whole constraints are given, or
    those of the objective's domain. The list is empty if the model is feasible. The options are
    those of `problem.solve`.

    Raises:
        cvxpy.SolverError: If the solve does not show whether the model is feasible.

    Example:
        >>> import cvxpy as cp, numpy as np
        >>> import krylos.cvxpy
        >>> x = cp.Variable(3, nonneg=True)
        >>> need, room, total = x >= [1, 5, 2], x <= 4, cp.sum(x) <= 20
        >>> found = krylos.cvxpy.conflict(cp.Problem(cp.Minimize(0), [need, room, total]))
        >>> [each.id for each in found] == [need.id, room.id], np.flatnonzero(need.dual_value)
        (True, array([1]))
    """

    def is_infeasible(model: Any, solver: Krylos) -> bool:
        model.solve(solver=solver, **options)
        if model.status not in (keys.OPTIMAL, keys.UNBOUNDED, keys.INFEASIBLE):
            raise cvxpy.SolverError(f"the solve ended as {model.status}")
        return bool(model.status == keys.INFEASIBLE)

    def conflicts(constraints: list[Any], solver: Krylos) -> bool:
        nothing = cvxpy.Minimize(1)
        return bool(constraints) and is_infeasible(cvxpy.Problem(nothing, constraints), solver)

    marking = _Marking(explain=True)
    if not is_infeasible(problem, marking):
        return []
    constraints = list({each.id: each for each in problem.constraints}.values())
    found = [each for each in constraints if _is_marked(each)]
    # What CVXPY adds for an atom belongs to no constraint, so those that are marked may not do.
    if not conflicts(found, marking):
        found = [*constraints, *problem.objective.expr.domain]
        for member in found[::-1]:
            rest = [each for each in found if each is not member]
            found = rest if conflicts(rest, Krylos()) else found
        conflicts(found, marking)
    return found


def _is_marked(constraint: Any) -> bool:
    return any(np.any(dual.value) for dual in constraint.dual_variables)


class _Marking(Krylos):
    """Gives each member of a conflict its share as its dual value, and all else zero."""

    def invert(self, solution: optimize.Solution, inverse_data: Any) -> Solution:
        if solution.conflict:
            marks = np.zeros(len(solution.y))
            for member in solution.conflict.members:
                marks[member.index] = -(member.share or 1.0)
            solution = replace(solution, y=marks)
        return super().invert(solution, inverse_data)


def _cones(dims: Any) -> list[Cone]:
    cones: list[Cone] = [("zero", dims.zero), ("nonnegative", dims.nonneg)]
    cones += [("second-order", rows) for rows in dims.soc]
    cones += [("semidefinite", order * (order + 1) // 2) for order in dims.psd]
    cones += [("exponential", 3 * dims.exp)]
    return cones + [("power", 3, float(alpha)) for alpha in dims.p3d]


@dataclass
class _Program:
    """CVXPY's b − Ax ∈ K."""

    P: Any
    q: Array
    A: Any
    lower: Array
    cones: list[Cone]

    @classmethod
    def of(cls, data: dict[str, Any]) -> "_Program":
        q, b, P = data[keys.C], data[keys.B], data.get(keys.P)
        A = copy.copy(data[keys.A].tocsc())
        A.data = -A.data
        return cls(
            None if P is None else P.tocsc(), np.array(q), A, -b, _cones(data[ConicSolver.DIMS])
        )

    @property
    def symmetric(self) -> Any:
        """P, of which CVXPY promises only the quadratic form. A diagonal one needs no change."""
        P = self.P
        if P is None or np.array_equal(P.indices, np.flatnonzero(np.diff(P.indptr))):
            return P
        return (P + P.T) / 2

    @property
    def structure(self) -> object:
        return self.A.shape, self.cones, self.P is None

    def problem(self, assume_convex: bool) -> optimize.Problem:
        return optimize.Problem(
            self.q,
            P=self.symmetric,
            A=self.A,
            lower=self.lower,
            cones=self.cones,
            assume_convex=assume_convex,
        )


@dataclass
class _Solve:
    """What is kept of a solve for a warm start."""

    program: _Program
    settings: str
    solver: optimize.Solver
    solution: optimize.Solution

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A copy of a model starts without it."""
        return type(None), ()

    def move_to(self, new: _Program) -> bool:
        """Updates the solver, unless a matrix has outgrown its pattern."""
        old = self.program
        try:
            self.solver.update(
                q=new.q,
                lower=new.lower,
                P=None if new.P is None or _is_same(new.P, old.P) else new.symmetric,
                A=None if _is_same(new.A, old.A) else new.A,
            )
        except ValueError:
            return False
        return True


def _is_same(new: Any, old: Any) -> bool:
    parts = "data", "indices", "indptr"
    return all(np.array_equal(getattr(new, part), getattr(old, part)) for part in parts)
