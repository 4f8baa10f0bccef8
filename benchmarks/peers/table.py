"""Runs as a Markdown table: for each figure, the median over seeds and its range."""

import platform
from collections.abc import Callable, Iterator
from importlib.metadata import version
from math import inf, isfinite

import psutil
from runs import Run
from solvers import CORES, GAP

_MARKS = (1, 10, 60)  # seconds
_PACKAGES = {
    "standwise-highs": "standwise",
    "highs": "highspy",
    "scip": "pyscipopt",
    "scip-serial": "pyscipopt",
    "cp-sat": "ortools",
}


def machine(solvers: list[str]) -> str:
    packages = dict.fromkeys(_PACKAGES.get(solver, solver) for solver in solvers)
    return (
        f"{platform.system()} {platform.machine()}, {CORES} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, Python {platform.python_version()}; "
        + ", ".join(f"{package} {version(package)}" for package in packages)
    )


def heading(limit: float) -> str:
    gaps = [f"Gap at {mark:g} s, %" for mark in _marks(limit)]
    figures = ["First schedule, s", *gaps, f"To {GAP:.2%}, s", "Peak MB"]
    return _line(["Plan", "Solver", *figures]) + "\n|---|---" + "|--:" * len(figures) + "|"


def rows(runs: list[Run], limit: float) -> Iterator[str]:
    """One plan's runs."""
    marks = [*_marks(limit)[:-1], inf]  # a solver's last word counts, even if it comes late
    figures: list[Callable[[Run], float]] = [
        lambda run: _first(run, _is_useful),
        *(lambda run, mark=mark: 100 * _gap_at(run, mark) for mark in marks),
        lambda run: _first(run, lambda value, bound: _gap(value, bound) <= 1.001 * GAP),
    ]
    best = max(
        (value for run in runs if not run.fault for _, value, _ in run.findings), default=-inf
    )
    for number, solver in enumerate(dict.fromkeys(run.solver for run in runs)):
        own = [run for run in runs if run.solver == solver]
        faults = {run.fault for run in own if run.fault}
        if any(bound < best - 1e-6 * abs(best) for run in own for *_, bound in run.findings):
            faults.add("a schedule beats its bound")
        cells = [_spread([figure(run) for run in own]) for figure in figures]
        memory = f"{max(run.peak_bytes for run in own) / 2**20:,.0f}"
        name = f"{solver} ({'; '.join(sorted(faults))})" if faults else solver
        yield _line([runs[0].plan if number == 0 else "", name, *cells, memory])


def _marks(limit: float) -> list[float]:
    return [*(mark for mark in _MARKS if mark < limit), limit]


def _is_useful(value: float, bound: float) -> bool:
    """Cutting nothing meets a flow rule, but is no schedule to speak of unless it is the best."""
    return isfinite(value) and (abs(value) > 1e-6 or bound <= 0)


def _gap(value: float, bound: float) -> float:
    if bound <= value:
        return 0.0 if isfinite(value) else inf
    return (bound - value) / abs(value) if 1e-6 < abs(value) < inf else inf


def _gap_at(run: Run, mark: float) -> float:
    known = [_gap(value, bound) for seconds, value, bound in run.findings if seconds <= mark]
    return known[-1] if known else inf


def _first(run: Run, reached: Callable[[float, float], bool]) -> float:
    return next((seconds for seconds, *found in run.findings if reached(*found)), inf)


def _spread(figures: list[float]) -> str:
    ordered = sorted(figures)
    low, middle, high = (_short(ordered[place]) for place in (0, len(ordered) // 2, -1))
    return middle if low == high else f"{middle} ({low} to {high})"


def _short(figure: float) -> str:
    if not isfinite(figure):
        return "none"
    return f"{figure:,.0f}" if figure >= 10 else f"{figure:.2g}" if figure >= 1e-4 else "0"


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"
