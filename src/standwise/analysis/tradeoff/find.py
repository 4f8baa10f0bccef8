"""What more of another output costs in the objective."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Any

import polars as pl

from standwise.analysis.tradeoff.frontier import Frontier
from standwise.analysis.variants import Keep, Steps, Variants, method_faults, number_faults
from standwise.errors import Fault, InputError, log
from standwise.forest.network_forest import in_full
from standwise.forest.outputs import unknown_output
from standwise.forest.schedule import unused
from standwise.methods.registry import warn_of_failure
from standwise.plan import Plan, Settings
from standwise.plan.objective import Objective
from standwise.solving import Check, Result
from standwise.solving.result import relative_gap
from standwise.words import count, percent

_SMALL = 200  # alternatives: so few are solved exactly, unless a gap is asked for
_COLUMNS = ("point", "objective", "bound", "gap", "cost_per_unit", "schedule")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tradeoff:
    """What more of a second output costs in the objective. `find_tradeoff` makes one.

    Attributes:
        first: The plan's own result, which says why if there are no points.
        against: The second output.
        less: Whether less of it is better.
        checks: Each point's schedule and recheck, the best objective first.
        bounds: For each point, a value that no schedule beats if it does as well in `against`.
        notes: Sentences that say why, if there are fewer points than were asked for.

    Example:
        >>> import standwise as sw
        >>> tradeoff = sw.find_tradeoff(sw.example("problem-two"), "board_feet", 2, less=True)
        >>> tradeoff.table.columns
        ['point', 'objective', 'bound', 'board_feet', 'gap', 'cost_per_unit']
    """

    first: Result
    against: str
    less: bool
    checks: tuple[Check, ...] = ()
    bounds: tuple[float | None, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Tradeoff against {self.against}: {count(len(self.checks), 'point')}>"

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per point. `cost_per_unit` is the objective given up, from the point before, for
        each unit of the other output.
        """
        values = [checked.objective for checked in self.checks]
        totals = [float(checked.schedule.by_period(self.against).sum()) for checked in self.checks]
        other = pl.Series(unused(self.against, _COLUMNS), totals, pl.Float64)
        objective = pl.Series("objective", values, pl.Float64)
        columns = [
            pl.Series("point", range(1, len(values) + 1), pl.Int64),
            objective,
            pl.Series("bound", self.bounds, pl.Float64),
            other,
            pl.Series("gap", list(map(relative_gap, values, self.bounds)), pl.Float64),
            (objective.diff() / other.diff()).abs().alias("cost_per_unit"),
        ]
        return pl.DataFrame(columns)


def find_tradeoff(
    plan: Plan,
    against: str,
    points: int = 10,
    *,
    less: bool = False,
    method: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Steps | None = None,
    keep: Keep | None = None,
) -> Tradeoff:
    """Finds schedules that run from the best objective to the most of a second output.

    No schedule among them is matched in both by another. Ctrl-C ends the search with the points
    found so far.

    Args:
        plan: The forest, the objective and the rules.
        against: The second output.
        points: The most schedules wanted.
        less: Go to the least of the second output, and not to the most.
        method: The method of solving. This and the next five override the plan's `Settings`.
        gap: Stop once no schedule can be better by more than this share.
        time_limit: Seconds for the whole search.
        work_limit: A limit on each solve, counted in operations so that runs repeat exactly.
        seed: Seeds the search.
        threads: How many cores to use.
        progress: Called with the steps done, the steps in all, and a few words.
        keep: As for `solve`. It is given the plan's own best schedule.

    Returns:
        The points, which are none if the plan has no schedule.

    Raises:
        InputError: If `against` or `points` cannot be used, or the method gives no schedules.

    Example:
        >>> import standwise as sw
        >>> len(sw.find_tradeoff(sw.example("problem-two"), "board_feet", points=3).checks)
        3
    """
    faults = [*number_faults("points", points), *against_faults(plan, against, "against")]
    if faults := [*faults, *method_faults(plan, method)]:
        raise InputError(*faults)
    plan = plan._on(in_full(plan.forest, "a trade-off"))
    if gap is None and plan.settings.gap == Settings().gap and len(plan.forest.names) <= _SMALL:
        gap = 0.0
    given: dict[str, Any] = {"method": method, "gap": gap, "seed": seed, "threads": threads}
    given |= {"time_limit": time_limit, "work_limit": work_limit}
    tell = progress or (lambda *_: None)
    tell(0, points + 1, "Finding the best schedule")
    variants = Variants(
        plan, given, 1 / (points + 1), lambda words: tell(0, points + 1, words), keep
    )
    if variants.first.check is None:
        return Tradeoff(first=variants.first, against=against, less=less)
    other = Objective(minimize=against) if less else Objective(maximize=against)
    frontier = Frontier(variants, other.values(plan.forest), points)
    failure = None
    try:
        frontier.search(tell)
    except KeyboardInterrupt:
        variants.subsolves.stop()
    except Exception as error:
        failure = warn_of_failure("The search for points ended early", error)
    notes = () if failure else tuple(_notes(frontier))
    for note in notes:
        log.warning(note)
    notes += (failure,) if failure else ()
    bounds = [plan.sign * frontier.bound(point) + 0.0 for point in frontier.points]
    return Tradeoff(
        first=variants.first,
        against=against,
        less=less,
        checks=tuple(point.answer.check for point in frontier.points if point.answer.check),
        bounds=tuple(bound if isfinite(bound) else None for bound in bounds),
        notes=notes,
    )


def against_faults(plan: Plan, against: str, key: str) -> Iterator[Fault]:
    yield from unknown_output(plan.forest, against, key)
    if (
        against == plan.objective
        and plan.aim.is_total
        and plan.periods is None
        and not any(rule.is_goal for rule in plan.rules)
    ):
        yield Fault("this is the objective itself", "Name another output.", key=key, value=against)


def _notes(frontier: Frontier) -> Iterator[str]:
    found = f"{len(frontier.points)} of {frontier.wanted} points"
    if frontier.stepped_back:
        yield (
            f"The last point stops up to {percent(frontier.stepped_back)} of the way short of the "
            "far end, where no schedule close to its bound was found in the time."
        )
    if frontier.variants.subsolves.interrupted:
        yield f"Stopped by Ctrl-C, with {found}."
    elif frontier.complete:
        yield f"Found {found}: the frontier has no others."
    elif len(frontier.points) < frontier.wanted:
        yield f"Found {found}. There may be more: allow more time, or a smaller gap."
