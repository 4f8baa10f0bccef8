"""The default method: HiGHS for a program that is too small to wait for Numba, else the engine."""

from standwise.methods.decomposition import engine
from standwise.methods.highs.exact import search_exactly
from standwise.methods.race import Lane

_TINY = 400  # columns
_PATIENCE = 0.5  # work; some tiny programs are hard, and the engine finds schedules for those


def run(lane: Lane) -> None:
    if len(lane.program.value) <= _TINY:
        search_exactly(lane, lane.program.whole(), budget=_PATIENCE)
        lane.spend(0)
    engine.run(lane)
