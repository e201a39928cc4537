"""Problems for eigensolvers, singular values and exponentials."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sparse
import skfem
from numpy.typing import NDArray
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, mass

import everyday_systems
from everyday_systems import cube
from meshes import is_inside


@dataclass
class Spectral:
    task: str
    """`modes`, `largest`, `rightmost`, `singular` or `exponential`."""
    matrix: sparse.csr_array
    count: int = 1
    mass: sparse.csr_array | None = None
    vector: NDArray[Any] | None = None


def part(matrix: Any, is_free: NDArray[np.bool_]) -> sparse.csr_array:
    return sparse.csr_array(matrix)[is_free][:, is_free]


def rubber(side: int = 13) -> Spectral:
    """A nearly incompressible cube on quadratic elements, held on one face."""
    scalar = skfem.Basis(cube(side), skfem.ElementTetP2(), intorder=4)
    basis = skfem.Basis(scalar.mesh, skfem.ElementVector(scalar.elem), intorder=2)
    stiffness = linear_elasticity(*lame_parameters(1.0, 0.4999)).assemble(basis)
    inertia = sparse.kron(mass.assemble(scalar), sparse.eye_array(3), "csr")
    is_free = basis.doflocs[0] > 1e-9
    return Spectral("modes", part(stiffness, is_free), 20, part(inertia, is_free))


def network() -> Spectral:
    return Spectral("largest", everyday_systems.network().matrix, 30)


def queues(places: int = 45) -> Spectral:
    """The generator of three queues in a row."""
    up, same = sparse.eye_array(places, k=1), sparse.eye_array(places)
    moves = [(1.0, up, same, same), (1.2, up.T, up, same), (1.1, same, up.T, up)]
    moves.append((1.1, same, same, up.T))
    rates = sum(rate * sparse.kron(sparse.kron(a, b), c, "csr") for rate, a, b, c in moves)
    rates = sparse.csr_array(rates)
    rates.eliminate_zeros()
    return Spectral("rightmost", sparse.csr_array(rates.T - sparse.diags_array(rates.sum(1))), 6)


def scanner(side: int = 200, views: int = 90) -> Spectral:
    """Parallel rays through a square of pixels, each of which falls on its nearest detector."""
    across, down = (axis.ravel() for axis in np.indices((side, side)) - (side - 1) / 2)
    angles = np.pi * np.arange(views)[:, None] / views
    detectors = np.rint(across * np.cos(angles) + down * np.sin(angles) + 0.75 * side).astype(int)
    rows = detectors + int(1.5 * side + 1) * np.arange(views)[:, None]
    places = rows.ravel(), np.tile(np.arange(side * side), views)
    return Spectral("singular", sparse.csr_array((np.ones(rows.size), places)), 10)


def conduction(side: int) -> Spectral:
    """The modes of heat in a cube, on linear elements."""
    basis = skfem.Basis(cube(side), skfem.ElementTetP1(), intorder=2)
    is_free = is_inside(basis.doflocs)
    stiffness, capacity = (part(form.assemble(basis), is_free) for form in (laplace, mass))
    return Spectral("modes", stiffness, 20, capacity)


def cooling(side: int = 41) -> Spectral:
    """A rough temperature in that cube, until its slowest mode has fallen to a third."""
    stiffness = conduction(side).matrix
    start = np.random.default_rng(1).random(stiffness.shape[0])
    return Spectral("exponential", -((side - 1) ** 3) / 30 * stiffness, vector=start)


PROBLEMS = (rubber, network, queues, scanner, cooling)
