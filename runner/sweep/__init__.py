"""Run a diagram over a grid, over random draws or over a fleet of logs, here or on a Dask cluster."""

from .run import run_sweep

__all__ = ["run_sweep"]
