"""Compiled inner loops. Importing a module here compiles it, so `load_kernels` comes first.

No kernel calls one in another file, because Numba's cache would miss changes to that file.
"""

import importlib

from standwise.methods.race import Lane

_MODULES = [f"{__name__}.{name}" for name in ("dominance", "pricing", "beam")]


def load_kernels(lane: Lane) -> None:
    """Imports Numba and the kernels off the clock, with one notice if they have to be compiled."""
    if all(name in _loaded for name in _MODULES):
        return
    with lane.race.off_the_clock():
        from standwise.methods.decomposition.kernels.compiler import on_compile

        with on_compile(lambda: lane.race.notices.append(_NOTICE)):
            for name in _MODULES:
                lane.spend(0)
                importlib.import_module(name)
                _loaded.add(name)


_loaded: set[str] = set()
_NOTICE = "Compiling the engine for this computer. This happens once, and is not timed."
