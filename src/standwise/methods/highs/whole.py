"""The method `highs`: the whole model, handed over as it is."""

from standwise.methods.highs.exact import search_exactly
from standwise.methods.race import Lane


def run(lane: Lane) -> None:
    search_exactly(lane, lane.program.whole())
