"""The problem as arrays. Knows nothing of forestry."""

from standwise.program.integer import IntegerProgram
from standwise.program.program import Part, Program, Score

__all__ = ["IntegerProgram", "Part", "Program", "Score"]
