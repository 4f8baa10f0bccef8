"""Work on large arrays, shared among cores. NumPy, SciPy and Polars free the interpreter's lock.

How the work is divided never depends on the number of cores, and so neither do the results.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from itertools import pairwise
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

LARGE = 100_000  # values; fewer are not worth handing to a thread
PIECE = 500_000  # values; so few stay in the cache, and need no fresh memory
_MOST_CORES = 8  # the speed of memory is the limit by then

_helpers: ContextVar[tuple[Executor, ...]] = ContextVar("helpers", default=())


def all_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def on_cores(cores: int | None = None) -> Iterator[None]:
    """Within this block, and on this thread alone, `each` uses so many cores, or all."""
    others = min(cores or all_cores(), _MOST_CORES) - 1
    with ThreadPoolExecutor(max(others, 1), "standwise") as pool:
        before = _helpers.set((pool,) * others)
        try:
            yield
        finally:
            _helpers.reset(before)


def on_one_core() -> None:
    """For the rest of the `on_cores` block, since the other cores now have work of their own."""
    _helpers.set(())


def each(task: Callable[[Item], Answer], items: Iterable[Item], size: int = LARGE) -> list[Answer]:
    """The task's answer for each item, in order. `size` is about how many values they all have.

    If tasks fail, the first one's error is raised, once none is running.
    """
    waiting = deque(enumerate(items))
    pools = _helpers.get()[: len(waiting) - 1]
    if not pools or size < LARGE:
        return [task(item) for _, item in waiting]
    answers: list[Any] = [None] * len(waiting)
    errors: dict[int, BaseException] = {}

    def work() -> None:
        on_one_core()
        while not errors:
            try:
                place, item = waiting.popleft()
            except IndexError:
                return
            try:
                answers[place] = task(item)
            except BaseException as error:
                errors[-1 if isinstance(error, KeyboardInterrupt) else place] = error

    # The context carries NumPy's error state.
    helping = [pool.submit(copy_context().run, work) for pool in pools]
    try:
        copy_context().run(work)
    finally:
        waiting.clear()
        wait([helper for helper in helping if not helper.cancel()])
    if errors:
        raise errors[min(errors)]
    return answers


def together(*jobs: Callable[[], Any], size: int) -> list[Any]:
    """What each job gives."""
    return each(lambda job: job(), jobs, size)


def in_pieces(task: Callable[[slice], Answer], count: int, size: int) -> list[Answer]:
    """The task's answer for each of some even stretches of `count` things with `size` values."""
    pieces = max(min(2 * (size // (2 * PIECE) + 1), count), 1) if size > 2 * LARGE else 1
    cuts = [count * piece // pieces for piece in range(pieces + 1)]
    return each(task, (slice(*ends) for ends in pairwise(cuts)))
