"""A program's columns as the kernels take them, in runs of blocks that threads can share."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from standwise.methods.decomposition.kernels.arguments import Blocks, Csr
from standwise.parallel import each
from standwise.program import Program

Answer = TypeVar("Answer")

_RUN = 250_000  # entries; short enough to stop after
_SHARED = 20_000  # entries; a pass over fewer is over before another thread has woken


class Columns:
    def __init__(self, program: Program, overhead: int = 0) -> None:
        """`overhead` is the number of values that each run has to set up for itself."""
        usage = program.usage
        usage.sort_indices()
        self.blocks = Blocks(program.first, program.value, *Csr.of(usage))
        self.size = usage.nnz + len(program.value)
        runs = min(2 * (self.size // (2 * _RUN) + 1), 32, max(2, self.size // (overhead + 1)))
        runs = runs if self.size > min(_SHARED + 2 * overhead, _RUN) else 1
        cuts = np.unique(np.linspace(0, program.blocks, runs + 1).astype(int))
        self._runs = [program.first[begin : end + 1] for begin, end in pairwise(cuts)]

    def each_run(self, task: Callable[[Blocks], Answer]) -> list[Answer]:
        """Calls `task` with each run. Runs do not depend on the number of threads."""
        runs = [Blocks(first, *self.blocks[1:]) for first in self._runs]
        return each(task, runs)
