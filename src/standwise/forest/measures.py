"""What an output measures: an amount, which adds up over stands, or a mean, which describes one."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Sparse, owners
from standwise.errors import FaultCollector
from standwise.words import listing, quoted

PER_AREA_LABEL = r"(?i)(/|per[ _]?)(ha|hectare|ac|acre)(?![a-z])"

# Headings in lower case, with only their letters and digits.
_BEFORE = "(mean|avg|average|stand|tree|total|dominant|dom|top|loreys?|quadratic|ending|end|at)*"
_AFTER = "(mean|avg|dom)?(in)?(y|yrs?|years?|m|met(er|re)s?|ft|feet|cm|in|inches)?"
_SIZE = "age|height|ht|hgt|hdom|hgm|dbh|qmd|dgm|diam(eter)?|siteindex|si"
_PER_AREA = "(m2|ft2|sqft|m²|ft²)?(per)?(ha|hectare|ac|acre)?"
_DENSITY = f"(basalarea|ba){_PER_AREA}|sdi|ccf|(canopy|crown)(cover|closure)(pct|percent)?|density"


class Figures(NamedTuple):
    """An output as its table, curve or simulator gives it, with a row per alternative.

    `late` holds the parts of the values that fall so many years after their period's start.
    `start` is each alternative's figure before any treatment, if that is known.
    """

    values: Sparse
    kind: Literal["whole stand", "per area", "mean"] = "whole stand"
    unit: str = ""
    late: Mapping[float, Sparse] = {}
    start: Floats | None = None

    def scaled(self, factors: Floats) -> "Figures":
        """As the whole stand's, given a factor for each alternative."""
        late = {years: times_rows(part, factors) for years, part in self.late.items()}
        start = None if self.start is None else self.start * factors
        return Figures(times_rows(self.values, factors), "whole stand", self.unit, late, start)


def times_rows(matrix: Sparse, factors: Floats) -> Sparse:
    """Each row times its factor."""
    data = factors[owners(matrix.indptr)]
    with np.errstate(over="ignore", invalid="ignore"):  # reported with the output's name
        data *= matrix.data
    scaled = sp.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
    if not data.all():
        scaled = scaled.copy()  # its index arrays are shared
        scaled.eliminate_zeros()
    return scaled


def with_unit(heading: str, unit: str) -> str:
    """The heading of a column or a chart."""
    return f"{heading} ({unit})" if unit else heading


def in_unit(figures: str, unit: str) -> str:
    """Figures in a sentence."""
    if unit[:1].isdigit():  # such as 1000 m³
        return f"{figures} ({unit})"
    return f"{figures} {one_unit(unit) if figures == '1' else unit}" if unit else figures


def one_unit(unit: str) -> str:
    """What a cost is for, after the word "per"."""
    return {"": "unit", "years": "year", "acres": "acre", "stands": "stand"}.get(unit, unit)


def names_a_size(heading: str) -> bool:
    """Is this the heading of an age, a height or a diameter, which a thinning does not lower?"""
    return _reads_as(heading, f"({_SIZE}){_AFTER}")


def names_a_density(heading: str) -> bool:
    """Is this the heading of a basal area or the like, which a thinning lowers?"""
    return _reads_as(heading, _DENSITY)


def names_a_mean(heading: str) -> bool:
    return names_a_size(heading) or names_a_density(heading)


def warn_of_summed_means(
    amounts: Sequence[str], how: str, collector: FaultCollector, earlier: Sequence[str] = ()
) -> None:
    """`amounts` are outputs that are not means, and `how` says what is done with them.

    An output is named once, by this collector or among the `earlier` warnings.
    """
    told = " ".join(text for text in (*earlier, *collector.warnings) if "add means = [" in text)
    suspects = [quoted(name) for name in amounts if names_a_mean(name)]
    if names := [name for name in suspects if name not in told]:
        verb, them = ("are", "them") if names[1:] else ("is", "it")
        collector.warn(
            f"{listing(names)} {verb} {how}, as if {'amounts' if names[1:] else 'an amount'} like "
            f"volume. To take the area-weighted mean of {them}, add means = [{', '.join(names)}] "
            "under [alternatives], [growth] or [fvs]."
        )


def _reads_as(heading: str, pattern: str) -> bool:
    return bool(re.fullmatch(f"{_BEFORE}({pattern})", re.sub(r"[\W_]", "", heading.lower())))
