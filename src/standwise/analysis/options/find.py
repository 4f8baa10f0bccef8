"""Schedules of nearly the same value that are as unlike each other as can be found."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from standwise.analysis.options.spread import Spread, stand_shares
from standwise.analysis.variants import Keep, Steps, Variants, method_faults, number_faults
from standwise.arrays import NEGLIGIBLE, Bools
from standwise.errors import Fault, InputError, log, warn_on_failure
from standwise.forest.network_forest import in_full
from standwise.methods.registry import warn_of_failure
from standwise.plan import Plan
from standwise.solving import Check, Result
from standwise.solving.result import relative_gap
from standwise.words import count as counted
from standwise.words import percent


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Options:
    """Schedules of nearly the best value that are unlike each other. `find_options` makes them.

    Attributes:
        first: The plan's own result, which says why if there are no options.
        checks: Each option's schedule and recheck, the best first.
        within: The share of the best value that an option may lose.
        bound: A value that no schedule of the plan beats.
        notes: Sentences that say why, if there are fewer options than were asked for.

    Example:
        >>> import standwise as sw
        >>> options = sw.find_options(sw.example("problem-one"), count=2, within=0.05)
        >>> options.decisions.columns
        ['stand', 'decision', 'area', 'option_1', 'option_2']
    """

    first: Result
    checks: tuple[Check, ...]
    within: float
    bound: float | None
    notes: tuple[str, ...]
    _proved_firm: Bools

    def __repr__(self) -> str:
        return f"<Options: {counted(len(self.checks), 'schedule')} within {percent(self.within)}>"

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per option. `difference` is the share of the forest that differs from the option
        most like it.
        """
        pairs, rows = self.differences, []
        for number, checked in enumerate(self.checks, start=1):
            own = pairs.filter((pl.col("option") == number) | (pl.col("other") == number))
            best, value = self.checks[0].objective, checked.objective
            shares = relative_gap(value, self.bound), relative_gap(best, value)
            rows.append((number, value, self.bound, *shares, own["difference"].min()))
        numbers = ("objective", "bound", "gap", "short_of_best", "difference")
        schema: dict[str, Any] = {"option": pl.Int64, **dict.fromkeys(numbers, pl.Float64)}
        return pl.DataFrame(rows, schema, orient="row")

    @cached_property
    def differences(self) -> pl.DataFrame:
        """A row per pair: the stands that differ, and their share of the area (or of the stands,
        if the forest has no areas).
        """
        shares, rows = stand_shares(self.first.plan.forest), []
        for (one, ours), (other, theirs) in combinations(enumerate(self.checks, start=1), 2):
            apart = ours.schedule.moved_from(theirs.schedule)
            rows.append((one, other, int(np.count_nonzero(apart)), float(shares @ apart)))
        schema: dict[str, Any] = dict.fromkeys(("option", "other", "stands"), pl.Int64)
        return pl.DataFrame(rows, schema | {"difference": pl.Float64}, orient="row")

    @cached_property
    def decisions(self) -> pl.DataFrame:
        """A row per stand: how free its `decision` is, and its alternative in each option."""
        forest = self.first.plan.forest
        schedules = [checked.schedule for checked in self.checks]
        if not schedules:
            return pl.DataFrame(schema={"stand": pl.String, "decision": pl.String})
        free = np.any([schedule.moved_from(schedules[0]) for schedule in schedules], axis=0)
        cases = [free, np.diff(forest.first) == 1, self._proved_firm]
        decision = np.select(cases, ["free", "no choice", "proved firm"], "firm")
        columns = {"stand": forest.ids, "decision": pl.Series(decision)}
        if forest.area is not None:
            columns["area"] = pl.Series(forest.area)
        for number, schedule in enumerate(schedules, start=1):
            names = forest.names.gather(schedule.chosen)
            columns[f"option_{number}"] = schedule.share_words().fill_null(names)
        return pl.DataFrame(columns)


def find_options(
    plan: Plan,
    count: int = 5,
    within: float = 0.01,
    *,
    method: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Steps | None = None,
    keep: Keep | None = None,
) -> Options:
    """Finds schedules of nearly the best value that are as unlike each other as can be.

    Ctrl-C ends the search with the options found so far.

    Args:
        plan: The forest, the objective and the rules.
        count: The most schedules wanted, the best one included.
        within: The share of the best value found that an option may lose.
        method: The method of solving. This and the next five override the plan's `Settings`.
        gap: Stop once no schedule can be better by more than this share.
        time_limit: Seconds for the whole search.
        work_limit: A limit on each solve, counted in operations so that runs repeat exactly.
        seed: Seeds the search.
        threads: How many cores to use.
        progress: Called with the steps done, the steps in all, and a few words.
        keep: As for `solve`. It is given the plan's own best schedule.

    Returns:
        The options, which are none if the plan has no schedule.

    Raises:
        InputError: If `count` or `within` cannot be used, or the method gives no schedules.

    Example:
        >>> import standwise as sw
        >>> len(sw.find_options(sw.example("problem-one"), count=3, within=0.05).checks)
        3
    """
    if faults := [*option_faults(count, within), *method_faults(plan, method)]:
        raise InputError(*faults)
    plan = plan._on(in_full(plan.forest, "finding options"))
    given: dict[str, Any] = {"method": method, "gap": gap, "seed": seed, "threads": threads}
    given |= {"time_limit": time_limit, "work_limit": work_limit}
    tell = progress or (lambda *_: None)
    tell(0, 2 * count - 1, "Finding the best schedule")
    variants = Variants(plan, given, 0.25, lambda words: tell(0, 2 * count - 1, words), keep)
    first, firm = variants.first, np.zeros(len(plan.forest.ids), bool)
    if first.check is None:
        return Options(
            first=first, checks=(), within=within, bound=first.bound, notes=(), _proved_firm=firm
        )
    spread, failure = Spread(variants, count, within), None
    try:
        spread.search(tell)
    except KeyboardInterrupt:
        variants.subsolves.stop()
    except Exception as error:
        failure = warn_of_failure("The search for options ended early", error)
    checks = tuple(answer.check for answer in spread.kept if answer.check)
    notes = () if failure else tuple(_notes(spread))
    for note in notes:
        log.warning(note)
    notes += (failure,) if failure else ()
    bound, best = first.bound, spread.kept[0]
    if bound is not None and (beyond := best.value - plan.sign * bound) > 0:
        # A later schedule may pass a proved bound by rounding error. By more, it refutes it.
        negligible = beyond <= best.rounding + NEGLIGIBLE * abs(best.value)
        bound = plan.sign * best.value if negligible else None
    firm = np.zeros(len(plan.forest.ids), bool)
    with warn_on_failure("The proof that decisions are firm"):
        firm = spread.proved_firm()
    return Options(
        first=first, checks=checks, within=within, bound=bound, notes=notes, _proved_firm=firm
    )


def option_faults(count: int, within: float, flag: str = "") -> Iterator[Fault]:
    yield from number_faults(f"{flag}count", count)
    if not 0 <= within < 1:
        remedy = "Give a share from 0 to below 1. For 1%, write 0.01."
        yield Fault("this cannot be used", remedy, key=f"{flag}within", value=f"{within:g}")


def _notes(spread: Spread) -> Iterator[str]:
    found = f"{len(spread.kept)} of {spread.count} options"
    if spread.variants.subsolves.interrupted:
        yield f"Stopped by Ctrl-C, with {found}."
    elif len(spread.kept) < spread.count and spread.exhausted:
        yield f"Found {found}: no other schedule is within {percent(spread.within)} of the best."
    elif len(spread.kept) < spread.count:
        yield f"Found {found}. There may be more: allow more time, or a wider share."
