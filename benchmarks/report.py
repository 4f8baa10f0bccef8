"""The time to write results, the page's size, and how soon it can be used.

    python benchmarks/report.py [PLAN ...]

Without plans, it takes problem one and a generated map of 10,000 stands. Opening the page needs
Playwright, and chromium on PATH. It counts as usable once it has loaded and been painted, and
then painted again with a stand's details.
"""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from playwright.sync_api import sync_playwright

import standwise

PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def timed_writing(result, folder, **options):
    began = time.perf_counter()
    standwise.write_results(result, folder, **options)
    return time.perf_counter() - began


def timed_opening(path):
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.evaluate(PAINTED)
        page.locator("#stand-table tbody button").first.dispatch_event("click")
        page.evaluate(PAINTED)
        return time.perf_counter() - began


def measure(plan):
    # Any schedule will do: it is the writing that is timed.
    result = standwise.solve(plan, gap=0.5, time_limit=120)
    print(plan.forest.size)
    with tempfile.TemporaryDirectory() as folder:
        hurried = replace(result, stopped_by="interrupt")
        print(f"  writing after Ctrl-C {timed_writing(hurried, folder):.2f} s")
        print(f"  writing with --no-report {timed_writing(result, folder, report=False):.2f} s")
        print(f"  writing everything {timed_writing(result, folder):.2f} s")
        page = Path(folder, "report.html")
        print(f"  page {page.stat().st_size / 1e6:.2f} MB")
        print(f"  usable after {timed_opening(page):.2f} s")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        measure(standwise.read_plan(path))
    if not sys.argv[1:]:
        measure(standwise.example("problem-one"))
        measure(standwise.example("synthetic", stands=10_000))
