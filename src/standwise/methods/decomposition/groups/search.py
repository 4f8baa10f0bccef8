"""One worker's search of a program with groups: passes over them, and roundings of the master.

Every choice of the master meets the local rows, so beam rounding has only the few shared rows to
meet. Whole pools are too coarse to fill those closely, and exchanges alone cannot leave the present
choice, so the roundings take turns at mixing the two.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, cycle

import numpy as np

from standwise.arrays import Bools, Ints, run_argmax
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.groups.exchanges import find_exchanges
from standwise.methods.decomposition.groups.finding import find_groups
from standwise.methods.decomposition.groups.group import Group
from standwise.methods.decomposition.groups.master import Master
from standwise.methods.decomposition.groups.pricing import GroupPricing
from standwise.methods.decomposition.kernels.arguments import Openings
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.block_coordinate import BlockCoordinateSearch
from standwise.methods.decomposition.primal.portfolio import Portfolio, Search
from standwise.methods.decomposition.primal.repair import Repair
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.bound import bound_at
from standwise.program.lazy import Solution

_POOLED = (0.5, 0, 0.25, 0, 0.1, 0)  # the share of the groups that offer their pools, in turn
_CORE = 2_000  # columns of the master, beyond the tied ones
_ATTEMPTS = 10  # at a group for which its beam found nothing
_MOST_PATIENCE = 8  # times a pass's work, before the next


def search_by_groups(worker: Worker, priced: Pricing) -> Search | None:
    """Gives None if there are no groups."""
    program, eligible = priced.without_slacks().part.program, ~priced.part.program.divisible_rows
    if not (found := find_groups(program, eligible)):
        return None
    searches: list[Callable[[], Search]] = [
        lambda: GroupSearch(worker, GroupPricing(worker, priced, found))
    ]
    if len(program.limit) - sum(len(rows) for _, rows in found) > FEW_ROWS // 2:
        # Another grouping's rows may be too many for the master, but exchanges can keep them too.
        joined = find_groups(program, eligible, joined=True)
        if sum(len(rows) for _, rows in joined) > sum(len(rows) for _, rows in found):
            searches.append(lambda: GroupSearch(worker, GroupPricing(worker, priced, joined)))
    if program.space is not None:
        searches.append(lambda: GroupPricing(worker, priced, found))
    return Portfolio(worker, searches, head_start=0.02)


class GroupSearch:
    """`current` meets the local rows, but may break shared ones."""

    def __init__(self, worker: Worker, dual: GroupPricing) -> None:
        self.worker, self.dual, self.pricing = worker, dual, dual.priced.without_slacks()
        self.current: Ints | None = None
        self.allowed = np.ones(len(dual.program.value), bool)
        self.margin, self.losses = self.pricing.margin(worker.limits.gap), deque[float](maxlen=5)
        self.shares = cycle((0,) if dual.program.space else _POOLED)
        self.next_pass, self.patience, self.roundings = 0.0, 1, 0

    def step(self) -> None:
        worker = self.worker
        if worker.work < self.next_pass and self.current is not None:
            pooled = worker.random.random(len(self.dual.groups)) < next(self.shares)
            self._round(self.current, pooled, after_pass=False)
        elif self.dual.program.space is None:
            self._run_pass()
        else:
            self._run_pass_within_overlay()

    def _run_pass(self) -> None:
        """Passes that no longer narrow the gap leave ever more of the work to the roundings."""
        worker, groups = self.worker, self.dual.groups
        began, before = worker.work, worker.incumbent
        self._pool(self._incumbent())
        self.dual.step()
        if not all([len(group.pool) or self._round_alone(group) for group in groups]):  # noqa: C419
            return
        likeliest = run_argmax(self.pricing.iterate.shares, self.dual.program.first)
        choice = self._best_of_pools(likeliest if self.current is None else self.current)
        if (start := self._meeting_local_rows(choice)) is None:
            return
        self._round(start, np.ones(len(groups), bool), after_pass=True)
        now = worker.incumbent
        useless = now.bound - now.value > 0.98 * (before.bound - before.value)
        self.patience = min(2 * self.patience, _MOST_PATIENCE) if useless else 1
        self.next_pass = worker.work + self.patience * (worker.work - began)

    def _run_pass_within_overlay(self) -> None:
        """An overlay's columns are legal even if all are open at once, and so in any mixture."""
        from standwise.methods.decomposition.kernels.overlay import overlay

        worker, dual, program = self.worker, self.dual, self.dual.program
        assert program.space is not None
        worker.spend(work.overlay(2 * len(program.value), program.space.settled.size))
        if (choice := self._incumbent() if self.current is None else self.current) is None:
            return
        cost = self.pricing.bound.reduced_cost + 0.05 * dual.unit
        columns = np.argsort(cost * worker.random.exponential(size=len(cost)))
        openings, fits = Openings.of(program.space), np.ones(len(columns), bool)
        room = np.zeros((2, len(openings.block)), np.int64)
        overlay(columns, program.block, openings, openings.under(choice), room, fits)
        self.allowed[columns] = fits
        self.allowed[choice] = True
        dual.step_within(self.allowed)
        self._pool(choice)
        self._round(self._best_of_pools(choice), np.ones(len(dual.groups), bool), after_pass=True)
        self.next_pass = worker.work + 1e-9

    def _best_of_pools(self, choice: Ints) -> Ints:
        choice = choice.copy()
        for group in self.dual.groups:
            choice[group.blocks] = group.columns[group.pool[0]]
        return choice

    def _meeting_local_rows(self, choice: Ints) -> Ints | None:
        """Groups that are too large to solve begin from the incumbent, or else from a repair."""
        dual = self.dual
        local = replace(dual.local, value=dual.value_at(dual.prices[dual.is_shared]))
        if local.score(choice):
            return choice
        if (known := self._incumbent()) is not None:
            return known
        rows = ~dual.is_shared
        repair = Repair(self.worker, local.whole(), dual.prices[rows], self.pricing.typical[rows])
        choice = repair.repaired(choice)
        return choice if local.score(choice) else None

    def _round_alone(self, group: Group) -> bool:
        """Knapsacks guide a beam poorly through a group's own flow, where rounding does better."""
        dual, worker = self.dual, self.worker
        priced = replace(dual.local, value=dual.value_at(dual.prices[dual.is_shared]))
        alone, columns = priced.with_blocks(group.blocks)
        rows, tuner = alone.touched, MarginTuner(0.1 * dual.unit)
        alone, prices = alone.with_rows(rows), dual.prices[~dual.is_shared][rows]
        search = BlockCoordinateSearch(worker, alone, prices, lambda: tuner)
        repair = Repair(worker, alone.whole(), prices, search.typical)
        for _ in range(_ATTEMPTS):
            list(search.run_pass())
            if alone.score(choice := repair.repaired(search.choice)):
                group.add(columns[choice])
                return True
        return False

    def _round(self, choice: Ints, pooled: Bools, after_pass: bool) -> None:
        worker, master, program = self.worker, self._master(choice, pooled), self.dual.program
        setting, bound = self._choose(master, after_pass)
        self.current = master.expand(setting)
        worker.spend(work.scoring_from_core(worker.program.usage.nnz))
        valid = worker.submit(self.pricing.part.expand(self.current)) is not None
        if pooled.any():
            return
        self._pool(self.current)
        # A rounding gives up a few margins on each binding row, unless it went badly.
        self.margin = min(1.5 * self.margin, 10 * self.pricing.margin(worker.limits.gap))
        if valid:
            self.losses.append(bound - master.program.value_of(Solution(setting)))
            rows = max(int((self.pricing.binding & self.dual.is_shared).sum()), 1)
            self.margin = max(0.2 * min(self.losses) / rows, 1e-6 * self.dual.unit)
        best, value = worker.incumbent, program.value_of(Solution(self.current))
        far_behind = best.value - value > (best.bound - best.value) / 2
        if far_behind and (known := self._incumbent()) is not None:
            self.current = known
            if not self.allowed[known].all():
                self.next_pass = 0

    def _choose(self, master: Master, after_pass: bool) -> tuple[Ints, float]:
        """A choice of the master, and about the best that its LP could do."""
        dual, program = self.dual, master.program
        if not program.touched.any():
            return run_argmax(program.value, program.first), program.top
        iterate = dual.prices_of(program)
        if after_pass:
            dual.move_to(iterate.prices)
        bound, typical = bound_at(program, iterate.prices), self.pricing.typical[dual.is_shared]
        core = Pricing(program.whole(), bound, iterate, typical, dual.unit).core(_CORE, [iterate])
        tuner = MarginTuner(self.margin * self.worker.random.lognormal(0, 0.5), widest=256)
        self.roundings = tuner.attempts = self.roundings + 1
        search = BlockCoordinateSearch(self.worker, core.program, iterate.prices, lambda: tuner)
        list(search.run_pass())
        return core.expand(search.choice), bound.value

    def _master(self, choice: Ints, pooled: Bools) -> Master:
        dual, shared = self.dual, self.dual.shared
        groups, exchanging = list(compress(dual.groups, pooled)), dual.grouped.copy()
        for group in groups:
            exchanging[group.blocks] = False
        value, prices = dual.value_at(dual.prices[dual.is_shared]), dual.prices[~dual.is_shared]
        value[~self.allowed] = -np.inf
        exchanges = find_exchanges(self.worker, dual.local, value, prices, choice, exchanging)
        master = Master(
            shared, choice, groups, exchanges, self.allowed & ~dual.grouped[shared.block]
        )
        self.worker.spend(work.master(len(dual.groups), master.changes.nnz))
        return master

    def _incumbent(self) -> Ints | None:
        """On our program, if there is one and it has only our columns."""
        best = self.worker.incumbent.choice
        return None if best is None else self.pricing.part.shrink(best)

    def _pool(self, choice: Ints | None) -> None:
        if choice is not None:
            for group in self.dual.groups:
                group.add(choice[group.blocks])
