"""The peers that are Python libraries. Each is timed over its own set-up and solve alone."""

import time
from dataclasses import dataclass
from typing import Any

import clarabel
import highspy
import numpy as np
import osqp
import piqp
import scipy.sparse as sparse
import scs
from krylos import optimize

import cones
from cones import Array
from program import FAR, OneSided, Program


@dataclass
class Answer:
    x: Array
    y: Array
    seconds: float
    status: str
    """`optimal`, a word that ends in `infeasible`, or any other for an undecided solve."""
    linear_solves: int = 0
    remark: str = ""


@dataclass
class Request:
    program: Program
    tol: float
    limit: float
    threads: int
    options: dict[str, Any]
    """Settings of the solver's own."""


def status_of(is_optimal: bool, is_infeasible: bool) -> str:
    return "optimal" if is_optimal else "infeasible" if is_infeasible else "undecided"


def osqp_on(request: Request) -> Any:
    program, solver = request.program, osqp.OSQP()
    settings = {
        "eps_abs": request.tol,
        "eps_rel": request.tol,
        "eps_prim_inf": 1e-12,
        "eps_dual_inf": 1e-12,
        "max_iter": 10**9,
        "time_limit": request.limit,
        "polishing": True,
        "check_dualgap": True,
        "verbose": False,
    }
    data = sparse.triu(program.p, format="csc"), program.q, program.a.tocsc()
    solver.setup(*data, program.lower, program.upper, **settings | request.options)
    return solver


def with_osqp(request: Request) -> Answer:
    found = osqp_on(request).solve(raise_error=False)
    status = status_of(found.info.status == "solved", found.info.status.endswith("infeasible"))
    return Answer(np.array(found.x, float), np.array(found.y, float), found.info.run_time, status)


def with_scs(request: Request) -> Answer:
    program, rows = request.program, OneSided.of(request.program)
    data = {"A": rows.a, "b": rows.b, "c": program.q}
    if program.p.nnz:
        data["P"] = sparse.triu(program.p, format="csc")
    sizes = {
        "z": rows.equalities,
        "l": rows.inequalities,
        "q": [cone.size for cone in rows.cones if cone.kind == "second-order"],
        "s": [cones.order_of(cone.size) for cone in rows.cones if cone.kind == "semidefinite"],
        "ep": sum(cone.kind == "exponential" for cone in rows.cones),
        "p": [cone.alpha for cone in rows.cones if cone.kind == "power"],
    }
    found = scs.solve(
        data,
        sizes,
        eps_abs=request.tol,
        eps_rel=request.tol,
        eps_infeas=1e-12,
        max_iters=10**9,
        time_limit_secs=request.limit,
        verbose=False,
        **request.options,
    )
    info = found["info"]
    status = status_of(info["status"] == "solved", info["status"] in ("infeasible", "unbounded"))
    seconds = (info["setup_time"] + info["solve_time"]) / 1000
    return Answer(found["x"], rows.selection.T @ found["y"], seconds, status)


def with_clarabel(request: Request) -> Answer:
    program, rows = request.program, OneSided.of(request.program)
    settings = clarabel.DefaultSettings()
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = request.tol
    settings.time_limit, settings.max_threads = request.limit, request.threads
    settings.verbose = False
    for key, value in request.options.items():
        setattr(settings, key, value)

    kinds = [clarabel.ZeroConeT(rows.equalities), clarabel.NonnegativeConeT(rows.inequalities)]
    order, start = np.arange(len(rows.b)), rows.equalities + rows.inequalities
    for cone in rows.cones:
        if cone.kind == "semidefinite":
            # Clarabel packs the other triangle.
            i, j, _ = cones.triangle(cones.order_of(cone.size))
            order[start : start + cone.size] = start + np.lexsort((i, j))
            kinds.append(clarabel.PSDTriangleConeT(cones.order_of(cone.size)))
        elif cone.kind == "second-order":
            kinds.append(clarabel.SecondOrderConeT(cone.size))
        elif cone.kind == "power":
            kinds.append(clarabel.PowerConeT(cone.alpha))
        else:
            kinds.append(clarabel.ExponentialConeT())
        start += cone.size
    p, a = sparse.triu(program.p, format="csc"), rows.a.tocsr()[order].tocsc()
    found = clarabel.DefaultSolver(p, program.q, a, rows.b[order], kinds, settings).solve()
    word = str(found.status)
    status = status_of(word == "Solved", word in ("PrimalInfeasible", "DualInfeasible"))
    y = rows.selection[order].T @ np.array(found.z)
    return Answer(np.array(found.x), y, found.solve_time, status)


class Bounded:
    """The rows, with each variable's last row of the single entry 1 taken as its bounds."""

    def __init__(self, program: Program) -> None:
        a = program.a
        self.lower = np.where(program.lower > -FAR, program.lower, -np.inf)
        self.upper = np.where(program.upper < FAR, program.upper, np.inf)
        singles = np.flatnonzero(np.diff(a.indptr) == 1)
        singles = singles[a.data[a.indptr[singles]] == 1]
        self.row_of = np.full(len(program.q), -1)
        self.row_of[a.indices[a.indptr[singles]]] = singles
        self.has_row = self.row_of >= 0
        self.general = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.general[self.row_of[self.has_row]] = False
        self.bounds = (
            np.where(self.has_row, self.lower[self.row_of], -np.inf),
            np.where(self.has_row, self.upper[self.row_of], np.inf),
        )

    def multiplier(self, of_bounds: Array) -> Array:
        y = np.zeros(len(self.lower))
        y[self.row_of[self.has_row]] = of_bounds[self.has_row]
        return y


def with_piqp(request: Request) -> Answer:
    program, rows, solver = request.program, Bounded(request.program), piqp.SparseSolver()
    equal = rows.general & (rows.lower == rows.upper)
    unequal = rows.general & ~equal
    equalities = program.a[equal].tocsc(), rows.upper[equal]
    inequalities = program.a[unequal].tocsc(), rows.lower[unequal], rows.upper[unequal]
    solver.settings.eps_abs = solver.settings.eps_rel = request.tol
    solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = request.tol
    began = time.perf_counter()
    solver.setup(program.p, program.q, *equalities, *inequalities, *rows.bounds)
    word = solver.solve().name
    seconds, found = time.perf_counter() - began, solver.result
    y = rows.multiplier(found.z_bu - found.z_bl)
    y[equal], y[unequal] = found.y, found.z_u - found.z_l
    status = status_of(word.endswith("_SOLVED"), word.endswith("INFEASIBLE"))
    return Answer(np.array(found.x), y, seconds, status)


def with_krylos(request: Request) -> Answer:
    """Our own package, on a program without cones. No peer tests convexity."""
    program, rows = request.program, Bounded(request.program)
    lower, upper = rows.lower[rows.general], rows.upper[rows.general]
    data = {"P": program.p, "A": program.a[rows.general], "lower": lower, "upper": upper}
    problem = optimize.Problem(
        program.q, **data, bounds=rows.bounds, constant=program.constant, assume_convex=True
    )
    began = time.perf_counter()
    found = optimize.solve(problem, tol=request.tol)
    seconds, y = time.perf_counter() - began, rows.multiplier(found.y[len(lower) :])
    y[rows.general] = found.y[: len(lower)]
    return Answer(found.x, y, seconds, found.status, found.linear_solves)


def with_highs(request: Request) -> Answer:
    """For a linear program. Unless the options name another method, it is interior-point."""
    program, rows = request.program, Bounded(request.program)
    highs, lp = highspy.Highs(), highspy.HighsLp()
    settings = {
        "output_flag": False,
        "solver": "ipm",
        "threads": request.threads,
        "time_limit": float(request.limit),
        "ipm_optimality_tolerance": request.tol,
    }
    if "pdlp" in request.options.get("solver", ""):
        settings["kkt_tolerance"] = request.tol
    for key, value in (settings | request.options).items():
        if highs.setOptionValue(key, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {key} = {value}; is highspy-extras of its version?")
    a = program.a[rows.general].tocsc()
    (lp.num_row_, lp.num_col_), lp.col_cost_ = a.shape, program.q
    lp.col_lower_, lp.col_upper_ = rows.bounds
    lp.row_lower_, lp.row_upper_ = rows.lower[rows.general], rows.upper[rows.general]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = a.indptr, a.indices, a.data
    began = time.perf_counter()
    highs.passModel(lp)
    highs.run()
    seconds, word = time.perf_counter() - began, highs.getModelStatus().name
    found, x, y = highs.getSolution(), 0 * program.q, rows.multiplier(0 * program.q)
    if found.value_valid and found.dual_valid:
        x, y = np.array(found.col_value), rows.multiplier(-np.array(found.col_dual))
        y[rows.general] = -np.array(found.row_dual)
    return Answer(x, y, seconds, status_of(word == "kOptimal", word.endswith("Infeasible")))
