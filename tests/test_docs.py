"""The manual's links lead somewhere, and its first Python example runs."""

import re
from pathlib import Path

import pytest

import standwise

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_python_page_runs_and_names_the_whole_api(folder):
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    assert [name for name in standwise.__all__ if not re.search(rf"`{name}\b", text)] == []
    assert all(hasattr(standwise, name) for name in standwise.__all__)
