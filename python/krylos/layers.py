"""Krylos as a solver for cvxpylayers, which makes a CVXPY model a layer in PyTorch or JAX."""

import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import cvxpy
import numpy as np
import scipy.sparse
from cvxpylayers.interfaces import SolverInterface

from . import _native, optimize
from ._arrays import Array
from ._reports import warn
from ._settings import encode
from ._threads import limited
from .cvxpy import _cones, register
from .optimize._problem import Cone

__all__ = ["Krylos"]


class Krylos(SolverInterface):  # type: ignore[misc]
    """The `solver` of a `CvxpyLayer`. A batch is solved and differentiated on all cores.

    The settings are those of `krylos.optimize.Solver`, and `assume_convex`. The `solver_args` of a
    call take precedence. A problem without a solution raises `cvxpy.SolverError`.

    Example:
        >>> import cvxpy as cp, torch
        >>> from cvxpylayers.torch import CvxpyLayer
        >>> import krylos.layers
        >>> x, wish = cp.Variable(2), cp.Parameter(2)
        >>> model = cp.Problem(cp.Minimize(cp.sum_squares(x - wish)), [x >= 0])
        >>> layer = CvxpyLayer(model, [wish], [x], solver=krylos.layers.Krylos())
        >>> given = torch.tensor([2.0, -1.0], requires_grad=True)
        >>> layer(given)[0].sum().backward()
        >>> (given.grad.round(decimals=5) + 0).tolist()
        [1.0, 0.0]
    """

    canon_solver = "KRYLOS"
    supports_quad_obj = True
    _model: "_Model"

    def __init__(self, **settings: Any) -> None:
        register()
        self._settings = settings

    def setup(self, ctx: Any) -> None:
        """Gives a new layer its own copy of this solver."""
        ctx.solver = ctx.solver_ctx = own = copy.copy(self)
        own._model = _Model.of(ctx)

    def solve_torch_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Any, Any, Any]:
        """The variables, the duals, and what the backward pass needs."""
        settings = self._settings | solver_args
        tables = [own.detach().cpu().double().numpy() for own in (q, A, P) if own is not None]
        point = self._model.solve(settings, tables)
        x, dual = (q.new_tensor(own) for own in point)
        return x, dual, (settings, tables, point)

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> tuple[Any, ...]:
        """The gradients with respect to the values of P, q and A."""
        import torch

        settings, tables, point = saved_state
        given = [own.detach().cpu().double().numpy() for own in (dprimal, ddual)]
        found = self._model.vjp(settings, tables, [*point, *given])
        q, A, *P = (torch.from_numpy(own).to(dprimal) for own in found)
        return (P[0] if P else None), q, A

    def jax_to_data(self, P: Any, q: Any, A: Any) -> "_JaxCall":
        """One call of a layer for JAX."""
        return _JaxCall(self._model, self._settings, [own for own in (q, A, P) if own is not None])


@dataclass
class _JaxCall:
    """Under a trace it goes through callbacks. Its tables have a column for each problem."""

    model: "_Model"
    settings: dict[str, Any]
    tables: list[Any]

    @property
    def rows(self) -> list[Any]:
        return [own[None] if own.ndim == 1 else own.T for own in self.tables]

    def call(self, work: Any, shapes: list[tuple[int, ...]], *arguments: list[Any]) -> list[Any]:
        import jax

        dtype = self.tables[0].dtype

        def on_host(*given: list[Any]) -> list[Array]:
            arrays = ([np.asarray(own, np.float64) for own in group] for group in given)
            return [own.astype(dtype, copy=False) for own in work(*arrays)]

        # JAX would wrap an exception from a callback in one of its own.
        if not any(isinstance(own, jax.core.Tracer) for group in arguments for own in group):
            return [jax.numpy.asarray(own) for own in on_host(*arguments)]
        results = [jax.ShapeDtypeStruct(shape, dtype) for shape in shapes]
        return list(jax.pure_callback(on_host, results, *arguments, vmap_method="sequential"))

    def jax_solve_only(self, solver_args: dict[str, Any]) -> list[Any]:
        self.settings = self.settings | solver_args
        shapes = [(len(self.rows[0]), length) for length in self.model.shape[::-1]]
        return self.call(partial(self.model.solve, self.settings), [*shapes], self.rows)

    def jax_solve(self, solver_args: dict[str, Any]) -> tuple[Any, ...]:
        point = self.jax_solve_only(solver_args)
        return *point, point

    def jax_derivative(self, dprimal: Any, ddual: Any, point: list[Any]) -> tuple[Any, ...]:
        work, shapes = partial(self.model.vjp, self.settings), [own.shape for own in self.rows]
        found = self.call(work, shapes, self.rows, [*point, dprimal, ddual])
        q, A, *P = (own.T.reshape(like.shape) for own, like in zip(found, self.tables, strict=True))
        return (P[0] if P else None), q, A


@dataclass
class _Model:
    """CVXPY's Ax + b ∈ K. Its values come as tables, with a row for each problem: q with the
    objective's constant, A with b as a last column, and P if there is one."""

    shape: tuple[int, int]
    cones: list[Cone]
    # The row and the column of each value of [A, b], and of P.
    positions: list[tuple[Array, Array]]

    @staticmethod
    def of(ctx: Any) -> "_Model":
        cones, none = _cones(ctx.cone_dims), np.zeros(0, np.int64)
        indexes = [own.problem_data_index for own in (ctx.reduced_A, ctx.reduced_P)]
        positions = [
            (own[0].astype(np.int64), np.repeat(np.arange(len(own[1]) - 1), np.diff(own[1])))
            if own is not None
            else (none, none)
            for own in indexes[: 1 + (ctx.reduced_P.reduced_mat is not None)]
        ]
        return _Model((sum(cone[1] for cone in cones), ctx.q.shape[0] - 1), cones, positions)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "families"}

    @cached_property
    def families(self) -> list[_native.Family]:
        """One that tests each P for convexity, and one that does not."""
        (m, n), (rows, columns) = self.shape, self.positions[0]
        in_a, in_b = np.flatnonzero(columns < n), np.flatnonzero(columns == n)
        a, a_places = _pattern(rows[in_a], columns[in_a], (m, n))
        p, of_p = None, []
        if self.positions[1:]:
            i, j = self.positions[1]
            p, places = _pattern(np.r_[i, j], np.r_[j, i], (n, n))
            of_p = [(n + m + places, np.tile(np.arange(len(i)), 2), np.full(len(places), 0.5))]
        places = np.r_[n + m + (0 if p is None else p.nnz) + a_places, n + rows[in_b]]
        terms = [
            (np.arange(n), np.arange(n), np.ones(n)),
            (places, np.r_[in_a, in_b], np.repeat([1.0, -1.0], [len(in_a), len(in_b)])),
            *of_p,
        ]
        terms = [(to.astype(np.uintp), at.astype(np.uintp), factors) for to, at, factors in terms]
        template = partial(optimize.Problem, np.zeros(n), P=p, A=a, cones=self.cones)
        return [_native.Family(template(assume_convex=own)._native, terms) for own in (False, True)]

    def solve(self, settings: dict[str, Any], tables: list[Array]) -> list[Array]:
        others = dict(settings)
        family = self.families[bool(others.pop("assume_convex", False))]
        with limited(others.pop("threads", None)):
            (x, y), statuses = family.solve(tables, encode(others))
        for index, status in statuses:
            if status != "reduced-accuracy":
                raise cvxpy.SolverError(f"the problem at index {index} ended as {status}")
        _warn_if(bool(statuses), "has reduced accuracy")
        return [x, 0 - y]

    def vjp(self, settings: dict[str, Any], tables: list[Array], given: list[Array]) -> list[Array]:
        x, dual, dx, ddual = given
        with limited(settings.get("threads")):
            gradients, doubts = self.families[True].vjp(tables, [x, -dual, dx, -ddual])
        has_kink = any(is_kink for is_kink, _ in doubts)
        _warn_if(
            has_kink, "has a constraint that is only just active, and its gradient holds that so"
        )
        is_loose = any(residual > 0 for _, residual in doubts)
        _warn_if(is_loose, "is not unique, so its gradient is that of least squares")
        return gradients


def _pattern(rows: Array, columns: Array, shape: tuple[int, int]) -> tuple[Any, Array]:
    """A CSR matrix that stores zeros at these positions, and the place of each among its values."""
    keys, places = np.unique(rows * shape[1] + columns, return_inverse=True)
    pointers = np.searchsorted(keys, shape[1] * np.arange(shape[0] + 1))
    return scipy.sparse.csr_array((np.zeros(len(keys)), keys % shape[1], pointers), shape), places


def _warn_if(is_so: bool, what: str) -> None:
    # Without an index in it, Python shows it once, and not at every step of a training loop.
    if is_so:
        warn([f"A solution in the layer's batch {what}."])
