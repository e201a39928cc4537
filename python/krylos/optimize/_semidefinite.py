"""A semidefinite program's matrices, as the lists of entries that the native code takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._arrays import Array, numeric, real_vector

# The triangles of a matrix may differ by this share of its largest entry.
_ASYMMETRY = 1e-10
_SLACK_SIGNS = {"==": 0, "<=": 1, ">=": -1}

# The matrix, the block, the row and the column of each entry, and its value.
Entries = tuple[Any, Any, Any, Any, Any]


def native_arguments(
    C: Any, A: Any, b: ArrayLike | None, relations: str | Sequence[str], diagonal: ArrayLike | None
) -> tuple[list[int], Array, Array, Array]:
    """The blocks' orders, the right-hand sides, and the entries' places and values."""
    is_single = not _is_list_of_blocks(C)
    costs = [_block("C", own) for own in ([C] if is_single else C)]
    orders = [own.shape[0] if own.ndim == 2 else -own.shape[0] for own in costs]
    parts = [_entries("C", 0, number, own, orders[number]) for number, own in enumerate(costs)]
    if (A is None) != (b is None):
        raise ValueError("A and b must be given together")
    if A is None:
        count = 0
    elif scipy.sparse.issparse(A) or (isinstance(A, np.ndarray) and A.ndim == 2):
        count = A.shape[0]
        parts += _flat_entries(A, orders)
    else:
        given = [[own] if is_single else own for own in A]
        count = len(given)
        for k, blocks in enumerate(given):
            parts += _constraint(k, blocks, orders)
    rhs = [real_vector("b", 0.0 if b is None else b, count)]

    if diagonal is not None:
        sizes = [max(order, 0) for order in orders]
        rhs.append(real_vector("diagonal", diagonal, sum(sizes)))
        for number, size in enumerate(sizes):
            own = np.arange(size)
            parts.append((1 + count + sum(sizes[:number]) + own, number, own, own, 1.0))
    signs = _signs(relations, count)
    if len(loose := np.flatnonzero(signs)):
        own = np.arange(len(loose))
        parts.append((1 + loose, len(orders), own, own, signs[loose]))
        orders.append(-len(loose))

    *places, values = (np.concatenate(run) for run in zip(*map(_spread, parts), strict=True))
    order = np.argsort(places[0], kind="stable")
    table = np.column_stack([run[order].astype(np.uint32) for run in places])
    return orders, np.concatenate(rhs), table, values[order].astype(float)


def _spread(entries: Entries) -> Sequence[Array]:
    return np.broadcast_arrays(*entries)


def _is_list_of_blocks(given: Any) -> bool:
    """Nested lists of numbers are one matrix."""
    return isinstance(given, list | tuple) and any(hasattr(own, "shape") for own in given)


def _block(name: str, given: Any) -> Any:
    block = given if scipy.sparse.issparse(given) else np.asarray(given)
    if block.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {block.dtype}")
    if block.ndim not in (1, 2) or block.shape[0] != block.shape[-1] or not block.shape[0]:
        raise ValueError(f"{name} must be a square matrix or a vector, not of shape {block.shape}")
    return block


def _constraint(k: int, blocks: Any, orders: list[int]) -> list[Entries]:
    name = f"A[{k}]"
    if not isinstance(blocks, list | tuple) or len(blocks) != len(orders):
        raise ValueError(f"{name} must be a list of {len(orders)} blocks, as C is")
    given = [(number, own) for number, own in enumerate(blocks) if own is not None]
    return [_entries(name, k + 1, at, _block(name, own), orders[at]) for at, own in given]


def _entries(name: str, matrix: int, number: int, block: Any, order: int) -> Entries:
    wanted = (order, order) if order > 0 else (-order,)
    if block.shape != wanted:
        raise ValueError(f"{name} has shape {block.shape}, but C's block has {wanted}")
    if order < 0:
        vector = block.toarray() if scipy.sparse.issparse(block) else block
        at = np.flatnonzero(vector)
        return matrix, number, at, at, vector[at]
    entries = scipy.sparse.coo_array(block, dtype=float)
    _require_symmetry(name, entries)
    return matrix, number, entries.row, entries.col, _halved(entries.row, entries.col, entries.data)


def _require_symmetry(name: str, entries: Any) -> None:
    """It takes time in proportion to the entries, and not to the order."""
    i, j = (np.asarray(index, np.int64) for index in (entries.row, entries.col))
    codes, which = np.unique(np.maximum(i, j) << 32 | np.minimum(i, j), return_inverse=True)
    excess = abs(np.bincount(which, np.sign(i - j) * entries.data, len(codes)))
    if len(codes) and excess.max() > _ASYMMETRY * abs(entries.data).max():
        row, column = divmod(int(codes[excess.argmax()]), 1 << 32)
        raise ValueError(
            f"{name} is not symmetric: its entries ({row}, {column}) and ({column}, {row}) differ; "
            "give both triangles, as in (M + M.T) / 2"
        )


def _halved(i: Array, j: Array, values: Array) -> Array:
    """Each entry also stands for its mirror image."""
    return np.where(i == j, values, values / 2)


def _flat_entries(A: Any, orders: list[int]) -> list[Entries]:
    lengths = [order * order if order > 0 else -order for order in orders]
    if A.shape[1] != sum(lengths):
        raise ValueError(
            f"A has {A.shape[1]} columns, but the blocks have {sum(lengths)} entries; "
            "give one matrix as a list of one"
        )
    if A.dtype.kind not in "biuf":
        raise TypeError(f"A must hold real numbers, not {A.dtype}")
    flat, starts = scipy.sparse.coo_array(A, dtype=float), np.cumsum([0, *lengths])
    number = np.searchsorted(starts, flat.col, side="right") - 1
    at, order = flat.col - starts[number], np.array(orders)[number]
    i, j = (np.where(order > 0, own, at) for own in np.divmod(at, abs(order)))
    return [(flat.row + 1, number, i, j, _halved(i, j, flat.data))]


def _signs(relations: str | Sequence[str], count: int) -> Array:
    given = [relations] if isinstance(relations, str) else list(relations)
    if unknown := set(given) - set(_SLACK_SIGNS):
        raise ValueError(f'a relation is "==", "<=" or ">=", not {unknown.pop()!r}')
    if not isinstance(relations, str) and len(given) != count:
        raise ValueError(f"there are {len(given)} relations, but {count} constraints")
    return np.broadcast_to([_SLACK_SIGNS[own] for own in given], count)


def split_factors(
    factors: Sequence[ArrayLike], blocks: list[int], rows: int
) -> tuple[Array, list[Array]]:
    """The multipliers outside the semidefinite cones, and those cones' factors."""
    if not isinstance(factors, list | tuple):
        raise TypeError("factors must be a list, with an item for each block")
    if blocks and len(factors) != len(blocks):
        raise ValueError(f"there are {len(factors)} factors, but {len(blocks)} blocks")
    vectors, matrices = [np.zeros(0)], []
    for k, (given, size) in enumerate(zip(factors, blocks or [1] * len(factors), strict=True)):
        if size < 0:
            vectors.append(-real_vector(f"factors[{k}]", given, -size))
            continue
        matrix = numeric(f"factors[{k}]", given)
        if matrix.ndim not in (1, 2) or matrix.dtype.kind == "c":
            raise ValueError(f"factors[{k}] must be a real matrix, with a row for each index")
        matrices.append(np.asarray(matrix[:, None] if matrix.ndim == 1 else matrix, float))
    if not blocks:
        vectors.append(np.zeros(max(0, rows - sum(len(V) * (len(V) + 1) // 2 for V in matrices))))
    return np.concatenate(vectors), matrices
