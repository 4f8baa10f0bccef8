"""Limits on size, far above real use. Past them, input is refused before it fills the memory."""

MOST_ROWS = 200_000_000
MOST_COLUMNS = 50_000
MOST_BYTES = 4 * 2**30  # of text or of one part of an archive, once unpacked
MOST_PACKING = 500  # times smaller when packed; judged only above...
FREELY_UNPACKED = 2**27  # ...this many bytes
MOST_SHEET_CELLS = 50_000_000  # rows in use times columns in use
MOST_GROWN = 20_000_000  # alternatives from curves
MOST_GROWN_VALUES = 500_000_000  # their stocks and ages, over all periods
OLDEST = 1500  # years
