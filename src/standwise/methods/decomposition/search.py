"""One lane's search of the core: sweep after sweep, widening the core while nothing is valid."""

from standwise.methods.decomposition.core import Pricing
from standwise.methods.decomposition.sweep import Sweeper
from standwise.methods.decomposition.tuning import Tuner
from standwise.methods.race import Lane
from standwise.program import Part

_CORE = 6_000  # columns beyond the tied ones, to begin with
_PATIENCE = 12  # sweeps


class CoreSearch:
    def __init__(self, lane: Lane, pricing: Pricing) -> None:
        self.lane, self.pricing = lane, pricing
        self.has_worked = False
        self._open(_CORE + 20 * len(pricing.stakes))

    def step(self) -> None:
        lane = self.lane
        for choice in self.sweeper.sweep():
            lane.spend(1e-3 + 2e-8 * lane.program.usage.nnz)
            self.has_worked |= lane.offer(self.core.expand(choice)) is not None
        lane.spend(1e-4)
        self.sweeps += 1
        narrow = len(self.core.columns) < len(self.pricing.part.columns)
        if self.sweeps > _PATIENCE and narrow and not self.has_worked:
            self._open(4 * self.extra)

    def _open(self, extra: int) -> None:
        lane, pricing = self.lane, self.pricing
        lane.spend(5e-8 * len(pricing.bound.loss))
        self.extra: int = extra
        self.sweeps: int = 0
        self.core: Part = pricing.core(extra)
        margin = pricing.margin(lane.limits.gap)
        self.sweeper: Sweeper = Sweeper(
            lane, self.core.program, pricing.point.prices, lambda: Tuner(margin)
        )
