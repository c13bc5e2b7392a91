"""The public data sets that Cellwire is fitted and scored on."""

from .data_sets import DATA_SETS, DataSet
from .runs import Run, find_run, find_runs

__all__ = ["DATA_SETS", "DataSet", "Run", "find_run", "find_runs"]
