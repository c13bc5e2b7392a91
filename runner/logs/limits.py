"""How much the reader takes on. Past these it refuses at once, rather than run out of memory."""

from __future__ import annotations

from ..errors import CellwireError

MB = 1_000_000

#: Text and Parquet files, which are read a piece at a time; also what a gzip file may unpack to.
STREAMED_BYTES = 20_000 * MB
#: Workbooks, MATLAB and Neware files, which are read whole.
WHOLE_FILE_BYTES = 500 * MB
UNPACKED_BYTES = 1_000 * MB
#: How many times its own size a packed file may grow, once it is past 50 MB.
PACKING_RATIO = 200
SHEET_CELLS = 50_000_000
LINE_BYTES = 1 * MB
COLUMNS = 5_000
#: In series, and in parallel.
CELLS = 100_000
PREAMBLE_LINES = 5_000
STRUCT_DEPTH = 16
#: Rows held in memory at once.
ROWS = 100_000_000
RESAMPLED_ROWS = 50_000_000


def check_size(source: str, size: int, limit: int) -> None:
    """Refuse a file that is too big."""
    if size > limit:
        raise CellwireError(
            f"{source} is {size / MB:,.0f} MB, and the limit for its format is {limit / MB:,.0f} MB. "
            "Export the test in parts, as CSV or Parquet."
        )


def check_unpacked(source: str, packed: int, unpacked: int, limit: int) -> None:
    """Refuse a file that unpacks to too much."""
    allowed = min(limit, max(50 * MB, PACKING_RATIO * packed))
    if unpacked > allowed:
        raise CellwireError(
            f"{source} unpacks to over {allowed / MB:,.0f} MB, the limit for a file of its kind and size. "
            "Export the test as plain CSV."
        )
