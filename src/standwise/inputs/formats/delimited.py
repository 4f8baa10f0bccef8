"""CSV and TSV files, read as text so that ids stay as they were typed."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.file import File
from standwise.inputs.formats.grid import TOP_ROWS, Grid, find_heading, hits
from standwise.inputs.formats.text import as_utf8
from standwise.inputs.limits import refuse_extent
from standwise.inputs.tables.numerals import NumberFormat
from standwise.words import count, listing

_SEPARATORS = "\t;|,"  # a comma may be a decimal mark, so it loses a tie


def read_delimited(raw: bytes, file: File, hints: Sequence[str], collector: FaultCollector) -> Grid:
    name = str(file)
    raw = as_utf8(raw, name, file.encoding, collector).removesuffix(b"\x1a")
    if b"\r" in raw:
        raw = re.sub(rb"\r\r?\n?", b"\n", raw) if b"\r\r\n" in raw else raw.replace(b"\r\n", b"\n")
        raw = raw.replace(b"\r", b"\n")
    if re.match(rb"\s*<(\?xml|!doctype|html|table)", raw[:100], re.IGNORECASE):
        remedy = "Open it in a spreadsheet, and save it as .xlsx or CSV."
        raise InputError(Fault("this is a web page or XML, whatever its name says", remedy, name))
    lines = list(islice(_rows(raw), max(TOP_ROWS, min(file.header_row or 0, len(raw)))))
    texts = [line[:2_000_000].decode(errors="ignore") for line in lines]
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', texts[0] if texts else ""):
        separator, texts[0] = declared[1], ""
    else:
        separator = max(_SEPARATORS, key=lambda mark: _fit(texts, mark, hints))
    top = {number: _cells(text, separator) for number, text in enumerate(texts, start=1)}
    heading_row = find_heading(name, top, hints, file.header_row, collector)
    body = raw[sum(map(len, lines[: heading_row - 1])) :]
    refuse_extent(occurrences(body, "\n"), len(top[heading_row]), name)
    frame = read_quickly(body, separator) if separator.isascii() else None
    if frame is None:
        frame = _read_carefully(body.decode(), separator, name, heading_row, collector)
    if b"=" in body and b'="' in body:  # how some exports keep Excel from dropping an id's zeros
        frame = frame.select(pl.all().str.replace(r'^="([^"]*)"$', "${1}"))
    header = [title or "" for title in frame.row(0)]
    rows = np.arange(heading_row + 1, heading_row + len(frame))
    style = NumberFormat(file.decimal, points=separator == ",")
    return Grid(name, header, frame.slice(1), rows, heading_row, style, separator=separator)


def _rows(raw: bytes) -> Iterator[bytes]:
    """Lines, joined where a quoted cell runs over a few of them, as wrapped headings do."""
    row = rb'(?:(?<![^,;\t|\n])"(?:[^"\n]*\n){1,5}[^"\n]*"(?![^,;\t|\n])|[^\n])*+\n?'
    stream = io.BytesIO(raw)
    while line := stream.readline():
        if line.count(b'"') % 2 and (
            whole := re.compile(row).match(raw, stream.tell() - len(line))
        ):
            line = whole[0]
            stream.seek(whole.end())
        yield line


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _fit(lines: list[str], separator: str, hints: Sequence[str]) -> tuple[int, int]:
    """The right separator shows the expected headings, and gives many rows of one width."""
    rows = [row for line in lines if len(row := _cells(line, separator)) > 1]
    widths = Counter(map(len, rows))
    return max((hits(row, hints) for row in rows), default=0), max(widths.values(), default=0)


def occurrences(text: bytes, letter: str) -> int:
    """Several times as fast as `bytes.count`, and other threads may run meanwhile."""
    codes, step = np.frombuffer(text, np.uint8), 2**20
    starts = range(0, len(codes), step)
    return sum(int(np.count_nonzero(codes[at : at + step] == ord(letter))) for at in starts)


def read_quickly(body: bytes, separator: str, **options: Any) -> pl.DataFrame | None:
    """Gives None unless every line is blank or has the same number of cells."""
    try:
        frame = pl.read_csv(
            body, has_header=False, separator=separator, infer_schema=False, **options
        )
    except pl.exceptions.PolarsError:
        return None
    # Polars fills short rows in silence, so the separators are counted.
    lines = occurrences(body, "\n") + (not body.endswith(b"\n"))
    marks = occurrences(body, separator)
    if b'"' in body:
        if b' "' in body and re.search(rb'(?m)(?:^|%b) ++"' % re.escape(separator).encode(), body):
            return None  # Polars would keep the quotation marks of a padded cell
        if marks != len(frame) * (frame.width - 1):
            texts = (cells for cells in frame if cells.dtype == pl.String)
            marks -= sum(int(c.str.count_matches(separator, literal=True).sum()) for c in texts)
    if lines != len(frame):
        return None
    if marks != len(frame) * (frame.width - 1):
        lines -= len(re.findall(rb"\n *(?=\n)", body))
    return frame if marks == lines * (frame.width - 1) else None


def _read_carefully(
    text: str, separator: str, name: str, heading_row: int, collector: FaultCollector
) -> pl.DataFrame:
    rows: list[list[str]] = []
    # The csv module refuses a space between a closing quotation mark and the separator.
    mark = re.escape(separator)
    text = re.sub(rf'(?<![^{mark}\n]) *+("(?:[^"]++|"")*+") *(?![^{mark}\n])', r"\1", text)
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
    lengths = {len(row) for row in rows[1:] if len(row) >= width and any(row)}
    long, short = [], []
    for number, row in enumerate(rows, start=heading_row):
        # An unquoted 1,000 may have pushed nothing but an empty cell off the end.
        pushed = separator == "," and len(row) > min(lengths, default=width) and _may_be_split(row)
        if pushed or any(cell.strip() for cell in row[width:]):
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
        collector.warn(
            f"{name}: {count(len(short), 'row')} with fewer cells than the heading "
            f"({listing(short)}). The cells at the end were taken as empty."
        )
    return pl.DataFrame(rows, {str(place): pl.String for place in range(width)}, orient="row")


def _may_be_split(row: list[str]) -> bool:
    return re.search(r"\d,\d", ",".join(row)) is not None
