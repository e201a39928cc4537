"""Peak memory over a tenfold size: of a factor, of many small blocks, and of one large block."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

import controller
from contest import Rules
from running import Command, header, peak_megabytes, row


def plan(horizon: int, path: Path) -> None:
    program = controller.plan(*controller.dynamics(6), horizon)
    controller.save(controller.start_at(program, np.linspace(-1, 1, 12)), path)


def cuts(blocks: int, order: int, path: Path) -> None:
    """The max-cut relaxations of random graphs, with the degree about 6."""
    random = np.random.default_rng(0)
    lines = [str(blocks * order), str(blocks), f"{order} " * blocks, "1 " * blocks * order]
    for block in range(blocks):
        edges = np.unique(np.sort(random.integers(1, order + 1, (3 * order, 2))), axis=0)
        lines += [f"0 {block + 1} {i} {j} -1" for i, j in edges if i != j]
        lines += [f"{block * order + i} {block + 1} {i} {i} 1" for i in range(1, order + 1)]
    path.write_text("\n".join(lines) + "\n")


FAMILIES: dict[str, Callable[[float, Path], None]] = {
    "A controller, by its horizon from 1,000": lambda size, path: plan(int(1000 * size), path),
    "Blocks of order 20, from 200": lambda size, path: cuts(int(200 * size), 20, path),
    "One block, by its entries from order 300": lambda size, path: cuts(
        1, int(300 * size**0.5), path
    ),
}


def table(solvers: list[str], rules: Rules, krylos: Path, folder: Path) -> None:
    """The growth is that above the memory for a hundredth of the size."""
    header("Problem", "Solver", "MB at a hundredth", "MB", "MB at tenfold", "Growth", "Statuses")
    for name, write in FAMILIES.items():
        for solver in solvers:
            command: Command = [
                *(krylos, "optimize", "program", "--tol", str(rules.tol), "--json"),
                *("--time-limit", str(rules.limit)),
                *(() if solver == "default" else ("--solver", solver)),
            ]
            peaks, statuses = [], []
            for size in (0.01, 1, 10):
                write(size, folder / "program.mat")
                (folder / "program.mat").rename(folder / "program")
                reporting: Command = ["sh", "-c", 'exec "$@" > report', "sh", *command]
                peaks.append(peak_megabytes(reporting, rules.threads, folder))
                statuses.append(json.loads((folder / "report").read_text())["status"])
            growth = (peaks[2] - peaks[0]) / (peaks[1] - peaks[0])
            row(name, solver, *map(round, peaks), growth, ", ".join(statuses[1:]))
