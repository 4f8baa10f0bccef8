"""What a change cost, as far as two gaps allow it to be known, and which stands it moved."""

from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl

import standwise as sw
from standwise.arrays import NEGLIGIBLE
from standwise.forest.measures import in_unit
from standwise.forest.network_forest import same_forest
from standwise.reports.terminal.summary import objective_amount
from standwise.words import count, figure, listing, percent

Data: TypeAlias = dict[str, str]  # each input file's checksum, as it was read


class Scored(NamedTuple):
    """A valid schedule, and a value that none under its plan can beat."""

    checked: sw.Check
    bound: float | None
    data: Data


class Difference(NamedTuple):
    """`moved` has the places of the stands whose alternative is another than before."""

    cost: str
    doubt: str
    stands: str
    moved: list[int]


def difference(before: Scored, after: Scored) -> Difference:
    forest = after.checked.plan.forest
    moved = moved_stands(before.checked.schedule, after.checked.schedule)
    stands = f"{count(len(moved), 'stand')} changed" if moved else "No stand changed"
    if moved and forest.area is not None and forest.area.any():
        area = float(forest.area[moved].sum())
        stands += f": {in_unit(figure(area, 3), forest.area_unit)}, or "
        stands += f"{percent(area / forest.area.sum(), 2)} of the area"
    return Difference(*_cost(before, after), f"{stands}.", moved)


def moved_stands(before: sw.Schedule, after: sw.Schedule) -> list[int]:
    """By ids and names, since the data may have been read again."""
    old, new = before.table(), after.table()
    keys = [key for key in ("stand", "alternative", "share") if key in old and key in new]
    old, new = (one.select(keys).with_columns(pl.col(pl.Float64).round(6)) for one in (old, new))
    moved = new.join(old, keys, "anti")["stand"]
    return [int(k) for k in np.flatnonzero(after.forest.ids.is_in(moved.implode()).to_numpy())]


def cost_range(before: Scored, after: Scored) -> tuple[float, float]:
    """The least and the most by which the best possible value can have become worse.

    With more as better, each plan's best lies between its value v and its bound b. So the loss is
    between v0 - b1 and b0 - v1. Rules that were only added gain nothing, and the other way round.
    """
    old, new = before.checked.plan, after.checked.plan
    v0, v1 = (new.sign * one.checked.objective for one in (before, after))
    b0, b1 = (np.inf if one.bound is None else new.sign * one.bound for one in (before, after))
    least, most = v0 - b1, b0 - v1
    had, has = (Counter(map(repr, plan.rules)) for plan in (old, new))
    if same_forest(old.forest, new.forest) and had <= has:
        least = max(least, 0)
    if same_forest(old.forest, new.forest) and has <= had:
        most = min(most, 0)
    return least, most


def _cost(before: Scored, after: Scored) -> tuple[str, str]:
    plan, was = after.checked.plan, before.checked.objective
    if plan.aim != before.checked.plan.aim:
        return "The objective is another, so the values cannot be compared.", ""
    if names := [name for name, kept in before.data.items() if after.data.get(name, kept) != kept]:
        return f"The data in {listing(names)} have changed, so the values are not compared.", ""
    loss = plan.sign * (was - after.checked.objective)
    loss *= abs(loss) > NEGLIGIBLE * abs(was)  # two solutions of one LP differ in their last digits

    def words(loss: float) -> str:
        amount = objective_amount(plan, abs(loss), 3)
        return f"a {'cost' if loss > 0 else 'gain'} of {amount}" if loss else "nothing"

    share = f" ({percent(abs(loss / was), 2)})" if was else ""
    cost = f"A{words(loss)[1:]}{share}." if loss else "The value is the same."
    least, most = cost_range(before, after)
    if not np.isfinite(most - least):
        return cost, "With no bound, it is not known how much of that is the search's doing."
    if all(one.bound == one.checked.objective for one in (before, after)):
        return cost, "Both schedules are the best possible, so that is exact."
    if most <= least:
        return cost, "The best possible value is the same as before."
    ends = " and ".join(map(words, sorted((least, most), key=abs)))
    return cost, f"The gaps leave the true effect between {ends}."
