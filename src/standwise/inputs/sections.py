"""The plan file's sections that say how tables are laid out."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field, StrictBool
from pydantic.dataclasses import dataclass

from standwise.fields import STRICT, Amount, By, Text, Where
from standwise.inputs.file import Reading
from standwise.inputs.growth.treatments import Growth

AreaUnit: TypeAlias = Literal["hectares", "acres", "ha", "ac"]
TOLERANCE_METRES = 0.1
ACRE, HECTARE = 4046.8564224, 10_000.0  # square metres


def _pattern(wide: str) -> str:
    if wide.count("{period}") != 1 or wide.count("{output}") != 1:
        raise ValueError('Write {period} and {output} once each, as in "{output}_{period}".')
    return wide


@dataclass(frozen=True, kw_only=True, config=STRICT)
class StandColumns:
    """`area` defaults to the column `area`, if there is one. The last four keys are for maps."""

    id: Text = "stand"
    area: Text | None = None
    area_unit: AreaUnit | None = None  # taken as hectares, but for FVS output per acre
    divisible: StrictBool | Text = False
    measure_area: StrictBool = False
    number_rows: StrictBool = False
    layer: Text | None = None
    crs: Text | None = None

    @property
    def square_metres(self) -> float:
        """In one unit of area."""
        return ACRE if self.area_unit in ("acres", "ac") else HECTARE

    @property
    def area_label(self) -> str:
        """The unit that areas are shown with. A heading such as `Acres` states it too."""
        heading = re.search(r"(?i)acre|(\b|_|area)ac\b", self.area or "")
        unstated = self.area_unit is None and heading and not self.measure_area
        return "acres" if self.square_metres == ACRE or unstated else "ha"


@dataclass(frozen=True, kw_only=True, config=STRICT)
class AlternativeColumns:
    """`period` defaults to the column `period`, if there is one."""

    stand: Text = "stand"
    alternative: By = "alternative"
    period: Text | None = None
    wide: Annotated[Text, AfterValidator(_pattern)] | None = None
    per_area: StrictBool | Sequence[Text] = False
    means: Sequence[Text] = ()
    cut: Literal["once", "at most once"] | None = None
    match: Text | None = None
    rows: Where | None = None

    @property
    def noun(self) -> str:
        """What a row belongs to."""
        return self.match or "stand"


@dataclass(frozen=True, kw_only=True, config=STRICT)
class StandsSection(StandColumns, Reading):
    file: Text


@dataclass(frozen=True, kw_only=True, config=STRICT)
class AlternativesSection(AlternativeColumns, Reading):
    file: Text | Annotated[Sequence[Text], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True, config=STRICT)
class GrowthSection(Growth, Reading):
    curves: Text


@dataclass(frozen=True, kw_only=True, config=STRICT)
class FvsSection(Reading):
    file: Text
    means: Sequence[Text] = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Contact:
    """When polygons are neighbours. `tolerance` is the widest gap between them, in metres."""

    corners: StrictBool = False
    tolerance: Amount = TOLERANCE_METRES


@dataclass(frozen=True, kw_only=True, config=STRICT)
class NeighboursSection(Contact, Reading):
    """`[neighbours]`, whose keys a single `[adjacency]` may hold too."""

    file: Text | None = None
