"""Array types, tolerances, and the arithmetic of runs that `first` offsets mark out."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from standwise.parallel import LARGE, each, in_pieces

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
    runs = np.arange(len(first) - 1, dtype=np.int32)
    if len(runs) < 1000 or first[0] or first[-1] > 8 * len(runs):
        return np.repeat(runs, np.diff(first))
    # Repeating many short runs is slow, and holds the interpreter's lock.
    owner = np.zeros(first[-1] + 1, np.int32)
    owner[first[:-1]] = runs  # where empty runs share a place, the last is kept
    return np.maximum.accumulate(owner, out=owner)[:-1]


def run_counts(marks: Bools, first: Ints) -> Ints:
    """How many items of each run are marked. A run may be empty."""
    return np.diff(np.append(0, np.cumsum(marks))[first])


def joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """End to end. A lone part is not copied."""
    if len(parts) == 1:
        return parts[0]
    first = offsets(np.array([len(part) for part in parts]))
    whole = np.empty(first[-1], np.result_type(*parts))
    each(
        lambda k: np.copyto(whole[first[k] : first[k + 1]], parts[k]), range(len(parts)), len(whole)
    )
    return whole


def _by_runs(task: Callable[[Floats, Ints, int], Any], values: Floats, first: Ints) -> NDArray[Any]:
    """The task gets the values of some runs, their offsets among those, and where those begin."""

    def piece(runs: slice) -> Any:
        own = first[runs.start : runs.stop + 1]
        return task(values[own[0] : own[-1]], own - own[0], own[0])

    return joined(in_pieces(piece, len(first) - 1, len(values)))


def run_max(values: Floats, first: Ints) -> Floats:
    """The largest value of each run. No run may be empty."""
    if len(values) <= LARGE:
        return _largest(values, first)
    return _by_runs(lambda some, own, _: _largest(some, own), values, first)


def _largest(values: Floats, first: Ints) -> Floats:
    return np.maximum.reduceat(values, first[:-1]) if len(values) else np.zeros(0)


def run_argmax(values: Floats, first: Ints) -> Ints:
    """The position of each run's first largest value."""

    def positions(some: Floats, own: Ints, begin: int) -> Ints:
        largest = _largest(some, own)
        ties = np.flatnonzero(some == largest.take(owners(own)))
        lone = len(ties) == len(largest) and not np.isnan(largest).any()
        return begin + (ties if lone else ties[np.searchsorted(ties, own[:-1])])

    return (
        positions(values, first, 0) if len(values) <= LARGE else _by_runs(positions, values, first)
    )
