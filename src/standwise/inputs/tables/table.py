"""A table that knows where its cells came from, so that a fault can name the place."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from standwise.arrays import Bools, Floats, Ints
from standwise.errors import Fault, FaultCollector
from standwise.forest.selection import as_text
from standwise.inputs.file import Mark, beside_the_file
from standwise.inputs.tables.numerals import (
    ERROR,
    UNSAVED,
    NumberFormat,
    Readings,
    in_doubt,
    readings,
    sample,
)
from standwise.parallel import each
from standwise.words import FORMULA_START, count, quoted, suggestion

UNKNOWN_ID = "Correct the id, or delete the row. Ids are text: 007 is not 7."
FILE = "file"  # the column of files' names, in a table that is made of several
FILE_ROWS = 2**32
_SHOWN = 20  # faults of one kind in one column; the rest are counted
_LARGEST = 1e30
_MARKS = {".": "point", ",": "comma"}
_SAY_THE_MARK = f"""To say which is the decimal mark, {beside_the_file('decimal = "." or ","')}."""


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells are trimmed, and empty ones are null. `rows` are as a spreadsheet numbers them.

    If it is made of several `files`, each file's rows are `FILE_ROWS` more than the last one's.
    An `unread` column is empty in the frame, and has a function that reads it from the file.
    """

    name: str
    frame: pl.DataFrame
    rows: Ints
    collector: FaultCollector
    style: NumberFormat = field(default_factory=NumberFormat)
    id_columns: set[str] = field(default_factory=set)
    files: tuple[str, ...] = ()
    unread: Mapping[str, Callable[[], pl.Series]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frame)

    def side_by_side(self, jobs: Iterable[Callable[["Table"], Any]]) -> list[Any]:
        """What each job gives for this table. Their faults are told as if they had run in turn."""
        tables = [(job, replace(self, collector=FaultCollector(quiet=True))) for job in jobs]
        answers = each(lambda pair: pair[0](pair[1]), tables, len(self))
        for _, table in tables:
            self.collector.extend(table.collector.faults)
            for warning in table.collector.warnings:
                self.collector.warn(warning)
        return answers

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
        stored = {renamed.get(column, column): rows for column, rows in self.style.stored.items()}
        style = replace(self.style, stored=stored)
        unread = {renamed.get(column, column): read for column, read in self.unread.items()}
        return replace(self, frame=self.frame.rename(renamed), style=style, unread=unread)

    def need(self, wanted: str, key: str | None) -> str | None:
        """Like `find`, but a missing column is a fault. `key` is the plan key that names it."""
        found = self.find(wanted)
        if found is None:
            remedy = suggestion(wanted, self.frame.columns, "columns")
            remedy += f" The plan names this column with {key}." if key else ""
            self.collector.add(Fault("there is no such column", remedy, self.name, column=wanted))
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
        if not len(places):
            return
        shown = places[:_SHOWN]
        cells = as_text(self.frame[column].gather(shown)).fill_null("")
        self.collector.extend(
            Fault(problem, remedy, *self._place(row), column, cell)
            for row, cell, problem in zip(self.rows[shown], cells, problems, strict=True)
        )
        if len(places) > _SHOWN:
            last = self._row_words(self.rows[shown[-1]])
            problem = f"{count(len(places) - _SHOWN, 'more row')} like {last}"
            self.collector.add(Fault(problem, remedy, self.name, column=column))

    def _place(self, row: int) -> tuple[str, int]:
        file, row = divmod(int(row), FILE_ROWS)
        return self.files[file] if self.files else self.name, row

    def _row_words(self, row: int) -> str:
        file, row = self._place(row)
        return f"row {row} of {file}" if self.files[1:] else f"row {row}"

    def repeats(self, keys: Ints | Floats, column: str, what: str, remedy: str) -> Bools:
        """Faults, and marks, each row whose key an earlier row has."""
        if np.all(keys[1:] > keys[:-1]):
            return np.zeros(len(keys), bool)
        again = ~pl.Series(keys).is_first_distinct().to_numpy()
        places = np.flatnonzero(again)
        firsts = [self.rows[np.argmax(keys == keys[place])] for place in places[:_SHOWN]]
        problems = [
            f"duplicate of {self._row_words(row)}, which has the same {what}" for row in firsts
        ]
        self.faults_at(places, column, problems, remedy)
        return again

    def ids(self, column: str, what: str, needed: bool = False) -> pl.Series:
        """A column of names. An empty cell is a fault, and stays null. A `needed` row must stay."""
        ids = as_text(self.frame[column])
        self.review_ids(column, ids, what, needed)
        return ids

    def review_ids(self, column: str, distinct: pl.Series, what: str, needed: bool = False) -> None:
        """`distinct` has each of the column's cells as text, at least once."""
        if distinct.has_nulls():
            missing = as_text(self.frame[column]).is_null().to_numpy()
            remedy = f"Fill in the {what}{'' if needed else ', or delete the row'}."
            self.fault(missing, column, f"the {what} is missing", remedy)
        self.refuse_damaged_ids(column, distinct)

    def refuse_damaged_ids(self, column: str, distinct: pl.Series) -> None:
        ids = self.frame[column]
        if ids.dtype == pl.String and distinct.str.contains(r"^#|^Err:|E\+").any():
            self.refuse_errors(column)
            rounded = ids.str.contains(r"^\d[.,]\d+E\+\d+$").fill_null(False).to_numpy()
            remedy = "Export it again, with the column formatted as text."
            self.fault(rounded, column, "a spreadsheet has rounded this long id", remedy)

    def refuse_errors(self, column: str) -> Bools:
        """Faults, and marks, the cells in which a spreadsheet has no value to show."""
        cells = as_text(self.frame[column])
        errors = cells.str.contains(ERROR).fill_null(False).to_numpy()
        unsaved = (cells == UNSAVED).fill_null(False).to_numpy()
        remedy = "Mend the formula, or type the value."
        self.fault(errors & ~unsaved, column, "this is a spreadsheet's error", remedy)
        remedy = (
            "Open the workbook in Excel and save it. In LibreOffice, first choose Data > "
            "Calculate > Recalculate Hard, or it saves zeros."
        )
        self.fault(unsaved, column, "this formula has no saved value", remedy)
        return errors

    def warn_of_lookalikes(self, column: str, distinct: pl.Series) -> None:
        """Names are text, so `Pine` and `pine` are two. That is seldom meant."""
        keys = distinct.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
        if (twice := keys.is_duplicated()).any():
            first, second = distinct.filter(keys == keys.filter(twice)[0]).head(2)
            self.collector.warn(
                f"{self.name}: the column {quoted(column)} has both {quoted(first)} and "
                f"{quoted(second)}, which are taken to be different."
            )

    def share_of_numbers(self, column: str) -> float:
        """The share of a column's filled cells that are meant as numbers; 1 if none is filled."""
        cells = self.frame[column]
        if cells.dtype != pl.String:
            return float(cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null))
        cells = sample(cells)
        if cells.cast(pl.Float64, strict=False).count() == len(cells):
            return 1.0
        point, comma = readings(cells)
        meant = point.is_not_null() | comma.is_not_null() | cells.str.contains(ERROR)
        return int(meant.sum()) / len(cells)

    def numbers(self, column: str) -> Floats:
        """Empty cells are NaN. Text, errors and infinity are faults, and stand as zero."""
        cells = self.frame[column]
        if cells.dtype.is_temporal():
            cells = cells.cast(pl.String)
        values = (
            self._written(cells) if cells.dtype == pl.String else cells.cast(pl.Float64).to_numpy()
        )
        wrong = np.abs(values) > _LARGEST
        self.fault(
            wrong, column, "this number is infinite or far too large", "Write a real amount."
        )
        if (
            cells.dtype == pl.String
            and (text := np.isnan(values) & cells.is_not_null().to_numpy()).any()
        ):
            wrong |= text
            remedy = "Write a plain number such as 1234.5, with no unit."
            self.fault(
                text & ~self.refuse_errors(column), column, "this is text among numbers", remedy
            )
        return np.where(wrong, 0.0, values) if wrong.any() else values

    def filled(self, column: str, zeros: bool) -> tuple[Ints | None, Floats]:
        """The rows that have `numbers`, or None for all, and those numbers.

        Without `zeros`, the rows that have 0 may be left out.
        """
        if column in self.unread:
            cells = self.unread[column]()
            cells = cells if len(cells) == len(self) else cells.gather(self.rows - 1)
            return replace(self, frame=cells.to_frame(column), unread={}).filled(column, zeros)
        cells = self.frame[column]
        if cells.dtype.is_integer() or cells.dtype.is_float():
            kept = cells.is_not_null() if zeros else (cells != 0).fill_null(False)
            whole = not cells.has_nulls() and kept.sum() > 0.75 * len(kept)
            values = (cells if whole else cells.filter(kept)).cast(pl.Float64)
            numbers = _copied(values, np.float64)
            if numbers.min(initial=0) >= -_LARGEST and numbers.max(initial=0) <= _LARGEST:  # no NaN
                return None if whole else kept.arg_true().to_numpy().view(np.int32), numbers
        numbers = self.numbers(column)
        rows = np.flatnonzero(~np.isnan(numbers) & (zeros | (numbers != 0))).astype(np.int32)
        return rows, numbers[rows]

    def numbers_or_nan(self, column: str) -> Floats:
        """For a column that may hold anything: NaN, and no fault, unless a cell is one number."""
        cells = self.frame[column]
        if cells.dtype == pl.String:
            return self._written(cells, strict=False)
        return (
            (cells.cast(pl.String) if cells.dtype.is_temporal() else cells)
            .cast(pl.Float64, strict=False)
            .to_numpy()
        )

    def _written(self, cells: pl.Series, strict: bool = True) -> Floats:
        column = cells.name
        stored, typed = self.stored(column), self._typed(cells)
        as_they_are = cells.cast(pl.Float64, strict=False)
        if (
            self.style.stated != ","
            and as_they_are.count() == cells.count()
            and not in_doubt(typed)
        ):
            return as_they_are.to_numpy()
        found = readings(typed)
        mark = self.style.stated or found.mark
        if mark is None and found.ambiguous.any():
            mark = self._settle(cells, found, strict)
        meant, other = found if mark != "," else found[::-1]
        if not strict:
            sure = meant if mark else meant.set(found.ambiguous, None)
            return np.where(stored, as_they_are.to_numpy(), sure.to_numpy())
        odd = (meant.is_null() & other.is_not_null()).to_numpy()
        problem = (
            f"the decimal mark in this column is a {_MARKS[mark or '.']}, and this does not fit"
        )
        self.fault(odd, column, problem, f"Write all its numbers in one way. {_SAY_THE_MARK}")
        values = np.where(stored, as_they_are.to_numpy(), meant.to_numpy())
        return np.where(odd, 0.0, values)

    def stored(self, column: str) -> Bools:
        """The cells of a column of text that their file holds as true numbers."""
        return np.isin(self.rows, self.style.stored.get(column, []))

    def _typed(self, cells: pl.Series) -> pl.Series:
        """A workbook's true numbers say nothing of the decimal mark in the text beside them."""
        stored = self.stored(cells.name)
        return cells.set(pl.Series(stored), None) if stored.any() else cells

    def _settle(self, cells: pl.Series, found: Readings, strict: bool) -> Mark | None:
        """The mark of a column with only such numbers as 1,234, from the columns beside it."""
        doubtful = cells.filter(found.ambiguous)
        written = {mark for mark in _MARKS if doubtful.str.contains(mark, literal=True).any()}
        shown = {
            readings(sample(self._typed(other))).mark
            for other in self.frame
            if other.dtype == pl.String
            and plain(other.name) not in self.id_columns
            and self.share_of_numbers(other.name) >= 0.5
        } - {None}
        shown |= self.style.shown
        if self.style.points and written == {"."}:
            shown.add(".")
        if len(shown) != 1:
            problem = "this can be read in two ways, with a decimal mark or a thousands separator"
            first = np.flatnonzero(found.ambiguous.to_numpy())[:1]
            if strict:
                self.faults_at(first, cells.name, [problem], _SAY_THE_MARK)
            return None
        (mark,) = shown
        if written != {mark}:
            self.collector.warn(
                f"{self.name}: {quoted(doubtful[0])} in the column {quoted(cells.name)} was read "
                f"as thousands, since other columns have a decimal {_MARKS[str(mark)]}. "
                + _SAY_THE_MARK
            )
        return mark


def _copied(cells: pl.Series, kind: type[np.generic]) -> NDArray[Any]:
    """Cells with no nulls, in one copy. Polars would join their chunks first."""
    chunks = [chunk.to_numpy() for chunk in cells.get_chunks()]
    return np.concatenate([np.zeros(0, kind), *chunks], dtype=kind, casting="unsafe")


def plain(heading: str) -> str:
    """What is the same in headings that differ only in letter case and spacing."""
    return re.sub(r"[\s_]+", "", heading).casefold()


def positions(names: pl.Series, among: pl.Series) -> Ints:
    """The place of each name among some distinct ones, or -1."""
    if names.equals(among) and not among.has_nulls():
        return np.arange(len(among), dtype=np.int32)
    if names.dtype == pl.String and 0 < 100 * len(among) < len(names) and not among.has_nulls():
        codes = names.cast(pl.Enum(among), strict=False).to_physical()
        return _copied(codes.cast(pl.Int32).fill_null(-1) if codes.has_nulls() else codes, np.int32)
    places = pl.DataFrame({"name": among, "place": np.arange(len(among), dtype=np.int32)})
    joined = names.to_frame("name").join(places, on="name", how="left", maintain_order="left")
    return joined["place"].fill_null(-1).to_numpy()


def unguarded_positions(names: pl.Series, among: pl.Series) -> Ints:
    """Our CSV files put an apostrophe before text that a spreadsheet would run as a formula."""
    places = positions(names, among)
    guarded = names.str.contains(f"^'{FORMULA_START}").fill_null(False).to_numpy()
    if guarded.any():
        bare = positions(names.str.strip_prefix("'"), among)
        places = np.where(guarded & (bare >= 0), bare, places)
    return places
