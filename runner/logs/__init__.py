"""Read cycler logs into Cellwire's conventions, and write them."""

from .in_memory import NumberTable, log_from_columns, read_table
from .live.feed import stream_samples
from .log import Log
from .options import LogOptions
from .output.writer import write_log
from .reader import read_log
from .selection import read_log_blocks

__all__ = [
    "Log",
    "LogOptions",
    "NumberTable",
    "log_from_columns",
    "read_log",
    "read_log_blocks",
    "read_table",
    "stream_samples",
    "write_log",
]
