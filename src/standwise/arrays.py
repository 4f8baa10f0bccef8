"""Array types, tolerances, and the arithmetic of runs that `first` offsets mark out."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse.csr_array, unless said otherwise

TOLERANCE = 1e-7  # a rule may be missed by this share of the summed size of its terms
ROUNDING = 1e-13  # what floating point may lose, as a share of terms before they cancel
NEGLIGIBLE = 1e-9  # a bound and an objective may be called equal within this share of the objective


def exact_sum(values: Floats, start: float = 0.0) -> float:
    """A sum whose error is a tiny share of itself, however much its terms cancel."""
    total = float(values.sum()) + start
    cancels = 4 * abs(total) < float(np.abs(values).sum()) + abs(start) < math.inf
    return math.fsum([*values.tolist(), start]) if cancels else total


def offsets(counts: Ints) -> Ints:
    """Where each run starts, and one more entry for where the last one ends."""
    first = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=first[1:])
    return first


def owners(first: Ints) -> Ints:
    """The run that each item belongs to."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))


def run_counts(marks: Bools, first: Ints) -> Ints:
    """How many items of each run are marked. A run may be empty."""
    return np.diff(np.append(0, np.cumsum(marks))[first])


def run_max(values: Floats, first: Ints) -> Floats:
    """The largest value of each run. No run may be empty."""
    return np.maximum.reduceat(values, first[:-1]) if len(values) else np.zeros(0)


def run_argmax(values: Floats, first: Ints) -> Ints:
    """The position of each run's first largest value."""
    ties = np.flatnonzero(values == np.repeat(run_max(values, first), np.diff(first)))
    return ties[np.searchsorted(ties, first[:-1])]
