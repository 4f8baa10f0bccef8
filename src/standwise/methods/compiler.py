"""How kernels are compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops vectorise. Infinities keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp"}


def kernel(*arguments: str) -> Callable[[Function], Function]:
    """Compiles a function now, for these argument types, to run without the interpreter's lock.

    Threads come from Python and not from `prange`, whose pools cannot be shared between lanes.
    """
    signature = f"({', '.join(arguments).replace(':]', '::1]')},)"

    def compiled(function: Function) -> Function:
        options = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
        try:
            return cast(Function, numba.njit(signature, cache=True, **options)(function))
        except (RuntimeError, OSError):  # no folder for the cache is writable
            return cast(Function, numba.njit(signature, **options)(function))

    return compiled


@contextmanager
def on_compile(tell: Callable[[], None]) -> Iterator[None]:
    """Calls `tell` the first time that a kernel is not in the cache."""
    untold = [tell]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while untold:
                untold.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
