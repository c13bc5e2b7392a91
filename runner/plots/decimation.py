"""Thin a signal to what a picture can show, and keep every spike."""

from __future__ import annotations

import numpy as np

from ..engine.result import Floats


def envelope(time: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest value between each pair of edges, as two points of a line.

    Samples before the first edge, or at or after the last, are left out. One or two samples between a pair
    of edges stay as they are. The line has a gap only where all the samples are missing.
    """
    bounds = np.unique(np.searchsorted(time, edges))
    first, last, within = bounds[:-1], bounds[1:] - 1, values[: bounds[-1]]
    low, high = np.fmin.reduceat(within, first), np.fmax.reduceat(within, first)
    falling = values[first] > values[last]
    points = np.column_stack([np.where(falling, high, low), np.where(falling, low, high)])
    return np.column_stack([time[first], time[last]]).ravel(), points.ravel()


def decimate(time: Floats, values: Floats, columns: int = 2000) -> tuple[Floats, Floats]:
    """A whole signal, for a picture that is so many pixels wide."""
    if len(time) <= 4 * columns:
        return time, values
    return envelope(time, values, np.append(np.linspace(time[0], time[-1], columns)[:-1], np.inf))


def outer_edges(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """From the envelopes of a band's two sides, the band that covers both."""
    return (
        np.repeat(lower.reshape(-1, 2).min(axis=1), 2),
        np.repeat(upper.reshape(-1, 2).max(axis=1), 2),
    )


def rows_of_extremes(pick: np.ufunc, values: Floats, firsts: np.ndarray) -> np.ndarray:
    """In each slice from one of ``firsts`` on, the first row with its least or greatest value."""
    extremes = np.repeat(pick.reduceat(values, firsts), np.diff(firsts, append=len(values)))
    found = np.append(np.flatnonzero(values == extremes), len(values) - 1)
    return found[np.searchsorted(found, firsts)]
