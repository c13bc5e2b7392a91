"""Read the logs of cyclers, BMSs and vehicles into Cellwire's conventions, and write them.

``reader`` leads a file through ``formats``, ``columns``, ``repair`` and ``reference`` in turn.
"""

from .catalogue.files import load_log_format, save_log_format
from .formats.number_table import NumberTable, read_table
from .in_memory import log_from_columns
from .joining import join_logs
from .live.feed import stream_samples
from .log import Gap, Log
from .notation.log_format import LogFormat
from .options import LogOptions
from .output.writer import write_log
from .preview import preview_log
from .reader import read_log, read_log_blocks

__all__ = [
    "Gap",
    "Log",
    "LogFormat",
    "LogOptions",
    "NumberTable",
    "join_logs",
    "load_log_format",
    "log_from_columns",
    "preview_log",
    "read_log",
    "read_log_blocks",
    "read_table",
    "save_log_format",
    "stream_samples",
    "write_log",
]
