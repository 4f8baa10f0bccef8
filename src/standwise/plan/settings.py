"""How a plan is to be solved."""

from typing import Annotated

from pydantic import AfterValidator, Field, StrictBool
from pydantic.dataclasses import dataclass

from standwise.fields import STRICT, Amount, Counting, Positive, Text, Whole
from standwise.methods import METHODS
from standwise.words import suggestion


def _known_method(name: str) -> str:
    if name not in METHODS:
        raise ValueError(suggestion(name, METHODS, "methods"))
    return name


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Settings:
    """The plan file's `[solve]`. `threads` defaults to all cores.

    `work_limit` counts operations, in units of very roughly a second, so a run that it ends can
    be repeated exactly. `choose_one` and `stop_share` are for the three enumeration methods: use
    each "choose one" row as such, and stop once this share of all solutions is accounted for.
    """

    method: Annotated[Text, AfterValidator(_known_method)] = "auto"
    gap: Amount = 1e-4
    time_limit: Annotated[float, Field(strict=True, gt=0)] = 60
    work_limit: Positive | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    threads: Annotated[Counting, Field(le=1024)] | None = None
    choose_one: StrictBool = False
    stop_share: Annotated[Positive, Field(le=1)] | None = None
