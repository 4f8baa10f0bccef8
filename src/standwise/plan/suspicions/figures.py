"""Outputs whose figures look wrong."""

from collections.abc import Iterator

import numpy as np

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, run_max
from standwise.forest import Forest
from standwise.plan.objective import Objective
from standwise.rules.periods import named_periods, period_words
from standwise.words import count, listing, quoted

_SURE = 3  # standard errors, before the way that values grow with area is called odd
_SAMPLE = 5000  # stands, which are enough to show a pattern
_TOGETHER = 0.75  # the share of their cells in which two outputs that go together both have values
_SMALL = 0.25  # of the median stand's figure: below that a stand may well have no timber to sell


def empty_outputs(forest: Forest, objective: str | None) -> Iterator[str]:
    others = {name: output for name, output in forest.ready.items() if name != objective}
    if empty := [quoted(name) for name, output in others.items() if _is_zero(output)]:
        yield f"Zero in every alternative: {listing(empty, 20)}."


def no_choice(forest: Forest) -> Iterator[str]:
    if len(forest.names) == len(forest.ids):
        yield "Every stand has only one alternative, so there is nothing to choose."


def empty_objective(forest: Forest, objective: str, allowed: Bools) -> Iterator[str]:
    output, lead = forest.outputs[objective], f"The objective, {quoted(objective)}, is zero in"
    if _is_zero(output):
        yield (
            f"{lead} every alternative, so it cannot tell one schedule from another. Check that it "
            "is the right output, and that its column was filled in or calculated."
        )
        return
    starts = output.indptr if output.data.all() else offsets(output.data != 0)[output.indptr]
    if not allowed.all() and not np.diff(starts)[allowed].any():
        yield f"{lead} every alternative that the locks allow."
    else:
        yield from _stands_without(forest, objective, np.diff(starts[forest.first]) == 0)


def empty_periods(forest: Forest, aim: Objective, allowed: Bools) -> Iterator[str]:
    """A period that can yield nothing is the worst period of every schedule."""
    most = aim.period_ranges(forest, allowed)[1]
    empty = np.array(named_periods(forest, aim.periods))[most == 0].tolist()
    if aim.maximize and empty and most.any():
        yield (
            f"{period_words(empty).capitalize()} can yield no {aim.output}, so no schedule's worst "
            "period is above zero. Leave that time out with periods under [objective]."
        )


def _stands_without(forest: Forest, objective: str, without: Bools) -> Iterator[str]:
    """A few stands that lack the objective, though they have plenty of what goes with it."""
    if not without.any() or without.mean() > 0.5:
        return
    usual, odd = _sample(np.flatnonzero(~without)), np.flatnonzero(without)
    rows = _alternatives(forest, usual)[0]
    own = forest.yields(objective, rows) != 0
    found: dict[str, Ints] = {}
    for name in (name for name in forest.ready if name not in {objective, *forest.means}):
        cells = forest.yields(name, rows) != 0
        if own.multiply(cells).nnz >= _TOGETHER * (own + cells).nnz:
            here, elsewhere = (_per_area(forest, name, stands) for stands in (odd, usual))
            if len(plenty := odd[here > _SMALL * np.median(elsewhere)]):
                found[quoted(name)] = plenty
    if found:
        ids = forest.ids.gather(np.unique(np.concatenate(list(found.values()))))
        yield (
            f"{count(len(ids), 'stand')} ({listing(ids.head(8).to_list(), total=len(ids))}) "
            f"{'has' if len(ids) == 1 else 'have'} {listing(list(found), 4)}, but none of the "
            f"objective, {quoted(objective)}, in any alternative. Check for missing figures."
        )


def odd_scale(forest: Forest, name: str) -> Iterator[str]:
    """A whole stand's values grow in step with its area: their logarithms have a slope of 1."""
    if forest.area is None or name in forest.means:
        return
    stands = _sample(np.arange(len(forest.ids)))
    size, area = _greatest(forest, name, stands), forest.area[stands]
    usable = (size > 0) & (area > 0)
    x, y = np.log(area[usable]), np.log(size[usable])
    if len(x) < 5 or x.std() < 0.1:
        return
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    doubt = _SURE * np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    counts_stands = np.isin(forest.outputs[name].data[:_SAMPLE], (0, 1)).all()
    if slope < 0.4 and slope + doubt < 1 and name not in forest.per_area and not counts_stands:
        yield (
            f"{quoted(name)} is hardly larger in large stands, so it may be per hectare or "
            "acre. If so, set per_area under [alternatives]."
        )
    elif slope > 1.6 and slope - doubt > 1:
        yield (
            f"{quoted(name)} grows about as the square of the stands' areas, so it may have "
            "been multiplied by them twice. Check per_area under [alternatives]."
        )


def _is_zero(output: Sparse) -> bool:
    return not (output.data[:_SAMPLE].any() or output.data.any())


def _sample(stands: Ints) -> Ints:
    if len(stands) <= _SAMPLE:
        return stands
    return np.sort(np.random.default_rng(0).choice(stands, _SAMPLE, replace=False))


def _alternatives(forest: Forest, stands: Ints) -> tuple[Ints, Ints]:
    """Those of some stands, and where each stand's begin among them."""
    counts = forest.first[stands + 1] - forest.first[stands]
    first = offsets(counts)
    return np.arange(first[-1]) + np.repeat(forest.first[stands] - first[:-1], counts), first


def _greatest(forest: Forest, name: str, stands: Ints) -> Floats:
    """The size of each stand's largest total."""
    rows, first = _alternatives(forest, stands)
    return run_max(abs(forest.yields(name, rows)).sum(axis=1), first)


def _per_area(forest: Forest, name: str, stands: Ints) -> Floats:
    size = _greatest(forest, name, stands)
    if forest.area is None:
        return size
    return size / np.where(forest.area[stands] > 0, forest.area[stands], np.inf)
