"""Changes to an open plan, through the server. Values are judged by trying every schedule."""

import io
import itertools
import json
import random
import tomllib
import zipfile

import polars as pl
import pyogrio
import pytest

import standwise as sw
from standwise.app.difference import Scored, cost_range
from standwise.examples import write_example
from tests.app.cases import PLAN, TABLE, VOLUMES, best, schedules


def value(client):
    cuts = client.schedule.items()
    return sum(VOLUMES[stand][int(name) - 1] for stand, name in cuts if name != "none")


def mill(least):
    return best(lambda cuts, totals: min(totals) >= least)


def test_a_change_is_solved_and_its_cost_is_told(client):
    before = client.schedule
    assert value(client) == mill(200)
    client.rule(**client.which("limits"), min="320")
    assert value(client) == mill(320)
    moved = [k for k, stand in enumerate(before) if before[stand] != client.schedule[stand]]
    assert client.parts["stands"]["moved"] == moved != []
    assert f"A cost of {mill(200) - mill(320)} m³" in client.words("change")
    assert f"{len(moved)} stand" in client.words("change")
    assert client.text == PLAN.replace("min = 200", "min = 320")
    client.do("undo")
    assert (client.text, client.schedule) == (PLAN, before)
    assert "A gain of" in client.words("change")
    client.do("redo")
    assert value(client) == mill(320)


def test_rules_come_and_go(client):
    where = {"where.column": "zone", "where.test": "is", "where.value": "north"}
    client.rule("limits", output="volume", max="200", **where)
    north = lambda cuts, t: sum(VOLUMES[s][t - 1] for s in "ABC" if cuts[s] == t)  # noqa: E731
    allowed = lambda cuts, totals: all(north(cuts, t) <= 200 for t in (1, 2, 3))  # noqa: E731
    assert value(client) == best(lambda c, totals: allowed(c, totals) and min(totals) >= 200)
    client.do("switch", **client.which("limits", 0))
    assert value(client) == best(allowed)
    assert "Mill Edit ✕ volume at least 200 m³" in client.words("rules")
    client.do("remove", **client.which("limits", 1))
    client.do("switch", **client.which("limits", 0))
    assert client.text == PLAN


def test_the_objective_is_changed(client):
    client.rule("objective", minimize="volume")
    assert tomllib.loads(client.text)["objective"] == {"minimize": "volume"}
    assert value(client) == min(sum(t) for _, t in schedules() if min(t) >= 200)
    assert "cannot be compared" in client.words("change")
    client.rule("objective", minimize="")
    assert "objective" not in tomllib.loads(client.text)


def test_a_faulty_or_stale_change_is_refused_and_changes_nothing(client):
    old = client.which("limits")
    assert "min is above max" in client.rule(**old, action="refuse", max="100")
    assert "no such column" in client.rule(**old, action="refuse", by="owner")
    assert client.wait().text == PLAN
    client.rule(**old, min="210")
    assert "changed meanwhile" in client.refused("remove", **old)
    assert "not a plan in TOML" in client.refused(
        "write", text="[", stamp=client.parts["text"]["stamp"]
    )


def test_an_impossible_change_and_its_least_relaxation(client):
    client.rule(**client.which("limits"), min="900")
    most = max(min(totals) for _, totals in schedules())
    assert "No schedule can meet these rules" in client.words("status")
    assert f"Mill: lower the minimum to {most} m³" in client.words("change")
    assert "Broken" in client.words("rules")
    client.do("relax", stamp=client.parts["text"]["stamp"])
    assert client.text == PLAN.replace("min = 200", f"min = {most}")
    assert value(client) == mill(most)


def test_a_relaxation_releases_stands_from_a_lock(client):
    client.do("decide", decision="forbid", stands=["A", "B", "C", "D", "F"], output="volume")
    assert "cannot hold together" in client.words("change")
    client.do("relax", stamp=client.parts["text"]["stamp"])
    assert "Found" in client.words("status")
    [lock] = tomllib.loads(client.text)["locks"]
    held = sorted(set(lock["stands"]) - set(lock["released"]))
    assert ["ABCDEF"[place] for place in client.parts["stands"]["locked"]] == held


def test_stands_are_locked_and_unlocked(client):
    before = client.schedule
    client.do("decide", decision="fix", stands=["B", "D"])
    client.do("decide", decision="require", stands=["A", "E"], output="volume", period=1)
    assert "Left out of the lock: E" in client.words("notices")
    client.do("decide", decision="forbid", stands=["C"], output="volume")
    client.do("decide", decision="fix", stands=["F"], alternative="3")
    fixed = {"A": 1, "B": int(before["B"]), "C": 0, "D": int(before["D"]), "F": 3}
    assert value(client) == best(lambda cuts, t: min(t) >= 200 and fixed.items() <= cuts.items())
    assert client.parts["stands"]["locked"] == [0, 1, 2, 3, 5]
    assert "contradict" in client.refused(
        "decide", decision="forbid", stands=["A"], output="volume"
    )
    client.do("decide", decision="unlock", stands=["A", "B", "C", "F"])
    assert tomllib.loads(client.text)["locks"] == [{"fix_each": {"D": before["D"]}}]
    assert client.start("alternatives", stand="E")["names"] == ["none", "2", "3"]


@pytest.mark.parametrize(
    ("section", "keys", "side", "group", "key"),
    [
        ("limits", {"max": "900"}, "max", "", "max"),
        ("limits", {"max": "900; 800; 700"}, "max", "", "max"),
        ("limits", {"max": "900", "by": "zone"}, "max", "zone south", "max"),
        ("limits", {"min": "0.01", "share_of": "area"}, "min", "", "min"),
        ("flows", {"max_decrease": "0.1"}, "min", "", "max_decrease"),
        ("flows", {"max_increase": "0.9", "relative_to": "mean"}, "max", "", "max_increase"),
    ],
)
def test_a_dragged_line_lands_where_it_was_dropped(client, plan, section, keys, side, group, key):
    client.rule(section, output="volume", name="New", **keys)
    client.do("save")
    old, schedule = sw.read_plan(plan), client.schedule

    table = pl.DataFrame({"stand": list(schedule), "alternative": list(schedule.values())})

    def lines(plan):
        checked = sw.check(plan, sw.read_schedule(table, plan.forest))
        own = (s for s in checked.statuses if s.rule == "New" and (s.group or "") == group)
        return {status.period: getattr(status, side) for status in own}

    target = 0.8 * lines(old)[2]
    client.do(
        "drag",
        stamp=client.parts["stands"]["stamps"]["New"],
        side=side,
        group=group,
        period="2",
        value=target,
    )
    client.do("save")
    new = sw.read_plan(plan)
    assert lines(new)[2] == pytest.approx(target, rel=0.005)
    if ";" in keys[key]:
        assert new.named_rules["New"].max == [900, 640, 700]


def test_the_cost_range_holds_the_true_cost(plan):
    """Any valid schedules, with any true bounds."""
    rng, forest = random.Random(0), sw.read_plan(plan).forest

    def scored(least, sense):
        rules = [sw.Limit("volume", min=floor) for floor in least]
        made = sw.Plan(forest, rules=rules, **{sense: "volume"})
        valid = [(c, sum(t)) for c, t in schedules() if min(t) >= max(least)]
        cuts, _ = rng.choice(valid)
        names = [str(t or "none") for t in cuts.values()]
        table = pl.DataFrame({"stand": list(cuts), "alternative": names})
        top = max(made.sign * total for _, total in valid)
        checked = sw.check(made, sw.read_schedule(table, forest))
        return Scored(checked, made.sign * (top + rng.choice([0, 7])), {}), top

    floors = [[100], [100, 300], [320]]
    for one, other, sense in itertools.product(floors, floors, ["maximize", "minimize"]):
        (before, was), (after, now) = scored(one, sense), scored(other, sense)
        least, most = cost_range(before, after)
        assert least <= was - now <= most
        assert least >= 0 or not set(one) <= set(other)


def test_versions_are_kept_compared_and_restored(serve, client, plan):
    first = client.schedule
    client.do("name_version", name="Base")
    assert "name of its own" in client.refused("name_version", name="Base")
    client.rule(**client.which("limits"), min="320")
    again = serve(plan)
    reply = again.do("compare", first="Base", second="The plan now")
    assert f"A cost of {mill(200) - mill(320)} m³" in reply["html"]
    assert all(f"volume at least {least} m³" in reply["html"] for least in (200, 320))
    assert reply["maps"]["sides"][0]["columns"][1]["cells"] == list(first.values())
    again.do("restore_version", name="Base")
    assert (again.text, again.schedule) == (PLAN, first)
    # A bound that was proved for other data is not shown.
    (plan.parent / "cuts.csv").write_text(TABLE.replace("A,1,100", "A,1,999"), "utf-8")
    again.do("reload")
    assert "not known" in again.do("compare", first="Base", second="The plan now")["html"]
    assert again.schedule["A"] == "1"


def test_a_restored_version_has_its_own_schedule(serve, client, plan):
    client.do("name_version", name="Poor")
    kept = plan.parent / ".standwise" / "plan.toml.versions.json"
    stored = json.loads(kept.read_text("utf-8"))
    poor = ["2", "1", "3", "none", "3", "2"]
    stored["content"]["Poor"][1]["alternative"] = poor
    kept.write_text(json.dumps(stored), "utf-8")
    (again := serve(plan)).do("restore_version", name="Poor")
    assert list(again.schedule.values()) == poor
    assert again.parts["stands"]["gap"] == pytest.approx(mill(200) / 810 - 1)


def test_new_data_are_not_charged_to_a_change(client, plan):
    (plan.parent / "cuts.csv").write_text(TABLE.replace("A,1,100", "A,1,9999"), "utf-8")
    client.do("name_version", name="Old")
    assert "cuts.csv have changed on disk" in client.words("notices")
    assert (
        "cuts.csv has changed since it was read" in client.send("GET", "/download/report.html").text
    )
    client.rule(**client.which("limits"), min="201")
    assert (client.schedule["A"], client.words("notices")) == ("1", "")
    assert "The data in cuts.csv have changed" in client.words("change")
    assert "A gain" not in client.words("change")
    assert "not known" in client.do("compare", first="Old", second="The plan now")["html"]


def test_only_the_periods_at_fault_are_relaxed(client):
    client.rule(**client.which("limits"), min="0; 0; 2000")
    client.do("relax", stamp=client.parts["text"]["stamp"])
    most = max(totals[2] for _, totals in schedules())
    assert tomllib.loads(client.text)["limits"][0]["min"] == [0, 0, most]


def test_a_drag_cannot_reach_the_rule_that_took_its_place(client):
    for most in ("900", "700"):
        client.rule("limits", output="volume", max=most)
    stamp = client.parts["stands"]["stamps"]["volume limit"]
    client.do("remove", **client.which("limits", 1))
    line = {"side": "max", "group": "", "period": "1", "value": 800}
    assert "changed meanwhile" in client.refused("drag", stamp=stamp, **line)
    client.do(
        "drag",
        stamp=client.parts["stands"]["stamps"]["Mill"],
        **line | {"side": "min", "value": -9},
    )
    assert tomllib.loads(client.text)["limits"][0]["min"] == 0


def test_a_scenario_that_loses_its_rule_is_told_of_until_it_is_mended(serve, plan):
    plan.write_text(PLAN + "\n[scenarios.low]\nlimits.Mill.min = 50\n", "utf-8")
    client = serve(plan)
    client.rule(**client.which("limits"), name="Sawmill")
    client.do("save")
    assert "[scenarios.low]" in client.words("notices")
    client.do("undo")
    assert client.words("notices") == ""


def test_downloads(client, tmp_path):
    client.rule(**client.which("limits"), min="320")
    get = lambda name: client.send("GET", f"/download/{name}")  # noqa: E731
    assert "had not been saved to plan.toml" in get("report.html").text
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(get("schedule.xlsx").content)).namelist()
    (tmp_path / "got.gpkg").write_bytes(get("schedule.gpkg").content)
    found = pyogrio.read_dataframe(tmp_path / "got.gpkg")
    assert dict(zip(found["stand"], found["alternative"], strict=True)) == client.schedule
    assert get("schedule.csv").text.count("\n") == 7
    assert get("plan.toml").status_code == 400


def test_a_faulty_plan_opens_and_is_mended_in_the_page(serve, plan):
    plan.write_text(PLAN.replace('output = "volume"', 'output = "volme"'), "utf-8")
    client = serve(plan)
    assert 'Did you mean "volume"?' in client.words("change")
    client.do("write", text=PLAN, stamp=client.parts["text"]["stamp"])
    assert value(client) == mill(200)
    client.do("undo")
    assert client.parts["state"]["phase"] == "faulty"


def test_stop_and_a_change_each_end_a_long_search(serve, folder):
    path = write_example("synthetic", folder.path, stands=120)
    path.write_text(path.read_text("utf-8").replace("time_limit = 20", "time_limit = 900"), "utf-8")
    path.write_text(path.read_text("utf-8").replace("gap = 0.005", "gap = 0.2"), "utf-8")
    client = serve(path)
    for ending in ({"action": "stop"}, {"action": "switch", **client.which("adjacency")}):
        client.start("search_on")
        client.wait(lambda parts: "Searching for a better" in parts["status"])
        client.do(**ending)
        assert ("stopped by you" in client.words("status")) == (ending["action"] == "stop")
        assert "Found a schedule" in client.words("status")
