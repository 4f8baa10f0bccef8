"""Compiled inner loops. Importing a module here compiles it, so `load_kernels` comes first.

No kernel calls one in another file, because Numba's cache would miss changes to that file.
"""

from standwise.methods.decomposition.patches import FEW_ROWS
from standwise.methods.loading import load_modules
from standwise.methods.race import Lane


def load_kernels(lane: Lane) -> None:
    names = ["dominance", "pricing", "beam", "chains", "breakout"]
    if max(lane.program.weights.shape) > FEW_ROWS:
        names += ["elimination"]
    if lane.program.space is not None:
        names += ["clusters", "anneal"]
    load_modules(lane, [f"{__name__}.{name}" for name in names])
