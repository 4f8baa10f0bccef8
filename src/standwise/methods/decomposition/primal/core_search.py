"""One worker's search of a program with no space: block-coordinate passes over the core.

The core starts with the columns of least reduced cost, and grows fourfold while nothing valid is
found. A wide margin moves the prices, so the core then also takes the near-ties at those prices.
A pass that ends with broken rows, but with a value above the incumbent's, goes to repair.

Where the rows suit it, the period search takes turns with those passes. The one of the two that
has found the better choice gets most of the work.
"""

from math import inf

from standwise.arrays import Ints, run_argmax
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.block_coordinate import BlockCoordinateSearch
from standwise.methods.decomposition.primal.period_search import PeriodSearch, closes_in_turn
from standwise.methods.decomposition.primal.repair import Repair
from standwise.methods.decomposition.subproblems import find_subproblems
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import RestrictedProgram

_CORE = 6_000  # columns beyond the tied ones, to begin with
_REPAIR_COLUMNS = 100_000  # further columns for repair, which is cheap and must not be stuck
_PATIENCE = 8  # passes with nothing valid, before the core widens
_PERIOD_SEARCH = 50_000  # blocks times totals; with more, beam rounding does better
_FAVOUR = 5  # the work of the search that has the better choice, for each unit of the other's
_TRIALS = 4  # of the period search, before it is judged


def repair_relaxation(worker: Worker, pricing: Pricing) -> None:
    """A first schedule, for when the first pass is long."""
    part, iterate = pricing.part, pricing.iterate
    repair = Repair(
        worker, pricing.core(_REPAIR_COLUMNS, [iterate]), iterate.prices, pricing.typical
    )
    repair.run(part.expand(run_argmax(iterate.shares, part.program.first)))


class CoreSearch:
    def __init__(self, worker: Worker, pricing: Pricing, tuner: MarginTuner | None = None) -> None:
        self.worker, self.pricing = worker, pricing
        self.extra = _CORE + 20 * len(pricing.term_values)
        if len(pricing.part.columns) <= 2.5 * self.extra:
            self.extra = len(pricing.part.columns)
        self.tuner = tuner or MarginTuner(pricing.margin(worker.limits.gap))
        self.found_valid = False
        self.passes = 0
        self.latest: Ints | None = None  # the last pass's choice, which may break rows
        self.repair: Repair | None = None
        program = pricing.part.program
        small = program.blocks * program.usage.shape[1] <= _PERIOD_SEARCH
        self.suited = small and len(pricing.term_values) > 1 and closes_in_turn(program)
        self.periods: PeriodSearch | None = None
        self.best = -inf  # the value that the passes have reached
        # Work, to the period search. On a large forest a few passes are often all it takes.
        self.owed = -5e-5 * program.blocks
        self._select_core()

    def step(self) -> None:
        periods, began = self.periods, self.worker.work
        ahead = periods is None or periods.attempts < _TRIALS or periods.best >= self.best
        if by_period := self.suited and self.owed > 0:
            self._search_periods()
        else:
            self._run_pass()
        spent = (self.worker.work - began) / (_FAVOUR if ahead == by_period else 1)
        self.owed += -spent if by_period else spent

    def _search_periods(self) -> None:
        worker, pricing = self.worker, self.pricing
        self.periods = self.periods or PeriodSearch(
            worker, self.core, pricing.iterate.prices, float(pricing.term_values.mean())
        )
        if (choice := self.periods.attempt()) is not None:
            worker.spend(work.scoring_from_core(worker.program.usage.nnz))
            self.found_valid |= worker.submit(choice) is not None

    def _run_pass(self) -> None:
        worker = self.worker
        for choice in self.search.run_pass():
            worker.spend(work.scoring_from_core(worker.program.usage.nnz))
            if (value := worker.submit(self.core.expand(choice))) is not None:
                self.found_valid, self.best = True, max(self.best, value)
        worker.spend(work.BLOCK_COORDINATE_PASS)
        self.latest = self.core.expand(self.search.choice)
        if not self.search.seems_valid:
            self._repair()
        self.passes += 1
        if len(self.core.columns) == len(self.pricing.part.columns):
            return
        if self.passes % _PATIENCE == 0 and not (self.found_valid or self.search.found_valid):
            self.extra, self.periods = 4 * self.extra, None
            self._select_core()
        elif self._is_wide(self.tuner.margin) and not 0.4 < self.tuner.margin / self.margin < 2:
            self._select_core()

    def _repair(self) -> None:
        worker, pricing, choice = self.worker, self.pricing, self.search.choice
        program = self.core.program
        if program.offset + program.value[choice].sum() <= worker.incumbent.value:
            return
        if self.repair is None:
            wide = pricing.core(self.extra + _REPAIR_COLUMNS, self.iterates)
            self.repair = Repair(worker, wide, pricing.iterate.prices, pricing.typical)
        self.repair.run(self.core.expand(choice))

    def _select_core(self) -> None:
        worker, pricing = self.worker, self.pricing
        worker.spend(work.core_selection(len(pricing.bound.reduced_cost)))
        self.margin: float = self.tuner.margin
        self.iterates: list[Iterate] = [pricing.iterate, *self._iterates_at_margin()]
        self.core: RestrictedProgram = pricing.core(self.extra, self.iterates)
        self.repair = None
        whole = len(find_subproblems(self.core.program)) == 1
        self.search: BlockCoordinateSearch = BlockCoordinateSearch(
            worker,
            self.core.program,
            pricing.iterate.prices,
            lambda: self.tuner if whole else MarginTuner(self.margin),
        )

    def _is_wide(self, margin: float) -> bool:
        """Would such margins move the prices enough to change which columns are nearly tied?"""
        return margin * len(self.pricing.term_values) > 1e-3 * abs(self.pricing.bound.value)

    def _iterates_at_margin(self) -> list[Iterate]:
        program = self.pricing.part.program
        most = program.blocks + self.extra
        if not self._is_wide(self.margin) or len(program.value) <= most:
            return []
        dual, prices = SmoothedDual(program, self.worker), self.pricing.iterate.prices
        for stage in range(8):
            iterate, converged = dual.minimise(prices, self.margin / 4**stage, self.margin)
            if not converged or (iterate.shares > 1e-6).sum() <= most:
                break
            prices = iterate.prices
        return [iterate]
