"""The stands that a rule covers: sums over their groups, and words for them."""

from collections.abc import Sequence

import numpy as np

from standwise.arrays import ROUNDING, TOLERANCE, Floats, Sparse
from standwise.fields import By, Where, listed
from standwise.forest.selection import Groups, condition_words
from standwise.words import listing


def group_sums(values: Floats, groups: Groups) -> Floats:
    """Sums a value per stand within each group."""
    if groups.is_everything:
        return np.array([values.sum()])
    sums = np.bincount(groups.of_stand + 1, values, minlength=len(groups.names) + 1)
    return sums[1:].astype(np.float64)


def allowance(terms: Floats, gross: Floats, groups: Groups) -> Floats:
    """By how much each group may miss a rule, given each stand's term before and after netting."""
    return group_sums(TOLERANCE * np.abs(terms) + ROUNDING * gross, groups)


def stand_yields(yields: Sparse, columns: Sequence[int]) -> Floats:
    """Each stand's sum over some columns of `Schedule.yields`."""
    if yields.format == "csc" and len(columns) == 1:
        own = slice(*yields.indptr[columns[0] : columns[0] + 2])
        sums = np.bincount(yields.indices[own], yields.data[own], yields.shape[0])
        return sums.astype(float, copy=False)
    wanted = np.zeros(yields.shape[1])
    wanted[list(columns)] = 1
    return np.asarray(yields @ wanted)


def scope_words(where: Where | None, by: By | None = None) -> str:
    conditions = [condition_words(column, wanted) for column, wanted in (where or {}).items()]
    each = f", in each {listing(listed(by))}" if by else ""
    return (f" where {listing(conditions)}" if where else "") + each


def misses(excess: Floats, gross: Floats, groups: Groups) -> Floats:
    """The part of each group's excess that is no rounding error, which a penalty would magnify."""
    noise = group_sums(gross, groups) * ROUNDING / 10
    return np.where((excess > noise) | (excess % 1 == 0), np.maximum(excess, 0), 0)
