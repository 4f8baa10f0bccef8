"""One worker's search of a program with groups: passes over them, and roundings of the master.

Every choice of the master meets the local rows, so beam rounding has only the few shared rows to
meet. Whole pools are too coarse to fill those closely, and exchanges alone cannot leave the present
choice, so the roundings take turns at mixing the two.
"""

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
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.block_coordinate import BlockCoordinateSearch
from standwise.methods.decomposition.primal.portfolio import Search
from standwise.methods.decomposition.primal.repair import Repair
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.bound import bound_at

_POOLED = (0.5, 0, 0.25, 0, 0.1, 0)  # the share of the groups that offer their pools, in turn
_CORE = 2_000  # columns of the master, beyond the tied ones
_ATTEMPTS = 10  # at a group for which its beam found nothing
_MOST_PATIENCE = 8  # times a pass's work, before the next


def search_by_groups(worker: Worker, priced: Pricing) -> Search | None:
    """Gives None if there are no groups. With a space, they only tighten the bound."""
    program = priced.without_slacks().part.program
    if not (found := find_groups(program, ~priced.part.program.divisible_rows)):
        return None
    dual = GroupPricing(worker, priced, found)
    if program.space:
        return dual if dual.groups else None
    return GroupSearch(worker, dual)


class GroupSearch:
    """`current` meets the local rows, but may break shared ones."""

    def __init__(self, worker: Worker, dual: GroupPricing) -> None:
        self.worker, self.dual, self.pricing = worker, dual, dual.priced.without_slacks()
        self.current: Ints | None = None
        self.margin = self.widest_margin = self.pricing.margin(worker.limits.gap)
        self.shares = cycle(_POOLED)
        self.next_pass, self.patience, self.roundings = 0.0, 1, 0

    def step(self) -> None:
        worker = self.worker
        if worker.work >= self.next_pass or self.current is None:
            self._run_pass()
        else:
            pooled = worker.random.random(len(self.dual.groups)) < next(self.shares)
            self._round(self.current, pooled, after_pass=False)

    def _run_pass(self) -> None:
        """Passes that no longer narrow the gap leave ever more of the work to the roundings."""
        worker, groups = self.worker, self.dual.groups
        began, before = worker.work, worker.incumbent
        self._pool(before.choice)
        self.dual.step()
        if not all([len(group.pool) or self._round_alone(group) for group in groups]):  # noqa: C419
            return
        likeliest = run_argmax(self.pricing.iterate.shares, self.dual.program.first)
        choice = likeliest if self.current is None else self.current
        for group in groups:
            choice[group.blocks] = group.columns[group.pool[0]]
        if (start := self._meeting_local_rows(choice)) is None:
            return
        self._round(start, np.ones(len(groups), bool), after_pass=True)
        now = worker.incumbent
        useless = now.bound - now.value > 0.98 * (before.bound - before.value)
        self.patience = min(2 * self.patience, _MOST_PATIENCE) if useless else 1
        self.next_pass = worker.work + self.patience * (worker.work - began)

    def _meeting_local_rows(self, choice: Ints) -> Ints | None:
        """Groups that are too large to solve begin from the incumbent, or else from a repair."""
        dual, best = self.dual, self.worker.incumbent.choice
        local = replace(dual.local, value=dual.value_at(dual.prices[dual.is_shared]), lazy=())
        if local.score(choice):
            return choice
        if best is not None and (known := self.pricing.part.shrink(best)) is not None:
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
        worker, master = self.worker, self._master(choice, pooled)
        self.current = master.expand(self._choose(master, after_pass))
        worker.spend(work.scoring_from_core(worker.program.usage.nnz))
        full = self.pricing.part.expand(self.current)
        valid = worker.submit(full) is not None
        if not pooled.any():
            margin = self.margin * (0.7 if valid else 1.6)
            self.margin = float(np.clip(margin, *self.widest_margin * np.array([1e-3, 10])))
            self._pool(full)

    def _choose(self, master: Master, after_pass: bool) -> Ints:
        dual, program = self.dual, master.program
        if not program.touched.any():
            return run_argmax(program.value, program.first)
        iterate = dual.prices_of(program)
        if after_pass:
            dual.move_to(iterate.prices)
        bound, typical = bound_at(program, iterate.prices), self.pricing.typical[dual.is_shared]
        core = Pricing(program.whole(), bound, iterate, typical, dual.unit).core(_CORE, [iterate])
        tuner = MarginTuner(self.margin, widest=256)
        self.roundings = tuner.attempts = self.roundings + 1
        search = BlockCoordinateSearch(self.worker, core.program, iterate.prices, lambda: tuner)
        list(search.run_pass())
        return core.expand(search.choice)

    def _master(self, choice: Ints, pooled: Bools) -> Master:
        dual, shared = self.dual, self.dual.shared
        groups, exchanging = list(compress(dual.groups, pooled)), dual.grouped.copy()
        for group in groups:
            exchanging[group.blocks] = False
        value, prices = dual.value_at(dual.prices[dual.is_shared]), dual.prices[~dual.is_shared]
        exchanges = find_exchanges(self.worker, dual.local, value, prices, choice, exchanging)
        master = Master(shared, choice, groups, exchanges, ~dual.grouped[shared.block])
        self.worker.spend(work.master(len(dual.groups), master.changes.nnz))
        return master

    def _pool(self, full: Ints | None) -> None:
        """Adds a choice of the worker's program to the pools, if it has only our columns."""
        if full is not None and (choice := self.pricing.part.shrink(full)) is not None:
            for group in self.dual.groups:
                group.add(choice[group.blocks])
