"""The default method: HiGHS for a program that is too small to wait for Numba, then the engine."""

from standwise.methods.decomposition import solve as engine
from standwise.methods.divisible import solve as divisible
from standwise.methods.divisible.linear import is_linear, solve_linear
from standwise.methods.divisible.whole_stands import has_divisible_stands
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.general import GeneralProgram

_SMALL_LP = 30_000  # entries and columns, which HiGHS solves before Numba would have loaded


def run(worker: Worker) -> None:
    program = worker.program
    if is_linear(program):
        # A squared goal takes HiGHS a dozen runs or more.
        size = (program.usage.nnz + len(program.value)) * (12 if program.squared.any() else 1)
        if size <= _SMALL_LP or not has_divisible_stands(program):
            solve_linear(worker, program.whole())
        else:
            divisible.run(worker)
        return
    split = has_divisible_stands(program) and not program.lazy
    if (
        program.mixed
        and not split
        and (isinstance(program, GeneralProgram) or not program.separable)
    ):
        search_exactly(worker, program.whole())
        return
    if patience := _patience(program):
        search_exactly(worker, program.whole(), budget=patience)
        worker.spend(0)
    (divisible if split else engine).run(worker)


def _patience(program: Program) -> float:
    """The work that HiGHS gets first. Some small programs are hard, and need the engine."""
    columns = len(program.value)
    if program.lazy:  # only HiGHS's search adds their rows
        return 20.0
    if isinstance(program, GeneralProgram):  # prices settle little of those
        return 20.0 * (columns <= 5_000)
    if columns <= 400:
        return 0.5
    # Enough for a program that is settled at the root, as an assignment is.
    assignment = columns <= 10_000 and program.blocks <= len(program.limit) <= 200
    small = (columns <= 3_000 or assignment) and program.space is None
    if not small or program.matrix.nnz > 2 * columns:
        return 0.0
    return max(0.1, 2e-4 * columns * assignment)
