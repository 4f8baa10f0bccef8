"""The stands that a rule covers: sums over their groups, and words for them."""

from collections.abc import Sequence

import numpy as np

from standwise.arrays import ROUNDING, TOLERANCE, Floats, Sparse
from standwise.fields import Where, listed
from standwise.forest.selection import Groups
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
        return np.asarray(yields[:, list(columns)].toarray().ravel())
    wanted = np.zeros(yields.shape[1])
    wanted[list(columns)] = 1
    return np.asarray(yields @ wanted)


def group_label(by: str | None, name: str | None) -> str | None:
    return None if by is None else f"{by} {name}"


def scope_words(where: Where | None, by: str | None = None) -> str:
    conditions = [
        f"{column} is {' or '.join(map(str, listed(cells)))}"
        for column, cells in (where or {}).items()
    ]
    return (f" where {listing(conditions)}" if where else "") + (f", in each {by}" if by else "")
