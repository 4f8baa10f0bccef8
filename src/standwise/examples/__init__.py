"""Plans that come with Standwise."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from standwise.errors import Fault, InputError
from standwise.examples.bulletin import problem_one, problem_two
from standwise.inputs import read_plan
from standwise.plan import Plan
from standwise.reports.files import text_writer, write_whole, writing
from standwise.words import suggestion

__all__ = ["example", "write_example"]

# Each gives its files' texts by name, `plan.toml` among them.
_EXAMPLES: dict[str, Callable[[], dict[str, str]]] = {
    "problem-one": problem_one,
    "problem-two": problem_two,
}


def example(name: str) -> Plan:
    """A bundled plan: Bare and Norman's `problem-one`, or `problem-two` with generated numbers."""
    with tempfile.TemporaryDirectory() as folder:
        return replace(read_plan(write_example(name, Path(folder))), files=())


def write_example(name: str, folder: Path) -> Path:
    """Writes a plan and its tables, and gives the plan's path. Files that differ are left alone."""
    if name not in _EXAMPLES:
        remedy = suggestion(name, _EXAMPLES, "examples")
        raise InputError(Fault("there is no such example", remedy, value=name))
    files = {folder / file: text for file, text in _EXAMPLES[name]().items()}
    with writing(folder):
        taken = [p for p, text in files.items() if p.exists() and p.read_bytes() != text.encode()]
    if taken:
        problem, remedy = "the example would replace this file", "Choose another folder."
        raise InputError(*(Fault(problem, remedy, str(path)) for path in taken))
    for path, text in files.items():
        write_whole(path, text_writer(text))
    return folder / "plan.toml"
