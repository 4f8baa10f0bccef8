"""Plans that come with Standwise."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from standwise.errors import Fault, InputError
from standwise.examples.bulletin import problem_one, problem_two
from standwise.examples.grown import grown
from standwise.examples.synthetic import synthetic
from standwise.examples.woodstock import woodstock
from standwise.inputs.plan_file import read_plan
from standwise.plan import Plan
from standwise.reports.safe_writing import write_whole, writing
from standwise.reports.writers import Writer, text_writer
from standwise.words import listing, suggestion

__all__ = ["example", "write_example"]

# Each gives its files by name, as texts or writers, `plan.toml` among them.
_EXAMPLES: dict[str, Callable[..., Mapping[str, str | Writer]]] = {
    "synthetic": synthetic,
    "grown": grown,
    "woodstock": woodstock,
    "problem-one": problem_one,
    "problem-two": problem_two,
}


def example(name: str, **options: Any) -> Plan:
    """Gives one of the plans that come with Standwise.

    Args:
        name: `"problem-one"` is Bare and Norman's first problem, with their data. `"problem-two"`
            is their second, with generated numbers. `"synthetic"` is a generated forest with a
            map, and `"grown"` is a generated one with yield curves. `"woodstock"` is an invented
            model in Woodstock's format.
        **options: For `"synthetic"` only: the number of `stands`, the `seed`, and the `spatial`
            rule, which is `"openings"`, `"neighbours"` or `"none"`.

    Returns:
        The plan. It leaves no files behind; `standwise demo` writes them out.

    Raises:
        InputError: If there is no such example, or it takes no options.

    Example:
        >>> import standwise as sw
        >>> sw.example("problem-one").forest
        <Forest of 5 stands, 25 alternatives, 5 periods>
    """
    with tempfile.TemporaryDirectory() as folder:
        return replace(read_plan(write_example(name, Path(folder), **options)), files=())


def write_example(name: str, folder: Path, **options: Any) -> Path:
    """Writes a plan and its tables, and gives the plan's path. Files that differ are left alone."""
    if name not in _EXAMPLES:
        remedy = suggestion(name, _EXAMPLES, "examples")
        raise InputError(Fault("there is no such example", remedy, value=name))
    if options and name != "synthetic":
        remedy = f"Leave out {listing(list(options))}."
        raise InputError(Fault("only the synthetic example has options", remedy, value=name))
    files = _EXAMPLES[name](**options)
    writers = {file: text_writer(w) if isinstance(w, str) else w for file, w in files.items()}
    with writing(folder):
        there = [file for file in writers if (folder / file).exists()]
        taken = [folder / file for file in there if not _holds(folder / file, writers[file])]
    if taken:
        problem = "the example would replace this file"
        remedy = "Choose another folder. To solve the plan as it is there, use standwise solve."
        raise InputError(*(Fault(problem, remedy, str(path)) for path in taken))
    for file, write in writers.items():
        if file not in there:
            write_whole(folder / file, write)
    return folder / "plan.toml"


def _holds(path: Path, write: Writer) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        write(fresh := Path(folder, path.name))
        return fresh.read_bytes() == path.read_bytes()
