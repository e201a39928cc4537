"""Krylos as a solver for PuLP: `model.solve(krylos.pulp.Krylos())`."""

from typing import Any

import numpy as np
import pulp
import scipy.sparse

from . import optimize

__all__ = ["Krylos"]

_STATUSES = {
    "optimal": pulp.LpStatusOptimal,
    "primal-infeasible": pulp.LpStatusInfeasible,
    "dual-infeasible": pulp.LpStatusUnbounded,
}


class Krylos(pulp.LpSolver):  # type: ignore[misc]
    """Gives a vertex, with each constraint's `pi` and `slack` and each variable's `dj`.

    `pi` and `dj` are rates of the model's own objective, whether it is minimised or maximised.
    After a solve, `model.solverModel` is the `krylos.optimize.Solution`.

    Args:
        mip: With `False`, integer variables are taken as continuous. Otherwise they are refused.
        msg: Prints the progress.
        timeLimit: In seconds.
        **settings: Those of `krylos.optimize.Solver`, such as `explain`.

    Example:
        >>> import pulp
        >>> import krylos.pulp
        >>> model = pulp.LpProblem("workshop", pulp.LpMaximize)
        >>> chairs = model.add_variable("chairs", 0)
        >>> wood = 2 * chairs <= 8
        >>> model += 3 * chairs
        >>> model += wood, "wood"
        >>> pulp.LpStatus[model.solve(krylos.pulp.Krylos())], chairs.value(), wood.pi
        ('Optimal', 4.0, 1.5)
    """

    name = "KRYLOS"

    def __init__(
        self, mip: bool = True, msg: bool = False, timeLimit: float | None = None, **settings: Any
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict = settings

    def available(self) -> bool:
        """It always is."""
        return True

    def copy(self) -> "Krylos":
        """One with the same settings."""
        return Krylos(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        """Solves a model, and gives its status."""
        variables, constraints = lp.variables(), lp.constraints()
        if self.mip and (lp.sos1 or lp.sos2):
            raise pulp.PulpSolverError("the model has special ordered sets, which are not convex")
        for variable in variables:
            if self.mip and variable.cat != pulp.LpContinuous:
                raise pulp.PulpSolverError(
                    f"variable `{variable.name}` is integer, but only continuous programs are "
                    "solved; use Krylos(mip=False) to solve the relaxation"
                )
        sign = -1.0 if lp.sense == pulp.LpMaximize else 1.0
        lines = _matrix([lp.objective, *constraints], variables)
        sides = np.array([-row.constant for row in constraints], float)
        senses = np.array([row.sense for row in constraints], int)
        problem = optimize.Problem(
            sign * lines[:1].toarray(),
            A=lines[1:],
            lower=np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
            upper=np.where(senses == pulp.LpConstraintGE, np.inf, sides),
            bounds=[(variable.lowBound, variable.upBound) for variable in variables],
            column_names=[variable.name for variable in variables],
            row_names=[row.name or f"row {k}" for k, row in enumerate(constraints, 1)],
            constant=sign * lp.objective.constant,
        )._negated(sign < 0)
        settings = {"vertex": True, "time_limit": self.timeLimit, "verbose": bool(self.msg)}
        solution = lp.solverModel = optimize.solve(problem, **settings | self.optionsDict)

        def values(vector: Any) -> Any:
            return (vector + 0.0).tolist() if solution.optimal else [None] * len(vector)

        prices, costs = np.split(-sign * solution.y, [len(constraints)])
        slacks = sides - lines[1:] @ solution.x
        for variable, *own in zip(variables, values(solution.x), values(costs), strict=True):
            variable.varValue, variable.dj = own
        for row, *own in zip(constraints, values(prices), values(slacks), strict=True):
            row.pi, row.slack = own
        status: int = _STATUSES.get(solution.status, pulp.LpStatusNotSolved)
        lp.assignStatus(pulp.LpStatusUndefined if solution.unbounded is False else status)
        return int(lp.status)


def _matrix(expressions: list[Any], variables: list[Any]) -> Any:
    places = {id(variable): j for j, variable in enumerate(variables)}
    terms = [list(expression.items()) for expression in expressions]
    columns = np.array([places[id(variable)] for row in terms for variable, _ in row], int)
    values = np.array([value for row in terms for _, value in row], float)
    pointers = np.cumsum([0, *map(len, terms)])
    return scipy.sparse.csr_array((values, columns, pointers), shape=(len(terms), len(variables)))
