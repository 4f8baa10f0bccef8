"""`report.html` in a real browser. Any console message, or any request, fails a test."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import shapely

from standwise import Adjacency, Plan, Progress, Schedule, check, read_forest, solve
from standwise.analysis.explanation import Explanation
from standwise.reports.pages.outlines import outlines
from standwise.reports.pages.report import check_page, result_page
from tests.reports.report_cases import AWKWARD, EXPLAINED, awkward, impossible, milled

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

# The middle of each stand, as shares of the map's width and height.
NORTH_WEST, NORTH_EAST, SOUTH_WEST, SOUTH_EAST = (0.4, 0.3), (0.6, 0.3), (0.4, 0.7), (0.6, 0.7)
BOX = "(mark) => ({ y: mark.getBBox().y, height: mark.getBBox().height })"
PIXEL = """([x, y]) => new Promise((done) => requestAnimationFrame(() => {
    const canvas = document.querySelector("canvas");
    const dot = canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1);
    done(`rgb(${dot.data.slice(0, 3).join(", ")})`);
}))"""


@pytest.fixture
def show(browser, tmp_path):
    context, trouble = browser.new_context(), []

    def open_page(made, width=1280):
        path = tmp_path / "report.html"
        path.write_text(made[0], "utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        # The tests' own reading of pixels draws advice from the browser.
        page.on(
            "console", lambda said: "Readback" in said.text.title() or trouble.append(said.text)
        )
        page.on("pageerror", trouble.append)
        page.on("request", lambda asked: asked.url == path.as_uri() or trouble.append(asked.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def squares():
    """Four square stands, best cut in periods 1, 2 and 3, and never."""
    ids = ["north-west", "north-east", "south-west", "south-east"]
    table = pl.DataFrame({"stand": ids, "period": [1, 2, 3, 3], "volume": [10, 20, 30, -1]})
    forest = read_forest(table, cut="at most once")
    corners = [(0, 100), (100, 100), (0, 0), (100, 0)]
    polygons = np.array([shapely.box(x, y, x + 100, y + 100) for x, y in corners])
    forest = replace(forest, polygons=polygons, neighbours=np.array([[0, 1], [0, 2], [1, 3]]))
    return solve(Plan(forest, maximize="volume"))


def click_map(page, place):
    box = page.locator("canvas").bounding_box()
    page.click("canvas", position={"x": place[0] * box["width"], "y": place[1] * box["height"]})


def legend_at(page, *places):
    """What the legend says of the colour at each place on the map."""
    keys = page.eval_on_selector_all(
        "#legend i", "all => all.map((i) => [i.style.backgroundColor, i.parentNode.textContent])"
    )
    return [dict(keys).get(page.evaluate(PIXEL, list(place))) for place in places]


def listed(page):
    return page.locator("#stand-table tbody th").all_text_contents()


def test_the_map(show, squares):
    page = show(result_page(squares, Explanation()))
    everywhere = (NORTH_WEST, NORTH_EAST, SOUTH_WEST, SOUTH_EAST)
    assert legend_at(page, *everywhere) == ["1", "2", "3", "Not cut"]
    page.locator("#period").fill("2")
    assert legend_at(page, *everywhere) == ["Cut earlier", "Cut now", "Cut later", "Not cut"]
    for place, name in zip(everywhere, squares.plan.forest.ids, strict=True):
        click_map(page, place)
        expect(page.locator("#details h3")).to_have_text(f"Stand {name}")

    assert legend_at(page, (0.02, 0.3)) == [None]
    for _ in range(2):
        page.click("#zoom-in")
    assert legend_at(page, (0.02, 0.3)) == ["Cut earlier"]
    box = page.locator("canvas").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 350)
    page.mouse.up()
    expect(page.locator("#details h3")).to_have_text("Stand south-east")  # a drag is no click
    click_map(page, SOUTH_EAST)
    expect(page.locator("#details h3")).to_have_text("Stand north-west")


def test_a_sliver_is_not_simplified_away(squares):
    polygons = squares.plan.forest.polygons.copy()
    polygons[2:] = [shapely.box(0, 0, 100, 0.1), shapely.Polygon()]
    rings = outlines(replace(squares.plan.forest, polygons=polygons))["rings"]
    assert list(map(len, rings)) == [1, 1, 1, 0]


def test_the_keyboard_on_a_narrow_screen(show, squares):
    page = show(result_page(squares, Explanation()), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.focus("#period")
    page.keyboard.press("ArrowRight")
    assert legend_at(page, NORTH_WEST) == ["Cut now"]
    for key in ("Tab", "+", "ArrowLeft", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#details h3")).to_have_text("Stand south-west")
    page.get_by_role("button", name="north-east").press("Enter")
    assert legend_at(page, (0.52, 0.52)) == ["Cut later"]
    expect(page.locator("#details h3")).to_have_text("Stand north-east")


def test_a_report_without_a_map(show):
    history = [Progress(None, 9000, 0.0), Progress(None, 430, 0.0), Progress(400, 425, 0.001)]
    page = show(result_page(replace(milled(), history=tuple(history)), EXPLAINED))
    expect(page.locator("h1")).to_have_text("Found the best possible schedule.")
    tips = page.locator(".plot title").all_text_contents()
    assert tips[:4] == ["1: 200", "1: min 150", "2: 220", "2: min 150"]
    assert tips[4:7] == ["Best schedule: 400", "Best schedule: 420", "Bound: 430"]
    expect(page.locator("#progress")).to_contain_text("Far-off early values are left out.")
    bar, floor = (page.locator(f".plot .{mark}").first.evaluate(BOX) for mark in ("bar", "min"))
    assert (floor["y"] - bar["y"]) / bar["height"] == pytest.approx(50 / 200, abs=0.002)
    expect(page.locator(".rule summary")).to_contain_text("Least slack 50. Costs up to 0.05 per")
    page.fill("#search", "NORTH late")
    assert listed(page) == ["A"]
    page.click("#stand-table tbody button")
    expect(page.locator("#details")).to_contain_text("Next bestearlyLoss (LP estimate)30")
    page.fill("#search", "")
    page.get_by_role("button", name="Area").click()
    assert listed(page) == ["C", "A", "B"]
    page.select_option("#cut-in", "2")
    assert listed(page) == ["C", "A"]


def test_an_impossible_plan_shows_its_conflict_and_marks_the_relaxed_schedule(show):
    page = show(result_page(*impossible()))
    expect(page.locator("#conflict li")).to_have_text("Mill asks for too much.")
    expect(page.locator("#changes li")).to_have_text("Mill: lower the minimum to 200")
    expect(page.locator("#breaches")).to_contain_text("200 is 100 below the minimum of 300")
    for section in ("outputs", "rules", "stands"):
        expect(page.locator(f"#{section} h2")).to_contain_text("Relaxed schedule")


def test_a_check_marks_a_breach_in_its_period(show, squares):
    forest = squares.plan.forest
    plan = Plan(forest, maximize="volume", rules=[Adjacency("volume", green_up=2)])
    page = show(
        check_page(check(plan, Schedule(forest, squares.schedule.chosen)), Explanation(), [])
    )
    expect(page.locator("h1")).to_have_text("The schedule breaks 1 rule.")
    for period, marked in (("1", False), ("2", True)):
        page.locator("#period").fill(period)
        assert (page.evaluate(PIXEL, [0.5, 0.3]) == "rgb(213, 94, 0)") == marked


def test_paper_gets_every_row_and_every_rule(show):
    table = pl.DataFrame({"stand": range(40), "period": 1, "volume": 5})
    plan = replace(milled().plan, forest=read_forest(table, cut="once"))
    page = show(result_page(solve(plan), Explanation()))
    seen = "[document.querySelectorAll('#stand-table tbody tr').length, "
    seen += "document.querySelector('.rule').open]"
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {seen})")
    page.pdf()
    assert (page.evaluate("printed"), page.evaluate(seen)) == ([40, True], [15, False])


def test_users_text_stays_text(show):
    page = show(result_page(awkward(), Explanation(notes=tuple(AWKWARD))))
    assert listed(page) == page.locator(".note").all_text_contents() == AWKWARD
    page.locator("#stand-table tbody button").nth(1).click()
    expect(page.locator("#details h3")).to_have_text(f"Stand {AWKWARD[1]}")
    expect(page.locator("#outputs .plot title").last).to_contain_text(
        '<a href="http://localhost/">'
    )
    assert page.title() == f"{AWKWARD[0]}: harvest schedule"
    assert page.locator("main img, main a").count() == 0
