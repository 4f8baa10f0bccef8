"""Who may use the server, and which files it reaches. All files are the test's own."""

import json

import pytest

from standwise.app import start
from tests.app.cases import PLAN, TABLE, write_case

ROUTES = [
    ("GET", "/"),
    ("GET", "/parts"),
    ("POST", "/do/undo"),
    ("PUT", "/upload"),
    ("GET", "/download/report.html"),
    ("GET", "/nothing"),
    ("OPTIONS", "/do/save"),
]


def test_every_route_needs_the_token_the_host_and_the_origin(client):
    port = client.base.rpartition(":")[2]
    for method, path in ROUTES:
        for token in ({}, {"token": ""}, {"token": client.token[:-1]}, {"token": "å"}):
            assert client.http.request(method, path, params=token).status_code == 403
        for header in (
            {"Host": f"other.example:{port}"},
            {"Origin": "http://other.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
        ):
            assert client.send(method, path, headers=header).status_code == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    assert client.http.get("/parts", headers=upgrade).status_code == 403
    page = client.send("GET", "/", headers={"Origin": client.base})
    assert page.status_code == 200
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert "set-cookie" not in page.headers


@pytest.mark.parametrize(
    ("action", "body"),
    [
        ("close", "{}"),
        ("__init__", "{}"),
        ("undo", "[]"),
        ("undo", "{"),
        ("undo", '{"more": 1}'),
        ("form", '{"section": "stands"}'),
        ("name_version", '{"name": "\\ud800"}'),
        ("decide", '{"decision": "fix", "stands": []}'),
        ("decide", '{"decision": "require", "stands": ["A"], "output": "volume", "period": -5}'),
        ("drag", '{"stamp": "limits.0", "side": "min", "group": "", "period": "1", "value": NaN}'),
    ],
)
def test_a_malformed_action_is_refused(client, action, body):
    response = client.send("POST", f"/do/{action}", content=body)
    assert (response.status_code, "fault of its own" in response.text) == (400, False)
    assert client.wait().text == PLAN


def test_no_new_file_outside_the_folder_is_read(serve, folder):
    (home := folder.path / "home").mkdir()
    plan = write_case(home)
    secret = folder("private.csv", "stand,alternative\nA,PRIVATE\n")
    folder("named.csv", TABLE)
    (home / "link.csv").symlink_to(secret)
    (home / "up").symlink_to(folder.path, target_is_directory=True)
    plan.write_text(opened := PLAN.replace("cuts.csv", "../named.csv"), "utf-8")
    client = serve(plan)
    assert "Found" in client.words("status")
    stamp = client.parts["text"]["stamp"]
    names = ["../private.csv", "..\\private.csv", str(secret), "link.csv", "up/private.csv"]
    for name in [
        *names,
        "../*.csv",
        "l*.csv",
        "*/private.csv",
        "**/../private.csv",
        "../absent.csv",
    ]:
        written = f"'{name}'"
        texts = [
            opened.replace('"../named.csv"', written),
            opened.replace('"../named.csv"', f'["cuts.csv", {written}]'),
            opened + f"[neighbours]\nfile = {written}\n",
            opened + f"[outputs]\nunits = {{ differs_from = {written} }}\n",
        ]
        said = [client.refused("write", text=text, stamp=stamp) for text in texts]
        for words in [*said, client.rule("locks", action="refuse", file=name)]:
            assert "no new file outside" in words
            assert "PRIVATE" not in words
    (home / "sold.csv").write_text("stand,alternative\nA,1\n", "utf-8")
    client.rule("locks", file="sold.csv")
    assert client.schedule["A"] == "1"
    for name in ("../copy", "up/copy", ".hidden", "nul"):
        assert "cannot have this name" in client.refused("save_copy", name=name)


def test_kept_changes_cannot_name_an_outside_file_either(serve, folder):
    (home := folder.path / "home").mkdir()
    first = serve(plan := write_case(home))
    first.rule(**first.which("limits"), min="320")
    folder("private.csv", TABLE)
    kept = home / ".standwise" / "plan.toml.changes.json"
    kept.write_text(kept.read_text("utf-8").replace("cuts.csv", "../private.csv"), "utf-8")
    assert json.loads(kept.read_text("utf-8"))["format"] == 1
    client = serve(plan)
    assert "no new file outside" in client.words("change")
    assert "no new file outside" in client.refused("save")


def test_uploads_are_limited_and_stay_in_their_folder(serve, folder, monkeypatch):
    monkeypatch.setattr(start, "MOST_MEGABYTES", 0.001)
    client = serve()
    assert "Up to 0.001 MB each" in client.send("GET", "/").text
    for name in (
        "../a.csv",
        "a/b.csv",
        "a\\b.csv",
        "C:a.csv",
        ".a.csv",
        "",
        "con.csv",
        "plan.toml",
    ):
        assert client.upload(name, b"stand\n").status_code == 400
    assert client.upload("big.csv", b"x" * 1001).status_code == 413
    assert client.upload("big.csv", iter([b"x" * 600] * 2)).status_code == 413  # with no length
    assert [file for file in folder.path.rglob("*") if file.is_file()] == []
    assert "no such plan" in client.refused("open", name="../plan.toml")
