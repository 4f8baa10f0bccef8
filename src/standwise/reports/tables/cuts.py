"""In which periods a stand is cut."""

import re

import numpy as np
import polars as pl

from standwise.arrays import Bools, Sparse, owners
from standwise.forest import Forest, Schedule
from standwise.plan import Plan
from standwise.rules.adjacency import Adjacency
from standwise.rules.flow import Flow

_SAMPLE = 100_000  # alternatives, where outputs are worked out only as they are asked for
_SOUNDS_CUT = re.compile(r"(?<![a-z])(remov|harvest(?!able)|(clear)?cut|fell)", re.IGNORECASE)
_SOUNDS_WOOD = re.compile(r"vol|timber|wood", re.IGNORECASE)


def stated_cuts(plan: Plan, schedule: Schedule) -> Bools | None:
    """Parts by periods, if the plan tells: by any rule's `opening`, or else by `cut`."""
    if openings := opening_outputs(plan):
        return _above_zero(schedule, openings)
    return _named_cuts(schedule)


def cut_readings(plan: Plan, schedule: Schedule, most: int) -> dict[str, Bools]:
    """Ways to tell a cut, the likeliest first, each under words that end "cut when ...".

    Most plans do not say which output is the harvest, and `opening` leaves thinnings out. So
    whoever shows a reading shows its words too. A reading has a row for each part.
    """
    if (named := _named_cuts(schedule)) is not None:
        return {"its alternative names the period": named}
    openings = opening_outputs(plan)
    if (model := plan.forest.model) is not None and model.actions:
        harvests = [list(model.actions), *([name] for name in model.actions)]
    else:
        harvests = [[name] for name in harvest_outputs(plan) if name not in openings]
    return {
        f"{' or '.join(names)} is above zero": _above_zero(schedule, names)
        for names in [*filter(None, [openings]), *harvests][:most]
    }


def of_stands(schedule: Schedule, cut: Bools) -> Bools:
    """Stands by periods, where any part of the stand is cut."""
    if schedule.shares is None:
        return cut
    return np.logical_or.reduceat(cut, np.searchsorted(schedule.taken, schedule.forest.first[:-1]))


def cutting_list_readings(plan: Plan, schedule: Schedule) -> dict[str, Bools]:
    """The readings that a cutting list joins: the openings, and the harvest with its thinnings."""
    return cut_readings(plan, schedule, 2 if opening_outputs(plan) else 1)


def opening_outputs(plan: Plan) -> list[str]:
    return list(dict.fromkeys(rule.opening for rule in plan.rules if isinstance(rule, Adjacency)))


def _above_zero(schedule: Schedule, outputs: list[str]) -> Bools:
    """Where any of the outputs is."""
    above = np.zeros((len(schedule.taken), schedule.forest.periods + 1), bool)
    for rows in map(schedule.part_yields, outputs):
        positive = rows.data > 0
        above[owners(rows.indptr)[positive], rows.indices[positive]] = True
    return above[:, 1:]


def harvest_outputs(plan: Plan) -> list[str]:
    """Outputs that are named like a harvest, or that come now and then, as a stock does not."""
    forest = plan.forest
    flows = {rule.output for rule in plan.rules if isinstance(rule, Flow)}
    step = 1 if forest.paths is None else 1 + len(forest.names) // _SAMPLE
    sample = np.arange(0, len(forest.names), step)
    cells = len(sample) * forest.periods

    def sampled(name: str) -> Sparse:
        return forest.outputs[name] if forest.paths is None else forest.yields(name, sample)

    likely = [
        name
        for name in forest.outputs
        if (dated := np.count_nonzero(sampled(name).indices))
        and name not in forest.means
        and (_SOUNDS_CUT.search(name) or dated <= cells / 2)
    ]
    return sorted(
        likely,
        key=lambda name: (
            not _SOUNDS_WOOD.search(name),
            not _SOUNDS_CUT.search(name),
            name not in flows,
        ),
    )


def _named_cuts(schedule: Schedule) -> Bools | None:
    forest = schedule.forest
    if not _named_by_period(forest):
        return None
    period = _as_periods(forest.names.gather(schedule.taken)).to_numpy()
    return np.asarray(period[:, None] == np.arange(1, forest.periods + 1))


def _as_periods(names: pl.Series) -> pl.Series:
    return names.replace("none", "0").cast(pl.Int64, strict=False)


def _named_by_period(forest: Forest) -> bool:
    """As `cut` names them: each alternative yields only in the period that is its name."""
    if not forest.periods or forest.paths:
        return False
    for count in (1000, len(forest.names)):  # the first few are nearly always enough to say no
        period = _as_periods(forest.names.head(count))
        if period.has_nulls() or not period.is_between(0, forest.periods).all():
            return False
        places = (output[:count, 1:].nonzero() for output in forest.outputs.values())
        if not all((period.to_numpy()[row] == column + 1).all() for row, column in places):
            return False
    return True
