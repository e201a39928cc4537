"""PETSc as a worker (see bench/src/job.rs). Assembling the matrix is not timed."""

import sys
import time
from pathlib import Path

import numpy as np
from petsc4py import PETSc


def main() -> None:
    folder, method, precond, rtol, limit, repeats = Path(sys.argv[1]), *sys.argv[2:]
    pointers, columns = (np.fromfile(folder / name, np.int64) for name in ("pointers", "columns"))
    values, whole_b = np.fromfile(folder / "values"), np.fromfile(folder / "b")

    b = PETSc.Vec().create()
    b.setSizes(len(whole_b))
    b.setUp()
    first, last = b.getOwnershipRange()
    b.array[:] = whole_b[first:last]
    own = slice(pointers[first], pointers[last])
    starts = pointers[first : last + 1] - pointers[first]
    csr = (starts.astype(PETSc.IntType), columns[own].astype(PETSc.IntType), values[own])
    matrix = PETSc.Mat().createAIJ((b.getSizes(), b.getSizes()), csr=csr)
    x = b.duplicate()

    # BoomerAMG's defaults are for two dimensions; these are hypre's advice for three.
    for key, value in [
        ("strong_threshold", "0.25"),
        ("coarsen_type", "HMIS"),
        ("interp_type", "ext+i"),
        ("P_max", "4"),
        ("agg_nl", "1"),
    ]:
        PETSc.Options()[f"pc_hypre_boomeramg_{key}"] = value

    best = float("inf")
    for _ in range(int(repeats)):
        x.zeroEntries()
        PETSc.COMM_WORLD.barrier()
        began = time.perf_counter()
        ksp = PETSc.KSP().create()
        ksp.setOperators(matrix)
        ksp.setType(method)
        ksp.getPC().setType(precond)
        ksp.getPC().setFromOptions()
        if method == "gmres":
            ksp.setPCSide(PETSc.PC.Side.RIGHT)
        if precond != "none":
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setTolerances(rtol=float(rtol), atol=0.0, max_it=int(limit))
        ksp.solve(b, x)
        best = min(best, time.perf_counter() - began)
        iterations = ksp.getIterationNumber()
        ksp.destroy()

    scatter, whole_x = PETSc.Scatter.toZero(x)
    scatter.scatter(x, whole_x)
    if PETSc.COMM_WORLD.rank == 0:
        whole_x.array.tofile(folder / "x")
        print(best, iterations)


if __name__ == "__main__":
    try:
        main()
    except PETSc.Error as error:
        sys.exit(f"PETSc gave up: {str(error).splitlines()[-1]}")
