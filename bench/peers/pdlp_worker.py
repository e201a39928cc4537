"""OR-Tools' PDLP, in a process of its own: its copy of HiGHS cannot be loaded beside highspy's.

It reads `lp.npz` and `a.npz` from the current folder, and writes `answer.npz`.
"""

import sys
import time

import numpy as np
import scipy.sparse as sparse
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp


def main() -> None:
    tol, limit, threads, presolves = map(float, sys.argv[1:])
    given, lp = np.load("lp.npz"), pdlp.QuadraticProgram()
    lp.objective_vector, lp.constraint_matrix = given["q"], sparse.load_npz("a.npz")
    lp.constraint_lower_bounds, lp.constraint_upper_bounds = given["rows"]
    lp.variable_lower_bounds, lp.variable_upper_bounds = given["bounds"]
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=int(threads))
    settings.presolve_options.use_glop = bool(presolves)
    stopping = settings.termination_criteria
    stopping.time_sec_limit, stopping.optimality_norm = limit, solvers_pb2.OPTIMALITY_NORM_L_INF
    stopping.simple_optimality_criteria.eps_optimal_absolute = tol
    stopping.simple_optimality_criteria.eps_optimal_relative = tol
    began = time.perf_counter()
    found = pdlp.primal_dual_hybrid_gradient(lp, settings)
    np.savez(
        "answer.npz",
        seconds=time.perf_counter() - began,
        is_optimal=found.solve_log.termination_reason == solve_log_pb2.TERMINATION_REASON_OPTIMAL,
        x=found.primal_solution,
        y=-found.dual_solution,
        z=-found.reduced_costs,
    )


if __name__ == "__main__":
    main()
