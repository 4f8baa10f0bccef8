"""Takes turns between searches. The one that has lately narrowed the gap fastest gets most work."""

from collections.abc import Callable, Sequence
from functools import cache
from math import inf, log
from typing import Protocol

from standwise.methods.runtime.worker import Worker

_LEAD = 10  # times the work of each of the others
_HALF_LIFE = 0.3  # of a search's record, in its own work


class Search(Protocol):
    def step(self) -> None: ...


class Portfolio:
    """A search is set up when its first turn comes, and may then turn out not to apply.

    Each has a `head_start` of so much work over the next.
    """

    def __init__(
        self, worker: Worker, searches: Sequence[Callable[[], Search | None]], head_start: float
    ) -> None:
        self.worker, self.searches = worker, [cache(search) for search in searches]
        self.used = [head_start * place for place in range(len(searches))]
        self.gains, self.works = [0.0] * len(searches), [1e-9] * len(searches)

    def step(self) -> None:
        worker, turn = self.worker, self.used.index(min(self.used))
        began, before = worker.work, worker.incumbent
        if (search := self.searches[turn]()) is None:
            self.used[turn] = inf
            self.step()
            return
        search.step()
        spent, now = worker.work - began, worker.incumbent
        gap, was = now.bound - now.value, before.bound - before.value
        gain = 0 if not 0 < gap < was else 0.1 if was == inf else log(was / gap)
        kept = 0.5 ** (spent / _HALF_LIFE)
        self.gains[turn] = kept * self.gains[turn] + gain
        self.works[turn] = kept * self.works[turn] + spent
        rates = [gain / work for gain, work in zip(self.gains, self.works, strict=True)]
        self.used[turn] += spent / (_LEAD if 0 < rates[turn] == max(rates) else 1)
