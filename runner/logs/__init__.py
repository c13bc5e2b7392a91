"""Read the logs of cyclers, BMSs and vehicles into Cellwire's conventions, and write them.

``reader`` leads a file through ``formats``, ``columns``, ``repair`` and ``reference`` in turn.
"""

from .formats.number_table import NumberTable, read_table
from .in_memory import log_from_columns
from .joining import join_logs
from .live.feed import stream_samples
from .log import Gap, Log
from .options import LogOptions
from .output.writer import write_log
from .reader import read_log, read_log_blocks

__all__ = [
    "Gap",
    "Log",
    "LogOptions",
    "NumberTable",
    "join_logs",
    "log_from_columns",
    "read_log",
    "read_log_blocks",
    "read_table",
    "stream_samples",
    "write_log",
]
