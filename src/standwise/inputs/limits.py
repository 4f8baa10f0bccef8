"""Limits on size, far above real use. Past them, input is refused before it fills the memory."""

from standwise.errors import Fault, InputError

MOST_ROWS = 200_000_000
MOST_COLUMNS = 50_000
MOST_BYTES = 4 * 2**30  # of text or of one part of an archive, once unpacked
MOST_PACKING = 500  # times smaller when packed; judged only above...
FREELY_UNPACKED = 2**27  # ...this many bytes
MOST_SHEET_CELLS = 30_000_000  # rows in use times columns in use
MOST_COPIED_CELLS = 2_000_000  # in repeated rows, which cost an .ods file a few bytes
OLDEST = 1500  # years


def refuse_extent(rows: int, columns: int, name: str) -> None:
    for size, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if size > most:
            remedy = "Plan part of the forest at a time, or with fewer alternatives and outputs."
            raise InputError(Fault(f"it has {size:,} {what}; the limit is {most:,}", remedy, name))
