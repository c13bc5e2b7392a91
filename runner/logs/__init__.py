"""Read cycler logs into Cellwire's conventions, and write them."""

from .blocks import read_log_blocks
from .live import stream_samples
from .log import Log
from .options import LogOptions
from .plain_tables import NumberTable, log_from_columns, read_table
from .reader import read_log
from .writer import write_log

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
