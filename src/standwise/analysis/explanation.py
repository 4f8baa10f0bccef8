"""Why an answer is what it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from standwise.rules.rule import Rule
from standwise.solving import Check


@dataclass(frozen=True, eq=False, kw_only=True)
class Explanation:
    """What a planner needs in order to defend a schedule, or the lack of one.

    Attributes:
        notes: Plain sentences to be read with the verdict.
        bound: A value that no schedule can beat.
        prices: A row for each limit or flow that binds in the LP relaxation: `rule`, `group`,
            `period`, `side` ("min" or "max") and `cost`, the objective lost for each unit by which
            that side is tightened. It is an estimate, and None if time ran out.
        runners_up: A row per stand: `stand`, `next_best` (null if it has no other alternative) and
            `loss`, at those prices. It too is an estimate, and may be None.
        whole_stands: If the plan may split stands, the `objective` of the best schedule found with
            every stand whole, and a `bound` on all such schedules. Either may be None.
        conflict: With no schedule, a sentence for each rule that is part of the trouble.
        changes: The least change to the rules that would give a schedule.
        changed_rules: Those changes as rules, by the names in `plan.named_rules`. A rule that is
            to be removed is None.
        relaxed: A schedule for the plan with those changes. It is checked against the plan as it
            stands, so it shows the rules that it breaks.

    Example:
        >>> import standwise as sw
        >>> why = sw.explain(sw.solve(sw.example("problem-one")))
        >>> why.runners_up.columns
        ['stand', 'next_best', 'loss']
    """

    notes: tuple[str, ...] = ()
    bound: float | None = None
    prices: pl.DataFrame | None = None
    runners_up: pl.DataFrame | None = None
    whole_stands: Mapping[str, float | None] | None = None
    conflict: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    changed_rules: Mapping[str, Rule | None] = field(default_factory=dict)
    relaxed: Check | None = None

    def to_dict(self) -> dict[str, Any]:
        """The part of `result.json` under `explanation`."""
        return {
            "notes": list(self.notes),
            "prices": None if self.prices is None else self.prices.to_dicts(),
            "whole_stands": self.whole_stands and dict(self.whole_stands),
            "conflict": list(self.conflict),
            "changes": list(self.changes),
            "relaxed_objective": None if self.relaxed is None else self.relaxed.objective,
        }
