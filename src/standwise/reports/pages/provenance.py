"""The inputs and settings that made a page."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from standwise.inputs.formats.disk import files_within
from standwise.plan import Plan
from standwise.solving import Result
from standwise.words import count, figure, percent

_LARGEST_HASHED = 200_000_000  # bytes


def input_files(files: Iterable[Path]) -> list[tuple[str, str, str]]:
    """Each file's name, size and checksum. Its folder is the planner's own business."""
    rows = []
    for path in dict.fromkeys(files):
        try:
            parts = files_within(path)
            size, digest = sum(p.stat().st_size for p in parts), "too large to be worth the wait"
            if size <= _LARGEST_HASHED:
                checksum = hashlib.sha256()
                for part in parts:
                    with part.open("rb") as file:
                        while block := file.read(2**20):
                            checksum.update(block)
                digest = checksum.hexdigest()[:16]
            rows.append((path.name, f"{size:,}", digest))
        except OSError:
            rows.append((path.name, "", "could not be read"))
    return rows


def plan_facts(plan: Plan) -> list[tuple[str, str]]:
    forest, horizon = plan.forest, plan.forest.horizon
    aim = f"{'Maximise' if plan.maximize else 'Minimise'} {plan.objective or 'penalties'}"
    aim += plan.aim.qualifier()
    facts = [("Forest", forest.size), ("Objective", aim)]
    if forest.divisible is not None:
        facts.insert(1, ("May be split", count(int(plan.divisible.sum()), "stand")))
    if forest.periods:
        years = f"{figure(horizon.period_length)} year{'s' * (horizon.period_length != 1)}"
        start = "" if horizon.first_year is None else f", from {horizon.first_year}"
        facts.append(("Horizon", f"{count(forest.periods, 'period')} of {years}{start}"))
    return facts


def run_facts(result: Result) -> list[tuple[str, str]]:
    settings = result.settings
    limit = "none" if settings.time_limit == float("inf") else f"{figure(settings.time_limit)} s"
    facts = [
        ("Method", result.method),
        ("Gap asked for", percent(settings.gap)),
        ("Time limit", limit),
        ("Seed", str(settings.seed)),
        ("Threads", str(settings.threads)),
        ("Solving took", f"{figure(result.solve_seconds, 2)} s"),
        ("Stopped by", result.stopped_by.replace("_", " ")),
    ]
    if settings.work_limit is not None:
        facts.insert(3, ("Work limit", figure(settings.work_limit)))
    if settings.choose_one:
        facts.insert(1, ('"Choose one" rows', "used as such"))
    if settings.stop_share is not None:
        facts.insert(1, ("Share to account for", percent(settings.stop_share)))
    return facts
