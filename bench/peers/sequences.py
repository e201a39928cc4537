"""Programs that are solved again and again from Python: a controller, and a back-test."""

# CVXPY does not declare its atoms.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import cvxpy as cp
import numpy as np
import osqp
import piqp
import scipy.sparse as sparse
from krylos import optimize
from krylos.cvxpy import Krylos

import controller
from cones import Array
from contest import ratios, spread
from running import header, row

SIZES = [(2, 10), (4, 20), (8, 40)]
"""Masses, and steps of the horizon."""
STEPS = 300
ROUNDS = 5
ACCURACY = 1e-4
"""The largest error in x that passes."""


@dataclass
class Step:
    """Minimise ½x'Px with Ax = b and |x| ≤ limits."""

    p: Any
    a: Any
    b: Array
    limits: Array


Stepper = Callable[[Step], Callable[[], Array]]
"""Takes a step's data, and gives what is timed: the update and the solve."""


def with_krylos(first: Step) -> Stepper:
    q, bounds = np.zeros_like(first.limits), (-first.limits, first.limits)
    problem = optimize.Problem(q, P=first.p, A=first.a, lower=first.b, upper=first.b, bounds=bounds)
    solver = optimize.Solver(problem)

    def solve(step: Step) -> Array:
        solver.update(P=step.p, A=step.a, lower=step.b, upper=step.b)
        return np.asarray(solver.solve().x)

    return lambda step: partial(solve, step)


def with_piqp(first: Step, tol: float) -> Stepper:
    solver = piqp.SparseSolver()
    for name in ("abs", "rel", "duality_gap_abs", "duality_gap_rel"):
        setattr(solver.settings, f"eps_{name}", tol)
    solver.setup(
        first.p, np.zeros_like(first.limits), first.a, first.b, x_l=-first.limits, x_u=first.limits
    )

    def solve(step: Step) -> Array:
        solver.update(P=step.p, A=step.a, b=step.b)
        solver.solve()
        return np.array(solver.result.x)

    return lambda step: partial(solve, step)


def with_osqp(first: Step, tol: float, **options: int) -> Stepper:
    def stacked(step: Step) -> tuple[Any, Array, Array]:
        a = sparse.csc_matrix(sparse.vstack([step.a, sparse.identity(len(step.limits))]))
        return a, np.r_[step.b, -step.limits], np.r_[step.b, step.limits]

    solver, settings = osqp.OSQP(), {"eps_abs": tol, "eps_rel": tol, "verbose": False} | options
    solver.setup(
        sparse.csc_matrix(first.p), np.zeros_like(first.limits), *stacked(first), **settings
    )

    def solve(step: Step, a: Any, lower: Array, upper: Array) -> Array:
        solver.update(Px=step.p.data, Ax=a.data, l=lower, u=upper)
        return np.asarray(solver.solve(raise_error=False).x)

    return lambda step: partial(solve, step, *stacked(step))


PEERS: dict[str, list[Callable[[Step, float], Stepper]]] = {
    "PIQP": [with_piqp],
    "OSQP": [partial(with_osqp, polishing=p, check_termination=n) for p in (0, 1) for n in (5, 25)],
}


def closed_loop(masses: int, horizon: int) -> tuple[list[Step], list[Array]]:
    """The chain of masses with springs and weights that drift, and each step's exact plan."""
    steps, plans, random, state = [], [], np.random.default_rng(0), np.zeros(2 * masses)
    for k in range(STEPS):
        a, b = controller.dynamics(masses, 1 + 0.3 * np.sin(k / 30))
        plan, states = controller.plan(a, b, horizon), len(a) * (horizon + 1)
        weights = np.where(np.arange(len(plan.q)) < states, 1 + 0.2 * np.cos(k / 50), 0.1)
        start = np.r_[state, np.zeros(states - len(a))]
        limits = np.r_[np.full(len(a), np.inf), plan.upper[states:]]
        steps.append(Step(sparse.diags(weights).tocsc(), plan.a[:states].tocsc(), start, limits))
        plans.append(with_piqp(steps[-1], 1e-13)(steps[-1])())
        push = np.r_[np.zeros(masses), random.uniform(-0.4, 0.4, masses)]
        state = 0.95 * plans[-1][len(a) : 2 * len(a)] + push
    return steps, plans


def run(
    make: Callable[[Step], Stepper], steps: list[Step], plans: list[Array]
) -> tuple[float, float]:
    """The mean microseconds of a step after the first, and the largest error in x."""
    calls, answers = list(map(make(steps[0]), steps)), []
    answers.append(calls[0]())
    began = time.perf_counter()
    answers += [call() for call in calls[1:]]
    seconds = (time.perf_counter() - began) / (len(steps) - 1)
    return 1e6 * seconds, float(np.abs(np.array(answers, float) - plans).max())


def compare(name: object, steps: list[Step], plans: list[Array]) -> None:
    """Each peer has the quickest of its settings whose errors pass."""
    entrants: list[Callable[[Step], Stepper]] = [with_krylos]
    for variants in PEERS.values():
        passing = []
        for variant in variants:
            for tol in 10.0 ** -np.arange(2, 13):
                make = partial(variant, tol=tol)  # type: ignore[call-arg]
                if run(make, steps, plans)[1] <= ACCURACY:
                    passing.append((min(run(make, steps, plans)[0] for _ in range(2)), make))
                    break
        entrants.append(min(passing, key=lambda pair: pair[0])[1])
    rounds = [[run(make, steps, plans) for make in entrants] for _ in range(ROUNDS)]
    ours, *others = ([each[0] for each in column] for column in zip(*rounds, strict=True))
    ratio = spread(ratios(ours, min(others, key=median)))
    row(name, len(plans[0]), median(ours), f"{rounds[0][0][1]:.0e}", *map(median, others), ratio)


def steps(_: Path, __: Path) -> None:
    header("Masses, horizon", "Variables", "Krylos, µs", "Its error", *PEERS, "Ratio to the better")
    for masses, horizon in SIZES:
        compare(f"{masses}, {horizon}", *closed_loop(masses, horizon))


def trading(assets: int, solver: object, days: int = 30) -> tuple[float, Array]:
    """The mean milliseconds of a day's rebalancing under a factor model, and the last holdings."""
    random, factors = np.random.default_rng(0), max(5, assets // 25)
    holdings, exposures, trades = (cp.Variable(size) for size in (assets, factors, assets))
    returns, held, noise = (cp.Parameter(assets) for _ in range(3))
    loadings = cp.Parameter((factors, assets))
    risk = cp.sum_squares(exposures) + cp.sum_squares(cp.multiply(noise, holdings))
    rules = [exposures == loadings @ holdings, trades == holdings - held, cp.sum(holdings) == 1]
    gain = returns @ holdings - 5 * risk - 5e-4 * cp.norm1(trades)
    model = cp.Problem(cp.Maximize(gain), [*rules, holdings >= 0, holdings <= 0.05])
    drift = [
        random.normal(0, 0.01 / factors**0.5, loadings.shape),
        random.uniform(0.01, 0.03, assets),
    ]
    outlook, position, seconds = random.normal(3e-4, 5e-4, assets), np.full(assets, 1 / assets), []
    for _ in range(days + 1):
        drift = [own * np.exp(random.normal(0, 0.02, own.shape)) for own in drift]
        outlook = 0.95 * outlook + random.normal(1.5e-5, 1.5e-4, assets)
        (loadings.value, noise.value), returns.value, held.value = drift, outlook, position
        began = time.perf_counter()
        model.solve(solver=solver)
        seconds.append(time.perf_counter() - began)
        position = np.asarray(holdings.value)
    return 1e3 * float(np.mean(seconds[1:])), position


def backtest(_: Path, __: Path) -> None:
    header("Assets", "Krylos, ms", "PIQP, ms", "Ratio", "Difference in the last holdings")
    for assets in (100, 500, 1000):
        rounds = [[trading(assets, own) for own in (Krylos(), "PIQP")] for _ in range(ROUNDS)]
        ours, theirs = ([each[0] for each in column] for column in zip(*rounds, strict=True))
        difference = np.abs(rounds[0][0][1] - rounds[0][1][1]).max()
        row(assets, median(ours), median(theirs), spread(ratios(ours, theirs)), f"{difference:.0e}")
