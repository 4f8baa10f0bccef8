"""The periods that a rule names, by number or by calendar year."""

from collections.abc import Iterator, Sequence

import numpy as np

from standwise.errors import Fault
from standwise.forest import Forest
from standwise.words import listing


def named_periods(forest: Forest, named: Sequence[int] | None) -> list[int]:
    if named is None:
        return list(range(1, forest.periods + 1))
    return [int(period) for period in forest.horizon.as_periods(np.array(named, float))]


def period_faults(
    forest: Forest, output: str, named: Sequence[int] | None, key: str
) -> Iterator[Fault]:
    if named is None:
        return
    key = f"{key}, periods"
    if output in forest.outputs and not forest.has_periods(output):
        yield Fault(f"{output} has no values by period", "Leave periods out.", key=key)
        return
    periods = named_periods(forest, named)
    for place, (written, period) in enumerate(zip(named, periods, strict=True)):
        if not 1 <= period <= forest.periods:
            remedy = f"Name periods from 1 to {forest.periods}."
            yield Fault("this is outside the horizon", remedy, key=key, value=str(written))
        elif period in periods[:place]:
            yield Fault("this period is named twice", "Name it once.", key=key, value=str(written))


def period_words(named: Sequence[int]) -> str:
    return f"period{'s' if len(named) > 1 else ''} {listing(named)}"
