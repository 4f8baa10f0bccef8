"""Which model to read, and how."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from pathlib import Path
from typing import Literal

from pydantic.dataclasses import dataclass

from standwise.fields import STRICT, Text

SECTIONS = {
    "landscape": "lan",
    "areas": "are",
    "yields": "yld",
    "actions": "act",
    "transitions": "trn",
    "lifespan": "lif",
    "outputs": "out",
    "optimize": "opt",
    "constants": "con",
    "control": "run",
}


@dataclass(frozen=True, config=STRICT)
class Woodstock:
    """A model in Woodstock's text format: the plan file's `[woodstock]`.

    Give it to `read_forest`. A `Plan` of that forest has the model's objective and constraints.

    Args:
        file: The model's `.pri` file, or any one of its section files.
        scenario: A folder in the model's `Scenarios`, whose sections replace the model's.
        age_unit: `"years"` if the ages are years, and not periods. The horizon must then give
            `period_length`.
        themes: With stands, their column for each theme, in order. Without, names for the themes.
        age: With stands, their column of ages.
        without: Constraints to leave out, each as the model writes it.

    Raises:
        pydantic.ValidationError: If a value is of the wrong kind.

    Example:
        >>> import standwise as sw
        >>> settings = sw.Woodstock("model.pri", scenario="LP", themes=["species", "site"])
    """

    file: Text | Path
    _: KW_ONLY
    scenario: Text | None = None
    age_unit: Literal["periods", "years"] = "periods"
    themes: Sequence[Text] | None = None
    age: Text = "age"
    without: Sequence[Text] = ()


def is_woodstock_file(path: Path) -> bool:
    return path.suffix.lower()[1:].removeprefix("_") in {"pri", *SECTIONS.values()}
