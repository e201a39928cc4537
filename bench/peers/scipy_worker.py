"""SciPy's CG and GMRES(30), without a preconditioner, as a worker (see bench/src/job.rs)."""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, linalg


def main() -> None:
    folder, method, _, rtol, limit, repeats = Path(sys.argv[1]), *sys.argv[2:]
    pointers, columns = (
        np.fromfile(folder / name, np.int64).astype(np.int32) for name in ("pointers", "columns")
    )
    matrix = csr_array((np.fromfile(folder / "values"), columns, pointers))
    b = np.fromfile(folder / "b")
    solve = {"cg": linalg.cg, "gmres": linalg.gmres}[method]
    options = {"restart": 30, "callback_type": "pr_norm"} if method == "gmres" else {}

    best = float("inf")
    for _repeat in range(int(repeats)):
        steps: list[object] = []
        began = time.perf_counter()
        x, _ = solve(
            matrix, b, rtol=float(rtol), maxiter=int(limit), callback=steps.append, **options
        )
        best = min(best, time.perf_counter() - began)
    x.tofile(folder / "x")
    print(best, len(steps))


if __name__ == "__main__":
    main()
