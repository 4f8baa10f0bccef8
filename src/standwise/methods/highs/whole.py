"""The method `highs`: the whole model, handed over as it is."""

from standwise.methods.divisible.linear import is_linear, solve_linear
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime.worker import Worker


def run(worker: Worker) -> None:
    search = solve_linear if is_linear(worker.program) else search_exactly
    search(worker, worker.program.whole())
