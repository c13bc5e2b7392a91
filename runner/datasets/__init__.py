"""The public data sets that Cellwire is fitted and scored on, and opening a log that may be one of them."""

from .data_sets import DATA_SETS, DataSet
from .days import Day, find_days
from .opening import find_logs, open_log, open_log_blocks, open_record
from .runs import Run, find_run, find_runs
from .trials import LIVES, NEW_CELLS, Trial, find_trials

__all__ = [
    "DATA_SETS",
    "LIVES",
    "NEW_CELLS",
    "DataSet",
    "Day",
    "Run",
    "Trial",
    "find_days",
    "find_logs",
    "find_run",
    "find_runs",
    "find_trials",
    "open_log",
    "open_log_blocks",
    "open_record",
]
