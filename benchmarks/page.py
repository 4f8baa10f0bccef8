"""How soon the planner's page answers a change, and how smoothly its map pans.

    python benchmarks/page.py [--seeds N] [STANDS:SPATIAL ...] [pan:STANDS]

It needs Playwright, and chromium on PATH. The forests are generated. Each change is made with the
page's own controls, and is timed in the browser: from its click until a schedule with a proven gap
of 0.1% or less has been painted. The changes follow one another, and none is an Undo.
"""

import argparse
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from standwise.examples import write_example

CASES = ["1000:none", "1000:openings", "10000:openings", "pan:50000"]
PATIENCE = 15  # seconds, after which a change counts as not answered
WATCH = """(patience) => {
    window.timed = new Promise((done) => addEventListener("pointerup", () => {
        const began = performance.now();
        const end = (seconds) => {
            removeEventListener("stands-changed", look);
            done([seconds, stands.moved.length]);
        };
        const painted = () => setTimeout(() => end((performance.now() - began) / 1000));
        const look = () => (stands.gap ?? 1) <= 0.001 && requestAnimationFrame(painted);
        addEventListener("stands-changed", look);
        setTimeout(end, 1000 * patience, Infinity);
    }, { once: true }));
}"""
PAN = """async () => {
    const canvas = byId("canvas");
    const at = (x, y) => ({ pointerId: 1, button: 0, offsetX: x, offsetY: y });
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const times = [];
    canvas.setPointerCapture = () => {};
    canvas.onpointerdown(at(300, 200));
    for (let k = 1; k <= 120; k++) {
        const began = performance.now();
        canvas.onpointermove(at(300 + 150 * Math.sin(k / 20), 200 + 80 * Math.sin(k / 10)));
        await frame();
        times.push(performance.now() - began);
    }
    canvas.onpointercancel(at(0, 0));
    return times;
}"""


@contextmanager
def opened(browser, **options):
    with tempfile.TemporaryDirectory() as folder:
        plan = write_example("synthetic", Path(folder), **options)
        # The example is content with 0.5%, and the page would not search on for more.
        plan.write_text(plan.read_text("utf-8").replace("gap = 0.005", "gap = 0.001"), "utf-8")
        words = [sys.executable, "-m", "standwise", "app", str(plan), "--no-browser"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            try:
                page.goto(server.stdout.readline().decode().strip())
                settle(page)
                yield page
            finally:
                page.close()
                server.kill()


def settle(page):
    page.wait_for_selector("body[data-phase=done][aria-busy=false]", timeout=300_000)


def changes(page, rng):
    """Gets each change ready, and gives its name with the button that makes it."""

    def choose(count):
        cut = page.evaluate("stands.cuts.flatMap((cuts, stand) => (cuts.length ? [stand] : []))")
        page.evaluate("(group) => chooseStands(group, 'page')", rng.sample(cut, count))

    def edit(rule, key, new):
        page.click(f"#edit-{rule}")
        field = page.locator(f"dialog[open] #field-{key}")
        field.fill(f"{new(float(field.input_value())):.6g}")

    choose(1)
    yield "forbid a stand", "[data-decision=forbid]"
    choose(20)
    yield "forbid 20 stands", "[data-decision=forbid]"
    edit("limits-0", "min", lambda least: 1.02 * least)
    yield "raise a limit 2%", "#apply"
    edit("flows-0", "max_decrease", lambda share: 0.08)
    yield "tighten the flow", "#apply"
    page.click("#add-rule")
    page.click("#add-limits")
    page.select_option("dialog[open] #field-output", "income")
    page.fill("#field-periods", "1")
    first = page.evaluate(
        """stands.yields.find(({ name }) => name.startsWith("income")).cells
        .reduce((sum, pairs) => sum + (pairs[0] === 1 ? pairs[1] : 0), 0)"""
    )
    page.fill("#field-max", f"{0.95 * first:.0f}")
    yield "add a limit", "#apply"
    if page.locator("#edit-adjacency-0").count():
        edit("adjacency-0", "max_opening", lambda most: 0.9 * most)
        yield "smaller openings", "#apply"
    yield "switch a rule off", "#switch-limits-1"


def measure_changes(browser, stands, spatial, seeds):
    found = {}
    for seed in range(1, seeds + 1):
        with opened(browser, stands=stands, spatial=spatial, seed=seed) as page:
            for name, button in changes(page, random.Random(seed)):
                page.evaluate(WATCH, PATIENCE)
                page.click(button)
                found.setdefault(name, []).append(page.evaluate("timed"))
                page.evaluate("document.body.dataset.phase === 'done' || act('stop')")
                settle(page)
    print(f"{stands:,} stands, {spatial}: median and worst seconds, and median stands moved")
    found["all"] = [run for runs in found.values() for run in runs]
    for name, runs in found.items():
        seconds, moved = zip(*runs, strict=True)
        figures = statistics.median(seconds), max(seconds), statistics.median(moved)
        print("  {:<18} {:5.2f} {:5.2f} {:6.0f}".format(name, *figures), flush=True)


def measure_panning(browser, stands):
    with opened(browser, stands=stands, spatial="none") as page:
        print(f"{stands:,} stands: median and 95th percentile of a frame's milliseconds")
        for zoom in (1, 3.4, 11, 38):
            page.wait_for_timeout(1500)
            times = sorted(page.evaluate(PAN))
            print(f"  zoom {zoom:<4} {times[60]:5.1f} {times[114]:5.1f}", flush=True)
            for _ in range(3):
                page.click("#zoom-in")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for first, second in (case.split(":") for case in given.cases):
            if first == "pan":
                measure_panning(chromium, int(second))
            else:
                measure_changes(chromium, int(first), second, given.seeds)
