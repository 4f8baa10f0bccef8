"""Threads that search side by side, and yet end with the same answer every time.

Each thread is a worker with its own clock, which counts work and not seconds. Findings are stamped
with that clock and taken in stamp order, once every worker has passed the stamp. So the finding
that ends a run does not depend on which thread the machine happened to favour.

Workers also take up each other's findings by stamp, but only those that are a little old. One
therefore waits for another only if that has fallen well behind.
"""

import heapq
import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np

from standwise.arrays import Floats
from standwise.methods.runtime.incumbent import Incumbent
from standwise.methods.runtime.outcome import Limits, StoppedBy
from standwise.methods.runtime.steady import good_enough
from standwise.methods.runtime.worker import Method, Stopped, Worker
from standwise.program import Program

_LAG = 0.2  # of a worker's clock; the clocks seldom drift further apart


class Coordinator:
    def __init__(self, program: Program, limits: Limits) -> None:
        self.program = program
        self.limits = limits
        self.latest = Incumbent()  # of every finding so far
        self.settled = Incumbent()  # of the findings that every worker has passed
        self.settled_work = 0.0
        self.started = Incumbent()  # what became of the start
        self._near: list[Incumbent] = []  # settled choices that a steady run might yet give
        self.stopped_by: StoppedBy | None = None
        self.failure: BaseException | None = None
        self.shares: Floats | None = None
        self.counts: dict[str, float] = {}
        self.history: list[tuple[float, float, float]] = []
        self._published: list[tuple[float, dict[str, Any]]] = []
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self.halt = np.zeros(1, np.uint8)  # for kernels, which cannot read the attributes above
        self.threads: list[threading.Thread] = []
        self.changed = threading.Condition()
        self.ended = threading.Event()
        self._workers: list[Worker] = []
        self._pending: list[tuple[float, int, int, Incumbent]] = []
        self._unread: list[list[tuple[float, int, int, Incumbent]]] = []  # a heap for each worker
        self._serial = itertools.count()
        self._began = time.perf_counter()
        self._paused_at: float | None = None
        self._proof_until = 0.0

    @property
    def seconds(self) -> float:
        with self.changed:
            return (self._paused_at or time.perf_counter()) - self._began

    @property
    def work(self) -> float:
        if self.stopped_by in ("gap", "proof") and self.settled.within(self.limits.gap):
            return self.settled_work
        return min(max(worker.work for worker in self._workers), self.limits.work)

    def publish(self, worker: Worker, **fields: Any) -> None:
        """Sets the `prices` or `covers` of the outcome."""
        with self.changed:
            self._published.append((worker.work if len(self._workers) > 1 else 0, fields))

    def published(self) -> dict[str, Any]:
        """A worker may have run on past the finding that ended the run, by a chance distance."""
        end = self.work if self.stopped_by in ("gap", "proof") else inf
        with self.changed:
            return {k: v for work, own in self._published if work <= end for k, v in own.items()}

    def near(self, pending: bool) -> list[Incumbent]:
        with self.changed:
            return self._near + [finding for *_, finding in self._pending if pending]

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        self._paused_at = paused_at = time.perf_counter()
        try:
            yield
        finally:
            with self.changed:
                self._began += time.perf_counter() - paused_at
                self._paused_at = None

    def enter(self, method: Method, parent: Worker | None = None) -> None:
        """Starts a worker, with its parent's clock and all that its parent knows."""
        with self.changed:
            best, work = (Incumbent(), 0.0) if parent is None else (parent.incumbent, parent.work)
            worker = Worker(self, len(self._workers), best, work)
            self._unread.append([] if parent is None else self._unread[parent.number].copy())
            self._workers.append(worker)
            thread = threading.Thread(target=self._run, args=(method, worker), name="standwise")
            thread.start()
            self.threads.append(thread)

    def stop(self, reason: StoppedBy) -> None:
        with self.changed:
            self.stopped_by = self.stopped_by or reason
            self.halt[0] = 1
            self.ended.set()
            self.changed.notify_all()

    def wait_for_proof(self, until: float) -> None:
        """Before this much work, only a proof ends the run. It is for a lone worker to ask."""
        self._proof_until = until

    def post(self, worker: Worker, finding: Incumbent | None = None) -> None:
        """Takes note of a worker's clock, and of what it has found."""
        with self.changed:
            if self.stopped_by:
                raise Stopped
            if finding is not None:
                before, self.latest = self.latest, self.latest.merged(finding)
                if self.latest.value > before.value or self.latest.bound < before.bound:
                    self.history.append((self.latest.value, self.latest.bound, self.seconds))
                entry = worker.number, next(self._serial), finding
                heapq.heappush(self._pending, (worker.work, *entry))
                for other, unread in zip(self._workers, self._unread, strict=True):
                    if other is not worker:
                        heapq.heappush(unread, (worker.shared_at, *entry))
            self._settle()

    def catch_up(self, worker: Worker) -> Incumbent:
        """The worker's incumbent, merged with what the others had shared a little earlier."""
        best, unread, until = (
            worker.incumbent,
            self._unread[worker.number],
            (1 - _LAG) * worker.work,
        )

        def complete() -> bool:
            return all(one.shared_at >= until for one in self._workers if one.running)

        with self.changed:
            self.changed.wait_for(lambda: self.stopped_by or complete())
            self.post(worker)
            while unread and unread[0][0] < until:
                best = best.merged(heapq.heappop(unread)[-1])
        return best

    def _slowest(self) -> tuple[float, int]:
        return min((worker.stamp for worker in self._workers if worker.running), default=(inf, 0))

    def _settle(self) -> None:
        slowest = self._slowest()
        gap = 0 if slowest[0] < self._proof_until else self.limits.gap
        self._stop_within(gap)
        while self._pending and self._pending[0][:2] <= slowest and not self.stopped_by:
            self.settled_work, _, _, finding = heapq.heappop(self._pending)
            self.settled = self.settled.merged(finding)
            if self.limits.kept is not None:
                found, asked = (*self._near, finding), self.limits.gap
                self._near = [one for one in found if good_enough(one, self.settled, asked)]
            self._stop_within(gap)
        if slowest[0] == inf:
            spent = any(worker.work > self.limits.work for worker in self._workers)
            self.stop("work_limit" if spent else "error" if self.shares is None else "proof")
        self.changed.notify_all()

    def _stop_within(self, gap: float) -> None:
        if self.settled.within(gap):
            self.stop("proof" if self.settled.proved else "gap")

    def _run(self, method: Method, worker: Worker) -> None:
        try:
            method(worker)
        except Stopped:
            pass
        except MemoryError:  # what has been found and proved still holds
            self.warnings.append("Memory ran out, so the run ended early.")
            self.stop("error")
        except BaseException as failure:
            self.failure = failure
            self.stop("error")
        with self.changed:
            worker.running = False
            self._settle()
