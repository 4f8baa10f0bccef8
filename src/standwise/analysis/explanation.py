"""Why an answer is what it is."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from standwise.solving import Check


@dataclass(frozen=True, eq=False, kw_only=True)
class Explanation:
    """What a planner needs in order to defend a schedule, or the lack of one.

    `notes` are plain sentences to be read with the verdict. `bound` is a value that no schedule
    can beat.

    `prices` has a row for each limit or flow that binds in the LP relaxation: `rule`, `group`,
    `period`, `side` ("min" or "max") and `cost`, the objective lost for each unit by which that
    side is tightened. `runners_up` has a row per stand: `stand`, `next_best` (null if it has no
    other alternative) and `loss`, at those prices. Both are estimates, and None if time ran out.

    With no schedule, `conflict` has a sentence for each rule that is part of the trouble, and
    `changes` the least that would mend it. `relaxed` is a schedule for the plan with those
    changes, checked against the plan as it stands, so it shows the rules that it breaks.
    """

    notes: tuple[str, ...] = ()
    bound: float | None = None
    prices: pl.DataFrame | None = None
    runners_up: pl.DataFrame | None = None
    conflict: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    relaxed: Check | None = None

    def to_dict(self) -> dict[str, Any]:
        """The part of `result.json` under `explanation`."""
        return {
            "notes": list(self.notes),
            "prices": None if self.prices is None else self.prices.to_dicts(),
            "conflict": list(self.conflict),
            "changes": list(self.changes),
            "relaxed_objective": None if self.relaxed is None else self.relaxed.objective,
        }
