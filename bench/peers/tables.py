"""Times Krylos beside its peers and prints Markdown tables. Run it with nothing else running."""

import argparse
import os
import tempfile
from pathlib import Path

import everyday
import factored
import finite_elements
import linear
import network
import planning
import python_front
import sequences
import spectral

TABLES = {
    "meshes": finite_elements.unnamed,
    "everyday": everyday.unnamed,
    "edges": everyday.edges,
    "iteration": finite_elements.iteration,
    "cholesky": finite_elements.cholesky,
    "columns": finite_elements.columns,
    "growth": finite_elements.growth,
    "auto": linear.unnamed,
    "grids": linear.grids,
    "multigrid": linear.multigrid,
    "matrices": linear.matrices,
    "parallel": linear.parallel,
    "libraries": linear.libraries,
    "scaling": linear.scaling,
    "ceilings": linear.ceilings,
    "spectral": spectral.table,
    "modes": spectral.growth,
    "gset": factored.gset,
    "factored": factored.large,
    "network": network.table,
    "presolve": planning.presolve,
    "threads": planning.threads,
    "conflicts": planning.conflicts,
    "steps": sequences.steps,
    "backtest": sequences.backtest,
    "calls": python_front.calls,
    "models": python_front.models,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; all by default")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("KRYLOS_DATA"),
        required="KRYLOS_DATA" not in os.environ,
        help="the folder of public data (default: $KRYLOS_DATA)",
    )
    arguments = parser.parse_args()
    for name in set(arguments.tables) - set(TABLES):
        parser.error(f"unknown table {name}; the tables are {', '.join(TABLES)}")
    for name in arguments.tables or TABLES:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            TABLES[name](arguments.data.resolve(), Path(scratch))


if __name__ == "__main__":
    main()
