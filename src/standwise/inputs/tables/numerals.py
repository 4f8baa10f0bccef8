"""Numbers as people write them: with either decimal mark, and with thousands separators."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from standwise.arrays import Ints
from standwise.inputs.file import Mark
from standwise.parallel import LARGE

UNSAVED = "#(no saved value)"  # stands for a formula that was never calculated
ERROR = r"^(#[\p{Lu}/0_¡¿ ]{2,20}[!?]|#N/A|#N/D|#NV|#{3,}|Err:\d{3}|#\(no saved value\))$"
_MONEY = "[$€£¥]"
_NUMERAL = r"^[-+\u2212($€£¥\s]*[\d.,\s'\u2019]+([eE][+-]?\d+)?[\s$€£¥)]*$"
_SPACED = r"^[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?$"


@dataclass(frozen=True)
class NumberFormat:
    """What is known of how a table's numbers are written.

    `points` says that a point is a decimal point, unless the table shows otherwise. `stored` has,
    by column, the rows of a workbook that hold true numbers among text. `shown` are the decimal
    marks of any columns that have been read as numbers already.
    """

    stated: Mark | None = None
    points: bool = True
    stored: Mapping[str, Ints] = field(default_factory=dict)
    shown: frozenset[Mark] = frozenset()


class Readings(NamedTuple):
    """A column's numbers under each decimal mark, or null where that mark cannot be meant."""

    point: pl.Series
    comma: pl.Series

    @property
    def ambiguous(self) -> pl.Series:
        return (self.point != self.comma).fill_null(False)

    @property
    def mark(self) -> Mark | None:
        """The mark shown by most of the cells that can be read in only one way."""
        lead = self.point.count() - self.comma.count()
        if lead == 0 and (self.point.is_null() == self.comma.is_null()).all():
            return None
        return "." if lead >= 0 else ","


def is_error(cell: str) -> bool:
    return bool(pl.Series([cell]).str.contains(ERROR)[0])


def readings(cells: pl.Series) -> Readings:
    if len(cells) > LARGE:
        # A plain decimal fits only its own mark, unless it has three places, as 1.234 has.
        plain = cells.str.contains(r"^-?[0-9]+([.,]([0-9]{1,2}|[0-9]{4,}))?$").fill_null(False)
        others = (~plain & cells.is_not_null()).arg_true()
        if 2 * len(others) < len(cells):
            point = cells.cast(pl.Float64, strict=False)
            comma = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            comma = comma.set(cells.str.contains(".", literal=True).fill_null(False), None)
            pairs = zip((point, comma), readings(cells.gather(others)), strict=True)
            return Readings(*(whole.scatter(others, own) for whole, own in pairs))
    text = (
        cells.str.replace("\u2212", "-", literal=True)
        .str.replace(rf"^([-(]?){_MONEY}\s*|\s*{_MONEY}(\)?)$", "${1}${2}")
        .str.replace(r"^\((.+)\)$", "-${1}")  # as accountants write a loss
    )
    spaced = text.str.contains(_SPACED).fill_null(False)
    if spaced.any():
        text = text.str.replace_all(r"[\s'\u2019]", "").zip_with(spaced, text)
    return Readings(_read(text, ".", ","), _read(text, ",", "."))


def _read(text: pl.Series, mark: str, thousands: str) -> pl.Series:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)"
    fits = text.str.contains(rf"^[+-]?{whole}([{mark}]\d*)?([eE][+-]?\d+)?$")
    bare = text.str.replace_all(thousands, "", literal=True).str.replace(mark, ".", literal=True)
    return bare.cast(pl.Float64, strict=False).set(~fits.fill_null(False), None)


def in_doubt(cells: pl.Series) -> bool:
    """For plain numbers, as a program writes them: could every point be one of thousands?"""
    doubtful = cells.str.contains(r"^[+-]?[1-9]\d{0,2}\.\d{3}$")
    return doubtful.any() and not (cells.str.contains(".", literal=True) & ~doubtful).any()


def needs_format(cells: pl.Series, stated: Mark | None) -> bool:
    """Has this text any number that a plain cast would miss or might misread?"""
    plain = cells.cast(pl.Float64, strict=False).is_not_null()
    if cells.filter(~plain).str.contains(_NUMERAL).any():
        return True
    pointed = cells.filter(plain & cells.str.contains(".", literal=True))
    return bool(len(pointed)) and (stated == "," or in_doubt(pointed))


def sample(cells: pl.Series, most: int = 20_000) -> pl.Series:
    """Filled cells from all along the column."""
    filled = cells.drop_nulls()
    return filled.gather_every(len(filled) // most + 1)
