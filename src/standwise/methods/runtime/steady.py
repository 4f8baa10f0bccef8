"""Of the choices that are good enough, the one that keeps most of the start.

A choice is good enough if it is within the gap of the bound. Where no choice is, it is good enough
if it is within the gap of the best one. The bound is never touched. Last of all, single
blocks go back to the start while that holds, which also serves where HiGHS found the choice.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from standwise.arrays import Floats, Ints, run_argmax
from standwise.methods.runtime.incumbent import Incumbent
from standwise.program import Program

_MOST_SCORED = 10**6  # entries, over all the choices that are tried; nobody should notice the wait


def good_enough(found: Incumbent, best: Incumbent, gap: float) -> bool:
    mark = best.bound if best.within(gap) else best.value
    return found.choice is not None and replace(found, bound=mark).within(gap)


def steadiest(
    program: Program, kept: Floats, found: Iterable[Incumbent], best: Incumbent, gap: float
) -> Incumbent:
    """`kept` has the stands that each column leaves as the start has them."""
    good = [best, *(one for one in found if good_enough(one, best, gap))]
    chosen = max(good, key=lambda one: (kept[one.choice].sum(), one.value))
    assert chosen.choice is not None
    choice, most = chosen.choice, _MOST_SCORED // (program.usage.nnz + 10_000)
    for column in _ways_back(program, kept, choice)[:most]:
        trial = choice.copy()
        trial[program.block[column]] = column
        if good_enough(scored := _scored(program, trial), best, gap):
            chosen, choice = scored, trial
    return replace(chosen, bound=best.bound)


def _ways_back(program: Program, kept: Floats, choice: Ints) -> Ints:
    """The start's columns that could each return without breaking a row, the cheapest first."""
    start = run_argmax(kept, program.first)
    moved = kept[start] > kept[choice]
    start, taken = start[moved], choice[moved]
    change = ((program.usage[start] - program.usage[taken]) @ program.weights.T).tocoo()
    room = np.where(program.hard & ~program.divisible_rows, -program.excess(choice), np.inf)
    fits = np.delete(np.arange(len(start)), change.row[change.data > room[change.col]])
    return start[fits][np.argsort((program.value[taken] - program.value[start])[fits])]


def _scored(program: Program, choice: Ints) -> Incumbent:
    shares = program.completed(choice) if program.mixed else None
    score = program.score(choice, shares)
    return Incumbent() if score is None else Incumbent(choice, *score, shares=shares)
