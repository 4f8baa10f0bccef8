"""Compares Woodstock models with the values that Woodstock, FMT and ws3 give for them."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import standwise as sw
from standwise.errors import FaultCollector
from standwise.inputs.plan_file import build_plan
from standwise.inputs.woodstock.landscape import Land
from standwise.inputs.woodstock.lines import Line
from standwise.inputs.woodstock.sections import read_sections

# Those that need a keyword which is refused, and the fault must name it.
REFUSED = {
    "actionseries": "*ACTIONSERIES",
    "TSLA": "_TSLA",
    "ExcludeArea": "*EXCLUDE",
    "DISTANCE": "_DISTANCE",
    "TOVOLUME": "_DISTANCE",
}
DROPPED = {
    "_ADJACENCY line dropped": "_ADJACENCY(coupetotale,1) >= 1 1.._LENGTH",
    "without the P2area constraint": "P2area - 0.6 * P2area[0] >= 0 1.._LENGTH",
}
# A plan or a scenario, its periods and method, and the optimum to four decimals.
OPTIMA = [
    ("tsa22/flow.toml", None, "auto", 51_539.0944),
    ("tsa24_clipped_years/flow.toml", None, "auto", 193_807.0735),
    ("tsa24_clipped_years/map.toml", None, "lp", 197_433.4648),
    ("equitysilver/flow.toml", None, "auto", 123_817_842.39),
    ("tsa24/flow.toml", None, "auto", 928_737_749.79),
    ("LP", 10, "auto", 47_550.2769),
    ("LP", 20, "auto", 37_526.0956),
    ("LP", 30, "auto", 34_660.7421),
]
SMALLEST = 0.01  # ws3 drops records of less area
LINE = Line("", "answers.csv", 0)


def model(folder: Path, scenario: str, **keys) -> sw.Woodstock:
    own = scenario if (folder / "Scenarios" / scenario).is_dir() else None
    return sw.Woodstock(next(folder.glob("*.lan")), scenario=own, **keys)


@cache
def plan(folder: Path, scenario: str, periods: int | None, *without: str) -> sw.Plan:
    """Through a plan's document, as the command goes."""
    own = model(folder, scenario)
    keys = {"file": own.file.name, "scenario": own.scenario, "without": list(without)}
    return build_plan({"woodstock": keys, "horizon": {"periods": periods}}, folder / "plan.toml")


@cache
def solved(problem: sw.Plan, method: str = "auto") -> sw.Result:
    result = sw.solve(problem, gap=0, method=method)
    assert result.status in ("optimal", "relaxation"), result
    return result


@cache
def replayed(folder: Path, scenario: str) -> sw.Schedule:
    own = model(folder, scenario).scenario
    [file] = (folder / "Scenarios" / own if own else folder).glob("*seq")
    last = max(map(int, re.findall(r"(?m)^[^;].* (\d+)\s*$", file.read_text("latin-1"))))
    return sw.read_schedule(file, plan(folder, scenario, last if own else None).forest)


@cache
def flow_plan(folder: Path, scenario: str) -> sw.Plan:
    """The problem of ws3's examples."""
    if (folder / "flow.toml").exists():
        base = sw.read_plan(folder / "flow.toml")
    else:
        value = {"value": sw.Sum({"harvest_totvol": 0.85})}
        band = {"max_decrease": 0.05, "max_increase": 0.05, "relative_to": "first"}
        rules = [sw.Flow(output, **band) for output in ("harvest_totvol", "harvest")]
        forest = sw.read_forest(woodstock=model(folder, ""), outputs=value)
        base = sw.Plan(forest, maximize="value", rules=rules)
    caps = {"base-cgen_ha": ("harvest", 100), "base-cgen_hv": ("value", 10_000)}
    if scenario not in caps:
        return base
    output, most = caps[scenario]
    return replace(base, rules=[*base.rules, sw.Limit(output, max=most, periods=[1])])


def total(schedule: sw.Schedule, output: str, period: str) -> float:
    columns = {column.name.lower(): column for column in schedule.totals()}
    return columns[output.lower()][int(period) - 1]


def of_state(folder: Path, scenario: str, what: str, state: re.Match[str]) -> float | str:
    """A yield, whether an action is operable, or what it leaves."""
    quiet = FaultCollector(quiet=True)
    own = model(folder, scenario)
    actions = read_sections(own.file, own, 5, quiet).actions
    landscape, words = actions.landscape, what.split()
    codes = [landscape.code(*word, LINE) for word in enumerate(state["attributes"].split())]
    numbers = [[int(state[name] or 0)] for name in ("age", "lock", "period")]
    land = Land(landscape.kinds_of(np.array([codes])), *np.array(numbers))
    if words[0] == "yield":
        actions.yields.require(words[1].lower(), LINE)
        return actions.yields.values(words[1].lower(), land)[0]
    action = actions.listed[actions.numbers(words[0] if words[1] == "operable" else words[-1])[0]]
    if words[1] == "operable":
        return float(action.operable(land)[0])
    _, shares, (kinds, ages, locks, _) = action.results(land)
    parts = zip(map(landscape.describe, kinds), ages, locks, 100 * shares, strict=True)
    return "|".join("{}|{}|{}|{:g}".format(*part).upper() for part in parts)


def ours(folder: Path, scenario: str, quantity: str) -> float | str:
    def found(pattern: str) -> re.Match[str] | None:
        return re.match(pattern, quantity)

    state = r"(?P<attributes>\S+ \S+ \S+), age (?P<age>\d+), "
    state += r"(lock (?P<lock>\d+)|period (?P<period>\d+))"
    if asked := found(rf"(.*) o[fn] {state}"):
        return of_state(folder, scenario, asked[1], asked)
    if asked := found(r"objective, (\d+) periods"):
        without = [line for words, line in DROPPED.items() if words in quantity]
        constant = re.search(r"constant term \((.*)\)", quantity)
        objective = solved(plan(folder, scenario, int(asked[1]), *without)).objective
        return objective - (float(constant[1]) if constant else 0)
    if asked := found(r"\w+ (\w+) in period (\d+) of the (\d+)-period optimum"):
        return total(solved(plan(folder, scenario, int(asked[3]))).schedule, asked[1], asked[2])
    if asked := found(r"(?:output )?(\w+) in period (\d+)"):
        return total(replayed(folder, scenario), asked[1], asked[2])
    if found("area that the shipped schedule asks for"):
        return 0 if replayed(folder, scenario) else math.nan  # any such area is a fault
    if asked := found("initial area of (.*)"):
        own = model(folder, scenario)
        landscape = read_sections(own.file, own, 1, FaultCollector(quiet=True)).actions.landscape
        forest = plan(folder, scenario, 1).forest
        rows = forest.attributes.select("theme1", "theme2", "theme3").rows()
        kinds = landscape.kinds_of(
            np.array([[landscape.code(*w, LINE) for w in enumerate(r)] for r in rows])
        )
        return forest.area @ landscape.matching(landscape.mask(asked[1].split(), LINE)[0])[kinds]
    problem = flow_plan(folder, scenario)
    forest = problem.forest
    kept = forest.area >= SMALLEST * ("dropped" in quantity)
    if found("Model I columns"):
        return forest.paths.network.path_counts()[forest.paths.network.entry] @ kept
    if found("initial standing"):
        unit = "periods" if folder.name in ("tsa22", "tsa24_clipped") else "years"
        own, horizon = model(folder, "", age_unit=unit), sw.Horizon(periods=1, period_length=10)
        return sw.read_forest(woodstock=own, horizon=horizon).start["totvol"] @ kept
    assert found("objective: "), quantity
    return solved(problem).objective


def agrees(value: float | str, row: dict[str, str]) -> bool:
    """To the last digit given, or within the tolerance of the test that the value is from."""
    if isinstance(value, str):
        return value == row["value"]
    digit = 10.0 ** -len(row["value"].partition(".")[2])
    stated = re.search(r"tolerance ([\d.]+)", row["source"])
    spare = float(stated[1]) if stated else min(digit, 0.01)
    # A schedule's areas are rounded, and ws3's smallest records are in our optimum.
    share = 1e-7 if "derived" in row["source"] or "stored output" in row["source"] else 1e-8
    return math.isclose(value, float(row["value"]), rel_tol=share, abs_tol=spare)


def comparisons(cases: Path) -> Iterator[tuple[bool, str]]:
    with (cases / "answers.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        name, scenario, quantity = row["model"], row["scenario"], row["quantity"]
        refused = REFUSED.get(scenario) or REFUSED.get(quantity.split()[1])
        try:
            value = ours(cases / name, scenario, quantity)
            right = not refused and agrees(value, row)
        except sw.InputError as error:
            value, right = str(error), bool(refused) and f"read {refused}" in str(error)
        yield right, f"{name}, {scenario}, {quantity}: {value}, against {row['value']}"
    for name, periods, method, answer in OPTIMA:
        problem = plan(cases / "TWD_land", name, periods) if periods else sw.read_plan(cases / name)
        bound = solved(problem, method).bound
        right = math.isclose(bound, answer, rel_tol=1e-10, abs_tol=5e-4)
        yield right, f"{name}, {periods or 10} periods: {bound}, against {answer}"
