"""A large flow of least cost by `first-order`: its time and memory, in one process and on ranks."""

import json
from pathlib import Path

import numpy as np

from running import MPIRUN, RELEASE, Command, header, row, run

ARCS = 10_000_000
ARCS_A_NODE = 10


def write(path: Path, arcs: int) -> None:
    """Each node has arcs to random others. The supplies are those of a random flow."""
    random, nodes = np.random.default_rng(0), arcs // ARCS_A_NODE
    tails = np.arange(arcs) // ARCS_A_NODE
    heads = (tails + random.integers(1, nodes, arcs)) % nodes
    costs, capacities = random.integers(1, 100, (2, arcs))
    flows = random.integers(0, capacities + 1)
    supplies = np.bincount(tails, flows, nodes) - np.bincount(heads, flows, nodes)
    columns = zip(range(arcs), costs.tolist(), tails.tolist(), heads.tolist(), strict=True)
    with path.open("w") as file:
        file.write("NAME network\nROWS\n N cost\n")
        file.writelines(f" E n{i}\n" for i in range(nodes))
        file.write("COLUMNS\n")
        file.writelines(f" a{k} cost {c} n{i} 1\n a{k} n{j} -1\n" for k, c, i, j in columns)
        file.write("RHS\n")
        file.writelines(f" b n{i} {supply}\n" for i, supply in enumerate(supplies.tolist()))
        file.write("BOUNDS\n")
        file.writelines(f" UP u a{k} {most}\n" for k, most in enumerate(capacities.tolist()))
        file.write("ENDATA\n")


def table(_: Path, scratch: Path) -> None:
    header("Nonzeros", "Ranks", "Status", "Objective", "Iterations", "Seconds", "Peak MB of a rank")
    write(scratch / "flow.mps", ARCS)
    for count in (1, 4):
        (scratch / "peak").unlink(missing_ok=True)
        timed: Command = "/usr/bin/time -q -a -f %M -o peak".split()
        launched: Command = [*MPIRUN, str(count), "--oversubscribe"] if count > 1 else []
        krylos = RELEASE / ("krylos-on-ranks" if count > 1 else "krylos")
        flags = "optimize flow.mps --solver first-order --tol 1e-4 --json".split()
        report = json.loads(run([*launched, *timed, krylos, *flags], 2, scratch).output)
        peak = max(map(int, (scratch / "peak").read_text().split())) // 1024
        outcome = report["status"], f"{report['primal_objective']:.7g}", report["iterations"]
        row(f"{2 * ARCS:,}", count, *outcome, report["solve_seconds"], peak)
