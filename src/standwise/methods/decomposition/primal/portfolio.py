"""Takes turns between searches. The one that last found a better choice gets most of the work."""

from collections.abc import Callable, Sequence
from functools import cache
from math import inf
from typing import Protocol

from standwise.methods.runtime.worker import Worker

_LEAD = 10  # times the work of each of the others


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
        self.leader: int | None = None

    def step(self) -> None:
        worker, turn = self.worker, self.used.index(min(self.used))
        began, before = worker.work, worker.incumbent.value
        if (search := self.searches[turn]()) is None:
            self.used[turn] = inf
            self.step()
            return
        search.step()
        if worker.incumbent.value > before:
            self.leader = turn
        self.used[turn] += (worker.work - began) / (_LEAD if turn == self.leader else 1)
