"""Compressed files and the parts of archives, unpacked within the limits."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from standwise.errors import Fault, InputError
from standwise.inputs import limits
from standwise.inputs.formats.disk import ZIP_START, first_bytes
from standwise.words import listing, quoted

DELIMITED = (".csv", ".tsv", ".txt", ".tab")
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# RuntimeError is for a password or a rare kind of compression, and ValueError for a garbled name.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, FileNotFoundError, PermissionError):
        raise
    except _DAMAGE as error:
        remedy = "Export it again, without a password, or get a whole copy."
        raise InputError(Fault(f"it cannot be unpacked ({error})", remedy, name)) from None


def _refuse_oversize(size: int, packed: int, name: str) -> None:
    if size > limits.MOST_BYTES:
        problem = f"it holds more than {limits.MOST_BYTES / 2**30:g} GiB, which is the limit"
        raise InputError(Fault(problem, "Save the table as Parquet.", name))
    if size > max(limits.FREELY_UNPACKED, limits.MOST_PACKING * packed):
        problem = f"it unpacks to more than {limits.MOST_PACKING} times its size, as no table does"
        raise InputError(Fault(problem, "If you trust it, unpack it yourself.", name))


def open_part(archive: zipfile.ZipFile, part: str | zipfile.ZipInfo, name: str) -> IO[bytes]:
    """`zipfile` stops at the size that the archive declares, so that size can be trusted."""
    about = archive.getinfo(part) if isinstance(part, str) else part
    _refuse_oversize(about.file_size, about.compress_size, name)
    return archive.open(about)


def unpacked(path: Path) -> bytes:
    """A file's content, whether it is plain, compressed, or the one table in a zip archive."""
    start, name, packed = first_bytes(path), str(path), path.stat().st_size
    if start.startswith(ZIP_START):
        with unpacking(name), zipfile.ZipFile(path) as archive:
            return _only_table(archive, name)
    opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
    if opener is None:
        _refuse_oversize(packed, packed, name)
        return path.read_bytes()
    size, pieces = 0, []
    with unpacking(name), opener(path) as file:
        while piece := file.read(2**24):
            size += len(piece)
            _refuse_oversize(size, packed, name)
            pieces.append(piece)
    return b"".join(pieces)


def is_packed(path: Path) -> bool:
    return first_bytes(path).startswith((ZIP_START, *_OPENERS))


def holds_only_tables(path: Path) -> bool:
    """False for a zipped map, and for what is no archive at all."""
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part.lower() for part in archive.namelist()]
    except _DAMAGE:
        return False
    return any(p.endswith(DELIMITED) for p in parts) and not any(
        p.endswith((".shp", ".gdbtable")) for p in parts
    )


def _only_table(archive: zipfile.ZipFile, name: str) -> bytes:
    parts = [p for p in archive.namelist() if p.lower().endswith(DELIMITED) and "__MACOSX" not in p]
    if len(parts) != 1:
        held = listing([quoted(part) for part in parts]) or "no CSV file"
        remedy = "Unzip it, and name the one table."
        raise InputError(Fault(f"it should hold one table, and holds {held}", remedy, name))
    with open_part(archive, parts[0], name) as file:
        return file.read()
