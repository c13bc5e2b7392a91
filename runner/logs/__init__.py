"""Read the logs of cyclers, BMSs and vehicles into Cellwire's conventions, and write them.

``reader`` leads a file through ``formats``, ``columns``, ``repair`` and ``reference`` in turn.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .catalogue.files import load_log_format, save_log_format
from .log import Gap, Log
from .notation.log_format import LogFormat
from .options import LogOptions
from .reader import read_log, read_log_blocks

if TYPE_CHECKING:
    from .formats.number_table import NumberTable, read_table
    from .in_memory import log_from_columns
    from .joining import join_logs
    from .live.feed import stream_samples
    from .output.writer import write_log
    from .preview import preview_log

#: A run on a file needs none of these, so they are imported on first use.
_HOMES = {
    "NumberTable": ".formats.number_table",
    "read_table": ".formats.number_table",
    "log_from_columns": ".in_memory",
    "join_logs": ".joining",
    "stream_samples": ".live.feed",
    "write_log": ".output.writer",
    "preview_log": ".preview",
}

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


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
