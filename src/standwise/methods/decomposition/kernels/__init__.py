"""Compiled inner loops. Importing their modules compiles them, so `load_kernels` comes first.

No kernel calls one in another file, because Numba's cache would miss changes to that file.
"""

import importlib

from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.loading import load_in_background, load_modules
from standwise.methods.runtime.worker import Worker

_ALWAYS = ("dominance", "pricing", "beam", "chains", "breakout")


def load_early(cores: int | None) -> None:
    """Begins on the kernels that every plan needs, while the caller goes on to read one."""
    # Numba imports this too, and two threads that import one package can find it half made.
    importlib.import_module("scipy.linalg")
    load_in_background([f"{__name__}.{name}" for name in _ALWAYS], cores)


def load_kernel_files(worker: Worker, *names: str) -> None:
    """For a step that only some plans reach. Any worker may call it, at any time."""
    load_modules(worker, [f"{__name__}.{name}" for name in names])


def load_kernels(worker: Worker) -> None:
    names = list(_ALWAYS)
    if max(worker.program.weights.shape) > FEW_ROWS:
        names += ["elimination"]
    if worker.program.space is not None:
        names += ["covers", "anneal", "overlay"]
    load_kernel_files(worker, *names)
