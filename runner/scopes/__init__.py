"""Scopes: as a figure, and live in a window. Only the window imports Qt."""

from .figure import plot_result, scope_signals
from .launch import show_scopes

__all__ = ["plot_result", "scope_signals", "show_scopes"]
