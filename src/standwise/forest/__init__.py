"""The forest and its schedules. Knows nothing of files or solvers."""

from standwise.forest.forest import Forest
from standwise.forest.horizon import Horizon
from standwise.forest.outputs import AreaWhere, Sum
from standwise.forest.schedule import Schedule

__all__ = ["AreaWhere", "Forest", "Horizon", "Schedule", "Sum"]
