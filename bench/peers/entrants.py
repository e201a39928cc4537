"""The solvers of a comparison, each run in a process of its own."""

import json
import multiprocessing
import os
import resource
import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sparse

import planning
import qp_peers
from program import Program
from program_files import Decode
from qp_peers import Answer, Request
from running import HERE, Command, run
from sdpa_file import SdpaFile

SCHUR_BYTES = 3e9
"""CSDP and SDPA are not tried if their Schur complement alone would be larger: one factorisation
then takes a large part of the time limit."""
GRACE = 2.0
"""The seconds past its limit after which a solver is ended from outside."""
SDPA_SETTINGS = "100 {tol} {start} 2 -1e12 1e12 0.1 0.2 0.9 {tol} {style} {style} {style} %+.16e"


@dataclass
class Case:
    """A file, and a folder to work in."""

    path: Path
    program: Program
    decode: Decode
    folder: Path
    krylos: Path
    is_whole_process: bool
    """Whether a command is timed from its start to its exit."""

    @cached_property
    def sdpa(self) -> SdpaFile:
        return SdpaFile(self.program, self.folder / "p.dat-s")


Solve = Callable[[Case, Request, bool], Answer | None]
"""Gives None if it ran out of time or failed. Unless its last argument is true it is only being
timed, and may leave out the vectors."""


@dataclass
class Entrant:
    name: str
    solve: Solve
    is_ours: bool = False
    variants: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    """The settings to choose from."""
    takes: Callable[[Program], bool] = lambda _: True


def timed(seconds: float) -> Answer:
    return Answer(np.zeros(0), np.zeros(0), seconds, "")


def krylos(solver: str) -> Entrant:
    def solve(case: Case, request: Request, judged: bool) -> Answer | None:
        output = case.folder / "solution.json"
        output.unlink(missing_ok=True)
        command: Command = [
            *(case.krylos, "optimize", case.path, "--relax", "--json", "--tol", str(request.tol)),
            *("--time-limit", str(request.limit), "--max-iterations", str(10**9)),
            *{"default": [], "vertex": ["--vertex"]}.get(solver, ["--solver", solver]),
            *(("--output", output) if judged else ()),
            # No peer tests convexity, and the P of VALUES has only a few digits.
            *(("--assume-convex",) if case.path.stem == "VALUES" else ()),
        ]
        finished = run(command, request.threads, case.folder, 2 * request.limit + GRACE)
        report = json.loads(finished.output or "{}")
        if "status" not in report:
            return None
        seconds = report["setup_seconds"] + report["solve_seconds"]
        answer = timed(finished.seconds if case.is_whole_process else seconds)
        if judged:
            found = json.loads(output.read_text())
            answer.x, answer.y = case.decode(found)
            if solver == "vertex":
                if "basis" not in found:
                    return None
                error = case.program.error(answer.x, answer.y)
                steps = planning.steps_from(found["basis"], case.path, case.folder)
                answer.remark = f"({error:.0e}; {steps})"
        return replace(answer, status=report["status"], linear_solves=report["linear_solves"])

    return Entrant(solver, solve, is_ours=True)


def with_csdp_layout(command: Command, case: Case, request: Request, judged: bool) -> Answer | None:
    """Runs a command that writes `p.sol` if it is to be judged."""
    output = case.folder / "p.sol"
    output.unlink(missing_ok=True)
    finished = run(command, request.threads, case.folder, request.limit)
    if finished.timed_out or (judged and not output.exists()):
        return None
    answer = timed(finished.seconds)
    if judged:
        answer.x, answer.y = case.sdpa.csdp_answer(output)
    return answer


def krylos_sdp(case: Case, request: Request, judged: bool) -> Answer | None:
    command: Command = [case.krylos, "sdp", case.sdpa.path, "--quiet", "--tol", str(request.tol)]
    return with_csdp_layout([*command, *["--output", "p.sol"] * judged], case, request, judged)


def csdp(case: Case, request: Request, judged: bool) -> Answer | None:
    settings = [f"{key}={request.tol}\n" for key in ("axtol", "atytol", "objtol")]
    (case.folder / "param.csdp").write_text("".join(settings) + "printlevel=0\n")
    return with_csdp_layout(["csdp", case.sdpa.path, *["p.sol"] * judged], case, request, judged)


def sdpa(case: Case, request: Request, judged: bool) -> Answer | None:
    style = "%+.16e" if judged else "NOPRINT"
    lines = SDPA_SETTINGS.format(tol=request.tol, style=style, **request.options).split()
    (case.folder / "param.sdpa").write_text("".join(f"{line} ;\n" for line in lines))
    command: Command = ["sdpa", "-ds", case.sdpa.path, "-o", "p.out", "-p", "param.sdpa"]
    threads = ["-numThreads", str(request.threads)]
    finished = run([*command, *threads], request.threads, case.folder, request.limit)
    text = "" if finished.timed_out else (case.folder / "p.out").read_text()
    if "main loop time" not in text:
        return None
    answer = timed(finished.seconds)
    if judged:
        answer.x, answer.y = case.sdpa.sdpa_answer(text)
    return answer


def pdlp(case: Case, request: Request, _judged: bool) -> Answer | None:
    program, rows = request.program, qp_peers.Bounded(request.program)
    sides = rows.lower[rows.general], rows.upper[rows.general]
    np.savez(case.folder / "lp.npz", q=program.q, rows=sides, bounds=rows.bounds)
    sparse.save_npz(case.folder / "a.npz", program.a[rows.general].tocsc(), compressed=False)
    (case.folder / "answer.npz").unlink(missing_ok=True)
    settings = request.tol, request.limit, request.threads, request.options["presolve"]
    command: Command = [sys.executable, HERE / "pdlp_worker.py", *map(str, settings)]
    run(command, request.threads, case.folder, request.limit + 2 * GRACE)
    if not (case.folder / "answer.npz").exists():
        return None
    with np.load(case.folder / "answer.npz") as found:
        if len(found["x"]) != len(program.q):
            return None
        y = rows.multiplier(found["z"])
        y[rows.general] = found["y"]
        status = qp_peers.status_of(found["is_optimal"], False)
        return Answer(found["x"], y, float(found["seconds"]), status)


def serve(peer: Callable[[Request], Answer], request: Request, parent: Connection) -> None:
    """Solves a tiny problem first, so that loading the peer's code is not timed."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    resource.setrlimit(resource.RLIMIT_DATA, (memory // 2, memory // 2))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    ones, a = np.ones(2), sparse.csr_matrix([[2.0, 1.0], [1.0, 2.0]])
    peer(replace(request, program=Program(sparse.csc_matrix((2, 2)), ones, a, ones, 2 * ones)))
    signal.setitimer(signal.ITIMER_REAL, request.limit + GRACE)
    parent.send(peer(request))


def warm(peer: Callable[[Request], Answer], request: Request) -> Answer:
    """The quickest of up to five solves afresh within 0.1 s, as in a process that solves many."""
    answers = [peer(request)]
    while len(answers) < 5 and sum(answer.seconds for answer in answers) < 0.1:
        answers.append(peer(request))
    return min(answers, key=lambda answer: answer.seconds)


def library(peer: Callable[[Request], Answer]) -> Solve:
    def solve(_case: Case, request: Request, _judged: bool) -> Answer | None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["entrants"])
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=serve, args=(peer, request, theirs), daemon=True)
        process.start()
        theirs.close()
        try:
            answer: Answer | None = ours.recv()
        except EOFError:
            answer = None
        process.join()
        return answer

    return solve


def is_polyhedral(program: Program) -> bool:
    return not program.cones


def is_linear(program: Program) -> bool:
    return is_polyhedral(program) and not program.p.nnz


def is_semidefinite(program: Program) -> bool:
    return not program.p.nnz and all(cone.kind == "semidefinite" for cone in program.cones)


def has_small_schur(program: Program) -> bool:
    """With many blocks SDPA keeps the Schur complement sparse."""
    is_small = 8 * len(program.q) ** 2 < SCHUR_BYTES or len(program.cones) > 1000
    return is_semidefinite(program) and is_small


def each(key: str, *values: object) -> list[dict[str, Any]]:
    return [{key: value} for value in values]


def highs(name: str, solver: str, crossover: str = "off") -> Entrant:
    """One method of HiGHS."""
    variants = [{"solver": solver, "run_crossover": crossover}]
    return Entrant(name, library(qp_peers.with_highs), variants=variants, takes=is_linear)


PEERS = [
    *(highs(name, name) for name in ("ipx", "hipo", "simplex", "hipdlp")),
    *(highs(f"{name}-crossover", name, "on") for name in ("ipx", "hipo")),
    highs("cupdlp", "pdlp"),
    Entrant("pdlp", pdlp, variants=each("presolve", 1, 0), takes=is_linear),
    Entrant("scs", library(qp_peers.with_scs), variants=each("linear_solver", "auto", "qdldl")),
    Entrant("osqp", library(qp_peers.with_osqp), takes=is_polyhedral),
    Entrant("piqp", library(qp_peers.with_piqp), takes=is_polyhedral),
    Entrant("piqp-warm", library(partial(warm, qp_peers.with_piqp)), takes=is_polyhedral),
    Entrant("python", library(partial(warm, qp_peers.with_krylos)), True, takes=is_polyhedral),
    Entrant("clarabel", library(qp_peers.with_clarabel)),
    Entrant(
        "clarabel-chordal",
        library(qp_peers.with_clarabel),
        variants=each("chordal_decomposition_merge_method", "parent_child", "clique_graph", "none"),
    ),
    Entrant(
        "highs",
        library(qp_peers.with_highs),
        variants=each("run_crossover", "off", "on"),
        takes=is_linear,
    ),
    Entrant("csdp", csdp, takes=has_small_schur),
    Entrant("sdpa", sdpa, variants=each("start", "1e2", "1e4"), takes=has_small_schur),
    Entrant("krylos-sdp", krylos_sdp, takes=is_semidefinite),
]


def named(name: str) -> Entrant:
    """A peer, or else a solver of `krylos optimize`."""
    return next((peer for peer in PEERS if peer.name == name), None) or krylos(name)
