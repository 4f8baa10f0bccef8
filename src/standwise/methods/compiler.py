"""How kernels are compiled."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops vectorise. Infinities keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp"}
_LONGEST_PATH = 259 if sys.platform == "win32" else 4095
_CACHE_NAME = 80  # at most, what Numba adds to a source's path and a function's name

has_cache = True


def kernel(*arguments: str | type[tuple[Any, ...]]) -> Callable[[Function], Function]:
    """Compiles a function now, for these argument types, to run without the interpreter's lock.

    A type is written as in Numba, or is a named tuple whose fields are annotated with such types.
    A kernel that takes a named tuple can be called only from Python, and must unpack it by place.
    Threads come from Python and not from `prange`, whose pools cannot be shared between workers.
    """
    signature = f"({', '.join(map(_numba_type, arguments)).replace(':]', '::1]')},)"
    grouped = not all(isinstance(argument, str) for argument in arguments)

    def compiled(function: Function) -> Function:
        global has_cache
        options = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
        options["no_cfunc_wrapper"] = True  # no kernel is passed as a value
        try:
            with _short_cache_path(function):
                native = numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # no folder for the cache is writable
            has_cache = False
            native = numba.njit(signature, **options)(function)

        # Numba would pickle a named tuple's class into its cache, and then fail to read that cache
        # after an upgrade that renamed the class.
        @wraps(function)
        def with_plain_tuples(*given: object) -> Any:
            return native(*[tuple(one) if isinstance(one, tuple) else one for one in given])

        return cast(Function, with_plain_tuples if grouped else native)

    return compiled


def _numba_type(argument: str | type[tuple[Any, ...]]) -> str:
    if isinstance(argument, str):
        return argument
    fields = get_type_hints(argument, include_extras=True).values()
    return f"Tuple(({', '.join(field.__metadata__[0] for field in fields)},))"


@contextmanager
def _short_cache_path(function: Callable[..., Any]) -> Iterator[None]:
    """The Microsoft Store's Python keeps packages so deep that no cache fits beside them."""
    config: Any = numba.config
    chosen = config.CACHE_DIR
    length = len(function.__code__.co_filename) + len(function.__qualname__) + _CACHE_NAME
    if not chosen and length > _LONGEST_PATH:
        config.CACHE_DIR = str(Path(os.environ.get("LOCALAPPDATA") or Path.home(), "standwise"))
    try:
        yield
    finally:
        config.CACHE_DIR = chosen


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
