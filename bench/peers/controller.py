"""A model-predictive controller for a chain of masses and springs, re-solved for each new state."""

import json
import math
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse as sparse

import qp_peers
from cones import Array
from contest import ROUNDING, Rules, ratios, spread
from program import Program
from qp_peers import Request
from running import header, row, run

SIZES = [(3, 10), (6, 20), (12, 30)]
"""Masses, and steps of the horizon."""
STATES = 1000


def dynamics(masses: int, stiffness: float = 1.0) -> tuple[Array, Array]:
    """Positions and speeds half a second on, with a force between each pair of neighbours."""
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    rates = np.zeros((3 * masses - 1, 3 * masses - 1))
    rates[:masses, masses : 2 * masses] = np.eye(masses)
    rates[masses : 2 * masses, :masses] = stiffness * springs
    rates[masses : 2 * masses, 2 * masses :] = -np.diff(np.eye(masses), axis=1)
    step = scipy.linalg.expm(rates / 2)[: 2 * masses]
    return step[:, : 2 * masses], step[:, 2 * masses :]


def plan(a: Array, b: Array, horizon: int) -> Program:
    """The variables are the states and then the forces. The first rows fix the first state."""
    states, forces = len(a) * (horizon + 1), b.shape[1] * horizon
    moves = [
        sparse.identity(states) - sparse.kron(sparse.eye(horizon + 1, k=-1), a),
        -sparse.kron(sparse.eye(horizon + 1, horizon, k=-1), b),
    ]
    identity = sparse.identity(states + forces, format="csr")
    rows = sparse.vstack([sparse.hstack(moves), identity[len(a) :]], format="csr")
    rows.eliminate_zeros()
    upper = np.r_[np.zeros(states), np.full(states - len(a), 4.0), np.full(forces, 0.5)]
    return Program(identity.tocsc(), np.zeros(states + forces), rows, -upper, upper)


def save(program: Program, path: Path) -> None:
    vectors = {"q": program.q, "r": 0.0, "l": program.lower, "u": program.upper}
    scipy.io.savemat(path, {"P": program.p, "A": program.a} | vectors)


def start_at(program: Program, state: Array) -> Program:
    program.lower[: len(state)] = program.upper[: len(state)] = state
    return program


def trajectory(masses: int, program: Program) -> Array:
    """The states of the closed loop, under random pushes that often saturate the forces."""
    (a, b), random = dynamics(masses), np.random.default_rng(0)
    states = [np.zeros(len(a))]
    for _ in range(STATES):
        x = qp_peers.with_piqp(Request(start_at(program, states[-1]), 1e-9, 60, 1, {})).x
        force = x[-b.shape[1] * (len(x) // sum(b.shape)) :][: b.shape[1]]
        push = np.r_[np.zeros(masses), random.uniform(-0.5, 0.5, masses)]
        states.append(a @ states[-1] + b @ force + push)
    return np.array(states[1:])


def worst_error(program: Program, states: Array, answers: Array) -> float:
    pairs = zip(states, answers.reshape(len(states), -1), strict=True)
    n = len(program.q)
    return max(start_at(program, state).error(both[:n], both[n:]) for state, both in pairs)


def with_osqp(request: Request, states: Array) -> tuple[float, Array]:
    """The seconds of an update and a solve by OSQP's own clock, and each x and y."""
    program = start_at(request.program, states[0])
    solver, seconds, answers = qp_peers.osqp_on(request), 0.0, []
    solver.solve(raise_error=False)
    for state in states:
        solver.update(l=start_at(program, state).lower, u=program.upper)
        found = solver.solve(raise_error=False)
        seconds += found.info.run_time
        answers.append(np.r_[found.x, found.y])
    return seconds / len(states), np.array(answers)


def best_osqp(program: Program, states: Array, rules: Rules) -> Request | None:
    """The fastest settings under which every answer passes."""
    best, least = None, math.inf
    for options in ({"polishing": p, "check_termination": n} for p in (0, 1) for n in (5, 25)):
        for factor in [1000, 100, 10, 1, 0.1] if options["polishing"] else [1, 0.5, 0.1]:
            request = Request(program, rules.tol * factor, rules.limit, 1, options)
            seconds, answers = with_osqp(request, states)
            if seconds < least and worst_error(program, states, answers) <= rules.tol * ROUNDING:
                best, least = request, seconds
            if seconds >= least:
                break
    return best


def table(solvers: list[str], rules: Rules, krylos: Path, folder: Path) -> None:
    names = [
        "Solver",
        "µs a solve",
        "Linear solves",
        "Factorisations",
        "Allocations",
        "Worst error",
        "OSQP, µs",
        "Ratio",
    ]
    header("Masses", "Horizon", *names)
    for masses, horizon in SIZES:
        program = plan(*dynamics(masses), horizon)
        states = trajectory(masses, program)
        save(start_at(program, states[0]), folder / "plan.mat")
        states.tofile(folder / "states")
        request = best_osqp(program, states, rules) if "osqp" in solvers else None
        for solver in (solver for solver in solvers if solver != "osqp"):
            worker = [str(krylos.with_name("controller")), solver, str(rules.tol), str(2 * masses)]
            ours, theirs = [], []
            for _ in range(max(rules.repeats, 1)):
                report = json.loads(run(worker, 1, folder).output)
                ours.append(1e6 * report["seconds"])
                theirs += [1e6 * with_osqp(request, states)[0]] if request else []
            error = worst_error(program, states, np.fromfile(folder / "answers"))
            peer = [spread(theirs), spread(ratios(ours, theirs))] if theirs else ["", ""]
            counts = (report[key] for key in ("linear_solves", "factorizations", "allocations"))
            row(masses, horizon, solver, spread(ours), *counts, f"{error:.0e}", *peer)
