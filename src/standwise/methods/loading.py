"""Loading compiled kernels, which is no part of a run's time."""

import importlib
import threading
from collections.abc import Sequence

from standwise.methods.runtime.worker import Worker

_NOTICE = "Compiling the engine for this computer. This is usually needed once, and is not timed."

_loaded: set[str] = set()
_one_at_a_time = threading.Lock()  # two workers must not both stop the clock


def load_modules(worker: Worker, modules: Sequence[str]) -> None:
    """Imports Numba and the kernels off the clock, with one notice if they have to be compiled."""
    if all(name in _loaded for name in modules):
        return
    with _one_at_a_time, worker.coordinator.off_the_clock():
        from standwise.methods.compiler import on_compile

        with on_compile(lambda: worker.coordinator.notices.append(_NOTICE)):
            for name in modules:
                worker.spend(0)
                importlib.import_module(name)
                _loaded.add(name)
