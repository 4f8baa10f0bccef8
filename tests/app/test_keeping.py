"""Saving, and what outlives the server."""

import codecs
import errno
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

import standwise as sw
from tests.app.cases import PLAN, best
from tests.app.conftest import Client

CHANGED = PLAN.replace("min = 200", "min = 320")


def change(client):
    client.rule(**client.which("limits"), min="320")


def test_solve_reads_what_was_saved(client, plan, standwise):
    change(client)
    assert plan.read_text("utf-8") == PLAN
    client.do("save")
    assert plan.read_text("utf-8") == CHANGED
    assert not client.parts["state"]["unsaved"]
    assert sorted(os.listdir(plan.parent)) == ["cuts.csv", "plan.toml", "stands.geojson"]  # noqa: PTH208
    expected = best(lambda cuts, totals: min(totals) >= 320)
    assert f"{expected:,} m³" in standwise("solve", plan, "--no-report").stdout


def test_a_file_from_notepad_keeps_its_form(serve, plan):
    plan.write_bytes(codecs.BOM_UTF8 + PLAN.replace("\n", "\r\n").encode())
    change(client := serve(plan))
    client.do("save")
    assert plan.read_bytes() == codecs.BOM_UTF8 + CHANGED.replace("\n", "\r\n").encode()


def test_a_change_on_disk_is_never_replaced(client, plan):
    change(client)
    plan.write_text(theirs := PLAN + "# A colleague's note\n", "utf-8")
    assert "changed on disk" in client.refused("save")
    assert plan.read_text("utf-8") == theirs
    assert "has been changed on disk" in client.wait().words("notices")
    client.do("reload")
    assert (client.text, client.words("notices")) == (theirs, "")
    client.do("undo")
    assert client.text == CHANGED
    assert "exists" in client.refused("save_copy", name="plan")
    client.do("save_copy", name="mine")
    assert (plan.parent / "mine.toml").read_text("utf-8") == CHANGED
    assert (client.parts["state"]["file"], plan.read_text("utf-8")) == ("mine.toml", theirs)


def test_a_change_on_disk_while_the_server_was_down(serve, client, plan):
    change(client)
    plan.write_text(PLAN + "# later\n", "utf-8")
    again = serve(plan)
    assert again.text == CHANGED
    assert "changed on disk" in again.refused("save")


def test_two_servers_lose_nothing_of_each_other(serve, client, plan):
    other = serve(plan)
    for one, least in ((client, "320"), (other, "310")):
        one.do("name_version", name=f"Before {least}")
        one.rule(**one.which("limits"), min=least)
    assert "Another page has this plan open" in other.words("notices")
    assert [f.read_text("utf-8") for f in plan.parent.glob(".standwise/*.toml")] == [CHANGED]
    assert all(f"Before {least}" in serve(plan).words("versions") for least in (320, 310))


def test_a_full_disk_leaves_the_plan_whole(client, plan, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    change(client)
    assert "will be lost if Standwise stops" in client.words("notices")
    assert "Free some space" in client.refused("save")
    assert (plan.read_text("utf-8"), client.wait().text) == (PLAN, CHANGED)
    assert not list(plan.parent.glob(".draft*"))


def test_damaged_changes_are_set_aside(serve, plan):
    (own := plan.parent / ".standwise").mkdir()
    (own / "plan.toml.changes.json").write_text('{"content": [1', "utf-8")
    client = serve(plan)
    assert (client.text, "could not be read" in client.words("notices")) == (PLAN, True)
    assert [file.read_text("utf-8") for file in own.iterdir()] == ['{"content": [1']


def test_the_command_and_a_killed_server(plan):
    def run():
        words = [sys.executable, "-m", "standwise", "app", "plan.toml", "--no-browser"]
        process = subprocess.Popen(words, stdout=subprocess.PIPE, encoding="utf-8")
        started.append(process)
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:")
        return process, Client(SimpleNamespace(address=address)).wait()

    started = []
    try:
        process, client = run()
        client.start("submit", **client.which("limits"), posted={"min": ["320"]})
        process.kill()
        process, client = run()
        assert client.text == CHANGED
        assert "unsaved changes from last time" in client.words("notices")
        client.do("undo")
        assert client.text == PLAN
        if os.name == "posix":
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
    finally:
        for process in started:
            process.kill()
            process.communicate()


@pytest.mark.parametrize(
    ("name", "words"), [("lost.toml", "no such file"), ("cuts.csv", "is a table")]
)
def test_the_command_refuses_what_is_no_plan(plan, standwise, name, words):
    ran = standwise("app", name, "--no-browser")
    assert (ran.exit_code, ran.stdout, words in ran.stderr) == (2, "", True)


def test_a_port_that_is_taken(client, standwise):
    ran = standwise("app", "--no-browser", "--port", client.base.rpartition(":")[2])
    assert (ran.exit_code, "cannot have port" in ran.stderr) == (2, True)


def test_fix_each(plan):
    forest = sw.read_plan(plan).forest
    lock = sw.Lock(fix_each={"A": 1, "D": "none"})
    result = sw.solve(sw.Plan(forest, maximize="volume", rules=[lock]), gap=0)
    assert result.objective == best(lambda cuts, totals: (cuts["A"], cuts["D"]) == (1, 0))
    assert lock.sentence(forest) == "only the alternative listed for stands A and D"
    for keys, words in [
        ({"fix_each": {"E": 1}}, r'fix_each, value "1": the stand has no such alternative'),
        ({"fix_each": {"Z": 1}}, r'fix_each, value "Z"'),
        ({"fix_each": {"A": 1}, "forbid": 2}, "a lock by itself"),
    ]:
        with pytest.raises(sw.InputError, match=words):
            sw.Plan(forest, maximize="volume", rules=[sw.Lock(**keys)])
