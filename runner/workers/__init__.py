"""Run many tasks at once, on threads, processes or a Dask cluster."""
