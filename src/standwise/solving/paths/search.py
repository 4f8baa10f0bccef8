"""Lists the paths that matter, solves on the list, and takes the bound from the network.

A schedule either keeps to the list, and so is under the bound of the method that searched it, or
it takes another path and gives up at least that path's reduced cost. Each round has a longer list
and more work, until the gap is closed.
"""

import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count
from math import inf

import numpy as np

from standwise.arrays import NEGLIGIBLE, ROUNDING, Floats
from standwise.errors import InputError
from standwise.forest import Forest, Schedule
from standwise.forest.network_forest import in_full, moved
from standwise.forest.network_paths import least_paths
from standwise.methods import Incumbent, Limits, Outcome, run_method
from standwise.methods.registry import CLASSICAL, Watcher
from standwise.plan.compiler import compile_rules
from standwise.plan.objective import Objective
from standwise.rules.adjacency import Adjacency
from standwise.rules.compiled import Compiled, RowKey
from standwise.rules.rule import Rule
from standwise.rules.together import Together
from standwise.solving.paths.budget import Budget, Listed
from standwise.solving.paths.model import PathModel
from standwise.solving.paths.near import Choices, near_choices
from standwise.solving.paths.relaxation import Relaxation
from standwise.solving.paths.spatial import StandCopies, varied_choices

SPATIAL_IN_FULL = 1_000_000  # alternatives; the engine prices a spatial rule best on all of them
FIRST_WIDTH = 30  # paths for each stand
FIRST_FREE = 3_000  # stands
MOST_COPIED = 10_000_000  # arcs of all the stands' copies, for a spatial rule to be priced
EXACT_ARCS = 100_000  # of those, for HiGHS to search them as a whole

_IN_FULL_EACH = 500  # for each stand
_ROOMY = 5_000  # arcs, beyond which HiGHS takes far longer than its work says
_LONGER, _MORE_WORK = 2, 3  # times, from round to round
_FIRST_WORK = 1.0
_FIRST_COLUMNS = 30_000
_MOST_COLUMNS = 2_000_000
_SPATIAL_ROUNDS = 2  # at each length of list, since prices and paths must adjust to each other
_MOST_KEPT = 40  # paths for each stand from those rounds
_GRACE = 1.0  # seconds to take in a schedule that is known already
_UNCLOSED = (
    "The gap could not be closed: the schedule is the best on the longest list of alternatives "
    "that could be searched, and the bound is that of all alternatives."
)


def searchable(forest: Forest, rules: Mapping[str, Rule | None], method: str) -> Forest:
    """The forest with every path listed, if the method needs that or the rules do better so."""
    if method in CLASSICAL:
        return in_full(forest, f"the method {method}")
    spatial = any(isinstance(rule, Adjacency | Together) for rule in rules.values())
    if spatial and forest.alternatives <= min(SPATIAL_IN_FULL, _IN_FULL_EACH * len(forest.ids)):
        return in_full(forest, "a spatial rule")
    return forest


def run_rules(
    forest: Forest,
    rules: Mapping[str, Rule | None],
    aim: Objective | None,
    method: str,
    limits: Limits,
    watch: Watcher | None = None,
    start: Schedule | None = None,
    dropped: Collection[RowKey] = (),
) -> Outcome:
    """Solves for some rules on any forest. The incumbent is `Listed`, and compiling is timed."""
    began, forest = time.perf_counter(), searchable(forest, rules, method)
    if forest.partial:
        return PathSearch(forest, rules, aim, start, None, dropped).run(method, limits, watch)
    compiled = compile_rules(forest, rules, aim)
    spent = time.perf_counter() - began
    limits = replace(limits, start=None if start is None else compiled.start(moved(start, forest)))
    outcome = run_method(method, compiled.without(dropped), limits, watch)
    best = Listed.of(outcome.incumbent, compiled)
    return replace(outcome, incumbent=best, seconds=outcome.seconds + spent)


class PathSearch:
    """The rows that are `dropped` are no part of the question. `steady` is as for `solve`."""

    def __init__(
        self,
        forest: Forest,
        rules: Mapping[str, Rule | None],
        aim: Objective | None,
        start: Schedule | None = None,
        prices: Mapping[RowKey, float] | None = None,
        dropped: Collection[RowKey] = (),
        steady: bool = False,
    ) -> None:
        self.forest, self.rules, self.aim, self.dropped = forest, rules, aim, frozenset(dropped)
        self.start, self.prices, self.steady = start, prices, steady
        self.started = Listed()
        self.last: Outcome | None = None  # of the latest list, which is `compiled`
        self.compiled: Compiled | None = None
        self._gains: Floats | None = None  # of the stands' copies, under the spatial rules
        self._kept: list[Choices] = []

    def run(self, method: str, limits: Limits, watch: Watcher | None = None) -> Outcome:
        """The outcome's incumbent is `Listed`, and its prices and shares go by that list."""
        self.budget = budget = Budget(limits, watch)
        self.method, self.random, self.warnings = method, np.random.default_rng(limits.seed), [""]
        try:
            self._search()
        except KeyboardInterrupt:
            budget.interrupted = True
        relaxed = method == "lp" and self.last is not None and self.last.shares is not None
        stopped_by = "proof" if relaxed else budget.stopped_by or "error"
        if stopped_by == "error" and budget.best.choice is not None:
            self.warnings.append(_UNCLOSED)
        best, prices = budget.best, None
        compiled = best.compiled or self.compiled
        if compiled is not None and self.prices is not None and best.bound > -inf:
            prices = np.array([self.prices.get(key, 0.0) for key in compiled.rows])
        counts = {} if self.last is None else self.last.counts
        counts = counts | {"alternatives_listed": len((compiled or self).forest.names)}
        history = [h for h in budget.history if h[0] <= best.value and h[1] >= best.bound]
        return Outcome(
            replace(best, compiled=compiled),
            stopped_by,
            budget.seconds,
            min(budget.work, limits.work),
            self.last.shares if relaxed and self.last else None,
            counts | budget.counts,
            tuple(filter(None, dict.fromkeys(self.warnings))),
            tuple(history),
            prices,
            None if self.last is None else self.last.failure,
            self.started,
        )

    def _search(self) -> None:
        budget, known, self.prices = self.budget, self.prices, None
        self.model = model = PathModel(self.forest, self.rules, self.aim, self.dropped)
        self.relaxation = relaxation = Relaxation(model, budget)
        budget.update_bound(relaxation.best.bound)
        if self.start is not None and self.method != "lp":
            self._offer(self.start)
        if budget.best.choice is None and self.method != "lp":  # doing least often meets the rules
            least = least_paths(model.network, model.roots)
            self._solve(
                model.listed(np.arange(len(model.kind)), model.kind, least), None, inf, 0.0, _GRACE
            )
        linear = self.method == "lp" or not model.whole.any()
        hint = np.array([known.get(key, 0.0) for key in model.row_keys]) if known else None
        relaxation.solve(NEGLIGIBLE / 10 if linear else max(budget.limits.gap / 30, 1e-7), hint)
        if relaxation.prices is not None:
            self.prices = dict(zip(model.row_keys, relaxation.prices.tolist(), strict=True))
        if budget.stopped_by not in ("gap", "proof", "interrupt"):
            self._rounds(linear)

    def _rounds(self, linear: bool) -> None:
        model, budget, relaxation = self.model, self.budget, self.relaxation
        spatial, stands = bool(model.openings or model.ties), len(model.scale)
        try:
            copies = StandCopies(
                model, MOST_COPIED * (1 + 3 * bool(model.ties)) if spatial else EXACT_ARCS
            )
        except OverflowError:
            if model.ties:
                raise InputError(model.paths.refusal("keeping so many stands together")) from None
            copies = None
        exact = copies is not None and model.whole.all() and len(copies.copies.arc) <= EXACT_ARCS
        for number in count():
            longer = _LONGER ** min(number, 50)
            free = stands if spatial else min(FIRST_FREE * longer, stands)
            columns = min(_FIRST_COLUMNS * longer, _MOST_COLUMNS)
            width = max(min(FIRST_WIDTH * longer, columns // free), 2)
            if linear and not (number or spatial):
                free = width = 0
            budget.spend_on_arcs(len(model.keys) + 10 * free * width * model.network.periods)
            pool, best = relaxation.pool, relaxation.best
            choices, outside = near_choices(model, pool, best, free, width, self.random)
            longest = columns == _MOST_COLUMNS and width < FIRST_WIDTH * longer and not exact
            final = outside == -inf or longest or self.method == "lp"
            work = _FIRST_WORK * _MORE_WORK ** min(number, 50) * (1 + stands / 5_000)
            for _ in range(_SPATIAL_ROUNDS if spatial and not final else 1):
                more = self._spatial_choices(copies) if spatial else []
                self._round([choices, *more], outside, inf if final or linear else work)
                self._reprice(copies if spatial else None, outside)
                if final or budget.stopped_by:
                    return
            if exact and copies:
                self._search_exactly(copies, 4 * work * min(_ROOMY / len(copies.copies.arc), 1))
                if budget.stopped_by:
                    return

    def _round(self, choices: list[Choices], outside: float, work: float) -> None:
        """The first takes the start, even if that is still to be repaired."""
        first = not self.budget.counts.get("lists_searched")
        start = self.start if first else self.budget.best.schedule
        self._solve(self.model.listed(*Choices.joined(choices)), start, outside, work)
        self.budget.count("lists_searched")
        if first and self.last is not None and self.compiled is not None:
            self.started = Listed.of(self.last.started, self.compiled)

    def _spatial_choices(self, copies: StandCopies | None) -> list[Choices]:
        """The first two stay for good, since one of them keeps out of every stand's way."""
        if copies is None:
            noisy, gains = 2 if self._kept else 8, self.relaxation.best.gains
            self._kept += varied_choices(self.model, gains, noisy, self.random)
            return self._kept[: _MOST_KEPT // 2]
        self.budget.spend_on_arcs(20 * len(copies.copies.arc))
        if self._gains is None:
            bound, self._gains = copies.bound(self.relaxation.best, None)
            self.budget.update_bound(bound)
        best, kept = self.budget.best.schedule if self._kept else None, self._kept
        new = list(copies.choices(self._gains, best, 3 if kept else 8, self.random))
        self._kept = [*kept[:2], *kept[2:][len(new) - _MOST_KEPT :], *new]
        return self._kept

    def _reprice(self, copies: StandCopies | None, outside: float) -> None:
        """Puts the prices of the latest list to all paths, where they may give a better bound."""
        budget, last, compiled = self.budget, self.last, self.compiled
        if last is None or last.prices is None or compiled is None or budget.interrupted:
            return
        rows = (key for key in compiled.rows if key not in self.dropped)
        prices = dict(zip(rows, last.prices.tolist(), strict=True))
        own = np.array([prices[key] for key in self.model.row_keys])
        if copies is not None:
            covers = last.covers if compiled.merged is None else None
            bound, self._gains = copies.bound(self.model.priced(own), covers)
            if bound < budget.best.bound:
                self.prices = prices
            budget.update_bound(bound)
        elif not self.model.whole.any() and not budget.stopped_by:
            self.relaxation.price(own)
            budget.update(self._lifted(compiled, last.incumbent, outside))

    def _solve(
        self,
        forest: Forest,
        start: Schedule | None,
        outside: float,
        work: float,
        least: float = 0.05,
    ) -> None:
        """Does nothing if the stands of some group have no paths in the list that agree."""
        start = start and moved(start, forest)
        try:
            compiled = compile_rules(start.forest if start else forest, self.rules, self.aim)
        except InputError:
            if outside == -inf:
                raise
            return
        prices = None if self.prices is None else compiled.prices_from(self.prices)
        outcome = self.budget.run(
            self.method,
            compiled.without(self.dropped),
            lambda found: self._lifted(compiled, found, outside),
            work=work,
            least=least,
            gap=0.9 * self.budget.limits.gap,
            start=start and compiled.start(start),
            prices=None if prices is None else prices[compiled.kept(self.dropped)],
            kept=compiled.unmoved(start) if start and self.steady else None,
            repair=self.budget.limits.repair and least < _GRACE,
        )
        self.compiled, self.last = compiled, outcome
        self.warnings += outcome.warnings

    def _lifted(self, compiled: Compiled, found: Incumbent, outside: float) -> Listed:
        """What a search of a list shows of all paths."""
        bound, best = max(found.bound, outside), self.relaxation.best
        # An LP's value and its bound agree only to the solver's last digits.
        noise = max(NEGLIGIBLE * abs(found.value), 10 * ROUNDING * abs(best.rest))
        if not self.model.whole.any() and found.proved and best.bound - found.value <= noise < inf:
            bound = found.bound
        return Listed.of(replace(found, bound=bound), compiled)

    def _offer(self, schedule: Schedule) -> None:
        """Takes a schedule as the best so far, if it is valid and better."""
        model, stands = self.model, np.arange(len(self.forest.ids))
        allowed = model.listed(stands, model.kind, self.relaxation.best.paths)
        self._solve(allowed, schedule, inf, 0.0, _GRACE)

    def _search_exactly(self, copies: StandCopies, work: float) -> None:
        program = copies.program()
        outcome = self.budget.run(
            "highs",
            program,
            lambda found: Listed(bound=float(found.bound)),
            work=work,
            gap=0.9 * self.budget.limits.gap,
        )
        if (choice := outcome.incumbent.choice) is not None:
            forest = self.model.listed(*copies.chosen(choice))
            self._solve(forest, Schedule(forest, forest.first[:-1]), inf, 0.0, _GRACE)
