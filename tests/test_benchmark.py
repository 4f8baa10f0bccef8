"""The peer benchmark runs, and its table says what the runs found."""

import json
import subprocess
import sys
from math import inf
from pathlib import Path

from standwise.examples import write_example

PEERS = Path(__file__).parent.parent / "benchmarks" / "peers"


def test_it_takes_a_folder_of_plans(folder):
    write_example("problem-one", folder.path / "plans" / "one")
    words = [sys.executable, PEERS, "plans", "--solvers", "standwise", "highs", "--seeds", "1"]
    table = subprocess.run(words, capture_output=True, encoding="utf-8", check=True).stdout
    lines = Path("benchmark-runs.jsonl").read_text("utf-8").splitlines()
    runs = [json.loads(line) for line in lines]
    assert [(round(run["findings"][-1][1]), run["fault"]) for run in runs] == [(2467, "")] * 2
    assert all(run["peak_bytes"] > 0 for run in runs)
    assert "| one/plan | standwise |" in table


def test_its_table(monkeypatch):
    monkeypatch.syspath_prepend(PEERS)
    from runs import Run
    from table import rows

    good = [(0.1, 0, 120), (0.5, 100, 110), (8, 100, 101), (61, 100, 100.005)]
    runs = [Run("p", "good", 0, good, 2**20), Run("p", "wrong", 0, [(70, -inf, 90)], 2**20)]
    assert list(rows(runs, 60)) == [
        "| p | good | 0.5 | 10 | 1 | 0.005 | 61 | 1 |",
        "|  | wrong (a schedule beats its bound) | none | none | none | none | none | 1 |",
    ]
