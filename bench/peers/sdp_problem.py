"""An SDP in SDPA's form, read and judged without Krylos.

Minimise c'x with X = Σ xᵢFᵢ − F₀ ⪰ 0; maximise tr(F₀Y) with tr(FᵢY) = cᵢ and Y ⪰ 0. A block
matrix is a vector here: each block's entries in turn, or a linear block's diagonal.
"""

import gzip
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Answer:
    x: Array
    slack: Array
    y: Array


@dataclass
class Problem:
    sizes: list[int]
    c: Array
    entries: Array
    """Rows of (matrix, block, i, j, value), 1-based, upper triangle."""

    def starts(self) -> NDArray[np.int64]:
        return np.cumsum([0] + [size * size if size > 0 else -size for size in self.sizes])

    def stack(self, entries: Array, count: int) -> sparse.csr_array:
        """The block matrices that `entries` describe, as the rows of a sparse matrix."""
        matrix, block, i, j = (entries[:, :4].astype(np.int64) - [0, 1, 1, 1]).T
        start, width = self.starts()[block], np.maximum(np.array(self.sizes), 0)[block]
        off = i != j
        rows = np.concatenate([matrix, matrix[off]])
        columns = np.concatenate([start + i * width + j, (start + j * width + i)[off]])
        values = np.concatenate([entries[:, 4], entries[off, 4]])
        return sparse.csr_array((values, (rows, columns)), shape=(count, self.starts()[-1]))

    def error(self, answer: Answer) -> float:
        """The largest of pinf, dinf, gap, and the two matrices' negative eigenvalues."""
        data = self.stack(self.entries, len(self.c) + 1)
        f0, f = data[[0]].toarray().ravel(), data[1:]
        objectives = self.c @ answer.x, f0 @ answer.y
        scales = 1 + np.linalg.norm(self.c), 1 + np.linalg.norm(f0)
        errors = [
            np.linalg.norm(f @ answer.y - self.c) / scales[0],
            np.linalg.norm(f.T @ answer.x - f0 - answer.slack) / scales[1],
            abs(objectives[0] - objectives[1]) / (1 + abs(objectives[0]) + abs(objectives[1])),
        ]
        for matrix, scale in zip((answer.y, answer.slack), scales, strict=True):
            for size, block in zip(self.sizes, np.split(matrix, self.starts()[1:-1]), strict=True):
                spectrum = np.linalg.eigvalsh(block.reshape(size, size)) if size > 0 else block
                errors.append(-spectrum.min() / scale)
        return float(np.max(errors))

    def write(self, path: Path) -> None:
        with path.open("w") as file:
            print(len(self.c), len(self.sizes), " ".join(map(str, self.sizes)), sep="\n", file=file)
            print(*self.c, file=file)
            np.savetxt(file, self.entries, fmt="%d %d %d %d %.17g")

    def read_csdp_answer(self, path: Path) -> Answer:
        first, _, rest = path.read_text().partition("\n")
        _, slack, y = self.stack(numbers(rest).reshape(-1, 5), 3).toarray()
        return Answer(numbers(first), slack, y)

    def read_sdpa_answer(self, path: Path) -> Answer:
        parts = re.split(r"xVec =|xMat =|yMat =|main loop time", path.read_text())
        return Answer(*map(numbers, parts[1:4]))


def numbers(text: str) -> Array:
    return np.array(re.sub(r"[{}(),]", " ", text).split(), dtype=np.float64)


def read(path: Path) -> Problem:
    """Reads SDPLIB's SDPA files, and DIMACS's SeDuMi files that have a single block."""
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        if ".mat" in path.suffixes:
            return from_sedumi(scipy.io.loadmat(file))
        lines = [line for line in file.read().decode().splitlines() if line[:1] not in '"*']
    sizes = numbers(lines[2]).astype(int).tolist()
    return Problem(sizes, numbers(lines[3]), numbers(" ".join(lines[4:])).reshape(-1, 5))


def from_sedumi(variables: dict[str, Any]) -> Problem:
    order = int(variables["K"]["s"].item().item())
    b, c = (sparse.csr_array(variables[name]).astype(float).reshape(1, -1) for name in "bc")
    a = sparse.csr_array(variables.get("A", variables.get("At"))).astype(float)
    data = sparse.vstack([-c, a if a.shape[1] == order**2 else a.T]).tocsc()
    mirror = np.arange(order**2).reshape(order, order).T.ravel()
    data = ((data + data[:, mirror]) / 2).tocsr().tocoo()
    i, j = np.divmod(data.col, order)
    entries = np.column_stack([data.row, np.ones_like(i), i + 1, j + 1, data.data])
    return Problem([order], b.toarray().ravel(), entries[i <= j])
