"""What a forest keeps of a model that has its own objective and rules, as Woodstock's do."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from standwise.arrays import Floats

if TYPE_CHECKING:
    from standwise.forest.forest import Forest
    from standwise.forest.schedule import Schedule


class SourceModel(Protocol):
    @property
    def files(self) -> Sequence[Path]:
        """Every file that was read."""

    @property
    def objective(self) -> Mapping[str, Any]:
        """As arguments of `Plan`."""

    @property
    def actions(self) -> Sequence[str]:
        """The outputs that are the areas of its actions."""

    def rules(self, with_objective: bool) -> Sequence[Any]:
        """A part of the model's objective may lie in them, which another objective leaves out."""

    def reported(self, schedule: "Schedule") -> Mapping[str, Floats]:
        """The figures in periods 1 and later of the outputs that are no sums over the stands."""

    def schedule_text(self, schedule: "Schedule") -> str:
        """The schedule in the model's own format."""

    def replay(self, path: Path, forest: "Forest") -> "Schedule":
        """Reads a file in that format."""
