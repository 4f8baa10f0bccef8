"""Work on large arrays, shared among cores. NumPy, SciPy and Polars free the interpreter's lock.

How the work is divided never depends on the number of cores, and so neither do the results.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context, ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

LARGE = 100_000  # values; fewer are not worth handing to a thread
_MOST_CORES = 8  # memory is the limit by then

_pool: ContextVar[Executor | None] = ContextVar("pool", default=None)


def all_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def on_cores(cores: int | None = None) -> Iterator[Executor | None]:
    """Within this block, and on this thread alone, `each` uses so many cores, or all."""
    cores = min(cores or all_cores(), _MOST_CORES)
    with ThreadPoolExecutor(cores, "standwise") as pool:
        before = _pool.set(pool if cores > 1 else None)
        try:
            yield _pool.get()
        finally:
            _pool.reset(before)


def each(task: Callable[[Item], Answer], items: Iterable[Item], size: int) -> list[Answer]:
    """The task's answer for each item, in order. `size` is about how many values they all have."""
    items, pool = list(items), _pool.get()
    if pool is None or size < LARGE or len(items) < 2:
        return list(map(task, items))

    def run(context: Context, item: Item) -> Answer:
        context.run(_pool.set, None)  # a task that waited for the pool could wait for ever
        return context.run(task, item)

    # The context carries NumPy's error state.
    return list(pool.map(run, [copy_context() for _ in items], items))


def together(*jobs: Callable[[], Any], size: int) -> list[Any]:
    """What each job gives."""
    return each(lambda job: job(), jobs, size)
