"""SDPs to 1e-7 on two cores, with every answer judged by its recomputed errors.

A solver runs once to write its answer, and then again, without writing, to be timed as a whole
process. SCS is timed inside Python, without its start-up or the reading of the file.
"""

import math
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import sdp_problem
from running import HERE, RELEASE, Command, header, peak_megabytes, row, run
from sdp_problem import Answer, Problem

TOLERANCE = 1e-7
PEER_TOLERANCE = 1e-6
"""Each peer is asked for 1e-7 by its own measure, and is forgiven a digit by ours."""
LIMIT = 90.0
SCHUR_BYTES = 3e9
"""A direct solver is not tried if its Schur complement alone would be larger: one
factorisation then takes a large part of the time limit."""

MANY = [f"dimacs/hamming_{name}.mat.gz" for name in ("7_5_6", "8_3_4", "9_8", "9_5_6", "10_2")] + [
    f"sdplib/theta{number}.dat-s.gz" for number in (4, 6)
]
FEW = [
    f"sdplib/{name}.dat-s.gz"
    for name in "arch0 control4 control6 gpp250-1 mcp500-1 maxG11 qpG11 truss8".split()
] + ["dimacs/toruspm3-8-50.mat.gz"]

CSDP_SETTINGS = "axtol=1e-7\natytol=1e-7\nobjtol=1e-7\nprintlevel=0\n"
SDPA_SETTINGS = "100 1e-7 {start} 2 -1e12 1e12 0.1 0.2 0.9 1e-7 {print} {print} {print} %+.16e"


@dataclass
class Outcome:
    seconds: float
    error: float
    """Infinite if the time limit ended the run."""

    def __str__(self) -> str:
        if math.isinf(self.error):
            return f"> {self.seconds:.2g}"
        return f"{self.seconds:.3g}" + (f" ({self.error:.0e})" if self.error > TOLERANCE else "")


def best_time(command: Command, folder: Path, first: float) -> float:
    repeats = 5 if first < 1 else 2 if first < 5 else 1
    return min(run(command, 2, folder).seconds for _ in range(repeats))


def with_csdp_layout(
    command: Command, write: list[str], problem: Problem, folder: Path, limit: float
) -> Outcome:
    first = run([*command, *write], 2, folder, limit)
    if first.timed_out:
        return Outcome(limit, math.inf)
    error = problem.error(problem.read_csdp_answer(folder / write[-1]))
    return Outcome(best_time(command, folder, first.seconds), error)


def csdp(problem: Problem, folder: Path, limit: float) -> Outcome:
    (folder / "param.csdp").write_text(CSDP_SETTINGS)
    return with_csdp_layout(["csdp", "p.dat-s"], ["csdp.out"], problem, folder, limit)


def sdpa(problem: Problem, folder: Path, limit: float) -> Outcome:
    """From its default starting point and, if that fails, from the larger one that it advises."""
    command = "sdpa -ds p.dat-s -o sdpa.out -p param.sdpa -numThreads 2".split()

    def configure(start: str, style: str) -> None:
        lines = SDPA_SETTINGS.format(start=start, print=style).split()
        (folder / "param.sdpa").write_text("".join(f"{line} ;\n" for line in lines))

    for start in ("1e2", "1e4"):
        configure(start, "%+.16e")
        first = run(command, 2, folder, limit)
        if first.timed_out:
            return Outcome(limit, math.inf)
        error = problem.error(problem.read_sdpa_answer(folder / "sdpa.out"))
        if error <= PEER_TOLERANCE:
            break
    configure(start, "NOPRINT")
    return Outcome(best_time(command, folder, first.seconds), error)


def scs(problem: Problem, folder: Path, limit: float) -> Outcome:
    command: Command = [sys.executable, HERE / "scs_worker.py", "p.dat-s", "scs.npz"]
    start_up = 2.0
    runs = [run(command, 2, folder, limit + start_up)]
    if runs[0].timed_out:
        return Outcome(limit, math.inf)
    runs += [run(command, 2, folder) for _ in range(2 if runs[0].seconds < 3 else 0)]
    error = problem.error(Answer(**np.load(folder / "scs.npz")))
    return Outcome(min(float(finished.output) for finished in runs), error)


def table(paths: list[Path], folder: Path) -> None:
    header("Problem", "m", "Krylos, s", "CSDP", "SDPA", "SCS", "Speed-up", "Krylos, MB")
    speed_ups = []
    for path in paths:
        problem = sdp_problem.read(path)
        problem.write(folder / "p.dat-s")
        command: Command = [RELEASE / "krylos", "sdp", "p.dat-s", "--quiet"]
        own = with_csdp_layout(command, ["--output", "own.out"], problem, folder, 600.0)

        # The likely winner goes first, and the others are cut off once they cannot win.
        order = [scs, sdpa, csdp] if len(problem.c) > 3000 else [sdpa, csdp, scs]
        outcomes, fastest = {}, LIMIT
        for peer in order:
            if peer is scs or 8 * len(problem.c) ** 2 < SCHUR_BYTES:
                outcomes[peer] = outcome = peer(problem, folder, min(LIMIT, 1.5 * fastest + 1))
                if outcome.error <= PEER_TOLERANCE:
                    fastest = min(fastest, outcome.seconds)

        speed_ups.append(fastest / own.seconds if own.error <= TOLERANCE else math.nan)
        peers = (outcomes.get(peer, "not run") for peer in (csdp, sdpa, scs))
        speed_up = ("> " if fastest == LIMIT else "") + f"{speed_ups[-1]:.3g}"
        peak = round(peak_megabytes(command, 2, folder))
        row(path.name.split(".")[0], f"{len(problem.c):,}", own, *peers, speed_up, peak)
    print(f"\nGeometric mean of the speed-ups: {geometric_mean(speed_ups):.2f}")


def many_constraints(data: Path, scratch: Path) -> None:
    table([data / name for name in MANY], scratch)


def few_constraints(data: Path, scratch: Path) -> None:
    table([data / name for name in FEW], scratch)
