"""What each rule costs, and what each stand's decision is worth, at the LP's prices."""

import numpy as np
import polars as pl

from standwise.arrays import Floats, run_argmax
from standwise.forest import Schedule
from standwise.rules.compiled import Compiled
from standwise.sparse_rows import times

_COLUMNS = {
    "rule": pl.String,
    "group": pl.String,
    "period": pl.Int64,
    "side": pl.String,
    "cost": pl.Float64,
}


def rule_prices(compiled: Compiled, prices: Floats) -> pl.DataFrame:
    rows = [
        (key.rule, key.group_label, key.period, key.side, price)
        for key, price in zip(compiled.rows, prices.tolist(), strict=True)
        # Neither the objective's own rows nor a tie's are limits that could be moved.
        if price > 0 and key.rule and key.rule not in compiled.tie_rules
    ]
    return pl.DataFrame(rows, _COLUMNS, orient="row")


def runners_up(schedule: Schedule, compiled: Compiled, prices: Floats) -> pl.DataFrame | None:
    """A loss is negative where the rules hold a stand away from the alternative it would prefer.

    For a stand that is merged with others, the loss is that of them all. For one that is
    split, it is that of moving all of it from its largest share to an alternative that it lacks.
    """
    forest, program = schedule.forest, compiled.program
    if forest.paths is not None and forest.partial and forest.paths.network.splits:
        return None  # the next best way through land that splits is not searched for
    taken = compiled.choice(schedule)
    if not np.array_equal(compiled.schedule(taken).chosen, schedule.chosen):
        return None  # the schedule breaks a lock, or parts stands that go together
    lagrangian = program.value - times(program.usage, program.weights.T @ prices)
    taken = taken[compiled.block]
    own, best_with = lagrangian[taken], np.full(len(forest.names), -np.inf)
    if compiled.merged is None:
        best_with[compiled.allowed] = lagrangian[: len(compiled.allowed)]
    else:
        takes = compiled.takes.tocoo()
        np.maximum.at(best_with, takes.col, lagrangian[takes.row])
    best_with[schedule.taken] = -np.inf
    best = run_argmax(best_with, forest.first)
    loss = own - best_with[best]
    loss[np.abs(loss) < 1e-11 * (np.abs(own) + np.abs(program.value[taken]))] = 0  # a tie
    alone = np.flatnonzero(np.isinf(loss))
    return pl.DataFrame(
        {
            "stand": forest.ids,
            "next_best": forest.names.gather(best).scatter(alone, None),
            "loss": pl.Series(loss).scatter(alone, None),
        }
    )
