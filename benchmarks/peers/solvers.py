"""The solvers behind one signature. The peers get the model that `standwise export` writes."""

import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import standwise
from standwise.plan.compiler import compile_plan
from standwise.solving.listing import Listing, list_plan

GAP = 1e-4
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_SCIP_LINE = re.compile(r"^.? *([0-9.]+)s\|[^|]*\| *([-+0-9.e]+) *\| *([-+0-9.e]+)[ *]*\|", re.M)


class Finding(NamedTuple):
    """The best value and bound so far, with their signs turned if the plan minimises."""

    seconds: float
    value: float
    bound: float


Send = Callable[[Finding | float], None]


class Clock:
    """Takes what a peer reports, from any of its threads, and passes on each improvement."""

    def __init__(self, send: Send, sign: int) -> None:
        self.send, self.sign, self.lock = send, sign, threading.Lock()
        self.value, self.bound, self.began = -inf, inf, inf

    def start(self, patience: float = 1.1) -> None:
        """The solver is killed once it has taken `patience` times its limit."""
        self.send(patience)
        self.began = time.perf_counter()

    def note(
        self, value: float | None = None, bound: float | None = None, at: float | None = None
    ) -> None:
        """Solvers write infinity as 1e20 or more."""
        with self.lock:
            before = self.value, self.bound
            if value is not None and abs(value) < 1e19:
                self.value = max(self.value, self.sign * value)
            if bound is not None and abs(bound) < 1e19:
                self.bound = min(self.bound, self.sign * bound)
            if (self.value, self.bound) != before:
                at = time.perf_counter() - self.began if at is None else at
                self.send(Finding(at, self.value, self.bound))


def ours(method: str, plan: standwise.Plan, seed: int, seconds: float, send: Send) -> str:
    result = standwise.solve(
        plan, method=method, gap=GAP, time_limit=seconds, seed=seed, threads=CORES
    )
    for number, step in enumerate(result.history, 1):
        value = -inf if step.objective is None else plan.sign * step.objective
        bound = inf if step.bound is None else plan.sign * step.bound
        # A finished run is timed to its rechecked schedule.
        last = number == len(result.history) and result.status == "optimal"
        send(Finding(result.solve_seconds if last else step.seconds, value, bound))
    return "proved infeasible" if result.status == "infeasible" else ""


def peer(solver: Callable, plan: standwise.Plan, seed: int, seconds: float, send: Send) -> str:
    model, compiled = list_plan(plan), compile_plan(plan)
    if not model.whole[: model.bounded].all() or model.bounded != len(compiled.alternatives):
        return "its model has variables other than whole stands, which the peers are not given"
    point = solver(model, seed, seconds, Clock(send, plan.sign))
    if point is None:
        return ""
    taken = compiled.alternatives[np.asarray(point[: model.bounded]) > 0.5]
    valid = standwise.check(plan, standwise.Schedule(plan.forest, taken)).valid
    return "" if valid else "its last schedule breaks a rule"


def _ends(model: Listing) -> tuple[np.ndarray, np.ndarray]:
    senses = np.array(model.senses)
    return np.where(senses == "<=", -inf, model.sides), np.where(senses == ">=", inf, model.sides)


def highs(model: Listing, seed: int, seconds: float, clock: Clock) -> list[float] | None:
    import highspy

    solver, matrix = highspy.Highs(), model.matrix.tocsc()
    options = {"output_flag": False, "threads": CORES, "parallel": "on", "random_seed": seed}
    for name, setting in (options | {"time_limit": seconds, "mip_rel_gap": GAP}).items():
        if solver.setOptionValue(name, setting) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name}")
    binary = np.arange(len(model.objective)) < model.bounded
    sense = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    solver.passModel(
        *(len(binary), len(model.sides), matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(sense), 0.0),
        *(model.objective, np.zeros(len(binary)), np.where(binary, 1, inf), *_ends(model)),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        binary.astype(np.int32),
    )
    solver.cbMipInterrupt.subscribe(lambda event: clock.note(bound=event.data_out.mip_dual_bound))
    solver.cbMipImprovingSolution.subscribe(
        lambda event: clock.note(
            event.data_out.objective_function_value, event.data_out.mip_dual_bound
        )
    )
    clock.start()
    solver.run()
    info = solver.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    clock.note(info.objective_function_value if found else None, info.mip_dual_bound)
    return solver.getSolution().col_value if found else None


def _scip_model(model: Listing, seed: int, seconds: float) -> tuple[Any, list[Any]]:
    import pyscipopt

    solver, matrix = pyscipopt.Model(), model.matrix
    solver.hideOutput()
    variables = [
        solver.addVar(vtype="B" if j < model.bounded else "C", obj=worth)
        for j, worth in enumerate(model.objective.tolist())
    ]
    for row, (low, high) in enumerate(zip(*_ends(model), strict=True)):
        own = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True)
        total = pyscipopt.quicksum(weight * variables[j] for j, weight in terms)
        solver.addCons(pyscipopt.ExprCons(total, max(low, -1e20), min(high, 1e20)))
    solver.setMaximize() if model.maximize else solver.setMinimize()
    solver.setParams({"limits/time": seconds, "limits/gap": GAP})
    solver.setParam("randomization/randomseedshift", seed)
    return solver, variables


def scip(model: Listing, seed: int, seconds: float, clock: Clock) -> list[float] | None:
    """On all cores. It then fires no events, so its progress is read from its log afterwards."""
    solver, variables = _scip_model(model, seed, seconds)
    solver.setParams({"parallel/minnthreads": CORES, "parallel/maxnthreads": CORES})
    solver.setParams({"concurrent/initseed": seed, "display/freq": 1})
    with tempfile.TemporaryDirectory() as folder:
        solver.setLogfile(str(log := Path(folder, "scip.log")))
        clock.start(patience=4.0)  # it must not be killed before its log is read
        solver.solveConcurrent()
        solver.setLogfile(None)
        for at, *figures in _SCIP_LINE.findall(log.read_text("utf-8")):
            bound, value = (None if text == "--" else float(text) for text in figures)
            clock.note(value, bound, float(at))
    found = solver.getPrimalbound() if solver.getNSols() else None
    clock.note(found, solver.getDualbound(), solver.getSolvingTime())
    return [solver.getVal(variable) for variable in variables] if solver.getNSols() else None


def scip_serial(model: Listing, seed: int, seconds: float, clock: Clock) -> list[float] | None:
    import pyscipopt

    solver, variables = _scip_model(model, seed, seconds)

    def note(*_: object) -> None:
        found = solver.getSolObjVal(solver.getBestSol()) if solver.getNSols() else None
        # Stopped within its first node, it gives its best value as its bound.
        bound, proved = solver.getDualbound(), solver.getStatus() == "optimal"
        clock.note(found, bound if proved or bound != found else None)

    kinds = pyscipopt.SCIP_EVENTTYPE
    solver.attachEventHandlerCallback(note, [kinds.BESTSOLFOUND, kinds.DUALBOUNDIMPROVED])
    clock.start()
    solver.optimize()
    note()
    return [solver.getVal(variable) for variable in variables] if solver.getNSols() else None


def cp_sat(model: Listing, seed: int, seconds: float, clock: Clock) -> list[int] | None:
    from ortools.sat.python import cp_model

    problem, matrix = cp_model.CpModel(), model.matrix
    variables = [problem.new_bool_var("") for _ in range(model.bounded)]
    worth = model.objective.tolist()
    for row, (low, high) in enumerate(zip(*_ends(model), strict=True)):
        own = slice(*matrix.indptr[row : row + 2])
        columns, weights = matrix.indices[own], matrix.data[own]
        misses, binary = columns[columns >= model.bounded], columns < model.bounded
        # CP-SAT takes whole numbers. Seven digits keep a row within the rules' tolerance.
        whole = not (weights % 1).any() and not len(misses)
        scale = 1 if whole else 1e7 / np.abs(weights[binary]).mean()
        scaled = np.rint(weights[binary] * scale).astype(np.int64).tolist()
        total = cp_model.LinearExpr.weighted_sum([variables[j] for j in columns[binary]], scaled)
        for miss, weight in zip(misses, weights[~binary], strict=True):
            most = sum(map(abs, scaled)) + int(abs(model.sides[row]) * scale) + 1
            variables.append(problem.new_int_var(0, most, ""))
            worth[miss] /= scale
            total += int(weight) * variables[-1]
        ends = np.clip([np.ceil(low * scale), np.floor(high * scale)], -(2.0**62), 2.0**62)
        problem.add_linear_constraint(total, int(ends[0]), int(ends[1]))
    objective = cp_model.LinearExpr.weighted_sum(variables, worth)
    problem.maximize(objective) if model.maximize else problem.minimize(objective)

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            clock.note(self.objective_value, self.best_objective_bound)

    solver = cp_model.CpSolver()
    solver.best_bound_callback = lambda bound: clock.note(bound=bound)
    settings = solver.parameters
    settings.max_time_in_seconds, settings.relative_gap_limit = seconds, GAP
    # With fewer than eight workers it leaves out some of its strategies.
    settings.num_workers, settings.random_seed = max(CORES, 8), seed
    clock.start()
    status = solver.solve(problem, Listener())
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {problem.validate()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    clock.note(solver.objective_value, solver.best_objective_bound)
    return [solver.value(variable) for variable in variables]


SOLVERS: dict[str, Callable[[standwise.Plan, int, float, Send], str]] = {
    "standwise": partial(ours, "auto"),
    "standwise-highs": partial(ours, "highs"),
    "highs": partial(peer, highs),
    "scip": partial(peer, scip),
    "scip-serial": partial(peer, scip_serial),
    "cp-sat": partial(peer, cp_sat),
}
RIVALS = ["standwise", "highs", "scip", "cp-sat"]
