"""Arithmetic on a cell's values, which may be numbers or curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import Curve, Table, look_up


def on_grid(quantity: Any, axes: Mapping[str, Any]) -> Any:
    """A number's or curve's values at every point of a grid."""
    return look_up(quantity, _points(axes)) + np.zeros([len(points) for points in axes.values()])


def tabulated(function: Callable[[dict[str, Any]], Any], *like: Any) -> Any:
    """A function of a point, as a table with the points of these values. A number, if they have none."""
    axes: dict[str, set[float]] = {}
    for curve in (value for value in like if isinstance(value, Curve)):
        for name, points in curve.axes.items():
            axes.setdefault(name, set()).update(points if isinstance(curve, Table) else np.arange(41) / 40)
    grid = {name: sorted(points) for name, points in axes.items()}
    values = on_grid(function(_points(grid)), grid)
    return Table(values, **grid) if grid else values[()]


def _points(axes: Mapping[str, Any]) -> dict[str, Any]:
    return dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
