"""Solves the benchmark's problem with ws3, and prints the optimum. It runs in ws3's own Python."""

import sys
from functools import partial
from pathlib import Path

import ws3.forest

PERIODS, YEARS, BAND, VOLUME = 10, 10, 0.05, "0.85 * totvol"


def by_period(model, path, expression):
    found = {}
    for period, node in enumerate(path, start=1):
        step = node.data()
        if step["acode"] == "harvest":
            found[period] = model.compile_product(
                period, expression, "harvest", [step["dtk"]], step["age"], coeff=False
            )
    return found


def total(model, path):
    return sum(by_period(model, path, VOLUME).values())


def main(file: Path) -> None:
    model = ws3.forest.ForestModel(file.stem, str(file.parent), 2020, PERIODS, YEARS, 1000)
    model.import_landscape_section()
    model.import_areas_section()
    model.import_yields_section()
    model.import_actions_section()
    model.import_transitions_section()
    model.initialize_areas()
    model.add_null_action()
    model.reset_actions()
    flows = {"volume": VOLUME, "area": "1."}
    rows = {name: partial(by_period, expression=own) for name, own in flows.items()}
    bands = {name: (dict.fromkeys(model.periods, BAND), 1) for name in flows}
    problem = model.add_problem("flow", {"z": total, **rows}, bands, acodes=["null", "harvest"])
    problem.solve()
    print(problem.z())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
