"""One solver on one plan, in a process of its own whose memory is watched."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path

import psutil
from solvers import SOLVERS, Finding

import standwise

_GRACE = 5.0  # seconds for a solver to wind up


@dataclass
class Run:
    """`findings` are as for a maximum. `fault` says why they are missing or not to be trusted."""

    plan: str
    solver: str
    seed: int
    findings: list[Finding] = field(default_factory=list)
    peak_bytes: int = 0
    fault: str = ""


def run_alone(plan: Path, solver: str, seed: int, seconds: float) -> Run:
    run = Run(f"{plan.parent.name}/{plan.stem}", solver, seed)
    context = get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(theirs, plan, solver, seed, seconds))
    worker.start()
    theirs.close()
    process, deadline = psutil.Process(worker.pid), float("inf")
    with suppress(EOFError, BrokenPipeError):
        while time.perf_counter() < deadline:
            run.peak_bytes = max(run.peak_bytes, _memory(process))
            while ours.poll(0.05):
                message = ours.recv()
                if isinstance(message, str):
                    run.fault = message
                elif isinstance(message, float):
                    deadline = time.perf_counter() + message * seconds + _GRACE
                else:
                    run.findings.append(message)
                    break
    worker.join(max(min(deadline - time.perf_counter(), _GRACE), 0))
    if worker.exitcode:
        run.fault = run.fault or f"its process ended with code {worker.exitcode}"
    worker.kill()
    worker.join()
    return run


def _memory(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    return 0


def _work(pipe: Connection, path: Path, solver: str, seed: int, seconds: float) -> None:
    """Sends a peer's patience as its clock starts, then findings, then any fault."""
    try:
        fault = SOLVERS[solver](standwise.read_plan(path), seed, seconds, pipe.send)
    except standwise.InputError as error:
        fault = error.faults[0].problem
    if fault:
        pipe.send(fault)
