"""Makes imports quicker, since they take most of a small plan's time. Only for the command."""

import gc
import importlib.util
import os
import sys
import threading

_IMPORT_SECONDS = 2.0
_UNUSED = ("f2py", "testing", "polynomial")


def start_quickly() -> None:
    # Our matrices are sparse or small, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    os.environ.setdefault("POLARS_THP", "1")  # large pages on Linux, as NumPy has
    # While one thread imports, another needs the interpreter between its calls of NumPy.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)
    # Imports make many objects and no garbage.
    gc.disable()
    timer = threading.Timer(_IMPORT_SECONDS, _as_usual, [interval])
    timer.daemon = True
    timer.start()


def _as_usual(interval: float) -> None:
    sys.setswitchinterval(interval)
    gc.freeze()
    gc.enable()


def defer_numpy_extras() -> None:
    """SciPy imports every part of NumPy. Those that we never use now load only if touched."""
    import numpy

    for name in _UNUSED:
        spec = None if name in vars(numpy) else importlib.util.find_spec(f"numpy.{name}")
        if spec is not None and spec.loader is not None:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
