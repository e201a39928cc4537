"""The public files, read without Krylos: as much of each format as they use."""

import gzip
import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import scipy.io
import scipy.sparse as sparse

import cones
from cones import Array
from program import Cone, Program

Decode = Callable[[dict[str, Any]], tuple[Array, Array]]
"""Gives the program's x and y, from a solution that `krylos optimize` wrote."""


def numbers(text: str) -> Array:
    return np.array(re.sub(r"[{}(),]", " ", text).split(), dtype=np.float64)


def widened(bounds: Any) -> Array:
    bounds = np.array(bounds, float).ravel()
    return np.asarray(np.where(np.abs(bounds) >= 1e20, np.copysign(np.inf, bounds), bounds))


def read(path: Path) -> tuple[Program, Decode]:
    """Raises NotImplementedError for complex data."""
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    if ".mat" in path.suffixes:
        variables = scipy.io.loadmat(io.BytesIO(content))
        return sedumi(variables) if "K" in variables else quadratic(variables)
    if ".cbf" in path.suffixes:
        return cbf(content.decode())
    if ".dat-s" in path.suffixes:
        return sdpa(content.decode())
    return algebraic(content, ".lp" if ".lp" in path.suffixes else ".mps")


def quadratic(variables: dict[str, Any]) -> tuple[Program, Decode]:
    program = Program(
        sparse.csc_matrix(variables["P"], dtype=float),
        variables["q"].astype(float).ravel(),
        sparse.csr_matrix(variables["A"], dtype=float),
        widened(variables["l"]),
        widened(variables["u"]),
        float(variables["r"].item()),
    )
    return program, lambda found: (np.array(found["x"]), np.array(found["y"]))


def algebraic(content: bytes, suffix: str) -> tuple[Program, Decode]:
    """The relaxation, by HiGHS's reader. The last rows are the variables' bounds."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    with tempfile.NamedTemporaryFile(suffix=suffix) as file:
        Path(file.name).write_bytes(content)
        if highs.readModel(file.name) == highspy.HighsStatus.kError:
            raise NotImplementedError("HiGHS cannot read it")
    model = highs.getModel()
    lp, n = model.lp_, model.lp_.num_col_

    def matrix(stored: Any, rows: int) -> sparse.csc_matrix:
        return sparse.csc_matrix((stored.value_, stored.index_, stored.start_), (rows, n))

    half = matrix(model.hessian_, n) if model.hessian_.dim_ else sparse.csc_matrix((n, n))
    program = Program(
        sparse.csc_matrix(half + sparse.tril(half, -1).T),
        np.array(lp.col_cost_),
        sparse.vstack([matrix(lp.a_matrix_, lp.num_row_), sparse.identity(n)], format="csr"),
        widened(np.r_[lp.row_lower_, lp.col_lower_]),
        widened(np.r_[lp.row_upper_, lp.col_upper_]),
        lp.offset_,
    )
    return program, lambda found: (np.array(found["x"]), np.r_[found["y"], found["z"]])


def cbf(text: str) -> tuple[Program, Decode]:
    """A minimisation over scalar variables."""
    parts = re.split(r"^([A-Z]{3,})[ \t\r]*\n", re.sub(r"(?m)^#.*\n", "", text), flags=re.M)
    sections = dict(zip(parts[1::2], map(str.split, parts[2::2]), strict=True))
    if "MAX" in sections or "PSDVAR" in sections or "PSDCON" in sections:
        raise NotImplementedError("it maximises, or has matrices")

    def table(name: str, width: int) -> tuple[tuple[cones.Indices, ...], Array]:
        entries = np.array(sections.get(name, [])[1:], float).reshape(-1, width)
        return tuple(entries[:, :-1].T.astype(np.intp)), entries[:, -1]

    n, m = int(sections["VAR"][0]), int(sections["CON"][0])
    q, vertex = np.zeros(n), np.zeros(m + n)
    np.add.at(q, *table("OBJACOORD", 2))
    np.subtract.at(vertex, *table("BCOORD", 2))
    places, values = table("ACOORD", 3)
    a = sparse.vstack([sparse.csr_matrix((values, places), (m, n)), sparse.identity(n)]).tocsr()
    weights = np.array(sections.get("POWCONES", [])[2:], float).reshape(-1, 3)[:, 1:]

    kept: list[int] = []
    names, blocks, start = [], [], 0
    words = sections["CON"][2:] + sections["VAR"][2:]
    for name, size in zip(words[::2], map(int, words[1::2]), strict=True):
        rows, start = range(start, start + size), start + size
        if kind := {"Q": "second-order", "QR": "rotated", "EXP": "exponential"}.get(name):
            blocks.append(Cone(kind, len(kept), size))
        elif name.endswith(":POW"):
            pair = weights[int(name[1:-4])]
            blocks.append(Cone("power", len(kept), size, pair[0] / pair.sum()))
        if name != "F":
            kept += reversed(rows) if name == "EXP" else rows
            names += [name] * size
    program = Program(
        sparse.csc_matrix((n, n)),
        q,
        a[kept],
        np.where(np.isin(names, "L-"), -np.inf, vertex[kept]),
        np.where(np.isin(names, ["L-", "L="]), vertex[kept], np.inf),
        float(sections.get("OBJBCOORD", ["0"])[0]),
        blocks,
    )
    return program, lambda found: (np.array(found["x"]), np.r_[found["y"], found["z"]][kept])


def from_blocks(
    blocks: list[tuple[str, int]], q: Array, columns: sparse.csr_matrix
) -> tuple[Program, sparse.csr_matrix]:
    """Minimise q'x with `columns`·[−1; x] in the blocks, each a kind and an order, with its
    matrices in full. Gives the map from such a vector to the program's rows too."""
    entries, found, is_equal, start, row = [], [], [], 0, 0
    for kind, order in blocks:
        if kind == "semidefinite":
            i, j, weights = cones.triangle(order)
            places, length = [i * order + j, j * order + i], order * order
        else:
            weights, places, length = np.ones(order), [np.arange(order)] * 2, order
        for place in places:
            entries.append(np.stack([weights / 2, row + np.arange(len(place)), start + place]))
        if kind not in ("zero", "nonnegative"):
            found.append(Cone(kind, row, len(weights)))
        is_equal.append(np.full(len(weights), kind == "zero"))
        start, row = start + length, row + len(weights)
    values, packed, full = np.concatenate(entries, axis=1)
    pack = sparse.csr_matrix((values, (packed.astype(int), full.astype(int))), (row, start))
    data = sparse.csc_matrix(pack @ columns)
    lower = data[:, 0].toarray().ravel()
    upper = np.where(np.concatenate(is_equal), lower, np.inf)
    p = sparse.csc_matrix((len(q), len(q)))
    return Program(p, q, data[:, 1:].tocsr(), lower, upper, 0.0, found, True), pack


def sdpa(text: str) -> tuple[Program, Decode]:
    lines = [line for line in text.splitlines() if line[:1] not in '"*']
    sizes, c = numbers(lines[2].partition("=")[0]).astype(int), numbers(lines[3])
    entries = numbers(" ".join(lines[4:])).reshape(-1, 5)
    matrix, block, i, j = (entries[:, :4].astype(int) - [0, 1, 1, 1]).T
    starts = np.r_[0, np.cumsum(np.where(sizes > 0, sizes**2, -sizes))]
    places = starts[block] + i * np.maximum(sizes, 0)[block] + j
    # Packing halves an entry and its mirror image, of which the file has one.
    values = entries[:, 4] * np.where(i == j, 1, 2)
    columns = sparse.csr_matrix((values, (places, matrix)), (starts[-1], len(c) + 1))
    blocks = [("semidefinite" if size > 0 else "nonnegative", abs(size)) for size in sizes]
    program, pack = from_blocks(blocks, c, columns)
    return program, lambda found: (np.array(found["x"]), -pack @ np.array(found["y"]))


def sedumi(variables: dict[str, Any]) -> tuple[Program, Decode]:
    """By its dual: maximise b'y with c − A'y in the cones."""
    fields = {name: variables["K"][name].item().ravel() for name in variables["K"].dtype.names}
    if any(len(fields.get(f"{side}complex", [])) for side in "sxy"):
        raise NotImplementedError("it is complex")
    kinds = ["zero", "nonnegative", "second-order", "rotated", "semidefinite"]
    blocks = [
        (kind, int(order))
        for name, kind in zip("flqrs", kinds, strict=True)
        for order in fields.get(name, [])
        if order
    ]

    def matrix(name: str) -> sparse.csr_matrix:
        return sparse.csr_matrix(variables[name].astype(float))

    a, c = matrix("At" if "At" in variables else "A"), matrix("c").reshape(-1, 1)
    a = a if a.shape[0] == c.shape[0] else a.T
    b = matrix("b").toarray().ravel() if "b" in variables else np.zeros(a.shape[1])
    program, pack = from_blocks(blocks, -b, -sparse.hstack([c, a], format="csr"))
    return program, lambda found: (np.array(found["y"]), -pack @ np.array(found["x"]))
