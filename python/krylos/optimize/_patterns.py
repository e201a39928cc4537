"""Where a program's matrices were given entries, and new values for those."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .._arrays import Array, contiguous, is_borrowable, real_vector
from .._operators import Operand, OperatorLike

REAL = np.dtype(np.float64)
_BY_ROWS = {
    scipy.sparse.csr_array: True,
    scipy.sparse.csr_matrix: True,
    scipy.sparse.csc_array: False,
    scipy.sparse.csc_matrix: False,
}
_NARROW = np.dtype(np.int32)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The index arrays of a CSR or CSC matrix."""

    is_by_rows: bool
    indptr: Array
    indices: Array

    @staticmethod
    def of(given: OperatorLike) -> "Pattern | None":
        """A copy of those of a matrix that has been checked, if it has any."""
        if (is_by_rows := _BY_ROWS.get(type(given))) is None:
            return None
        index = np.result_type(given.indptr, given.indices, _NARROW)
        indices = given.indices[: given.indptr[-1]]
        return Pattern(is_by_rows, given.indptr.astype(index), indices.astype(index))

    def positions(self) -> tuple[Array, Array]:
        """The row and the column of each entry."""
        lines = np.repeat(np.arange(len(self.indptr) - 1), np.diff(self.indptr))
        return (lines, self.indices) if self.is_by_rows else (self.indices, lines)

    def matrix(self, values: Array, shape: tuple[int, int]) -> Any:
        """The sparse array with these values."""
        kind = scipy.sparse.csr_array if self.is_by_rows else scipy.sparse.csc_array
        return kind((values, self.indices.copy(), self.indptr.copy()), shape=shape)


@dataclass(frozen=True, eq=False)
class Slot:
    """P or A of a problem, as what replaces it must be."""

    name: str
    shape: tuple[int, int]
    pattern: Pattern | None
    is_dense: bool
    upper_triangle: bool = False

    def entries(self, given: OperatorLike) -> Any:
        """A new matrix, or the values of the pattern, as the native code takes them."""
        is_by_rows = _BY_ROWS.get(type(given))
        if is_by_rows is not None and given.shape == self.shape and is_borrowable(given.data):
            pointers, indices = given.indptr, given.indices
            is_narrow = pointers.dtype == indices.dtype == _NARROW
            has_lines = pointers.shape == (self.shape[not is_by_rows] + 1,) and indices.ndim == 1
            if is_narrow and has_lines and pointers.flags.carray and indices.flags.carray:
                return is_by_rows, pointers, indices, given.data
        if _is_values(given):
            pattern, values = self._values(given)
            return pattern.is_by_rows, pattern.indptr, pattern.indices, values
        matrix = self.operand(given).given
        if isinstance(matrix, np.ndarray):
            return contiguous(matrix, REAL)
        indices = [contiguous(own, np.int64) for own in (matrix.indptr, matrix.indices)]
        return True, *indices, contiguous(matrix.data, REAL)

    def operand(self, given: OperatorLike) -> Operand:
        """The same as a whole matrix, checked."""
        if _is_values(given):
            pattern, values = self._values(given)
            given = pattern.matrix(values, self.shape)
        name, matrix = self.name, Operand(self.name, given, self.shape[1])
        if not matrix.is_stored:
            raise TypeError(f"{name} can be updated only by a matrix; set the solver up again")
        if matrix.is_complex:
            raise TypeError(f"{name} is complex, but must be real here")
        if matrix.shape != self.shape:
            raise ValueError(
                f"the new {name} has shape {matrix.shape}, but the old one has {self.shape}"
            )
        return symmetrized(matrix, self.upper_triangle) if name == "P" else matrix

    def _values(self, given: Any) -> tuple[Pattern, Array]:
        if self.pattern is None:
            raise ValueError(
                f"{self.name} can be a plain array of values only if the problem was given it as "
                "a CSR or CSC matrix; give a whole matrix"
            )
        name = f"the array of {self.name}'s values"
        return self.pattern, real_vector(name, given, len(self.pattern.indices))


def _is_values(given: OperatorLike) -> bool:
    if isinstance(given, list | tuple):
        return not given or np.isscalar(given[0])
    return isinstance(given, np.ndarray) and given.ndim == 1


def symmetrized(P: Operand, upper_triangle: bool) -> Operand:
    """Completes an upper triangle, and removes an asymmetry that is only rounding in `float32`."""
    if not (P.is_stored and P.shape[0] == P.shape[1] > 0):
        return P
    if upper_triangle and not scipy.sparse.tril(P.given, -1).count_nonzero():
        # A sum would drop the stored zeros, whose places an update may need.
        upper = scipy.sparse.coo_array(P.given)
        i, j, values, above = upper.row, upper.col, upper.data, upper.row < upper.col
        places = np.r_[i, j[above]], np.r_[j, i[above]]
        return Operand(
            P.name, scipy.sparse.coo_array((np.r_[values, values[above]], places), P.shape)
        )
    if P.dtype != np.float32:
        return P
    wide = P.given.astype(REAL)
    is_rounding = abs(wide - wide.T).max() <= 1e-5 * abs(wide).max()
    return Operand(P.name, (wide + wide.T) / 2) if is_rounding else P
