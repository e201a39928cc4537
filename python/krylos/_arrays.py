"""Checking what the user passes as a vector or a matrix. Nothing here changes its input."""

from typing import Any, TypeAlias, TypeGuard

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]

_DOUBLE = np.dtype(np.float64)


def numeric(name: str, values: ArrayLike) -> Array:
    """`values` as a dense array of numbers."""
    if scipy.sparse.issparse(values):
        raise TypeError(f"{name} must be a dense array; use {name}.toarray()")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked elements; fill them")
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        given = f"an array of {array.dtype}" if array.ndim else type(values).__name__
        raise TypeError(f"{name} must hold real or complex numbers, but is {given}")
    return array


def double(is_complex: bool) -> np.dtype[Any]:
    """The type in which the native code computes."""
    return np.dtype(np.complex128 if is_complex else np.float64)


def contiguous(values: ArrayLike, dtype: DTypeLike) -> Array:
    """`values` as the native code can borrow them, copied only if need be."""
    return np.require(values, dtype, ["C", "A", "E"])


def is_borrowable(values: object) -> TypeGuard[Array]:
    """Whether `values` is a vector of doubles that the native code can take as it is."""
    if type(values) is not np.ndarray:
        return False
    return values.dtype == _DOUBLE and values.ndim == 1 and values.flags.carray


def real_vector(name: str, values: ArrayLike, length: int | None = None) -> Array:
    """A vector of doubles. Given a `length`, a number stands for that many of it."""
    if is_borrowable(values) and length in (None, len(values)):
        return values
    array = numeric(name, values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    if array.ndim == 0 and length is not None:
        return np.full(length, array, np.float64)
    if array.size not in array.shape and array.ndim > 0:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if length is not None and array.size != length:
        raise ValueError(f"{name} has length {array.size}, but needs {length}")
    return contiguous(array.ravel(), np.float64)


def compressed_rows(name: str, matrix: Any) -> Any:
    """A sparse matrix of any format, as CSR.

    SciPy's conversions trust the index arrays, and may crash on wrong ones, so those are checked.
    """
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    fault = _fault(matrix)
    if fault:
        raise ValueError(f"{name} is a malformed {matrix.format.upper()} matrix: {fault}")
    if matrix.format == "csr":
        return matrix
    # Older versions of SciPy sum a COO matrix's repeated entries in place.
    return compressed_rows(name, (matrix.copy() if matrix.format == "coo" else matrix).tocsr())


def _fault(matrix: Any) -> str | None:
    rows, columns = matrix.shape
    match matrix.format:
        case "csr":
            return _compressed_fault(matrix, rows, columns, 1)
        case "csc":
            return _compressed_fault(matrix, columns, rows, 1)
        case "bsr":
            if matrix.data.ndim != 3 or 0 in matrix.data.shape[1:]:
                return "data must be an array of blocks"
            height, width = matrix.blocksize
            if rows % height or columns % width:
                return "the blocks do not tile the matrix"
            return _compressed_fault(matrix, rows // height, columns // width, 3)
        case "coo":
            if not matrix.row.shape == matrix.col.shape == matrix.data.shape:
                return "row, col and data differ in length"
            return _index_fault("row", matrix.row, rows) or _index_fault("col", matrix.col, columns)
        case "dia":
            if matrix.data.ndim != 2 or matrix.offsets.shape != matrix.data.shape[:1]:
                return "data needs one row for each offset"
            if len(np.unique(matrix.offsets)) != len(matrix.offsets):
                return "an offset is repeated"
        case "lil":
            lengths = [len(row) for row in matrix.rows]
            if len(lengths) != rows or lengths != [len(row) for row in matrix.data]:
                return "rows and data differ in length"
    return None


def _compressed_fault(matrix: Any, lines: int, length: int, dimensions: int) -> str | None:
    pointers, indices, data = matrix.indptr, matrix.indices, matrix.data
    if pointers.shape != (lines + 1,) or pointers.dtype.kind not in "iu":
        return f"indptr must be {lines + 1} integers"
    if pointers[0] != 0 or (pointers[1:] < pointers[:-1]).any():
        return "indptr must start at 0 and never fall"
    if indices.ndim != 1 or data.ndim != dimensions:
        return "indices or data has the wrong number of dimensions"
    if pointers[-1] > min(len(indices), len(data)):
        return f"indptr ends at {pointers[-1]}, past the end of indices or data"
    return _index_fault("indices", indices[: pointers[-1]], length)


def _index_fault(name: str, indices: Array, bound: int) -> str | None:
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        return f"{name} must be a vector of integers"
    for index in (indices.min(), indices.max()) if indices.size else ():
        if not 0 <= index < bound:
            return f"{name} holds {index}, which is outside 0 to {bound - 1}"
    return None
