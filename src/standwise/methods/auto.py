"""The default method: HiGHS for a program that is too small to wait for Numba, else the engine."""

from standwise.methods.decomposition import engine
from standwise.methods.highs.exact import search_exactly
from standwise.methods.race import Lane
from standwise.program.general import GeneralProgram

_TINY = 400  # columns
_PATIENCE = 0.5  # work; some tiny programs are hard, and the engine finds schedules for those
# The engine's prices settle little of a general program, so HiGHS gets larger ones, for longer.
_GENERAL_SIZE = 5_000
_GENERAL_PATIENCE = 20.0


def run(lane: Lane) -> None:
    general = isinstance(lane.program, GeneralProgram)
    size, patience = (_GENERAL_SIZE, _GENERAL_PATIENCE) if general else (_TINY, _PATIENCE)
    if len(lane.program.value) <= size:
        search_exactly(lane, lane.program.whole(), budget=patience)
        lane.spend(0)
    engine.run(lane)
