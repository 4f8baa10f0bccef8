"""Compiled inner loops. Importing their modules compiles them, so `load_kernels` comes first.

No kernel calls one in another file, because Numba's cache would miss changes to that file.
"""

from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.loading import load_modules
from standwise.methods.runtime.worker import Worker


def load_kernel_files(worker: Worker, *names: str) -> None:
    """For a step that only some plans reach. Any worker may call it, at any time."""
    load_modules(worker, [f"{__name__}.{name}" for name in names])


def load_kernels(worker: Worker) -> None:
    names = ["dominance", "pricing", "beam", "chains", "breakout"]
    if max(worker.program.weights.shape) > FEW_ROWS:
        names += ["elimination"]
    if worker.program.space is not None:
        names += ["covers", "anneal"] + ["overlay"] * (worker.limits.kept is not None)
    load_kernel_files(worker, *names)
