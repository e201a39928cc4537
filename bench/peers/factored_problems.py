"""Large semidefinite programs whose solutions have a low rank, and their SDPA files."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[Any]


@dataclass
class Program:
    """Maximise ⟨F₀, Y⟩ subject to ⟨Fₖ, Y⟩ = rhs[k − 1], for one block Y."""

    order: int
    rhs: Array
    terms: Sequence[tuple[Any, Any, Any, Any]]
    """Runs of (k, row, column, value), in either triangle and with no position twice."""

    def write(self, path: Path) -> None:
        with path.open("w") as file:
            print(len(self.rhs), 1, self.order, sep="\n", file=file)
            print(*self.rhs.tolist(), file=file)
            for run in self.terms:
                k, i, j, value = np.broadcast_arrays(*run)
                columns = k, np.minimum(i, j) + 1, np.maximum(i, j) + 1, value
                lines = zip(*(column.ravel().tolist() for column in columns), strict=True)
                file.writelines(f"{k} 1 {i} {j} {value}\n" for k, i, j, value in lines)


def random_edges(nodes: int, edges: int, seed: int = 0) -> Array:
    """Two rows of distinct pairs."""
    random = np.random.default_rng(seed)
    ends = np.sort(random.integers(0, nodes, (2, edges + edges // 4)), axis=0)
    codes = random.permutation(np.unique((ends[0] * nodes + ends[1])[ends[0] != ends[1]]))
    return np.array(np.divmod(codes[:edges], nodes))


def max_cut(nodes: int, ends: Array, weights: Array) -> Program:
    degrees = np.bincount(ends.ravel(), np.tile(weights, 2), nodes)
    own = np.arange(nodes)
    cost = [(0, own, own, degrees / 4), (0, ends[0], ends[1], -weights / 4)]
    return Program(nodes, np.ones(nodes), [*cost, (own + 1, own, own, 1)])


def gset(path: Path) -> Program:
    """Max-cut on a graph whose file has `nodes edges`, and then `i j weight` from 1."""
    words = gzip.decompress(path.read_bytes()).split()
    edges = np.array(words[2:], float).reshape(-1, 3).T
    return max_cut(int(words[0]), edges[:2].astype(int) - 1, edges[2])


def random_cut(nodes: int = 1_000_000) -> Program:
    edges = 5 * nodes // 2
    return max_cut(nodes, random_edges(nodes, edges), np.ones(edges))


def completion(side: int = 20_000, rank: int = 5, in_a_row: int = 100) -> Program:
    """The least nuclear norm of a square matrix that has some entries of a random one."""
    random = np.random.default_rng(0)
    left, right = random.standard_normal((2, side, rank))
    i, j = np.divmod(np.unique(random.integers(0, side * side, in_a_row * side)), side)
    known, own = (left[i] * right[j]).sum(axis=1), np.arange(2 * side)
    equations = np.arange(len(known)) + 1, i, side + j, 0.5
    return Program(2 * side, known, [(0, own, own, -0.5), equations])


def theta(nodes: int = 10_000, edges: int = 25_000) -> Program:
    """Lovász's theta number of a random graph, in the sparse form of SDPLIB's thetaG11.

    The vectors have length 1. With the last as u, it is the most of Σ (1 + u·vᵢ) / 2 such that
    ‖u + vᵢ + vⱼ‖ = 1 for each edge.
    """
    (i, j), own = random_edges(nodes, edges), np.arange(nodes + 1)
    rows = np.array([i, j, np.full(edges, nodes)])
    first, second = np.triu_indices(3)
    equations = np.arange(edges) + nodes + 2, rows[first], rows[second], 1
    cost = [(0, own[:-1], own[:-1], 0.5), (0, own[:-1], nodes, 0.25)]
    return Program(
        nodes + 1, np.ones(nodes + 1 + edges), [*cost, (own + 1, own, own, 1), equations]
    )


def rotations(count: int = 10_000, noise: float = 0.2) -> Program:
    """Rotations from noisy relative ones, along a path and between three random pairs for each."""
    random = np.random.default_rng(0)
    path = np.array([np.arange(count - 1), np.arange(1, count)])
    i, j = np.unique(np.hstack([path, random_edges(count, 3 * count)]), axis=1)
    truth = Rotation.from_quat(random.standard_normal((count, 4)))
    errors = Rotation.from_rotvec(noise * random.standard_normal((len(i), 3)))
    measured = (truth[i] * errors * truth[j].inv()).as_matrix()
    a, b = np.indices((3, 3))
    cost = 0, 3 * i[:, None, None] + a, 3 * j[:, None, None] + b, measured / 2
    (a, b), first = np.triu_indices(3), 3 * np.arange(count)[:, None]
    equations = np.arange(6 * count).reshape(count, 6) + 1, first + a, first + b, 1
    return Program(3 * count, np.tile(a == b, count).astype(float), [cost, equations])
