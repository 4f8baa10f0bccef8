"""From files to a first plan, through the server."""

import json
import tomllib

import standwise as sw
from tests.app.cases import TABLE, VOLUMES, map_text

UNRULED = sum(map(max, VOLUMES.values()))


def give(client, files):
    for name, content in files.items():
        assert client.upload(name, content).status_code == 200
    client.do("uploaded")


def test_guesses_are_corrected_and_outlive_the_server(serve, folder):
    table = TABLE.replace("volume", "volume,cost").replace("0\n", "0,1\n").replace("5\n", "5,2\n")
    give(client := serve(), {"my cuts.csv": table, "stands.geojson": map_text(), "odd.prj": ""})
    assert "6 stands, 23 alternatives, 3 periods" in client.words("setup")
    client.do("confirm", posted={"objective": ["minimize cost"], "alternatives.cut": ["once"]})
    give(again := serve(), {"my cuts.csv": table})
    assert "Minimise cost" in again.words("setup")
    again.do("finish", posted={"horizon.first_year": ["2030"]})
    assert "Found the best" in again.words("status")
    assert {f.name for f in folder.path.iterdir()} == {"plan.toml", "my cuts.csv", "stands.geojson"}
    plan = sw.read_plan("plan.toml")
    assert (sw.solve(plan).objective, plan.forest.horizon.first_year) == (6, 2030)


def test_a_fault_is_shown_with_its_place_and_mended_by_sending_again(serve):
    give(client := serve(), {"cuts.csv": TABLE.replace("B,2,210", "B,2,21O")})
    assert 'cuts.csv, row 6, column "volume", value "21O"' in client.words("setup")
    assert "has faults" in client.refused("finish", posted={})
    give(client, {"cuts.csv": TABLE})
    client.do("finish", posted={})
    assert f"{UNRULED:,}" in client.words("status")
    assert client.parts["outlines"] is None


def test_nothing_in_the_folder_is_replaced(serve, folder):
    folder("cuts.csv", "another table")
    folder("plan.toml", "# another objective")
    give(client := serve(), {"cuts.csv": TABLE})
    client.do("finish", posted={})
    assert (folder.path / "cuts.csv").read_text("utf-8") == "another table"
    assert sw.solve(sw.read_plan("cuts/plan.toml")).objective == UNRULED
    again = serve()
    assert "cuts/plan.toml" in again.words("plans")
    again.do("open", name="cuts/plan.toml")
    assert f"{UNRULED:,}" in again.words("status")


def test_a_map_that_holds_the_yields_is_enough(serve):
    layer = json.loads(map_text())
    for feature in layer["features"]:
        row = VOLUMES[feature["properties"]["stand"]]
        feature["properties"] |= {f"volume_{t}": volume for t, volume in enumerate(row, 1)}
    give(client := serve(), {"forest.geojson": json.dumps(layer)})
    client.do("finish", posted={})
    assert f"{UNRULED:,}" in client.words("status")
    assert len(client.parts["outlines"]["rings"]) == 6


def test_areas_from_a_column_that_was_not_guessed(serve):
    table = "stand,size,volume_1,volume_2\nA,2,10,20\nB,3,30,10\n"
    give(client := serve(), {"cuts.csv": table})
    client.do("finish", posted={"stands.area": ["size"], "alternatives.per_area": ["true"]})
    assert tomllib.loads(client.text)["stands"] == {
        "file": "cuts.csv",
        "id": "stand",
        "area": "size",
    }
    assert "Total volume 130" in client.words("status")
