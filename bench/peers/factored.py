"""The low-rank engine: on Gset beside SDPLR, and on large generated programs."""

import json
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import eigvalsh_tridiagonal

import factored_problems
from contest import ratios, spread
from factored_problems import Array, Program
from running import RELEASE, Command, header, row, run

ROUNDS = 3
LIMIT = 600.0
LANCZOS_STEPS = 1000
# A line of SDPLR's log: two counts, the objective, the infeasibility and the seconds.
SDPLR_LINE = re.compile(r"^ *\d+ +\d+ +(\S+e\S+) +\S+e\S+ +\d+$", re.M)


def least_eigenvalue(matrix: sparse.csr_array) -> float:
    """An estimate from above, by the Lanczos process."""
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    vector, earlier = vector / np.linalg.norm(vector), 0 * vector
    diagonal, beside = [], [0.0]
    for _ in range(LANCZOS_STEPS):
        image = matrix @ vector - beside[-1] * earlier
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        earlier, vector = vector, image / beside[-1]
    return float(eigvalsh_tridiagonal(diagonal, beside[1:-1], select="i", select_range=(0, 0))[0])


def judge(program: Program, x: Array, factor: Array) -> tuple[float, float]:
    """The objective, and the larger of the infeasibility and the gap to the bound that x gives."""
    runs = ([part.ravel() for part in np.broadcast_arrays(*terms)] for terms in program.terms)
    k, i, j, values = (np.concatenate(parts) for parts in zip(*runs, strict=True))
    entries = np.zeros(len(k))
    for first in range(0, len(k), 50_000):
        own = slice(first, first + 50_000)
        entries[own] = np.einsum("ij,ij->i", factor[i[own]], factor[j[own]])
    sums = np.bincount(k, np.where(i == j, 1, 2) * values * entries)
    infeasibility = np.linalg.norm(sums[1:] - program.rhs) / (1 + np.linalg.norm(program.rhs))
    weights = np.r_[-1, x][k] * values * np.where(i == j, 0.5, 1)
    half = sparse.csr_array((weights, (i, j)), shape=(program.order,) * 2)
    deficit = max(0.0, -least_eigenvalue(sparse.csr_array(half + half.T)))
    bound = program.rhs @ x + deficit * np.vdot(factor, factor)
    return sums[0], max(infeasibility, abs(bound - sums[0]) / (1 + abs(bound) + abs(sums[0])))


def optimize(tol: float) -> Command:
    return [RELEASE / "krylos", "optimize", "p.dat-s", "--json", "--tol", str(tol)]


def judged(program: Program, tol: float, threads: int, scratch: Path) -> tuple[float, list[object]]:
    """Solves with no solver named. Gives the objective, and the cells that both tables have."""
    program.write(scratch / "p.dat-s")
    timed: Command = [*"/usr/bin/time -q -f %M -o peak".split(), *optimize(tol), "-o", "p.npz"]
    finished = run(timed, threads, scratch, LIMIT)
    report, megabytes = json.loads(finished.output), int((scratch / "peak").read_text()) // 1024
    with np.load(scratch / "p.npz") as answer:
        factor = answer["factor_1"]
        objective, error = judge(program, answer["x"], factor)
    status = report["status"] if error <= tol else f"**{report['status']}**"
    cells = [f"{program.order:,}", status, f"{error:.1e}", factor.shape[1], report["slack_check"]]
    return objective, [*cells, finished.seconds, megabytes]


COLUMNS = "Problem", "Order", "Status", "Error", "Rank", "Slack's check", "Seconds", "Peak MB"


def gset(data: Path, scratch: Path) -> None:
    """SDPLR is the binary that $SDPLR names. It runs once, with its defaults."""
    header(*COLUMNS, "Krylos, s", "SDPLR, s", "Ratio", "SDPLR's error")
    means = []
    for path in sorted((data / "gset").glob("*.gz")):
        objective, cells = judged(factored_problems.gset(path), 1e-6, 1, scratch)
        ours = [run(optimize(1e-6), 1, scratch).seconds for _ in range(ROUNDS)]
        cells.append(median(ours))
        if binary := os.environ.get("SDPLR"):
            peer = run(["stdbuf", "-oL", binary, "p.dat-s"], 1, scratch, LIMIT / 5)
            values = SDPLR_LINE.findall(peer.output) or [math.nan]
            error = abs(abs(float(values[-1])) / objective - 1)
            shares = ratios(ours, [peer.seconds] * ROUNDS)
            cells += [f"{'> ' * peer.timed_out}{peer.seconds:.3g}", spread(shares), f"{error:.0e}"]
            means.append(median(shares))
        row(path.name.partition(".")[0], *cells)
    if means:
        print(f"\nGeometric mean: {geometric_mean(means):.3f}")


def large(_: Path, scratch: Path) -> None:
    header(*COLUMNS)
    families: list[tuple[Callable[[], Program], float]] = [
        (factored_problems.random_cut, 1e-4),
        (factored_problems.completion, 1e-5),
        (factored_problems.theta, 1e-5),
        (factored_problems.rotations, 1e-5),
    ]
    for pose, tol in families:
        row(pose.__name__, *judged(pose(), tol, 2, scratch)[1])
