"""Fit, tune, train, compare and export: each is a form that runs a command in another process."""
