"""Compiled inner loops. Importing a module here compiles it, so `load_kernels` comes first.

No kernel calls one in another file, because Numba's cache would miss changes to that file.
"""

from standwise.methods.loading import load_modules
from standwise.methods.race import Lane

_MODULES = [f"{__name__}.{name}" for name in ("dominance", "pricing", "beam")]


def load_kernels(lane: Lane) -> None:
    load_modules(lane, _MODULES)
