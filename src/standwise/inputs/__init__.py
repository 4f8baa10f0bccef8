"""Plan files, tables and schedules, read into the same immutable objects."""

from standwise.inputs.file import File
from standwise.inputs.forest import read_forest
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.plan_file import read_plan
from standwise.inputs.schedule import read_schedule

__all__ = ["File", "Growth", "Treatment", "read_forest", "read_plan", "read_schedule"]
