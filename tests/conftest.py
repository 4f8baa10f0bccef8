import shutil

import pytest
from typer.testing import CliRunner

from standwise.cli import app


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder. Call it with a file's name and text to put the file there."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    write.path = tmp_path
    return write


@pytest.fixture
def standwise():
    """Runs the command line in this process. An exception that escapes it fails the test."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if found is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=["--disable-gpu"])
