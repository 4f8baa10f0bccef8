"""Scores a schedule from the forest and the rules, apart from any method and its matrix."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from standwise.errors import Fault, InputError
from standwise.forest import Schedule
from standwise.forest.network_forest import same_forest
from standwise.parallel import together
from standwise.plan import Plan
from standwise.rules.rule import Rule
from standwise.rules.status import RuleStatus

FORMAT = 1

_COLUMNS: dict[str, Any] = {
    "rule": pl.String,
    "group": pl.String,
    "period": pl.Int64,
    **dict.fromkeys(("level", "min", "max", "missed"), pl.Float64),
    "broken": pl.Boolean,
    "penalty": pl.Float64,
    "unit": pl.String,
}


@dataclass(frozen=True, eq=False)
class Check:
    """How a schedule stands against a plan. `check` makes one, and so does `solve`.

    Attributes:
        plan: The plan that it was checked against.
        schedule: The schedule.
        objective: Its value, the goals' penalties included.

    Example:
        >>> import standwise as sw
        >>> checked = sw.solve(sw.example("problem-one")).check
        >>> checked.valid, checked.penalty, checked.rules["rule"][0]
        (True, 0.0, 'Area cut')
    """

    plan: Plan
    schedule: Schedule
    objective: float
    statuses: tuple[RuleStatus, ...]

    @property
    def broken(self) -> list[RuleStatus]:
        """The breaches of hard rules. `str()` of each is a sentence."""
        return [status for status in self.statuses if status.broken]

    @property
    def valid(self) -> bool:
        """Does the schedule meet every hard rule?"""
        return not self.broken

    @property
    def penalty(self) -> float:
        """What the missed goals cost."""
        return sum(status.penalty for status in self.statuses)

    @property
    def rules(self) -> pl.DataFrame:
        """A row for each rule, group and period."""
        columns = {name: [getattr(row, name) for row in self.statuses] for name in _COLUMNS}
        return pl.DataFrame(columns, _COLUMNS, strict=False).with_columns(
            pl.col("unit").replace("", None)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `standwise check --json` prints."""
        return {
            "format": FORMAT,
            "valid": self.valid,
            "objective": self.objective,
            "penalty": self.penalty,
            "broken": [str(status) for status in self.broken],
            "rules": self.rules.to_dicts(),
            "warnings": list(self.plan.warnings),
        }


def check(plan: Plan, schedule: Schedule) -> Check:
    """Scores a schedule from the forest and the rules, without solving.

    Args:
        plan: The objective and the rules.
        schedule: From `read_schedule` or a `Result`, for the plan's own forest.

    Returns:
        The schedule's value, and how it stands against each rule.

    Raises:
        InputError: If the schedule belongs to another forest.

    Example:
        >>> import standwise as sw
        >>> plan = sw.example("problem-one")
        >>> strict = sw.Plan(plan.forest, maximize="volume", rules=[sw.Limit("volume", min=400)])
        >>> sw.check(strict, sw.solve(plan).schedule).valid
        False
    """
    refuse_other_forest(plan, schedule)
    plan = plan._on(schedule.forest)
    jobs = [partial(_statuses, schedule, *named) for named in plan.named_rules.items()]
    # A network's figures are worked out on demand, which is for one thread.
    size = len(schedule.chosen) * (plan.forest.paths is None)
    total, *found = together(partial(plan.aim.value, schedule), *jobs, size=size)
    statuses = tuple(chain.from_iterable(found))
    penalty = sum(status.penalty for status in statuses)
    return Check(plan, schedule, total - plan.sign * penalty, statuses)


def _statuses(schedule: Schedule, name: str, rule: Rule) -> list[RuleStatus]:
    return list(rule.check(schedule, name))


def refuse_other_forest(plan: Plan, schedule: Schedule) -> None:
    if not same_forest(schedule.forest, plan.forest):
        remedy = "Match it to this one with read_schedule(schedule.table(), plan.forest)."
        raise InputError(Fault("the schedule belongs to another forest", remedy))
