"""Random plans that are large enough for the engine, through everything that a planner runs.

STANDWISE_SOAK=2000 runs that many plans, and STANDWISE_SOAK_FROM=500 sets the first seed. The
limits are short, so a run may end with nothing. Whatever it does say must be true.
"""

import json
import os

import numpy as np
import pytest

from standwise import (
    check,
    explain,
    find_options,
    find_tradeoff,
    read_schedule,
    solve,
    write_results,
)
from tests.oracles.landscapes import Landscape

FIRST = int(os.environ.get("STANDWISE_SOAK_FROM", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("STANDWISE_SOAK", "40")))


def beats(value, bound):
    return value > bound + abs(bound) / 10**9


def valid_value(landscape, checked):
    value = landscape.value(landscape.choice(checked.schedule))
    assert landscape.possible
    assert checked.valid
    assert value > -np.inf
    # The two sum in different orders, and a goal's penalty multiplies the difference.
    noise = sum(
        1e-14 * rule.penalty * abs(landscape.yields[rule.output]).sum()
        for rule in landscape.plan.rules
        if rule.is_goal
    )
    assert landscape.plan.sign * checked.objective == pytest.approx(value, rel=1e-9, abs=noise)
    return landscape.plan.sign * checked.objective


def assert_true_verdict(landscape, result):
    assert result.stopped_by != "error"
    if result.status == "infeasible":
        assert not landscape.possible
        rules = [landscape.plan.named_rules[name] for name in result.conflict]
        assert rules
        assert landscape.value(landscape.witness, rules) == -np.inf
    elif result.schedule is not None:
        assert (result.status == "optimal") == (result.gap is not None and result.gap <= 1e-4)
        assert result.stopped_by != "proof" or result.gap == 0


@pytest.mark.parametrize(
    ("seed", "divisible"),
    [*((seed, 0) for seed in SEEDS), *((s, (1, 0.5, 1, 0.03)[s // 3 % 4]) for s in SEEDS[::3])],
)
def test_a_random_plan(seed, divisible, tmp_path, caplog):
    landscape = Landscape(seed, divisible)
    plan, sign = landscape.plan, landscape.plan.sign
    assert (landscape.value(landscape.witness) > -np.inf) == landscape.possible
    settings = {"seed": seed, "threads": 1 + seed % 2}

    result = solve(plan, work_limit=0.15, time_limit=5, **settings)
    why = explain(result, time_limit=0.15)
    write_results(result, tmp_path / "solve", explanation=why)
    written = {file.name for file in (tmp_path / "solve").iterdir()}
    assert "report.html" in written
    assert ("schedule.csv" in written) == (result.schedule is not None)
    stored = json.loads((tmp_path / "solve" / "result.json").read_text("utf-8"))
    assert (stored["status"], stored["bound"]) == (result.status, result.bound)
    if result.schedule is not None:
        again = read_schedule(tmp_path / "solve" / "schedule.csv", plan.forest)
        assert check(plan, again).valid
        assert not again.moved_from(result.schedule).any()
    if result.status == "infeasible":
        assert len(why.conflict) == len(result.conflict)
        assert why.relaxed is None or (why.changes and not why.relaxed.valid)

    against = [name for name in landscape.yields if name != plan.objective][seed % 5]
    less, settings["time_limit"] = seed % 3 == 0, 0.2
    options = find_options(plan, 3, 0.05, **settings)
    tradeoff = find_tradeoff(plan, against, 3, less=less, **settings)
    write_results((options, tradeoff)[seed // 2 % 2], tmp_path / "choices")

    runs = (result, options.first, tradeoff.first)
    for run in runs:
        assert_true_verdict(landscape, run)
    checks = [*(run.check for run in runs if run.check), *options.checks, *tradeoff.checks]
    seen = [(valid_value(landscape, one), landscape.choice(one.schedule)) for one in checks]
    if landscape.possible:
        seen.append((landscape.value(landscape.witness), landscape.witness))
    for bound in (*(run.bound for run in runs), why.bound, options.bound):
        assert bound is None or not any(beats(value, sign * bound) for value, _ in seen)

    values = [sign * one.objective for one in options.checks]
    assert not any(beats(values[0] - 0.05 * abs(values[0]), value) for value in values)
    assert len({landscape.choice(one.schedule).tobytes() for one in options.checks}) == len(values)

    def total(choice):
        return landscape.parts(against, choice).sum() * (-1 if less else 1)

    for point, bound in zip(tradeoff.checks, tradeoff.bounds, strict=True):
        level = total(landscape.choice(point.schedule))
        rivals = [value for value, choice in seen if total(choice) >= level]
        assert bound is None or not beats(max(rivals), sign * bound)

    assert not [caplog.handler.format(record) for record in caplog.records if record.exc_info]
    assert "HiGHS gave up" not in caplog.text
