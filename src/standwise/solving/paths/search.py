"""Lists the paths that matter, solves on the list, and takes the bound from the network.

A schedule either keeps to the list, and so is under the bound of the method that searched it, or
it takes another path and gives up at least that path's reduced cost. Each round has a longer list
and more work, until the gap is closed.
"""

import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from math import inf

import numpy as np

from standwise.arrays import NEGLIGIBLE, ROUNDING
from standwise.errors import InputError
from standwise.forest import Forest, Schedule
from standwise.forest.network_forest import in_full, moved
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
from standwise.solving.paths.spatial import StandCopies

SPATIAL_IN_FULL = 1_000_000  # alternatives; the engine prices a spatial rule best on all of them
FIRST_WIDTH = 30  # paths for each stand
FIRST_FREE = 3_000  # stands
EXACT_ARCS = 100_000  # of all the stands' copies, for HiGHS to search as a whole

_GROWTH = 3  # of the list and of the work, from round to round
_FIRST_WORK = 1.0
_FIRST_COLUMNS = 30_000
_MOST_COLUMNS = 2_000_000
_MOST_COPIED = 20_000_000  # arcs
_SPATIAL_ROUNDS = 4  # at each length of list, since prices and paths must adjust to each other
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
    if forest.paths is not None and spatial and forest.paths.total <= SPATIAL_IN_FULL:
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
    """The rows that are `dropped` are no part of the question."""

    def __init__(
        self,
        forest: Forest,
        rules: Mapping[str, Rule | None],
        aim: Objective | None,
        start: Schedule | None = None,
        prices: Mapping[RowKey, float] | None = None,
        dropped: Collection[RowKey] = (),
    ) -> None:
        self.forest, self.rules, self.aim, self.dropped = forest, rules, aim, frozenset(dropped)
        self.start, self.prices = start, prices
        self.started = Listed()
        self.last: Outcome | None = None  # of the latest list, which is `compiled`
        self.compiled: Compiled | None = None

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
        linear = self.method == "lp" or not model.whole.any()
        hint = np.array([known.get(key, 0.0) for key in model.row_keys]) if known else None
        relaxation.solve(NEGLIGIBLE / 10 if linear else max(budget.limits.gap / 30, 1e-7), hint)
        if relaxation.prices is not None:
            self.prices = dict(zip(model.row_keys, relaxation.prices.tolist(), strict=True))
        spatial, stands = bool(model.openings or model.ties), len(model.scale)
        try:
            copies = StandCopies(model, _MOST_COPIED if spatial else EXACT_ARCS)
        except OverflowError:
            if spatial:
                raise InputError(model.paths.refusal("a spatial rule on so many stands")) from None
            copies = None
        exact = copies and model.whole.all() and len(copies.copies.arc) <= EXACT_ARCS
        self.kept: list[Choices] = []
        for number in range(100):
            if budget.best.bound == -inf or budget.interrupted or (number and budget.stopped_by):
                return
            growth = _GROWTH**number
            free = stands if spatial else min(FIRST_FREE * growth, stands)
            columns = min(_FIRST_COLUMNS * growth, _MOST_COLUMNS)
            width = max(min(FIRST_WIDTH * growth, columns // free), 2)
            if linear and not (number or spatial):
                free = width = 0
            budget.spend_on_arcs(len(model.keys) + 10 * free * width * model.network.periods)
            choices, outside = near_choices(
                model, relaxation.pool, relaxation.best, free, width, self.random
            )
            final = (
                outside == -inf or (columns == _MOST_COLUMNS and not exact) or self.method == "lp"
            )
            work = inf if final or linear else _FIRST_WORK * growth * (1 + stands / 20_000)
            for _ in range(_SPATIAL_ROUNDS if spatial and not final else 1):
                self._round(choices, outside, work, copies if spatial else None)
                if budget.stopped_by:
                    return
            if final:
                return
            if exact and copies:
                self._search_exactly(copies, 2 * work)

    def _round(
        self, choices: Choices, outside: float, work: float, copies: StandCopies | None
    ) -> None:
        budget, best = self.budget, self.budget.best.schedule
        if copies is not None:
            budget.spend_on_arcs(20 * len(copies.copies.arc))
            if not self.kept:
                bound, self.gains = copies.bound(self.relaxation.best, None)
                budget.update_bound(bound)
            new = list(copies.choices(self.gains, best, 3 if self.kept else 8, self.random))
            self.kept = [*self.kept[:2], *self.kept[2:][len(new) - _MOST_KEPT :], *new]
        forest = self.model.listed(*Choices.joined([choices, *self.kept]))
        outcome = self._solve(forest, best or self.start, outside, work)
        budget.count("lists_searched")
        if outcome is None or outcome.prices is None or self.compiled is None:
            return
        rows = (key for key in self.compiled.rows if key not in self.dropped)
        prices = dict(zip(rows, outcome.prices.tolist(), strict=True))
        own = np.array([prices[key] for key in self.model.row_keys])
        if copies is not None:
            covers = outcome.covers if self.compiled.merged is None else None
            bound, self.gains = copies.bound(self.model.priced(own), covers)
            if bound < budget.best.bound:
                self.prices = prices
            budget.update_bound(bound)
        elif not self.model.whole.any() and not budget.stopped_by:
            self.relaxation.price(own)
            budget.update(self._lifted(self.compiled, outcome.incumbent, outside))

    def _solve(
        self,
        forest: Forest,
        start: Schedule | None,
        outside: float,
        work: float,
        least: float = 0.05,
    ) -> Outcome | None:
        """None if the stands of some group have no paths in the list that agree."""
        start = start and moved(start, forest)
        try:
            compiled = compile_rules(start.forest if start else forest, self.rules, self.aim)
        except InputError:
            if outside == -inf:
                raise
            return None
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
            repair=self.budget.limits.repair and least < _GRACE,
        )
        if (
            self.started.choice is None
            and self.start
            and not self.budget.counts.get("lists_searched")
        ):
            self.started = self._lifted(compiled, outcome.started, inf)
        self.compiled, self.last = compiled, outcome
        self.warnings += outcome.warnings
        return outcome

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
        allowed = model.listed(stands, model.kind, model.best_paths(self.relaxation.best.gains))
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
