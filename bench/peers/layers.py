"""Times both passes of a differentiable layer on a batch, beside cvxpylayers with diffcp and with
Moreau. Run it with nothing else running."""

# CVXPY does not declare its atoms.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import cvxpy as cp
import numpy as np
import torch
from cvxpylayers.torch import CvxpyLayer
from krylos.layers import Krylos

from cones import Array
from contest import ratios, spread
from running import header, row

BATCH = 256
ROUNDS = 3
Model = tuple[cp.Problem, dict[cp.Parameter, Array], cp.Variable]


def dense_qp(random: np.random.Generator, n: int = 30, m: int = 40) -> Model:
    """Every problem has its own cost and its own dense inequalities."""
    x, q, g, h = cp.Variable(n), cp.Parameter(n), cp.Parameter((m, n)), cp.Parameter(m)
    root = random.normal(size=(n, n)) / n**0.5
    cost = cp.quad_form(x, cp.psd_wrap(root.T @ root + 0.1 * np.eye(n))) / 2 + q @ x
    values = {own: random.normal(size=(BATCH, *own.shape)) for own in (q, g)}
    values[h] = random.uniform(0.5, 1.5, (BATCH, m))
    return cp.Problem(cp.Minimize(cost), [g @ x <= h]), values, x


def control_qp(random: np.random.Generator, n: int = 8, m: int = 3, horizon: int = 20) -> Model:
    """Every problem has its own first state, and all share the weights."""
    a = 0.98 * np.linalg.qr(random.normal(size=(n, n)))[0]
    x, u = cp.Variable((n, horizon + 1)), cp.Variable((m, horizon))
    start, weights = cp.Parameter(n), cp.Parameter((n, 1))
    moves = x[:, 1:] == a @ x[:, :-1] + random.normal(0, 0.5, (n, m)) @ u
    cost = cp.sum_squares(cp.multiply(weights, x)) + 0.1 * cp.sum_squares(u)
    values = {start: random.normal(size=(BATCH, n)), weights: random.uniform(0.5, 1.5, (n, 1))}
    return cp.Problem(cp.Minimize(cost), [x[:, 0] == start, moves, u <= 0.5, u >= -0.5]), values, u


def risk_limit(random: np.random.Generator, n: int = 40, factors: int = 10) -> Model:
    """A long-only portfolio under a second-order cone."""
    w, returns, loadings = cp.Variable(n), cp.Parameter(n), cp.Parameter((factors, n))
    risk = cp.norm(cp.hstack([loadings @ w, 0.5 * w]))
    values = {own: random.normal(size=(BATCH, *own.shape)) for own in (returns, loadings)}
    return cp.Problem(cp.Maximize(returns @ w), [risk <= 0.6, cp.sum(w) == 1, w >= 0]), values, w


def capped_softmax(random: np.random.Generator, n: int = 30) -> Model:
    """The greatest entropy under caps, with exponential cones."""
    p, scores, caps = cp.Variable(n), cp.Parameter(n), cp.Parameter(n)
    values = {scores: random.normal(size=(BATCH, n)), caps: random.uniform(0.04, 0.1, (BATCH, n))}
    gain = scores @ p + cp.sum(cp.entr(p))
    return cp.Problem(cp.Maximize(gain), [cp.sum(p) == 1, p <= caps]), values, p


def passes(model: Model, solver: Any, /, **options: Any) -> Callable[..., tuple[float, Array]]:
    """What gives the milliseconds of both passes, and the gradient in the first parameter."""
    problem, values, variable = model
    layer = CvxpyLayer(problem, list(values), [variable], solver=solver, solver_args=options)
    weights = torch.tensor(np.random.default_rng(1).normal(size=(BATCH, *variable.shape)))

    def run(count: int = BATCH) -> tuple[float, Array]:
        cut = (own[:count] if len(own) == BATCH else own for own in values.values())
        given = [torch.tensor(own, requires_grad=True) for own in cut]
        began = time.perf_counter()
        (layer(*given)[0] * weights[:count]).sum().backward()
        return 1e3 * (time.perf_counter() - began), given[0].grad.numpy()

    return run


def best(model: Model, solver: str, key: str, *choices: str) -> Callable[..., tuple[float, Array]]:
    """A peer with the method that is the quicker on a small batch."""
    variants = [passes(model, solver, **{key: choice}) for choice in choices]
    return min(variants, key=lambda run: min(run(8)[0] for _ in range(2)))


def main() -> None:
    names = "diffcp, ms", "Ratio", "Moreau, ms", "Ratio", "Difference from Moreau's gradient"
    header("Model", "Krylos, ms", *names)
    for make in (dense_qp, control_qp, risk_limit, capped_softmax):
        model = make(np.random.default_rng(0))
        diffcp = best(model, "DIFFCP", "solve_method", "SCS", "Clarabel")
        entrants = [passes(model, Krylos()), diffcp, best(model, "MOREAU", "solver", "auto", "ipm")]
        first, last = entrants[0]()[1], entrants[2]()[1]
        ours, *others = map(
            list, zip(*([run()[0] for run in entrants] for _ in range(ROUNDS)), strict=True)
        )
        cells = [cell for own in others for cell in (median(own), spread(ratios(ours, own)))]
        differences = np.linalg.norm(first - last, axis=1) / np.linalg.norm(last, axis=1)
        row(make.__name__.replace("_", "-"), median(ours), *cells, f"{median(differences):.0e}")


if __name__ == "__main__":
    main()
