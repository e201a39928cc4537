"""The Python package, beside SciPy and the Rust call, and in CVXPY beside SCS and Clarabel."""

# CVXPY does not declare its atoms.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import math
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

import cvxpy as cp
import numpy as np
from krylos.cvxpy import Krylos

import linear
import meshes
from contest import spread
from running import HERE, Command, header, row

Model = Callable[[np.random.Generator], cp.Problem]

PYTHON: Command = [sys.executable, HERE / "scipy_worker.py", "krylos.linalg"]
SCIPY: Command = [sys.executable, HERE / "scipy_worker.py", "scipy.sparse.linalg"]
ACCURACY = 1e-6
TOLERANCES = [1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9]
LIMIT = 120.0
SOLVERS: dict[str, Callable[[float, float], tuple[object, dict[str, float]]]] = {
    "Krylos": lambda tol, limit: (Krylos(), {"tol": tol, "time_limit": limit}),
    "SCS": lambda tol, limit: ("SCS", {"eps_abs": tol, "eps_rel": tol, "time_limit_secs": limit}),
    "Clarabel": lambda tol, limit: (
        "CLARABEL",
        {"tol_feas": tol, "tol_gap_abs": tol, "tol_gap_rel": tol, "time_limit": limit},
    ),
}


def calls(_: Path, scratch: Path) -> None:
    linear.iterations_header("Peer")
    mesh = meshes.diffusion()
    for name, matrix, b in [("mesh", mesh.matrix, mesh.b), ("stencil", linear.grid(100), None)]:
        system = linear.System(matrix, scratch, b)
        for method in ("cg", "gmres"):
            linear.iterations(f", {name}, SciPy", system, method, PYTHON, SCIPY)
            linear.iterations(f", {name}, the Rust call", system, method, PYTHON, linear.KRYLOS)


def max_cut(rng: np.random.Generator, n: int = 120) -> cp.Problem:
    edges = np.triu(rng.random((n, n)) < 0.1, 1).astype(float)
    laplacian = np.diag((edges + edges.T).sum(axis=0)) - edges - edges.T
    X = cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Maximize(cp.trace(laplacian @ X) / 4), [X >> 0, cp.diag(X) == 1])


def completion(rng: np.random.Generator, n: int = 60) -> cp.Problem:
    truth = rng.standard_normal((n, 4)) @ rng.standard_normal((4, n))
    X, known = cp.Variable((n, n)), rng.random((n, n)) < 0.4
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[known] == truth[known]])


def lasso(rng: np.random.Generator, m: int = 500, n: int = 2000) -> cp.Problem:
    data, x = rng.standard_normal((m, n)), cp.Variable(n)
    b = data @ (rng.standard_normal(n) * (rng.random(n) < 0.05)) + 0.1 * rng.standard_normal(m)
    weight = 0.1 * np.abs(data.T @ b).max()
    return cp.Problem(cp.Minimize(cp.sum_squares(data @ x - b) / 2 + weight * cp.norm1(x)))


def logistic(rng: np.random.Generator, m: int = 4000, n: int = 100) -> cp.Problem:
    data, x = rng.standard_normal((m, n)), cp.Variable(n)
    labels = np.sign(data @ rng.standard_normal(n) + 3 * rng.standard_normal(m))
    loss = cp.sum(cp.logistic(-cp.multiply(labels, data @ x)))
    return cp.Problem(cp.Minimize(loss + cp.norm1(x)))


def portfolio(rng: np.random.Generator, n: int = 5000, factors: int = 100) -> cp.Problem:
    loadings, x = rng.standard_normal((n, factors)), cp.Variable(n)
    risk = cp.sum_squares(loadings.T @ x) + cp.sum_squares(cp.multiply(rng.random(n), x))
    return cp.Problem(cp.Maximize(rng.standard_normal(n) @ x - risk), [cp.sum(x) == 1, x >= 0])


def attempt(
    model: Model, name: str, tol: float, limit: float = LIMIT
) -> tuple[float, float, float]:
    """The time without CVXPY's compilation, and the objective and worst violation of the point."""
    problem = model(np.random.default_rng(1))
    solver, options = SOLVERS[name](tol, limit)
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
    began = time.perf_counter()
    outcome = chain.solve_via_data(problem, data, solver_opts=dict(options))
    seconds = time.perf_counter() - began
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.unpack_results(outcome, chain, inverse)
    except cp.SolverError:
        return seconds, math.nan, math.inf
    if problem.objective.value is None:
        return seconds, math.nan, math.inf
    violations = [float(np.max(each.violation())) for each in problem.constraints]
    return seconds, float(problem.objective.value), max(violations, default=0.0)


def qualify(model: Model, name: str, optimum: float, limit: float) -> tuple[float, float]:
    """The time at the loosest tolerance that gives an objective and a point within `ACCURACY`, and
    that tolerance."""
    for tol in TOLERANCES:
        seconds, value, violation = attempt(model, name, tol, limit)
        if abs(value - optimum) <= ACCURACY * (1 + abs(optimum)) and violation <= ACCURACY:
            return seconds, tol
        if seconds >= limit:
            break
    return math.inf, TOLERANCES[-1]


def models(_: Path, __: Path) -> None:
    header("Model", "Krylos, s", "The better peer", "Its time, s", "Ratio (range)")
    medians = []
    for model in (max_cut, completion, lasso, logistic, portfolio):
        # The optimum is a peer's: SCS's where Clarabel is slow. The other may be cut off.
        judge, other = ("SCS", "Clarabel")[:: 1 if model in (max_cut, completion) else -1]
        optimum = attempt(model, judge, 1e-9)[1]
        found = {name: qualify(model, name, optimum, LIMIT) for name in ("Krylos", judge)}
        found[other] = qualify(model, other, optimum, min(LIMIT, 1.5 * found[judge][0]))
        if math.isinf(found["Krylos"][0]):
            raise SystemExit(f"Krylos has not reached the accuracy on {model.__name__}")
        peer = min((judge, other), key=lambda name: found[name])
        sides = ("Krylos", peer)
        rounds = [[attempt(model, n, found[n][1])[0] for n in sides] for _ in range(linear.ROUNDS)]
        ratios = [ours / theirs for ours, theirs in rounds]
        own, theirs = (median(times) for times in zip(*rounds, strict=True))
        row(model.__name__.replace("_", "-"), own, peer, theirs, spread(ratios))
        medians.append(median(ratios))
    print(f"\nGeometric mean: {geometric_mean(medians):.2f}")
