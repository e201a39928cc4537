"""Linear programs beside HiGHS's own view of them: presolve, bases and conflicts."""

import gzip
import json
import re
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import highspy
import numpy as np

from running import RELEASE, Command, header, row, run

KRYLOS = RELEASE / "krylos"
# HiGHS's dual simplex, primal simplex and interior point. The first verdict on a set counts.
METHODS = [("simplex", 1), ("simplex", 4), ("ipm", 1)]


def read(path: Path, scratch: Path) -> Any:
    """HiGHS, with the relaxation of a gzipped MPS file."""
    plain, highs = scratch / "program.mps", highspy.Highs()
    plain.write_bytes(gzip.decompress(path.read_bytes()))
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(plain))
    lp = highs.getLp()
    lp.integrality_ = []
    highs.passModel(lp)
    return highs


def report(path: Path, flags: str, threads: int, scratch: Path) -> Any:
    command: Command = [KRYLOS, "optimize", path, "--relax", "--json", *flags.split()]
    return json.loads(run(command, threads, scratch).output)


def seconds(found: Any) -> float:
    return float(found["setup_seconds"] + found["solve_seconds"])


def steps_from(basis: dict[str, list[str]], path: Path, scratch: Path) -> str:
    """The iterations that HiGHS takes from one of our bases."""
    kinds, given, highs = highspy.HighsBasisStatus, highspy.HighsBasis(), read(path, scratch)
    statuses = dict(lower=kinds.kLower, basic=kinds.kBasic, upper=kinds.kUpper, free=kinds.kZero)
    given.col_status = [statuses[status] for status in basis["columns"]]
    given.row_status = [statuses[status] for status in basis["rows"]]
    if highs.setBasis(given) != highspy.HighsStatus.kOk:
        return "HiGHS refuses the basis"
    highs.run()
    return f"HiGHS: {highs.getModelStatus().name[1:]} in {highs.getInfo().simplex_iteration_count}"


def presolve(data: Path, scratch: Path) -> None:
    header("Problem", "Nonzeros left", "By HiGHS", "Ratio")
    ratios = []
    for path in sorted(data.glob("large-lp/*.gz")):
        flags = "--relax --solver interior-point --max-iterations 1".split()
        log = run([KRYLOS, "optimize", path, *flags], 1, scratch).output
        highs, left = read(path, scratch), re.search(r"presolve leaves .* and (\d+) nonzero", log)
        ours = int(left[1]) if left else highs.getNumNz()
        highs.presolve()
        theirs = len(highs.getPresolvedLp().a_matrix_.value_)
        ratios.append(ours / theirs)
        row(path.name.partition(".")[0], ours, theirs, ratios[-1])
    row("Mean", "", "", geometric_mean(ratios))


def threads(data: Path, scratch: Path) -> None:
    """The large LPs that take over 5 s on one thread, in two turns."""
    header("Problem", "One thread, s", "Two, s", "Gain")
    gains = []
    for path in sorted(data.glob("large-lp/*.gz")):
        if (first := seconds(report(path, "", 1, scratch))) > 5:
            times = [first, *(seconds(report(path, "", count, scratch)) for count in (2, 1, 2))]
            one, two = median(times[::2]), median(times[1::2])
            gains.append(one / two)
            row(path.name.partition(".")[0], one, two, gains[-1])
    row("Mean", "", "", geometric_mean(gains))


def conflicts(data: Path, scratch: Path) -> None:
    """HiGHS solves each conflict, and then each with one member left out."""
    header("Problem", "Rows", "Columns", "Seconds", "By HiGHS")
    for path in sorted(data.glob("netlib/infeasible/*.gz")):
        found, name = report(path, "--explain", 1, scratch), path.name.partition(".")[0]
        if "conflict" not in found:
            row(name, "", "", seconds(found), f"none: {found['status']}")
            continue
        highs, (rows, columns) = read(path, scratch), found["conflict"].values()
        lp = highs.getLp()
        members = [lp.row_names_.index(own) for own in rows]
        members += [lp.num_row_ + lp.col_names_.index(own) for own in columns]
        whole = status_of(highs, lp, members)
        spare = sum(status_of(highs, lp, [*{*members} - {k}]) != "kOptimal" for k in members)
        verdict = "irreducible" if (whole, spare) == ("kInfeasible", 0) else f"{whole}, {spare}"
        row(name, len(rows), len(columns), seconds(found), verdict)


def status_of(highs: Any, lp: Any, members: list[int]) -> str:
    """That of `lp` with no objective, and with only these of its rows and then its bounds."""
    is_kept = np.isin(np.arange(lp.num_row_ + lp.num_col_), members)
    lower = np.where(is_kept, np.r_[lp.row_lower_, lp.col_lower_], -np.inf)
    upper = np.where(is_kept, np.r_[lp.row_upper_, lp.col_upper_], np.inf)
    part, m = highs.getLp(), lp.num_row_
    part.row_lower_, part.col_lower_ = lower[:m], lower[m:]
    part.row_upper_, part.col_upper_ = upper[:m], upper[m:]
    part.col_cost_ = np.zeros(lp.num_col_)
    for method in METHODS:
        highs.passModel(part)
        highs.setOptionValue("solver", method[0])
        highs.setOptionValue("simplex_strategy", method[1])
        highs.run()
        if (status := str(highs.getModelStatus().name)) in ("kOptimal", "kInfeasible"):
            break
    return status
