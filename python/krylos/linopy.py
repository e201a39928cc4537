"""Krylos as a solver for linopy and PyPSA: `register()`, and then `solver_name="krylos"`."""

from dataclasses import replace
from typing import Any

import numpy as np
from linopy import solvers
from linopy.constants import Solution, SolverReport, Status, TerminationCondition

from . import optimize
from ._arrays import Array
from ._reports import warn

__all__ = ["Krylos", "register"]

_NAME = "krylos"
# linopy counts a limit as success, and PyPSA would then take an infeasible point as a plan.
_CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "reduced-accuracy": TerminationCondition.imprecise,
    "primal-infeasible": TerminationCondition.infeasible,
    "dual-infeasible": TerminationCondition.unbounded,
    "iteration-limit": TerminationCondition.resource_interrupt,
    "time-limit": TerminationCondition.resource_interrupt,
}


def register() -> str:
    """Adds Krylos to linopy's solvers, and gives its name. Calling it again does no harm.

    Example:
        >>> import linopy
        >>> import krylos.linopy
        >>> model = linopy.Model()
        >>> x = model.add_variables(lower=0, name="x")
        >>> need = model.add_constraints(2 * x >= 8, name="need")
        >>> _ = model.add_objective(3 * x)
        >>> model.solve(krylos.linopy.register()), float(x.solution), float(need.dual)
        (('ok', 'optimal'), 4.0, 1.5)
    """
    # linopy finds a solver through this enumeration, and has no call that extends it.
    names = solvers.SolverName
    if _NAME not in names._value2member_map_:
        member = object.__new__(names)
        member._name_, member._value_ = Krylos.__name__, _NAME
        names._member_map_[member._name_] = names._value2member_map_[_NAME] = member
        names._member_names_.append(member._name_)
        solvers.Krylos = Krylos
        solvers._SOLVER_PROBE_ORDER += (_NAME,)
        solvers.available_solvers.refresh()
    return _NAME


class Krylos(solvers.Solver):  # type: ignore[misc]
    """Takes linear and quadratic models, and gives duals. A linear one is solved to a vertex.

    The solver's options are the settings of `krylos.optimize.Solver`, and `log_to_console`. After a
    solve, `model.solver_model` is the `krylos.optimize.Solution`. With `explain=True`, its
    conflict has the names and the coordinates of the constraints.

    Example:
        >>> import linopy
        >>> import krylos.linopy
        >>> model = linopy.Model()
        >>> x = model.add_variables(upper=3, name="x")
        >>> _ = model.add_constraints(x >= 4, name="need"), model.add_objective(1 * x)
        >>> model.solve(krylos.linopy.register(), explain=True)
        ('warning', 'infeasible')
        >>> model.solver_model.conflict.rows
        ['need']
    """

    display_name = "Krylos"
    features = frozenset(
        {
            solvers.SolverFeature.QUADRATIC_OBJECTIVE,
            solvers.SolverFeature.DIRECT_API,
            solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED,
        }
    )

    @classmethod
    def is_available(cls) -> bool:
        """It always is."""
        return True

    def _build_file(self, **_: Any) -> None:
        """No file is needed, whichever way was asked for."""
        self._build_direct()

    def _build_direct(self, **_: Any) -> None:
        model = self.model
        for name in (*model.integers, *model.binaries):
            raise ValueError(
                f"variable `{name}` is integer, but only continuous programs are solved"
            )
        data, sign = model.matrices, -1.0 if model.sense == "max" else 1.0
        self.solver_model = optimize.Problem(
            sign * data.c,
            P=None if data.Q is None else sign * data.Q,
            A=data.A,
            lower=np.where(data.sense == "<", -np.inf, data.b),
            upper=np.where(data.sense == ">", np.inf, data.b),
            bounds=(data.lb, data.ub),
        )._negated(sign < 0)
        self._problem, self.io_api, self.sense = self.solver_model, "direct", model.sense
        self._cache_model_labels(model)

    def _run_direct(self, **files: Any) -> Any:
        unused = [key for key in ("log_fn", "basis_fn", "warmstart_fn") if files.get(key)]
        warn(f"Krylos does not use {key}." for key in unused)
        settings = {"vertex": not self.model.is_quadratic} | self.options
        settings.setdefault("verbose", bool(settings.pop("log_to_console", False)))
        found = optimize.solve(self._problem, **settings)
        found.largest_shares[:] = map(self._named, found.largest_shares)
        if conflict := found.conflict:
            conflict.members[:] = map(self._named, conflict.members)
            names, rows = [str(member.name) for member in conflict.members], len(conflict.rows)
            conflict.rows[:], conflict.columns[:] = names[:rows], names[rows:]
        condition = _CONDITIONS.get(found.status, TerminationCondition.other)
        if found.unbounded is False:
            condition = TerminationCondition.infeasible_or_unbounded
        status, sign = Status.from_termination_condition(condition), 1 - 2 * (self.sense == "max")
        status.legacy_status, solution = found.status, Solution()
        if status.is_ok:
            primal = _by_label(found.x, self._vlabels, self._n_vars)
            dual = _by_label(0 - sign * found.y, self._clabels, self._n_cons)
            solution = Solution(primal, dual, found.primal_objective)
        report = SolverReport(runtime=found.setup_seconds + found.solve_seconds)
        return self._make_result(status, solution, solver_model=found, report=report)

    def _named(self, member: optimize.Member) -> optimize.Member:
        """Naming every row beforehand would take longer than most solves."""
        group, labels = self.model.variables, self._vlabels
        if member.kind == "row":
            group, labels = self.model.constraints, self._clabels
        name, place = group.get_label_position(int(labels[member.index]))
        coordinates = f"[{', '.join(map(str, place.values()))}]" if place else ""
        return replace(member, name=f"{name}{coordinates}")


def _by_label(values: Array, labels: Array, size: int) -> Array:
    whole = np.full(size, np.nan)
    whole[labels] = values[: len(labels)]
    return whole
