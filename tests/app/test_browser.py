"""The whole journey in Chromium. A script's error, or a request to another place, fails a test."""

import tomllib
from pathlib import Path

import polars as pl
import pytest

import standwise as sw
from tests.app.cases import PLAN, TABLE, best, map_text, schedules
from tests.manual.reader import cells

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect

MOST = max(min(totals) for _, totals in schedules())
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""


@pytest.fixture
def visit(browser, serve):
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(90_000)
    expect.set_options(timeout=30_000)

    def open_page(plan=None):
        client, page = serve(plan), context.new_page()
        own = (client.base, "blob:")
        page.on("console", lambda said: "status of 400" in said.text or trouble.append(said.text))
        page.on("pageerror", trouble.append)
        page.on(
            "dialog",
            lambda box: box.accept() if box.type == "beforeunload" else trouble.append(box),
        )
        page.on("request", lambda asked: asked.url.startswith(own) or trouble.append(asked.url))
        page.goto(client.address)
        return page

    yield open_page
    context.close()
    assert trouble == []


def solved(page):
    page.wait_for_selector("body[data-phase=done][aria-busy=false]")
    return page.locator("#status dd").first.inner_text()


def volume(allowed):
    return f"{best(allowed):,} m³"


def on_map(page, column, row):
    """The middle of a stand, or a place between stands."""
    box = page.locator("#canvas").bounding_box()
    side = 0.94 * min(box["width"] / 3, box["height"] / 2)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return x + (column - 1) * side, y + (row - 0.5) * side


def tab_to(page, selector, key="Enter"):
    for _ in range(120):
        if page.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
            return page.keyboard.press(key) if key else None
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {selector}")


def test_from_files_to_a_saved_plan(visit, folder):
    page = visit()
    page.evaluate(DROP, ["cuts.csv", TABLE])
    expect(page.locator("#setup")).to_contain_text("6 stands, 23 alternatives")
    page.set_input_files("#files", folder("stands.geojson", map_text()))
    expect(page.locator("#setup")).to_contain_text("6.0 ha")
    page.select_option("#field-objective", "minimize volume")
    expect(page.locator("#setup .facts")).to_contain_text("Minimise volume")
    page.select_option("#field-objective", "maximize volume")
    page.get_by_label("First year").fill("2030")
    page.click("#finish")
    assert solved(page) == f"{best(lambda *_: True):,}"

    page.get_by_role("button", name="Edit Mill contract").click()
    page.get_by_label("Min", exact=True).fill("9,000")
    page.click("#apply")
    expect(page.locator("dialog .faults")).to_contain_text("no commas")
    page.get_by_label("Min", exact=True).fill("9000")
    page.click("#apply")
    expect(page.locator("#conflict")).to_contain_text(f"lower the minimum to {MOST}")
    page.click("#relax")
    expect(page.locator("#cost")).to_contain_text("A cost of")
    assert solved(page) == f"{best(lambda cuts, totals: min(totals) >= MOST):,}"

    page.reload()
    solved(page)
    expect(page.locator("#file")).to_contain_text("unsaved")
    page.click("#save")
    expect(page.locator("#file")).to_have_text("plan.toml, saved")
    plan = sw.read_plan("plan.toml")
    assert (plan.rules[0].min, plan.forest.horizon.first_year) == (MOST, 2030)
    page.click("#download")
    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    assert "Mill contract" in download.value.path().read_text("utf-8")


def test_the_map_the_charts_and_versions(visit, plan):
    page = visit(plan)
    solved(page)
    page.click("#tab-compare")
    page.fill("#version-name", "Base")
    page.keyboard.press("Enter")
    page.click("#tab-map")

    page.mouse.click(*on_map(page, 0, 1))
    expect(page.locator("#chosen-name")).to_have_text("Stand D")
    page.select_option("#fix-to", "2")
    page.get_by_role("button", name="Fix").click()
    assert solved(page) == volume(lambda cuts, totals: min(totals) >= 200 and cuts["D"] == 2)
    expect(page.locator("#legend")).to_contain_text("Changed")
    page.get_by_role("button", name="Unlock").click()
    solved(page)

    page.click("#lasso")
    page.mouse.move(*on_map(page, 0.6, -0.4))
    page.mouse.down()
    for corner in [(2.4, -0.4), (2.4, 0.4), (0.6, 0.4)]:
        page.mouse.move(*on_map(page, *corner))
    page.mouse.up()
    expect(page.locator("#chosen-name")).to_have_text("2 stands")
    page.locator("#period").fill("3")
    page.get_by_role("button", name="Forbid").click()
    solved(page)
    page.click("#choose-none")

    # The limit is dragged to the tick of 300.
    handle = page.locator(".handle").first.bounding_box()
    ticks = page.locator("#charts .left .tick line").evaluate_all(
        "all => all.map((line) => [line.parentNode.textContent, line.getBoundingClientRect().y])"
    )
    page.mouse.move(x := handle["x"] + handle["width"] / 2, handle["y"] + handle["height"] / 2)
    page.mouse.down()
    page.mouse.move(x, dict(ticks)["300"], steps=3)
    page.mouse.up()
    shown = solved(page)
    page.keyboard.press("Control+s")
    expect(page.locator("#file")).to_have_text("plan.toml, saved")
    saved = tomllib.loads(plan.read_text("utf-8"))
    assert saved["locks"] == [{"stands": ["B", "C"], "bar": "volume", "periods": [3]}]
    assert (least := saved["limits"][0]["min"]) == pytest.approx(300, abs=4)
    assert shown == volume(lambda c, totals: min(totals) >= least and 3 not in (c["B"], c["C"]))

    page.click("#tab-compare")
    page.click("#compare")
    expect(page.locator(".sides canvas")).to_have_count(2)
    expect(page.locator("#comparison")).to_contain_text("no volume in period 3 from stands B and C")
    page.dblclick("#remove-limits-0")
    shown = volume(lambda cuts, totals: 3 not in (cuts["B"], cuts["C"]))
    expect(page.locator(".sides dd").nth(2)).to_have_text(shown)
    expect(page.locator("#rules article")).to_have_count(1)


def test_by_keyboard_alone(visit, plan):
    page = visit()
    expect(page.locator("#plans")).to_contain_text("plan.toml")
    tab_to(page, "#plan-1")
    solved(page)
    tab_to(page, "#add-rule")
    tab_to(page, "#add-flows")
    expect(page.locator("#field-output")).to_be_focused()
    page.keyboard.type("vol")
    page.keyboard.press("Tab")
    page.keyboard.type("5%\n")
    expect(page.locator("#add-rule")).to_be_focused()

    def even(totals):
        return totals[1] >= 0.95 * totals[0] and totals[2] >= 0.95 * totals[1]

    assert solved(page) == volume(lambda cuts, totals: min(totals) >= 200 and even(totals))
    tab_to(page, "#switch-flows-0", "Space")
    expect(page.locator("#switch-flows-0")).to_have_attribute("aria-checked", "false")
    expect(page.locator("#switch-flows-0")).to_be_focused()
    solved(page)

    tab_to(page, "#canvas", "ArrowUp")
    page.keyboard.press("Enter")
    expect(page.locator("#chosen-name")).to_have_text("Stand B")
    tab_to(page, "[data-decision=forbid]")
    assert solved(page) == volume(lambda cuts, totals: min(totals) >= 200 and not cuts["B"])
    page.keyboard.press("Control+z")
    assert solved(page) == volume(lambda cuts, totals: min(totals) >= 200)

    tab_to(page, ".handle", "ArrowRight")
    for key in ["PageUp"] * 8 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#relax")).to_be_visible()
    tab_to(page, "#relax")
    expect(page.locator("#cost")).to_be_visible()
    assert solved(page) == volume(lambda cuts, totals: min(totals) >= MOST)
    expect(page.locator("#spoken")).to_contain_text("A cost of")
    tab_to(page, "#save")
    expect(page.locator("#file")).to_have_text("plan.toml, saved")
    assert [rule.min for rule in sw.read_plan(plan).rules] == [MOST]


def test_without_a_map_and_with_awkward_text(visit, folder):
    odd = "<img src=x onerror=alert(1)>\"'&amp;</script>"
    cell = '"' + odd.replace('"', '""') + '"'
    folder("cuts.csv", TABLE.replace("A,", f"{cell},").replace("volume", cell))
    text = PLAN.replace('[stands]\nfile = "stands.geojson"\n', "").replace('volume = "m³"', "")
    for word in ('"volume"', '"Mill"', '"Six stands"'):
        text = text.replace(word, f"'''{odd}'''")
    page = visit(folder("plan.toml", text))
    solved(page)
    expect(page.locator("#tab-map")).to_be_hidden()
    expect(page.locator("#title")).to_have_text(odd)
    page.fill("#search", "<img")
    page.click("#choose-found")
    expect(page.locator("#chosen-name")).to_have_text(f"Stand {odd}")
    page.get_by_role("button", name="Fix").click()
    solved(page)
    page.click("#edit-limits-0")
    expect(page.locator("#field-name")).to_have_value(odd)
    page.fill("#field-min", "9000")
    page.click("#apply")
    expect(page.locator("#relax")).to_be_visible()
    expect(page.locator("#conflict")).to_contain_text(odd)
    page.click("#undo")
    solved(page)
    page.click("#tab-compare")
    page.fill("#version-name", odd)
    page.keyboard.press("Enter")
    page.click("#compare")
    expect(page.locator(".sides h3").first).to_have_text(odd)
    assert page.locator("img").count() == 0

    page.click("#tab-text")
    page.fill("#plan-text", typed := text.replace("min = 200", "min = 1"))
    page.reload()
    page.click("#tab-text")
    expect(page.locator("#plan-text")).to_have_value(typed)
    page.click("#save")
    expect(page.locator("#rules")).to_contain_text("at least 1")
    expect(page.locator("#file")).to_have_text("plan.toml, saved")
    assert (folder.path / "plan.toml").read_text("utf-8") == typed


def test_the_tutorial(visit, folder):
    lines = (Path(__file__).parents[2] / "docs/guide/tutorial.md").read_text("utf-8").splitlines()
    first = lines.index("<!-- file: forest.xlsx -->")
    head, _, *rows = map(cells, lines[first + 1 : first + 11])
    table = pl.DataFrame(
        [[float(c) if c else None for c in row] for row in rows], head, orient="row"
    )
    table.write_excel("forest.xlsx")
    page = visit()
    page.set_input_files("#files", "forest.xlsx")
    expect(page.locator("#setup")).to_contain_text("may be per hectare")
    page.get_by_label("Values are per hectare or acre").select_option("yes")
    page.get_by_role("button", name="Find a schedule").click()
    assert solved(page) == "26,565"
    page.get_by_role("switch", name="Volume flow").click()
    expect(page.locator("#cost")).to_contain_text("A cost of 2,072")
    page.get_by_role("button", name="Edit Mill contract").click()
    page.get_by_label("Min", exact=True).fill("9000")
    page.click("#apply")
    page.get_by_role("button", name="Apply this change").click()
    expect(page.locator("#rules")).to_contain_text("at least 7,837.5")
    solved(page)
    page.get_by_role("button", name="104", exact=True).click()
    page.get_by_role("button", name="Forbid").click()
    expect(page.locator("#conflict")).to_be_visible()
    page.get_by_role("button", name="Undo").click()
    assert solved(page) == "24,492.5"


def test_the_demo(visit):
    page = visit()
    page.click("#demo")
    expect(page.locator("#legend")).to_contain_text("First cut in period", timeout=90_000)
    expect(page.locator("#rules article")).to_have_count(3)
    # At laptop size, nothing lies outside the window.
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1366, 768]
