"""A table that knows where its cells came from, so that a fault can name the place."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, Ints
from standwise.errors import Fault, Review
from standwise.forest.selection import as_text
from standwise.words import count, suggestion

_SHOWN = 20  # faults of one kind in one column; the rest are counted


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells are trimmed, and empty ones are null. `rows` are as a spreadsheet numbers them."""

    name: str
    frame: pl.DataFrame
    rows: Ints
    review: Review
    id_columns: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.frame)

    def only(self, keep: Bools) -> "Table":
        if keep.all():
            return self
        return replace(self, frame=self.frame.filter(keep), rows=self.rows[keep])

    def find(self, wanted: str) -> str | None:
        """The column of that name, in any letter case and spacing."""
        if wanted in self.frame.columns:
            return wanted
        alike = [name for name in self.frame.columns if plain(name) == plain(wanted)]
        return alike[0] if len(alike) == 1 else None

    def respelt(self, names: Iterable[str]) -> "Table":
        """With the plan's spelling of each heading that it names."""
        names = sorted(names)
        found = {column: name for name in names if (column := self.find(name))}
        renamed = {column: name for column, name in found.items() if column not in names}
        return replace(self, frame=self.frame.rename(renamed)) if renamed else self

    def need(self, wanted: str, key: str | None) -> str | None:
        """Like `find`, but a missing column is a fault. `key` is the plan key that names it."""
        found = self.find(wanted)
        if found is None:
            remedy = suggestion(wanted, self.frame.columns, "columns")
            remedy += f" The plan names this column with {key}." if key else ""
            self.review.add(Fault("there is no such column", remedy, self.name, column=wanted))
        return found

    def need_ids(self, wanted: str, key: str | None) -> str | None:
        """Like `need`, for a column of names: `1.5` there says nothing of the decimal mark."""
        found = self.need(wanted, key)
        self.id_columns.add(plain(wanted))
        return found

    def fault(self, wrong: Bools, column: str, problem: str, remedy: str) -> None:
        """A fault for each cell marked."""
        places = np.flatnonzero(wrong)
        self.faults_at(places, column, [problem] * min(len(places), _SHOWN), remedy)

    def faults_at(self, places: Ints, column: str, problems: list[str], remedy: str) -> None:
        shown = places[:_SHOWN]
        cells = as_text(self.frame[column].gather(shown)).fill_null("")
        self.review.extend(
            Fault(problem, remedy, self.name, int(row), column, cell)
            for row, cell, problem in zip(self.rows[shown], cells, problems, strict=True)
        )
        if len(places) > _SHOWN:
            problem = f"{count(len(places) - _SHOWN, 'more row')} like row {self.rows[shown[-1]]}"
            self.review.add(Fault(problem, remedy, self.name, column=column))

    def repeats(self, keys: Ints | Floats, column: str, what: str, remedy: str) -> Bools:
        """Faults, and marks, each row whose key an earlier row has."""
        if np.all(keys[1:] > keys[:-1]):
            return np.zeros(len(keys), bool)
        again = ~pl.Series(keys).is_first_distinct().to_numpy()
        places = np.flatnonzero(again)
        firsts = [self.rows[np.argmax(keys == keys[place])] for place in places[:_SHOWN]]
        problems = [f"duplicate of row {row}, which has the same {what}" for row in firsts]
        self.faults_at(places, column, problems, remedy)
        return again

    def ids(self, column: str, what: str) -> pl.Series:
        """A column of names. An empty cell is a fault, and stays null."""
        ids = as_text(self.frame[column])
        remedy = f"Fill in the {what}, or delete the row."
        self.fault(ids.is_null().to_numpy(), column, f"the {what} is missing", remedy)
        return ids

    def share_of_numbers(self, column: str) -> float:
        """The share of a column's filled cells that are numbers; 1 if it has none filled."""
        cells = self.frame[column]
        if cells.dtype != pl.String:
            return float(cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null))
        filled = cells.count()
        return cells.cast(pl.Float64, strict=False).count() / filled if filled else 1.0

    def numbers(self, column: str) -> Floats:
        """Empty cells are NaN. Text and infinity are faults, and stand as zero."""
        cells = self.frame[column]
        if cells.dtype.is_temporal():
            cells = cells.cast(pl.String)
        values = cells.cast(pl.Float64, strict=False).to_numpy()
        wrong = np.abs(values) > 1e30
        self.fault(
            wrong, column, "this number is infinite or far too large", "Write a real amount."
        )
        if cells.dtype == pl.String:
            text = np.isnan(values) & cells.is_not_null().to_numpy()
            remedy = "Write a plain number such as 1234.5, with no unit or thousands separator."
            self.fault(text, column, "this is text among numbers", remedy)
            wrong |= text
        return np.where(wrong, 0.0, values) if wrong.any() else values


def plain(heading: str) -> str:
    """What is the same in headings that differ only in letter case and spacing."""
    return re.sub(r"[\s_]+", " ", heading).strip().casefold()


def positions(names: pl.Series, among: pl.Series) -> Ints:
    """The place of each name among some distinct ones, or -1."""
    places = pl.DataFrame({"name": among, "place": np.arange(len(among), dtype=np.int32)})
    joined = names.to_frame("name").join(places, on="name", how="left", maintain_order="left")
    return joined["place"].fill_null(-1).to_numpy()
