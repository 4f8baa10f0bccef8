"""Many plans solved on a Dask cluster. Scheduling, and retrying after a failure, are Dask's."""

import hashlib
import pickle
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from standwise.analysis.scenarios.local import Solved
from standwise.arrays import Floats, Ints, Sparse
from standwise.errors import Fault, InputError, log
from standwise.forest import Forest, Schedule
from standwise.forest.network_forest import with_paths
from standwise.plan import Plan
from standwise.solving import Result, check, solve
from standwise.solving.result import Verdict

_PAUSE = 0.02  # seconds
_RETRIES = 1  # of a solve that raises an error; a lost worker's are counted by the scheduler


class RemoteResult(NamedTuple):
    """A result without its forest, which is cheap to send."""

    verdict: dict[str, Any]
    chosen: Ints | None
    objective: float | None
    shares: Floats | None = None
    listed: tuple[Ints, Ints, Sparse] | None = None  # the paths, if the forest lists only some

    def result(self, plan: Plan) -> Result:
        """Nothing is taken on trust: the schedule is scored again, against our own plan."""
        checked, forest = None, plan.forest
        if self.listed is not None:
            forest = with_paths(forest, *self.listed, alone=True)
        if self.chosen is not None:
            checked = check(plan, Schedule(forest, self.chosen, self.shares))
        if checked is not None and self.objective is not None:
            apart = abs(checked.objective - self.objective)
            if not checked.valid or apart > 1e-6 * (1 + abs(self.objective)):
                raise RuntimeError("the schedule that came back failed its recheck")
        return Result(plan=plan._on(forest), check=checked, **self.verdict)


def _without_forest(result: Result, partial: bool) -> RemoteResult:
    verdict = {field.name: getattr(result, field.name) for field in fields(Verdict)}
    if result.schedule is None:
        return RemoteResult(verdict, None, None)
    schedule, paths = result.schedule, result.schedule.forest.paths
    if paths is None or not partial:
        return RemoteResult(verdict, schedule.chosen, result.objective, schedule.shares)
    used, rows = np.unique(paths.path[schedule.taken], return_inverse=True)
    chosen, listed = (
        np.searchsorted(schedule.taken, schedule.chosen),
        (schedule.part_stands, rows, paths.arcs[used]),
    )
    shares = None if schedule.shares is None else schedule.part_shares
    return RemoteResult(verdict, chosen, result.objective, shares, listed)


def solve_on_cluster(plans: Iterable[tuple[int, Plan]], cluster: Any) -> Solved:
    """Each plan takes one of a worker's threads. Closing the generator gives up the rest.

    `cluster` is a scheduler's address, or a Dask client or cluster, which is left open.
    """
    with _connect(cluster) as client, ExitStack() as stack:
        if not client.nthreads():
            log.warning("The cluster has no workers yet. The scenarios will wait for one.")
        submitter = _Submitter(client)
        running: dict[Any, tuple[int, Plan]] = {}

        @stack.callback
        def give_up() -> None:
            for future in [*running, *(future for future, _ in submitter.sent.values())]:
                future.release()

        def finished() -> Solved:
            for future in [future for future in running if future.done()]:
                number, plan = running.pop(future)
                try:
                    yield number, future.result().result(plan)
                except Exception as error:
                    yield number, error

        for number, plan in plans:
            if (plan.settings.threads or 1) > 1:
                log.warning("On a cluster each scenario has one thread, whatever [solve] says.")
            try:
                future, shared = submitter.send(plan)
            except Exception as error:  # the scheduler has gone
                yield number, error
            else:
                running[future] = number, shared
            yield from finished()
        while running:
            time.sleep(_PAUSE)  # Dask's own `wait` works only for the default client
            yield from finished()


def solve_parts(bare: Forest, outputs: Mapping[str, Sparse], pickled: bytes) -> RemoteResult:
    """What a worker runs. It reads no file."""
    plan = Plan(bare if bare.partial else replace(bare, outputs=outputs), **pickle.loads(pickled))
    return _without_forest(solve(plan, threads=1), bare.partial)


def _connect(cluster: Any) -> AbstractContextManager[Any]:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install it with: pip install "standwise[cluster]"'
        raise InputError(Fault("a cluster needs Dask", remedy, key="cluster")) from None
    if not isinstance(cluster, str):
        remedy = "Give a scheduler's address, or a running Dask client or cluster."
        if not isinstance(cluster, Client) and not hasattr(cluster, "scheduler_address"):
            kind = type(cluster).__name__
            raise InputError(Fault("this is no cluster", remedy, key="cluster", value=kind))
        status = getattr(cluster, "status", "")
        if str(getattr(status, "name", status)).startswith("clos"):
            raise InputError(Fault("it has been closed", remedy, key="cluster"))
        if getattr(cluster, "asynchronous", False):
            raise InputError(Fault("it is asynchronous", "Give its address.", key="cluster"))
        if isinstance(cluster, Client):
            return nullcontext(cluster)
    address = getattr(cluster, "scheduler_address", cluster)
    remedy = (
        "Give the address that the scheduler printed, such as tcp://host:8786. "
        "One that starts with tls:// needs certificates in Dask's configuration."
    )
    try:
        if not address.strip():  # Dask would look elsewhere for a cluster, or start one
            raise ValueError("it is empty")
        return Client(cluster, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        problem = f"no Dask scheduler could be reached there ({error})"
        raise InputError(Fault(problem, remedy, key="cluster", value=address)) from None


class _Submitter:
    """Sends each part of a forest once, so that a new discount rate costs one new output.

    A part goes as a task, and is not scattered: the scheduler then holds it, and can hand it out
    again when a worker is lost or a new one joins.
    """

    def __init__(self, client: Any) -> None:
        self.client = client
        self.sent: dict[str, tuple[Any, Any]] = {}  # by content: the future, and our own copy
        self.last: tuple[Forest, Any, dict[str, Any], Forest] | None = None

    def send(self, plan: Plan) -> tuple[Any, Plan]:
        """The solve's future, and the plan made of parts that it shares with the others."""
        if self.last is None or self.last[0] is not plan.forest:
            self.last = plan.forest, *self._parts(replace(plan.forest, polygons=None, crs=None))
        _, bare, outputs, shared = self.last
        keys = {field.name for field in fields(Plan) if field.kw_only and field.init} - {"files"}
        rest = {name: getattr(plan, name) for name in keys}
        future = self.client.submit(
            solve_parts, bare, outputs, pickle.dumps(rest), pure=False, retries=_RETRIES
        )
        return future, replace(plan, forest=shared)

    def _parts(self, forest: Forest) -> tuple[Any, dict[str, Any], Forest]:
        """A forest that lists only some of its paths goes in one piece, with its network."""
        if forest.partial:
            bare, ours = self._part(forest)
            return bare, {}, ours
        bare, ours = self._part(replace(forest, outputs={}, paths=None))
        parts = {name: self._part(output) for name, output in forest.outputs.items()}
        outputs = {name: part[1] for name, part in parts.items()}
        shared = replace(ours, outputs=outputs, paths=forest.paths)
        return bare, {name: part[0] for name, part in parts.items()}, shared

    def _part(self, part: Any) -> tuple[Any, Any]:
        pickled = pickle.dumps(part)
        key = f"forest-{hashlib.sha256(pickled).hexdigest()[:32]}"
        if key not in self.sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self.sent[key] = self.client.submit(pickle.loads, pickled, key=key), part
        return self.sent[key]
