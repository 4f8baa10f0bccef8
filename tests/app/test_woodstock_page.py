"""The page on a Woodstock model, judged by what `solve` makes of the plan that it saves."""

import re
import tomllib

import pytest

import standwise as sw
from standwise.examples import write_example


def agrees_with_solve(client, path):
    client.do("save")
    best = sw.solve(sw.read_plan(path))
    shown = re.search(r"<dd>([\d,.]+)", client.parts["status"])[1].replace(",", "")
    assert float(shown) == pytest.approx(best.objective, rel=client.parts["stands"]["gap"] + 2e-4)
    return best.objective


def which(client, name):
    stamp = client.parts["stands"]["stamps"][name]
    return {"section": stamp.partition(".")[0], "stamp": stamp}


def test_a_models_constraints_are_switched_changed_and_relaxed(serve, folder):
    write_example("woodstock", folder.path)
    [model] = folder.path.rglob("*.pri")
    files = {file: file.read_bytes() for file in model.parent.iterdir() if file.is_file()}
    client, path = serve(model), model.with_suffix(".toml")
    first, opened = agrees_with_solve(client, path), client.text
    rules = sw.read_plan(path).named_rules
    flow = next(name for name, rule in rules.items() if isinstance(rule, sw.Flow))
    client.do("switch", **which(client, flow))
    assert tomllib.loads(client.text)["woodstock"]["without"] == [flow]
    assert agrees_with_solve(client, path) > first
    [off] = set(re.findall(r'"(woodstock\.-1\.\w+)"', client.parts["rules"])) - set(
        client.parts["stands"]["stamps"].values()
    )
    client.do("switch", section="woodstock", stamp=off)
    assert client.text == opened

    limit = next(name for name, rule in rules.items() if getattr(rule, "min", None))
    client.rule(**which(client, limit), min="1e9")
    assert limit in client.words("change")
    client.do("relax", stamp=client.parts["text"]["stamp"])
    assert agrees_with_solve(client, path) < first  # so the floor is above the model's own
    assert set(sw.read_plan(path).named_rules) == set(rules)
    assert all(file.read_bytes() == content for file, content in files.items())
    folder("got.seq", client.send("GET", "/download/schedule.seq").content)
    plan = sw.read_plan(path)
    assert sw.check(plan, sw.read_schedule("got.seq", plan.forest)).valid


def test_a_model_on_real_stands(serve, folder):
    write_example("woodstock", folder.path)
    client = serve(path := folder.path / "stands.toml")
    client.do("name_version", name="Base")
    ids, output = list(client.schedule)[:6], client.parts["stands"]["outputs"][0]
    client.do("decide", decision="fix", stands=ids[:3])
    client.do("decide", decision="forbid", stands=ids[3:], output=output)
    assert client.parts["stands"]["locked"] == list(range(6))
    assert "Rules that differ" in client.do("compare", first="Base", second="The plan now")["html"]
    client.do("save")
    plan = sw.read_plan(path)
    folder("got.csv", client.send("GET", "/download/schedule.csv").content)
    assert sw.check(plan, sw.read_schedule("got.csv", plan.forest)).valid
