"""Times `krylos optimize` beside its peers, and prints a Markdown table. Run it with nothing else
running."""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from statistics import median

import contest
import controller
import entrants
import memory
from contest import Outcome, Rules
from running import RELEASE, THREAD_VARIABLES


@dataclass
class Table:
    about: str
    files: list[str]
    """Patterns in the folder of data."""
    solvers: list[str]
    rules: Rules


def within(folder: str, names: str) -> list[str]:
    return [f"{folder}/{name}.*" for name in names.split()]


QPS = ["maros-meszaros/*.mat"]
MANY = [
    "dimacs/hamming_*",
    *within("sdplib", "theta4 theta6"),
    *within("applied-sdp", "dps_sep_2_4"),
]
MORE = [*MANY, *within("applied-sdp", "sedumiPOPbt_15 quasar_50")]
FEW = [
    *within("sdplib", "arch0 control4 control6 gpp250-1 mcp500-1 maxG11 maxG32 qpG11 truss8"),
    *within("dimacs", "toruspm3-8-50"),
]
KINDRED = [
    *within("sdplib", "arch8 control2 gpp124-1 gpp500-1 mcp250-1 ss30 thetaG11 truss7"),
    *within("dimacs", "torusg3-8"),
]
LARGE_LPS = ["large-lp/*.gz"]
CONES = ["cblib/*.gz", *within("dimacs", "nb nql30 qssp30 sched_50_50_scaled filter48_socp")]
SPARSE = within("applied-sdp", "ros_2000 sensor2Dim1000D M1000.05 band_n500_m50_w3")
ACCELERATORS = [
    f"admm:accelerator={name}" for name in ("none", "halpern", "anderson", "newton-krylov")
]
CROSSOVERS = ["hipo-crossover", "ipx-crossover"]
SDP_PEERS = ["sdpa", "csdp", "scs"]
FIRST_ORDER = Rules(tol=1e-6, passing=1e-6, limit=5, threads=1)
INTERIOR = Rules(tol=1e-8, passing=1e-6, limit=20, threads=1)
SDP = Rules(tol=1e-7, passing=1e-6, limit=90, threads=2, is_whole_process=True)
LARGE = Rules(tol=1e-7, passing=1e-6, limit=60, threads=1, cuts_off=True, shift=1, repeats=0)
ROUGH = replace(LARGE, tol=1e-4, passing=1e-4, limit=10)
STRICT_SDP = replace(SDP, passing=1e-7)

TABLES = {
    "qp-admm": Table("Maros-Meszaros by ADMM", QPS, ["admm", "scs", "osqp"], FIRST_ORDER),
    "qp": Table("Maros-Meszaros", QPS, ["default", "piqp", "clarabel"], INTERIOR),
    "qp-python": Table(
        "those, from Python", QPS, ["python", "piqp-warm"], replace(INTERIOR, shift=0)
    ),
    "qps": Table("its QPS files", ["maros-meszaros/qps/*"], ["default"], INTERIOR),
    "netlib": Table("linear programs", ["netlib/**/*.gz"], ["default", "highs"], INTERIOR),
    "large": Table(
        "large linear programs", LARGE_LPS, ["default", "simplex", "ipx", "hipo"], LARGE
    ),
    "vertex": Table("those, to a vertex", LARGE_LPS, ["vertex", *CROSSOVERS], LARGE),
    "netlib-vertex": Table("Netlib, likewise", ["netlib/*.gz"], ["vertex", *CROSSOVERS], INTERIOR),
    "first-order": Table(
        "those, to 1e-4", LARGE_LPS, ["first-order", "pdlp", "hipdlp", "cupdlp"], ROUGH
    ),
    "qplib": Table(
        "large QPs", ["qplib/QPLIB_8*"], ["default", "piqp"], replace(INTERIOR, limit=120)
    ),
    "cones": Table("CBLIB and DIMACS's cones", CONES, ["default", "clarabel"], INTERIOR),
    "many-admm": Table("SDPs with many constraints by ADMM", MORE, ["admm", *SDP_PEERS], SDP),
    "many": Table("SDPs with many constraints", MANY, ["default", *SDP_PEERS], SDP),
    "few": Table("SDPs with few constraints", FEW, ["default", *SDP_PEERS], SDP),
    "kindred": Table("others of their families", KINDRED, ["default", *SDP_PEERS], SDP),
    "sparse": Table(
        "sparse SDPs", SPARSE, ["default", "sdpa", "clarabel-chordal"], replace(SDP, tol=1e-6)
    ),
    "applied": Table(
        "SDPs from applications",
        ["applied-sdp/*.mat", "applied-sdp/*.gz"],
        ["default"],
        replace(STRICT_SDP, repeats=0),
    ),
    "sdplib": Table("SDPLIB", ["sdplib/*.gz"], ["default", "krylos-sdp"], SDP),
    "ablation-qp": Table("the accelerators on the QPs", QPS, ACCELERATORS, FIRST_ORDER),
    "ablation-sdp": Table("the accelerators on the SDPs", MORE, ACCELERATORS, STRICT_SDP),
    "controller": Table("a controller, re-solved", [], ["admm", "osqp"], FIRST_ORDER),
    "memory": Table("memory over a tenfold size", [], ["admm"], replace(SDP, tol=1e-5)),
}


def parse() -> argparse.Namespace:
    tables = "\n".join(f"  {name:15}{table.about}" for name, table in TABLES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"tables:\n{tables}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    peers = ", ".join(peer.name for peer in entrants.PEERS)
    add = parser.add_argument
    add("table", choices=TABLES, metavar="TABLE")
    add("--data", type=Path, default=os.environ.get("KRYLOS_DATA"), help="default: $KRYLOS_DATA")
    add("--krylos", type=Path, default=RELEASE / "krylos", help="the command to time")
    add("--solvers", nargs="+", help=f"of {peers}, default, vertex, and any value of `--solver`")
    add("--files", nargs="+", default=["*"], help="patterns for the names of the problems")
    add("--repeats", type=int, help="runs after the one that is judged; with 0 that one is timed")
    add("--limit", type=float, help="the seconds for one solve")
    add("--tol", type=float, help="the tolerance that is asked for")
    add("--threads", type=int)
    add("--plot", type=Path, help="an SVG file, for the problems solved against the time")
    arguments = parser.parse_args()
    if TABLES[arguments.table].files and not arguments.data:
        parser.error("give the folder of data with --data or KRYLOS_DATA")
    return arguments


def plot(results: list[list[Outcome]], names: list[str], arguments: argparse.Namespace) -> None:
    curves = [
        [name.rpartition("=")[2], [median(outcome.times) for outcome in column if outcome.times]]
        for name, column in zip(names, zip(*results, strict=True), strict=True)
    ]
    title = TABLES[arguments.table].about
    command = [arguments.krylos.with_name("solved"), arguments.plot, title[0].upper() + title[1:]]
    subprocess.run(command, input=json.dumps(curves), text=True, check=True)


def main() -> None:
    arguments = parse()
    table, krylos = TABLES[arguments.table], arguments.krylos.resolve()
    given = {key: getattr(arguments, key) for key in ("repeats", "limit", "tol", "threads")}
    rules = replace(table.rules, **{key: given[key] for key in given if given[key] is not None})
    rules.passing = max(rules.passing, rules.tol)
    solvers = arguments.solvers or table.solvers
    # The peers' processes inherit these.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(rules.threads)))
    if not table.files:
        with tempfile.TemporaryDirectory() as scratch:
            generated = {"controller": controller.table, "memory": memory.table}
            return generated[arguments.table](solvers, rules, krylos, Path(scratch))

    paths = [
        path
        for pattern in table.files
        for path in sorted(arguments.data.resolve().glob(pattern))
        if any(fnmatch(contest.name_of(path), name) for name in arguments.files)
    ]
    if not paths:
        raise SystemExit(f"no file of the table {arguments.table} matches in {arguments.data}")
    field = [entrants.named(name) for name in solvers]
    if results := contest.table(paths, field, rules, krylos):
        contest.summary(results, field, rules)
        if arguments.plot:
            plot(results, solvers, arguments)


if __name__ == "__main__":
    main()
