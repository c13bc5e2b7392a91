"""Read cycler logs into Cellwire's conventions, and write them."""

from .log import Log
from .options import LogOptions
from .plain_tables import NumberTable, log_from_columns, read_table
from .reader import read_log

__all__ = ["Log", "LogOptions", "NumberTable", "log_from_columns", "read_log", "read_table"]
