"""SCS on an SDPA file. Prints the time of set-up and solve alone, and saves the answer."""

import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sparse
import scs

import sdp_problem


def main() -> None:
    problem = sdp_problem.read(Path(sys.argv[1]))
    # SCS wants the linear blocks first, and a triangle of each other one, off-diagonals times √2.
    rows, count = [], 0
    starts = problem.starts()
    for start, size in sorted(zip(starts, problem.sizes, strict=False), key=lambda b: b[1] > 0):
        i, j = np.triu_indices(size) if size > 0 else (np.arange(-size),) * 2
        weight, width = np.where(i == j, 0.5, np.sqrt(0.5)), max(size, 0)
        for position in (i * width + j, j * width + i):
            rows.append(np.stack([weight, count + np.arange(len(i)), start + position]))
        count += len(i)
    weights, packed, full = np.concatenate(rows, axis=1)
    pack = sparse.csr_array((weights, (packed.astype(int), full.astype(int))), (count, starts[-1]))

    data = -pack @ problem.stack(problem.entries, len(problem.c) + 1).T
    inputs = {"A": sparse.csc_matrix(data[:, 1:]), "b": data[:, [0]].toarray().ravel()}
    cones = {
        "l": -sum(size for size in problem.sizes if size < 0),
        "s": [size for size in problem.sizes if size > 0],
    }
    began = time.perf_counter()
    found = scs.solve(inputs | {"c": problem.c}, cones, eps_abs=1e-7, eps_rel=1e-7, verbose=False)
    print(time.perf_counter() - began)
    np.savez(sys.argv[2], x=found["x"], slack=pack.T @ found["s"], y=pack.T @ found["y"])


if __name__ == "__main__":
    main()
