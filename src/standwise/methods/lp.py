"""The method `lp`: the relaxation, in which a block may be split between its columns."""

from dataclasses import replace

import numpy as np

from standwise.arrays import TOLERANCE, Bools, Floats, run_argmax
from standwise.methods.decomposition.dual.core import cheapest
from standwise.methods.decomposition.dual.pricing import relax
from standwise.methods.decomposition.dual.smoothed import SmoothedDual
from standwise.methods.decomposition.kernels import load_kernels
from standwise.methods.decomposition.substitution import Substitution
from standwise.methods.divisible.whole_stands import has_divisible_stands, with_whole_stands
from standwise.methods.highs.adapter import Options, Report
from standwise.methods.highs.continuous import TIGHT, dual_bound, has_ray, unbounded
from standwise.methods.highs.runner import run_highs
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.parallel import on_cores
from standwise.program import Program
from standwise.program.bound import Bound
from standwise.program.integer import Conversion
from standwise.program.lazy import Cuts, Solution, with_cuts

_SMALL = 20_000  # columns; beyond this, the engine's prices pick out the ones that matter
_ACCURACY = 1e-9
_MOST_ROUNDS = 100  # of tangents, and of cuts


def run(worker: Worker) -> None:
    """A lazy constraint gives the rows that it can list, and those that the shares break."""
    program = worker.program
    program = with_whole_stands(program) if has_divisible_stands(program) else program
    cuts = _listed(worker)
    for _ in range(_MOST_ROUNDS):
        found = _solve(
            worker, with_cuts(program, list(zip(program.lazy_constraints, cuts, strict=True)))
        )
        if found is None:
            return
        shares, bound = found
        worker.update_bound(bound.value)
        if not _add_broken(program, cuts, shares):
            break
    else:
        worker.coordinator.warnings.append("The relaxation has only some of the lazy rows.")
    if bound.value == np.inf:
        worker.coordinator.warnings.append("HiGHS gave up: its prices prove no bound.")
    worker.coordinator.shares = shares
    worker.coordinator.publish(worker, prices=bound.prices[: len(program.limit)])


def _solve(worker: Worker, program: Program) -> tuple[Floats, Bound] | None:
    endless = program.mixed and has_ray(worker, replace(program, lazy=worker.program.lazy))
    if endless:
        program = program.without_value()
    keep = np.ones(len(program.value), bool)
    loss = np.zeros(len(keep))
    priceable = not program.mixed or (program.separable and not program.divisible.all())
    if len(keep) > _SMALL and worker.program.space is None and priceable:
        load_kernels(worker)
        priced = Substitution(program, worker).program() if program.mixed else program
        with on_cores(worker.limits.threads):
            rough = relax(worker, SmoothedDual(priced, worker), 1e-7)[1]
        loss = rough.reduced_cost
        keep = cheapest(loss, _SMALL // 4)
    tolerant = False
    while True:
        found = _solve_part(worker, program, keep, tolerant)
        if not isinstance(found, Report):
            if endless:
                raise unbounded("the relaxation's objective")
            shares, bound = found
            entering = ~keep & (bound.reduced_cost == 0)
            if not entering.any() or _agree(program, shares, bound.value):
                return found
            keep |= entering
        elif found.status == "failed" and (tolerant or not program.mixed):
            worker.coordinator.warnings.append(f"HiGHS gave up: {found.detail}.")
            return None
        elif not keep.all():
            keep = cheapest(loss, 4 * int(keep.sum())) | keep
        elif not tolerant:
            tolerant = True
        else:
            worker.update_bound(-np.inf)
            return None


def _listed(worker: Worker) -> list[Cuts]:
    program, cuts = worker.program, []
    effort = 200_000 + 20 * program.blocks
    for constraint in program.lazy_constraints:
        rows, complete = constraint.rows(program, effort, lambda: worker.spend(work.LISTING_COVERS))
        cuts.append(rows)
        if constraint is program.space and not complete:
            worker.coordinator.warnings.append(
                "The oversized openings are too many to list, so the relaxation has only the "
                "smallest."
            )
    return cuts


def _add_broken(program: Program, cuts: list[Cuts], shares: Floats) -> bool:
    """The space is left out, since it can find a breach only where no block is split."""
    added = False
    for k, constraint in enumerate(program.lazy):
        matrix, limit = constraint.cuts(
            program, [Solution(run_argmax(shares, program.first), shares)]
        )
        levels = shares @ constraint.features(program)
        broken = matrix @ levels - limit > TOLERANCE * (abs(matrix) @ np.abs(levels))
        cuts[k] = Cuts.joined([cuts[k], Cuts(matrix[broken], limit[broken])], len(levels))
        added |= bool(broken.any())
    return added


def _solve_part(
    worker: Worker, program: Program, keep: Bools, tolerant: bool
) -> tuple[Floats, Bound] | Report:
    """The best shares of the columns kept, with the bound that their prices set on all columns."""
    keep = keep.copy()
    keep[: program.first[1]] = True
    part = program.restrict(keep)
    if part.program.blocks == 0:
        part = program.whole()
    conversion = Conversion(part.program, tolerant)
    # Only a run without presolve may prove that there is no schedule.
    options: Options = {"presolve": "off" if tolerant else "on"}
    options |= TIGHT if program.mixed and not tolerant else {}
    touch: list[Floats] = []
    for _ in range(_MOST_ROUNDS):
        model = conversion.model(touch)
        report = run_highs(worker, replace(model, integer=np.zeros_like(model.integer)), options)
        if report.point is None or report.duals is None:
            return report
        shares = program.shares_of(part.base)
        shares[part.columns] = conversion.variables.shares(report.point)
        bound = dual_bound(conversion, program, report, TOLERANCE * tolerant)
        promised = report.bound * conversion.value_unit
        if not part.program.squared.any() or _agree(program, shares, promised):
            break
        touch.append(program.excess_of_shares(shares))
    return shares, bound


def _agree(program: Program, shares: Floats, bound: float) -> bool:
    value = program.offset + program.value @ shares
    cost = program.penalties(program.excess_of_shares(shares))
    return bool(bound - (value - cost) <= _ACCURACY * (abs(value) + cost))
