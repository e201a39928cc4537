"""Solvers side by side on a set of programs, with every answer judged by its recomputed errors.

Each solver first runs to be judged. A peer tries each of its variants, tightens its tolerance until
its answer passes, and keeps the fastest setting that does. Those that passed then take turns, once
for each repeat. A rival that takes seconds, and a quarter longer than the fastest, is timed once.
"""

import json
import math
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import geometric_mean, median

import program_files
from entrants import Case, Entrant
from qp_peers import Answer, Request
from running import header, row, run

SHIFT = 0.01
TIGHTENINGS = [1, 0.1, 0.01]
ROUNDING = 1.05
"""The margin for the rounding of a recomputed error."""
CERTIFICATE = 1e-6
INFEASIBLE = ("netlib/infeasible/", "/infp", "/infd", "/isil01", "/CompactDim2R")
"""What the path of an infeasible problem holds."""


@dataclass
class Rules:
    tol: float
    """What every solver is asked for."""
    passing: float
    """The error at which an answer passes."""
    limit: float
    threads: int
    is_whole_process: bool = False
    cuts_off: bool = False
    """Whether a peer is cut off once it cannot be the fastest, as a whole process always is."""
    shift: float = SHIFT
    """The seconds that are added to each time for a mean."""
    repeats: int = 5


@dataclass
class Outcome:
    remark: str = ""
    request: Request | None = None
    """The settings that passed."""
    times: list[float] = field(default_factory=list)
    is_wrong: bool = False
    linear_solves: int = 0
    objective: float = math.nan

    def __str__(self) -> str:
        return f"{median(self.times):.3g} {self.remark}".strip() if self.times else self.remark


def judge(case: Case, entrant: Entrant, request: Request, answer: Answer, rules: Rules) -> Outcome:
    """Our `optimal` is wrong if it misses the tolerance. A peer has a measure of its own."""
    outcome = Outcome(linear_solves=answer.linear_solves)
    is_infeasible = any(part in case.path.as_posix() for part in INFEASIBLE)
    has_ray = is_infeasible and case.program.certificate_error(answer.x, answer.y) <= CERTIFICATE
    # The status of a solver that reads an SDPA file is not parsed.
    if answer.status.endswith("infeasible") or (has_ray and not answer.status):
        outcome.is_wrong, passes = not is_infeasible, is_infeasible
        outcome.remark = "(infeasible)" if has_ray else "(infeasible, no ray)"
    else:
        error = case.program.error(answer.x, answer.y)
        passes = error <= rules.passing * ROUNDING and not is_infeasible
        is_inexact = error > rules.tol * ROUNDING
        is_false = is_infeasible or (entrant.is_ours and is_inexact)
        outcome.is_wrong = answer.status == "optimal" and is_false
        outcome.remark = f"({error:.0e})" if is_inexact or not passes else answer.remark
        outcome.objective = case.program.objective(answer.x)
    if outcome.is_wrong:
        outcome.remark = f"**wrong** {outcome.remark}"
    elif passes and answer.seconds <= request.limit * ROUNDING + SHIFT:
        outcome.request, outcome.times = request, [answer.seconds]
    else:
        outcome.remark = f"failed {outcome.remark}"
    return outcome


def qualify(case: Case, entrant: Entrant, limit: float, rules: Rules) -> Outcome:
    if not entrant.takes(case.program):
        return Outcome("not run")
    best = None
    for options in entrant.variants:
        for factor in [1] if entrant.is_ours else TIGHTENINGS:
            request = Request(case.program, rules.tol * factor, limit, rules.threads, options)
            began = time.perf_counter()
            answer = entrant.solve(case, request, True)
            if answer is None:
                best = best or Outcome(f"none in {limit:.3g}")
                if time.perf_counter() - began >= limit:
                    return best
                break
            outcome = judge(case, entrant, request, answer, rules)
            if best is None or (outcome.times or [math.inf]) < (best.times or [math.inf]):
                best = outcome
            if answer.seconds >= 0.9 * limit:
                return best
            if outcome.times:
                limit = min(limit, 2 * answer.seconds + 1)
                break
    assert best
    return best


def compete(case: Case, entrants: list[Entrant], rules: Rules) -> list[Outcome]:
    outcomes, limit = {}, rules.limit
    # SCS is the likely winner with many constraints, and the others are cut off once it has won.
    is_large = len(case.program.q) > 3000
    for entrant in sorted(entrants, key=lambda entrant: (entrant.name == "scs") != is_large):
        own_limit = rules.limit if entrant.is_ours else limit
        outcome = outcomes[entrant.name] = qualify(case, entrant, own_limit, rules)
        if rules.is_whole_process and outcome.times and not entrant.is_ours:
            limit = min(limit, 1.5 * outcome.times[0] + 1)
        elif rules.cuts_off and outcome.times and not entrant.is_ours:
            limit = min(limit, outcome.times[0])
    peers = [outcomes[entrant.name] for entrant in entrants[1:]]
    for repeat in range(rules.repeats):
        fastest = min((peer.times[0] for peer in peers if peer.times), default=math.inf)
        for entrant in entrants:
            outcome = outcomes[entrant.name]
            is_beaten = outcome.times and outcome.times[0] > max(1.25 * fastest, 2.0)
            if repeat and is_beaten and entrant is not entrants[0]:
                outcome.times.append(outcome.times[0])
            elif outcome.request:
                answer = entrant.solve(case, replace(outcome.request, limit=rules.limit), False)
                outcome.times[repeat:] = [answer.seconds if answer else rules.limit]
    return [outcomes[entrant.name] for entrant in entrants]


def spread(values: list[float]) -> str:
    """The median, with the range."""
    text = f"{median(values):.3g}"
    return text if len(values) == 1 else f"{text} ({min(values):.3g}–{max(values):.3g})"


def times_of(outcome: Outcome, rules: Rules) -> list[float]:
    """One for each repeat, with a failure at the limit."""
    return outcome.times or [rules.limit] * max(rules.repeats, 1)


def least(series: list[list[float]]) -> list[float]:
    return [min(times) for times in zip(*series, strict=True)]


def ratios(ours: list[float], theirs: list[float]) -> list[float]:
    return [own / other for own, other in zip(ours, theirs, strict=True)]


def published(path: Path) -> float:
    """The optimum in the nearest OPTIMA.tsv, if there is one."""
    for table in (folder / "OPTIMA.tsv" for folder in path.parents[:2]):
        lines = table.read_text().splitlines() if table.exists() else []
        for name, *cells in (line.split("\t") for line in lines):
            if name == path.name.partition(".")[0]:
                text = cells[lines[0].split("\t").index("optimum") - 1]
                return float(text) if text[-1:].isdigit() else math.nan
    return math.nan


def name_of(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def table(
    paths: list[Path], entrants: list[Entrant], rules: Rules, krylos: Path
) -> list[list[Outcome]]:
    """Prints a row for each file, and gives the outcomes. The first entrant is held against the
    fastest of the others, and its objective against the published one."""
    names = [entrant.name for entrant in entrants]
    header("Problem", *(f"{name}, s" for name in names), "Ratio", "Objective's error")
    results = []
    for path in paths:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                program, decode = program_files.read(path)
            except NotImplementedError as cause:
                report = run([krylos, "optimize", path, "--json"], 1, Path(scratch), rules.limit)
                status = json.loads(report.output or "{}").get("status", "no answer")
                row(name_of(path), f"{status}; not judged, as {cause}", *[""] * (len(names) + 1))
                continue
            case = Case(path, program, decode, Path(scratch), krylos, rules.is_whole_process)
            outcomes = compete(case, entrants, rules)
        ours, *others = (times_of(outcome, rules) for outcome in outcomes)
        ratio = spread(ratios(ours, least(others))) if others and outcomes[0].times else ""
        if ratio and not any(outcome.times for outcome in outcomes[1:]):
            ratio = f"< {ratio}"
        optimum = published(path)
        error = abs(outcomes[0].objective - optimum) / (1 + abs(optimum))
        row(name_of(path), *outcomes, ratio, "" if math.isnan(error) else f"{error:.0e}")
        results.append(outcomes)
    return results


def summary(results: list[list[Outcome]], entrants: list[Entrant], rules: Rules) -> None:
    """Means are geometric, with a failure at the limit, and shifted unless processes are timed."""
    shift = 0.0 if rules.is_whole_process else rules.shift

    def means(files: list[list[float]]) -> list[float]:
        repeats = zip(*files, strict=True)
        return [geometric_mean(each + shift for each in times) - shift for times in repeats]

    columns = list(zip(*results, strict=True))
    times = [[times_of(outcome, rules) for outcome in column] for column in columns]
    print()
    header("Solver", f"Solved, of {len(results)}", "Wrong", "Mean, s", "Linear solves", "Ratio")
    for entrant, column, own in zip(entrants, columns, times, strict=True):
        solved, wrong = sum(bool(o.times) for o in column), sum(o.is_wrong for o in column)
        solves = geometric_mean(max(o.linear_solves, 1) for o in column)
        ratio = spread(ratios(means(times[0]), means(own))) if own is not times[0] else ""
        cells = spread(means(own)), round(solves) if entrant.is_ours else "", ratio
        row(entrant.name, solved, wrong, *cells)
    if len(entrants) > 2:
        best = means([least(list(others)) for others in zip(*times[1:], strict=True)])
        ratio = spread(ratios(means(times[0]), best))
        row("the fastest of the others on each", "", "", spread(best), "", ratio)
    both = (
        [
            median(own.times) / median(peer.times)
            for own, peer, *_ in results
            if own.times and peer.times
        ]
        if entrants[1:]
        else []
    )
    if both:
        wins, mean = sum(each < 1 for each in both), geometric_mean(both)
        print(f"\nOf the {len(both)} that the first two solve, the first is quicker on {wins}.")
        print(f"The mean of those ratios is {mean:.3g}, and the worst {max(both):.3g}.")
    print(
        f"\nA ratio is the time of {entrants[0].name} over the other's: the median and the range."
    )
