"""A sparse matrix's rows, taken apart and put together for work in pieces."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, joined, offsets
from standwise.parallel import in_pieces


def rows_of(matrix: Sparse, rows: slice) -> Sparse:
    """`matrix[rows]` without a copy, so it must not be changed."""
    if rows.stop - rows.start == matrix.shape[0]:
        return matrix
    starts = matrix.indptr[rows.start : rows.stop + 1]
    own = slice(starts[0], starts[-1])
    return _of(matrix.data[own], matrix.indices[own], starts - starts[0], matrix.shape[1])


def sizes_of(matrix: Sparse) -> Sparse:
    """`abs(matrix)`, which shares the matrix's indices."""
    return _of(np.abs(matrix.data), matrix.indices, matrix.indptr, matrix.shape[1])


def stacked(parts: Sequence[Sparse]) -> Sparse:
    """One below another."""
    before = offsets(np.array([part.nnz for part in parts])).tolist()
    if len(parts) == 1 or before[-1] >= 2**31:
        return parts[0] if len(parts) == 1 else sp.vstack(parts, "csr")
    ends = [part.indptr[1:] + start for part, start in zip(parts, before, strict=False)]
    indices = joined([part.indices for part in parts])
    starts = joined([np.zeros(1, indices.dtype), *ends])
    return _of(joined([part.data for part in parts]), indices, starts, parts[0].shape[1])


def by_rows(make: Callable[[slice], Sparse], rows: int, entries: int) -> Sparse:
    """A matrix whose rows are made a stretch at a time."""
    return stacked(in_pieces(make, rows, rows + entries))


def times(matrix: Sparse, vector: Floats) -> Floats:
    """`matrix @ vector`."""
    rows = matrix.shape[0]
    return joined(in_pieces(lambda own: rows_of(matrix, own) @ vector, rows, rows + matrix.nnz))


def _of(data: Floats, indices: Ints, starts: Ints, width: int) -> Sparse:
    matrix = sp.csr_array((len(starts) - 1, width))  # given the arrays, it would copy them
    matrix.data, matrix.indices, matrix.indptr = data, indices, starts
    return matrix
