import re
import threading
import time
from html import unescape

import httpx
import pytest

from standwise.app.server import Server
from tests.app.cases import write_case


class Client:
    """Does what the page's script does, without a browser."""

    def __init__(self, server):
        self.address = server.address
        self.base, self.token = server.address.split("/?token=")
        self.http = httpx.Client(base_url=self.base, timeout=120, trust_env=False)
        self.parts, self.screen, self.revision = {}, "", 0

    def send(self, method, path, params=(), **options):
        return self.http.request(
            method, path, params={"token": self.token, **dict(params)}, **options
        )

    def look(self):
        news = self.send("GET", "/parts", {"screen": self.screen, "after": self.revision}).json()
        if news["screen"] != self.screen:
            self.parts, self.screen, self.revision = {}, news["screen"], 0
            return self.look()
        self.parts, self.revision = self.parts | news["parts"], news["revision"]
        return self.parts

    def wait(self, ready=lambda parts: parts.get("state", {}).get("phase") in ("done", "faulty")):
        ends = time.monotonic() + 120
        self.revision = 0
        while not ready(self.look()):
            assert time.monotonic() < ends
        return self

    def start(self, action, **given):
        response = self.send("POST", f"/do/{action}", json=given)
        assert response.status_code == 200, response.text
        return response.json()

    def do(self, action, **given):
        reply = self.start(action, **given)
        self.wait(lambda parts: parts.get("state", {}).get("phase", "done") in ("done", "faulty"))
        return reply

    def refused(self, action, **given):
        response = self.send("POST", f"/do/{action}", json=given)
        assert response.status_code == 400, response.text
        return "\n".join(response.json()["faults"])

    def rule(self, section, stamp=None, action="submit", **texts):
        posted = {name: text if isinstance(text, list) else [text] for name, text in texts.items()}
        send = self.do if action == "submit" else self.refused
        return send("submit", section=section, stamp=stamp, posted=posted)

    def which(self, section, number=0):
        [stamp] = set(re.findall(rf'"({section}\.{number}\.\w+)"', self.parts["rules"]))
        return {"section": section, "stamp": stamp}

    def words(self, part):
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", self.parts[part])).split())

    def upload(self, name, content):
        return self.send("PUT", "/upload", {"name": name}, content=content)

    @property
    def text(self):
        return self.parts["text"]["text"]

    @property
    def schedule(self):
        ids, names = (column["cells"] for column in self.parts["stands"]["columns"][:2])
        return dict(zip(ids, names, strict=True))


@pytest.fixture
def serve(folder):
    """Starts the page on a plan, or on none, in the empty working folder."""
    running = []

    def start(plan=None):
        server = Server(plan)
        thread = threading.Thread(target=server.run)
        thread.start()
        running.append((server, thread, client := Client(server)))
        return client.wait() if plan else client.wait(bool)

    yield start
    for server, thread, client in reversed(running):
        client.http.close()
        server.stop()
        thread.join()


@pytest.fixture
def plan(folder):
    return write_case(folder.path)


@pytest.fixture
def client(serve, plan):
    return serve(plan)
