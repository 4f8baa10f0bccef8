"""A program's columns as the kernels take them, in runs of blocks that threads can share."""

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from standwise.arrays import Ints
from standwise.program import Program

Answer = TypeVar("Answer")

_RUN = 250_000  # entries; short enough to stop after, and long enough to be worth a thread


def unsigned(indices: Ints) -> Ints:
    """Unsigned indices spare the kernels a test for negative ones."""
    return indices.astype(np.int32, copy=False).view(np.uint32)


class Columns:
    def __init__(self, program: Program, pool: Executor | None = None, overhead: int = 0) -> None:
        """`overhead` is the number of values that each run has to set up for itself."""
        usage = program.usage
        usage.sort_indices()
        self.arrays = program.value, unsigned(usage.indptr), unsigned(usage.indices), usage.data
        self.size = usage.nnz + len(program.value)
        runs = min(self.size // _RUN + 1, 32, max(2, self.size // (overhead + 1)))
        cuts = np.unique(np.linspace(0, program.blocks, runs + 1).astype(int))
        self._runs = [program.first[begin : end + 1] for begin, end in pairwise(cuts)]
        self._pool = pool if len(self._runs) > 1 else None

    def each_run(self, work: Callable[[Ints], Answer]) -> list[Answer]:
        """Calls `work` with each run's `first`. Runs do not depend on the number of threads."""
        return list((self._pool.map if self._pool else map)(work, self._runs))
