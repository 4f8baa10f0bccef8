"""Loading compiled kernels, which is no part of a run's time.

Numba compiles one function at a time. So on a first run, other processes compile some of the files
into its cache, and this one reads them from there. Whatever they fail to do is done here.
"""

import gc
import importlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from weakref import WeakSet

from standwise.methods.highs.runner import find_python, start_python
from standwise.methods.runtime.worker import Worker
from standwise.parallel import all_cores

_NOTICE = "Compiling the engine for this computer. This is usually needed once, and is not timed."
_MOST_HELPERS = 3  # processes; the longest file then decides the wait
_GLANCE = 0.05  # seconds

_loaded: set[str] = set()
_told: WeakSet[object] = WeakSet()
_one_worker = threading.Lock()  # two workers must not both stop the clock
_one_loader = threading.Lock()
_compiling = threading.Event()


def load_modules(worker: Worker, modules: Sequence[str]) -> None:
    """Imports Numba and the kernels off the clock, with one notice if they have to be compiled."""
    if all(name in _loaded for name in modules):
        return
    coordinator = worker.coordinator
    with _one_worker, coordinator.off_the_clock():
        loader = load_in_background(modules, worker.limits.threads)
        while loader.is_alive():
            if _compiling.is_set() and coordinator not in _told:
                _told.add(coordinator)
                coordinator.notices.append(_NOTICE)
            worker.spend(0)
            loader.join(_GLANCE)
        for name in modules:  # an error is raised here
            importlib.import_module(name)
            _loaded.add(name)


def load_in_background(modules: Sequence[str], cores: int | None = None) -> threading.Thread:
    """An error is passed over, and shows again when the module is imported."""
    loader = threading.Thread(target=_load, args=(modules, cores or all_cores()), name="standwise")
    loader.start()
    return loader


def _load(modules: Sequence[str], cores: int) -> None:
    with _one_loader, suppress(Exception):
        from standwise.methods import compiler

        # The longest first, which is a fair guess at the slowest.
        waiting = deque(sorted(set(modules) - set(sys.modules), key=_length, reverse=True))
        helpers: list[threading.Thread] = []

        def share_out() -> None:
            _compiling.set()
            if compiler.has_cache and (python := find_python(sys.executable)):
                for _ in range(min(cores - 1, len(waiting), _MOST_HELPERS)):
                    helpers.append(
                        threading.Thread(target=_delegate, args=(python, waiting), name="standwise")
                    )
                    helpers[-1].start()

        try:
            with compiler.on_compile(share_out):
                _take_turns(waiting, importlib.import_module)
            for helper in helpers:
                helper.join()
            _take_turns(deque(modules), importlib.import_module)
        finally:
            _compiling.clear()


def _length(module: str) -> tuple[int, str]:
    spec = find_spec(module)
    return Path(spec.origin).stat().st_size if spec and spec.origin else 0, module


def _take_turns(waiting: deque[str], load: Callable[[str], object]) -> None:
    while threading.main_thread().is_alive():  # Python waits for this thread before it exits
        try:
            name = waiting.popleft()
        except IndexError:
            return
        load(name)


def _delegate(python: str, waiting: deque[str]) -> None:
    """Hands files to another process, one at a time. It ends when its input does."""
    with suppress(OSError, EOFError), start_python(python, __name__) as process:

        def load(name: str) -> None:
            assert process.stdin is not None
            assert process.stdout is not None
            process.stdin.write(f"{name}\n".encode())
            process.stdin.flush()
            if not process.stdout.readline():
                raise EOFError

        _take_turns(waiting, load)


if __name__ == "__main__":
    gc.disable()
    for line in sys.stdin:
        importlib.import_module(line.strip())
        os.write(sys.stdout.fileno(), b"\n")
    os._exit(0)
