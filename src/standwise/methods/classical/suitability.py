"""What a classical method cannot take, said before any work is done."""

from standwise.methods.outcome import UnsuitedError
from standwise.methods.race import Lane
from standwise.program import Program


def linear_program(lane: Lane, method: str, most_columns: int, most_rows: int) -> Program:
    """The lane's program as linear rows alone, if it is small enough for the method."""
    program = lane.program
    if program.squared.any():
        raise UnsuitedError(method, "it takes linear goals only, and one is squared")
    _refuse_above(method, len(program.value) - program.blocks, most_columns, "free 0-1 variables")
    if program.space is not None:
        raise UnsuitedError(method, "it takes linear rows only, and adjacency is none")
    _refuse_above(method, len(program.limit), most_rows, "rows")
    return program


def _refuse_above(method: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise UnsuitedError(
            method, f"it is too large, with {size:,} {what} for a limit of {most:,}"
        )
