"""Eigenvalues, singular values and an exponential, beside SciPy and SLEPc on one thread."""

import json
import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import scipy.sparse as sparse

import spectral_problems
from contest import ratios, spread
from running import HERE, RELEASE, Command, header, row, run
from spectral_problems import Spectral

ROUNDS = 3
ACCURACY = 1e-6
WORKER = HERE / "spectral_worker.py"
SCIPY = {"rightmost": ["0", "40"], "singular": ["arpack", "propack"]}
INVERTED = "-eps_gen_hermitian -eps_target 0 -st_type sinvert -st_pc_type cholesky"
MUMPS = f"{INVERTED} -st_pc_factor_mat_solver_type mumps"
# An eigenvalue of zero never passes a relative test. This is the loosest that meets ACCURACY.
ABSOLUTE = "-eps_conv_abs -eps_tol 1e-9"
SLEPC = {
    "modes": [MUMPS, f"{INVERTED} -st_pc_factor_mat_solver_type cholmod"],
    "largest": [f"-eps_hermitian -eps_largest_real -eps_ncv {size}" for size in (45, 60)],
    "rightmost": [f"-eps_largest_real {ABSOLUTE} -eps_ncv {size}" for size in (21, 40)],
    "singular": ["-svd_type cross", "-svd_type trlanczos"],
    "exponential": ["-mfn_type krylov", "-mfn_type expokit"],
}


def save(problem: Spectral, folder: Path) -> None:
    (folder / "B.npz").unlink(missing_ok=True)
    for name, matrix in (("A", problem.matrix), ("B", problem.mass)):
        if matrix is not None:
            sparse.save_npz(folder / name, sparse.csr_matrix(matrix), compressed=False)
    if problem.vector is not None:
        np.save(folder / "v.npy", problem.vector)


class Judge:
    """An answer must have small residuals, and agree with the first one that was given."""

    def __init__(self, problem: Spectral, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.first: Any = None

    def seconds(self, command: Command, limit: float = 300.0) -> float:
        words = run(command, 1, self.folder, limit).output.split()
        return float(words[0]) if len(words) == 1 and self.passes() else math.inf

    def passes(self) -> bool:
        a, b, task = self.problem.matrix, self.problem.mass, self.problem.task
        with np.load(self.folder / "answer.npz") as answer:
            values, x = answer["values"], answer["vectors"]
        if task != "exponential":
            if len(values) != self.problem.count:
                return False
            image, values = (a.T @ (a @ x), values**2) if task == "singular" else (a @ x, values)
            weighted = x if b is None else b @ x
            sizes = np.linalg.norm(image - weighted * values, axis=0)
            if max(sizes / np.linalg.norm(weighted, axis=0)) > 10 * ACCURACY * max(abs(values)):
                return False
            x = np.sort_complex(values.real + 1j * abs(values.imag))
        self.first = x if self.first is None else self.first
        return bool(np.linalg.norm(x - self.first) <= ACCURACY * np.linalg.norm(x))

    def best(self, commands: list[Command]) -> tuple[float, Command]:
        seconds, best = math.inf, commands[0]
        for command in commands:
            own = self.seconds(command, min(300.0, 3 + 1.5 * seconds))
            seconds, best = (own, command) if own < seconds else (seconds, best)
        return seconds, best


def compare(problems: Iterable[Callable[[], Spectral]], scratch: Path) -> None:
    header("Problem", "Order", "Krylos, s", "SciPy, s", "Ratio", "SLEPc, s", "Ratio")
    means: list[list[float]] = [[], []]
    for pose in problems:
        problem = pose()
        save(problem, scratch)
        judge, job = Judge(problem, scratch), [problem.task, str(problem.count)]
        variants = SCIPY.get(problem.task, [""])
        sides: list[list[Command]] = [
            [[sys.executable, WORKER, "krylos", *job, variants[0]]],
            [[sys.executable, WORKER, "scipy", *job, variant] for variant in variants],
            [["/usr/bin/python3", WORKER, "slepc", *job, recipe] for recipe in SLEPC[problem.task]],
        ]
        firsts = [judge.best(commands) for commands in sides]
        later = [[judge.seconds(command) for _, command in firsts] for _ in range(ROUNDS - 1)]
        ours, *peers = ([first[0], *rest] for first, *rest in zip(firsts, *later, strict=True))
        cells: list[object] = []
        for peer, mean in zip(peers, means, strict=True):
            cells += [median(peer), spread(ratios(ours, peer))]
            mean.append(median(ratios(ours, peer)))
        row(pose.__name__, f"{problem.matrix.shape[1]:,}", median(ours), *cells)
    print("\nGeometric means:", *(f"{geometric_mean(mean):.2f}" for mean in means if all(mean)))


def table(_: Path, scratch: Path) -> None:
    compare(spectral_problems.PROBLEMS, scratch)


def growth(_: Path, scratch: Path) -> None:
    """Twenty modes by `davidson` and `multigrid`, on a hundred thousand unknowns and a million."""
    header("Unknowns", "Status", "Iterations", "Seconds", "Peak MB")
    for side in (49, 103):
        problem = spectral_problems.conduction(side)
        save(problem, scratch)
        order = problem.matrix.shape[0]
        del problem
        arguments = "eigen A.npz B.npz -k 20 --precond multigrid --json".split()
        timed: Command = [*"/usr/bin/time -q -f %M -o peak".split(), RELEASE / "krylos", *arguments]
        report = json.loads(run(timed, 1, scratch).output)
        seconds, peak = report["setup_seconds"] + report["solve_seconds"], scratch / "peak"
        megabytes = int(peak.read_text()) // 1024
        row(f"{order:,}", report["status"], report["iterations"], seconds, megabytes)
