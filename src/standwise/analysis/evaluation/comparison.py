"""Methods side by side on the same plans, as in Bare and Norman's evaluation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from standwise.errors import Fault, InputError
from standwise.methods.registry import CLASSICAL, ENUMERATIONS, METHODS
from standwise.methods.runtime.outcome import UnsuitedError
from standwise.plan import Plan
from standwise.solving import Result, solve
from standwise.words import suggestion

_CHOOSE_ONE = "+choose-one"
KNOWN_METHODS = (*METHODS, *(method + _CHOOSE_ONE for method in ENUMERATIONS))
USUAL_METHODS = ("enumeration", "enumeration" + _CHOOSE_ONE, *CLASSICAL[1:], "lp", "highs", "auto")

_COUNTS = ("nodes", "share_accounted", "cuts", "pivots")
_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("case", "method", "status"), pl.String),
    **dict.fromkeys(("objective", "bound", "first_seconds", "first_objective"), pl.Float64),
    **dict.fromkeys(("seconds", "best_seconds", "gap"), pl.Float64),
    **dict.fromkeys(("stopped_by", "series"), pl.String),
    **dict.fromkeys(("stands", "binaries"), pl.Int64),
    **{count: pl.Float64 if count == "share_accounted" else pl.Int64 for count in _COUNTS},
    "note": pl.String,
}


@dataclass(frozen=True)
class Case:
    """A plan, made when it is needed. In a `series`, cases come in order of size.

    A method that gives out on a case is spared the rest of the series, but for the `main` cases.
    """

    name: str
    make: Callable[[], Plan]
    series: str | None = None
    main: bool = True


@dataclass(frozen=True, eq=False)
class Trial:
    """One method on one case: its row of the table, and the seconds and value of each schedule."""

    row: dict[str, Any]
    history: tuple[tuple[float, float], ...] = ()
    result: Result | None = None  # kept for the main cases

    @property
    def settled(self) -> bool:
        return self.row["status"] in ("optimal", "infeasible", "relaxation")


def compare_methods(
    cases: Iterable[Case], methods: Sequence[str] = USUAL_METHODS, **settings: Any
) -> Iterator[Trial]:
    """Runs each method on each case, one at a time. The keywords are those of `solve`.

    Ctrl-C ends the comparison, and the trial that it cut short is the last.
    """
    if faults := method_faults(methods):
        raise InputError(*faults)
    spent: set[tuple[str | None, str]] = set()
    for case in cases:
        if left := [
            m for m in dict.fromkeys(methods) if case.main or (case.series, m) not in spent
        ]:
            plan = case.make()
        for method in left:
            yield (trial := _trial(case, plan, method, settings))
            if trial.row.get("stopped_by") == "interrupt":
                return
            if not trial.settled:
                spent.add((case.series, method))


def method_faults(methods: Sequence[str]) -> list[Fault]:
    return [
        Fault("there is no such method", suggestion(name, KNOWN_METHODS, "methods"), value=name)
        for name in methods
        if name not in KNOWN_METHODS
    ]


def trials_table(trials: Iterable[Trial]) -> pl.DataFrame:
    """The content of `evaluation.csv`."""
    return pl.DataFrame([trial.row for trial in trials], _COLUMNS)


def side_by_side(relaxed: Result, whole: Result) -> pl.DataFrame:
    """The LP's alternatives beside the schedule's, stand by stand: the bulletin's Table 3."""
    assert relaxed.shares is not None
    assert whole.schedule is not None
    shares = relaxed.shares.rename({"alternative": "lp_alternative", "share": "lp_share"})
    chosen = whole.schedule.table().select("stand", integer_alternative="alternative")
    same = pl.col("lp_alternative") == pl.col("integer_alternative")
    joined = shares.join(chosen, "stand", maintain_order="left")
    return joined.with_columns(agree=same.all().over("stand"))


def _trial(case: Case, plan: Plan, method: str, settings: dict[str, Any]) -> Trial:
    row: dict[str, Any] = {"case": case.name, "method": method, "series": case.series}
    row |= {"stands": len(plan.forest.ids), "binaries": plan.forest.alternatives}
    name = method.removesuffix(_CHOOSE_ONE)
    try:
        result = solve(plan, **settings, method=name, choose_one=name != method)
    except UnsuitedError as refusal:
        return Trial(row | {"status": "refused", "note": refusal.reason})
    row |= {key: getattr(result, key) for key in ("status", "objective", "bound", "gap")}
    row |= {"seconds": result.solve_seconds, "stopped_by": result.stopped_by}
    row |= {count: result.counts.get(count) for count in _COUNTS}
    found: dict[float, float] = {}
    for glance in result.history:
        if glance.objective is not None:
            found.setdefault(glance.objective, glance.seconds)
    history = tuple((seconds, objective) for objective, seconds in found.items())
    if history:
        row["first_seconds"], row["first_objective"] = history[0]
        row["best_seconds"] = history[-1][0]
    return Trial(row, history, result if case.main else None)


def lp_and_integer(trials: Sequence[Trial]) -> pl.DataFrame | None:
    """The LP beside the best schedule, for each main case that has both."""
    tables = []
    for case in dict.fromkeys(trial.row["case"] for trial in trials):
        results = [t.result for t in trials if t.row["case"] == case and t.result is not None]
        relaxed = [result for result in results if result.shares is not None]
        whole = [result for result in results if result.schedule and result.schedule.shares is None]
        if relaxed and whole:
            best = max(whole, key=lambda result: result.plan.sign * (result.objective or 0))
            tables.append(
                side_by_side(relaxed[0], best).select(
                    pl.lit(case).alias("case"),
                    pl.all(),
                    lp_objective=pl.lit(relaxed[0].bound, pl.Float64),
                    integer_objective=pl.lit(best.objective, pl.Float64),
                )
            )
    return pl.concat(tables) if tables else None
