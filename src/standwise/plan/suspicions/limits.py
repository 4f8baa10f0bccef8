"""Limits that no schedule meets, that every schedule does, or that compare unlike things."""

from collections.abc import Iterator

import numpy as np

from standwise.arrays import TOLERANCE, Bools, owners
from standwise.forest import Forest
from standwise.forest.selection import group_label, grouped
from standwise.plan.reach import reach
from standwise.rules.limit import Limit
from standwise.words import count, figure, quoted


def idle_or_impossible(forest: Forest, name: str, limit: Limit, allowed: Bools) -> Iterator[str]:
    if limit.base_output is not None:  # its ends depend on the schedule
        return
    groups, rows = grouped(forest, limit.where, limit.by), limit.rows(forest)
    spans = [min(row.terms) for row in rows]
    total = spans[0] if len(spans[0]) > 1 else None  # which is then the limit's only row
    columns, found = (
        [span[0] for span in spans],
        reach(forest, limit.output, allowed, groups, total),
    )
    least, greatest, size = found if total else (ends[columns] for ends in found)
    low, high = np.array([[row.low, row.high] for row in rows]).T[:, :, None]
    with np.errstate(invalid="ignore"):  # an end that is left out stays so, even for no area
        low, high = (
            np.where(np.isinf(e), e, e * limit.scales(forest, groups)) for e in (low, high)
        )
    cases = np.argwhere((greatest + TOLERANCE * size < low) | (least - TOLERANCE * size > high))
    if len(cases):
        row, group = cases[0]
        when = "in total" if rows[row].period is None else f"in period {rows[row].period}"
        where = f" for {label}" if (label := group_label(groups.names[group])) else ""
        most = forest.quantity(greatest[row, group], limit.output, 9)
        more = f" (and {count(len(cases) - 1, 'more such case')})" if len(cases) > 1 else ""
        yield (
            f"{quoted(name)} can never be met: {when}{where}, {forest.title(limit.output)} lies "
            f"between {figure(least[row, group], 9)} and {most}{more}."
        )
    for side, end, met in (("min", limit.min, least >= low), ("max", limit.max, greatest <= high)):
        if end is not None and met.all() and limit.min != limit.max:
            yield f"The {side} of {quoted(name)} can never bind: every schedule meets it."


def share_of_no_area(forest: Forest, name: str, limit: Limit) -> Iterator[str]:
    if limit.share_of != "area" or forest.area is None:
        return
    output, unit = forest.outputs[limit.output], forest.unit(limit.output)
    if unit == forest.area_unit or not output.nnz:
        return
    larger = output.data > 1.05 * forest.area[forest.owner[owners(output.indptr)]]
    if unit == "stands" or larger.any():
        yield (
            f"{quoted(name)} takes {limit.output} as a share of the area, but it is not an area. "
            f"To count the area that has some, add an output with area_where."
        )
