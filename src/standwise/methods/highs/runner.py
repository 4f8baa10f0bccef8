"""Runs HiGHS so that it can be stopped at any moment.

HiGHS can go a minute without looking at its clock. Every model that is not tiny therefore goes to
a process of its own, which is killed when the run ends.
"""

import os
import pickle
import queue
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from standwise.arrays import Floats
from standwise.errors import log
from standwise.methods.highs.adapter import Job, Options, Report, run_job
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import IntegerProgram

_TINY_INTEGER = 6_000  # matrix entries
_TINY_LINEAR = 200_000


def run_highs(
    worker: Worker,
    model: IntegerProgram,
    options: Options,
    start: Floats | None = None,
    listen: Callable[[Report], bool] = lambda _: True,
) -> Report:
    """Gives the final report, or the running one to which `listen` answered False."""
    matrix = model.matrix
    columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    integer = model.integer.astype(np.int32)
    options = {"random_seed": worker.limits.seed % 2**31, **options}
    job = Job(
        model.value,
        model.offset,
        columns,
        model.low,
        model.high,
        model.lower,
        model.upper,
        integer,
        start,
        options,
    )
    reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
    tiny = matrix.nnz <= (_TINY_INTEGER if integer.any() else _TINY_LINEAR)
    worker.spend(work.highs_setup(matrix.nnz, not tiny))
    python = None if tiny else find_python(sys.executable)
    with _in_process(python, job, reports) if python else _in_thread(job, reports):
        while True:
            try:
                report = reports.get(timeout=0.02)
            except queue.Empty:
                worker.spend(0)
                continue
            worker.spend(report.work)
            if report.status != "running" or not listen(report):
                return report


@cache
def find_python(executable: str | None) -> str | None:
    """Inside QGIS or ArcGIS, `sys.executable` is that program, and would open it again."""
    own = Path(executable or "")
    if re.fullmatch(r"python[\d.]*[dtw]?(\.exe)?", own.name, re.IGNORECASE):
        return executable
    exact = f"python{sys.version_info.major}.{sys.version_info.minor}"
    homes = map(Path, (sys.exec_prefix, sys.base_exec_prefix))
    places = [home / name for home in homes for name in ("python.exe", f"bin/{exact}")]
    places += [own.parent / exact, own.parent / "bin" / exact] if own.is_absolute() else []
    found = next((str(place) for place in places if place.is_file()), None)
    if found is None:
        log.warning("No Python program was found to run HiGHS, so it may overrun the time limit.")
    return found


@contextmanager
def _in_thread(job: Job, reports: queue.SimpleQueue[Report]) -> Iterator[None]:
    unwanted = threading.Event()

    def tell(report: Report) -> bool:
        reports.put(report)
        return not unwanted.is_set()

    def run() -> None:
        try:
            run_job(job, tell)
        except Exception as error:
            reports.put(Report("failed", detail=str(error)))

    thread = threading.Thread(target=run, name="standwise")
    thread.start()
    try:
        yield
    finally:
        unwanted.set()
        thread.join()


def start_python(python: str, module: str) -> "subprocess.Popen[bytes]":
    # Not multiprocessing: on Windows that would run the user's script again.
    # In a group of its own, the process leaves Ctrl-C to us.
    return subprocess.Popen(
        [python, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


@contextmanager
def _in_process(python: str, job: Job, reports: queue.SimpleQueue[Report]) -> Iterator[None]:
    process = start_python(python, "standwise.methods.highs.process")

    def relay() -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError), process.stdin, process.stdout:
            pickle.dump(job, process.stdin, protocol=5)
            process.stdin.flush()
            while True:
                reports.put(pickle.load(process.stdout))
        reports.put(Report("failed", detail="its process ended, perhaps for lack of memory"))

    thread = threading.Thread(target=relay, name="standwise")
    thread.start()
    try:
        yield
    finally:
        process.kill()
        thread.join()
        process.wait()
