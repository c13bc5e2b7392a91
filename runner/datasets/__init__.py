"""The public data sets that Cellwire is fitted and scored on, and opening a log that may be one of them."""

from .data_sets import DATA_SETS, DataSet
from .opening import find_logs, open_log, open_log_blocks
from .runs import Run, find_run, find_runs

__all__ = ["DATA_SETS", "DataSet", "Run", "find_logs", "find_run", "find_runs", "open_log", "open_log_blocks"]
