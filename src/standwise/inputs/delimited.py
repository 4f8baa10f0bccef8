"""CSV and TSV files, read as text so that ids stay as they were typed."""

import csv
import io
from pathlib import Path

import polars as pl

from standwise.errors import Fault, InputError, Review
from standwise.inputs.text import read_utf8
from standwise.words import count, listing


def read_delimited(path: Path, review: Review) -> tuple[list[str], pl.DataFrame, int]:
    """The headings, the cells, and the number of the first row of cells."""
    raw = read_utf8(path, review)
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    body = raw.lstrip(b"\n")
    heading_row = 1 + len(raw) - len(body)
    if not body.strip():
        raise InputError(
            Fault("the file is empty", "Give a heading row, then the data.", str(path))
        )
    line = io.BytesIO(body).readline().decode()
    separator = max(",\t;|", key=lambda mark: len(_cells(line, mark)))
    frame = _read_quickly(body, separator)
    if frame is None:
        frame = _read_carefully(body.decode(), separator, str(path), heading_row, review)
    return [title or "" for title in frame.row(0)], frame.slice(1), heading_row + 1


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator), [])


def _read_quickly(body: bytes, separator: str) -> pl.DataFrame | None:
    """Gives None unless every row is a line with the same number of cells."""
    try:
        frame = pl.read_csv(body, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    # Polars fills short rows in silence.
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    even = body.count(separator.encode()) == len(frame) * (frame.width - 1)
    return frame if even and lines == len(frame) and b' "' not in body else None


def _read_carefully(
    text: str, separator: str, name: str, heading_row: int, review: Review
) -> pl.DataFrame:
    rows: list[list[str]] = []
    try:
        for row in csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True
        ):
            rows.append(row)
    except csv.Error as error:
        remedy = "Close the quotation marks, and double any that are part of a cell."
        row_number = heading_row + len(rows)
        raise InputError(
            Fault(f"the row cannot be read ({error})", remedy, name, row_number)
        ) from None
    width = len(rows[0])
    long, short = [], []
    for number, row in enumerate(rows, start=heading_row):
        if any(cell.strip() for cell in row[width:]):
            problem = f"the row has {len(row)} cells, and the heading only {width}"
            remedy = (
                "Give every column a heading, and put quotation marks round a cell with a comma."
            )
            long.append(Fault(problem, remedy, name, number, value=separator.join(row)))
        elif len(row) < width and any(cell.strip() for cell in row):
            short.append(number)
        row[:] = (row + [""] * width)[:width]
    if long:
        raise InputError(*long[:20])
    if short:
        review.warn(
            f"{name}: {count(len(short), 'row')} with fewer cells than the heading "
            f"({listing(short)}). The cells at the end were taken as empty."
        )
    return pl.DataFrame(rows, {str(place): pl.String for place in range(width)}, orient="row")
