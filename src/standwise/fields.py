"""The kinds of value that a plan holds, declared once for the plan file and for Python."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, StrictBool, StrictStr

STRICT = ConfigDict(extra="forbid", defer_build=True)
MOST_PERIODS = 1000


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


Plain = BeforeValidator(_plain)
Text: TypeAlias = Annotated[str, Field(strict=True, min_length=1)]
Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False), Plain]
Amount: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0), Plain]
Positive: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0), Plain]
Whole: TypeAlias = Annotated[int, Field(strict=True), Plain]
Counting: TypeAlias = Annotated[int, Field(strict=True, ge=1), Plain]
Periods: TypeAlias = Annotated[Sequence[Whole], Field(min_length=1), Plain]
Name: TypeAlias = StrictStr | Whole
Names: TypeAlias = Annotated[Name | Annotated[Sequence[Name], Field(min_length=1)], Plain]
Cell: TypeAlias = StrictStr | StrictBool | Whole | Number
Where: TypeAlias = Mapping[str, Annotated[Cell | Sequence[Cell], Plain]]


def listed(value: Any) -> list[Any]:
    """A value that may be one item or several, as a list."""
    return [value] if isinstance(value, str) or not isinstance(value, Sequence) else list(value)
