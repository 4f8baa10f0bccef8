"""The list of paths on which a schedule is explained, where the forest has too many to list."""

import numpy as np

from standwise.analysis.subsolves import SubSolves
from standwise.arrays import Ints
from standwise.forest import Schedule
from standwise.forest.network_forest import moved, with_paths
from standwise.rules.compiled import RowKey
from standwise.solving import Result
from standwise.solving.paths.budget import Listed
from standwise.solving.paths.model import PathModel
from standwise.solving.paths.near import Choices, cheapest_paths

_COLUMNS = 100_000  # beyond these, a stand that is split may have taken all the paths it is given


def among_near_paths(
    result: Result, schedule: Schedule, subsolves: SubSolves, relax: bool
) -> tuple[Schedule, dict[RowKey, float] | None]:
    """The schedule in a list that has each stand's best paths, and the prices on all paths.

    With `relax`, or with no prices known, the LP is solved, and the list has its paths too.
    """
    plan, prices = result.plan, None if result._prices is None else dict(result._prices)
    if relax or prices is None:
        share = min(0.5, 10 / max(subsolves.seconds_left, 1))
        found = subsolves.solve("lp", plan.named_rules, plan.aim, share)
        compiled = None if found is None else Listed.of(found.incumbent, None).compiled
        if found is not None and found.prices is not None and compiled is not None:
            prices = prices or dict(zip(compiled.rows, found.prices.tolist(), strict=True))
            schedule = moved(schedule, compiled.forest)
    if prices is None:
        return schedule, None
    model, stands = (
        PathModel(plan.forest, plan.named_rules, plan.aim),
        np.arange(len(plan.divisible)),
    )
    priced = model.priced(np.array([prices.get(key, 0.0) for key in model.row_keys]))
    classes: Ints = np.arange(len(model.roots))
    if model.network.splits:
        kind, paths = classes, priced.paths
    else:
        width = min(1 + np.bincount(schedule.part_stands).max(), max(_COLUMNS // len(stands), 2))
        kind, paths, _ = cheapest_paths(model, priced.gains, classes, int(width))
    near = model.listed(*Choices.of_classes(model, stands, kind, paths))
    assert near.paths is not None
    forest = with_paths(schedule.forest, near.owner, near.paths.path, near.paths.arcs)
    return moved(schedule, forest), prices
