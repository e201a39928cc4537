"""One side of the comparison of eigensolvers: `krylos`, `scipy`, or `slepc` with a recipe.

It takes the task and the count, reads its matrices from the current folder, and prints its time.
Assembling PETSc's matrices is not timed. Krylos's copy of them is.
"""

import importlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sparse

TOL = 1e-8
Answer = tuple[Any, Any]


def by_functions(side: str, task: str, k: int, a: Any, b: Any) -> Callable[[], Answer]:
    """SciPy's functions, or ours with the same arguments. SciPy gets our Cholesky factor."""
    krylos = importlib.import_module("krylos")
    linalg = krylos.linalg if side == "krylos" else importlib.import_module("scipy.sparse.linalg")

    def modes() -> Answer:
        if side == "krylos":
            return tuple(linalg.eigsh(a, k, b, which="SA", tol=TOL))
        inverse = krylos.Preconditioner(a, "cholesky")
        return tuple(linalg.eigsh(a, k, b, sigma=0, OPinv=inverse, tol=TOL))

    def singular() -> Answer:
        _, values, rows = linalg.svds(a, k, tol=TOL**0.5, solver=sys.argv[4], rng=0)
        return values, rows.T

    v = np.load("v.npy") if task == "exponential" else None
    jobs: dict[str, Callable[[], Answer]] = {
        "modes": modes,
        "largest": lambda: linalg.eigsh(a, k, which="LA", tol=TOL),
        "rightmost": lambda: linalg.eigs(a, k, which="LR", tol=TOL, ncv=int(sys.argv[4]) or None),
        "singular": singular,
        "exponential": lambda: (np.zeros(0), linalg.expm_multiply(a, v)),
    }
    return jobs[task]


def by_slepc(task: str, k: int, a: Any, b: Any) -> Callable[[], Answer]:
    assembled = importlib.import_module("everyday_worker").assembled
    petsc, slepc = (importlib.import_module(name) for name in ("petsc4py.PETSc", "slepc4py.SLEPc"))
    petsc.Options().insertString(" ".join(sys.argv[4:]))
    a, b = assembled(a), None if b is None else assembled(b)
    x, y = a.createVecRight(), a.createVecRight()
    if task == "exponential":
        x.array[:] = np.load("v.npy")

    def eigenpairs() -> Answer:
        solver = slepc.EPS().create()
        solver.setOperators(a, b)
        solver.setDimensions(k)
        solver.setTolerances(TOL, 100_000)
        solver.setFromOptions()
        solver.solve()
        count = min(k, solver.getConverged())
        pairs = [(solver.getEigenpair(i, x, y), x.array + 1j * y.array) for i in range(count)]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs]).T

    def singular() -> Answer:
        solver, left = slepc.SVD().create(), a.createVecLeft()
        solver.setOperator(a)
        solver.setDimensions(k)
        solver.setTolerances(TOL)
        solver.setFromOptions()
        solver.solve()
        pairs = [(solver.getSingularTriplet(i, left, x), x.array.copy()) for i in range(k)]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs]).T

    def exponential() -> Answer:
        solver = slepc.MFN().create()
        solver.setOperator(a)
        solver.getFN().setType("exp")
        solver.setTolerances(1e-14, 10_000)
        solver.setFromOptions()
        solver.solve(x, y)
        return np.zeros(0), y.array

    return {"singular": singular, "exponential": exponential}.get(task, eigenpairs)


def main() -> None:
    side, task, count = sys.argv[1:4]
    a, b = sparse.load_npz("A.npz"), sparse.load_npz("B.npz") if os.path.exists("B.npz") else None
    if side == "slepc":
        job = by_slepc(task, int(count), a, b)
    else:
        job = by_functions(side, task, int(count), a, b)
    began = time.perf_counter()
    values, vectors = job()
    print(time.perf_counter() - began)
    np.savez("answer.npz", values=values, vectors=vectors)


if __name__ == "__main__":
    main()
