"""Open-circuit voltage by the published methods, straight from the OCV tests at one temperature."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...logs.arrays import Floats, stretches
from ..data.experiment import LONG_REST, RESTING, Experiment
from ..data.survey import extended, nearest_room_temperature, rising_curve, step_resistance
from ..rounding import rising
from .smoothing import network_curve, rising_polynomial

Points = tuple[Floats, Floats]
"""Rising SOC, and the voltage at each."""

_SPACING = 0.02
"""Of rested points that are closer than this, only the best rested is kept."""


def ocv_curves(experiments: Sequence[Experiment], soc: Floats, temperature: float = 25.0) -> dict[str, Any]:
    """Each curve that the tests nearest to this temperature allow. Tables have their points at ``soc``."""
    showing = [item for item in experiments if _slow([item], False) or _rested([item], False)]
    tested = [item.temperature for item in nearest_room_temperature(showing, temperature)]
    near = [item for item in experiments if tested and abs(item.temperature - tested[0]) <= 5]
    slow, rested = _slow(near, False), _rested(near, False)
    curves: dict[str, Any] = {}
    if slow:
        curves["low_current"] = _table(slow, soc)
    if rested:
        curves["incremental"] = rising_polynomial(*rested, min(8, max(2, len(rested[0]) // 2)))
    fused = fuse(rested, slow) if slow and rested else None
    if fused:
        curves["fused"] = Table(rising(network_curve(soc, extended(*fused, soc))), soc=soc)
    pairs = [(fused or rested, rested, _rested(near, True)), (slow, slow, _slow(near, True))]
    for shape, falling, climbing in pairs:
        if shape and falling and climbing and (gap := _half_gap(falling, climbing, soc)) is not None:
            curves["mean"] = _table((soc, extended(*shape, soc) + gap), soc)
            # Part of the gap between two slow branches is the drop that their current causes.
            own = np.maximum(gap - (_slow_drop(near) if falling is slow else 0.0), 0.0)
            curves["hysteresis"] = Table(np.round(own[::4], 4), soc=soc[::4])
            break
    return curves


def fuse(rested: Points, slow: Points) -> Points:
    """The low-current curve, with its increments scaled so that it passes through every rested point.

    Wang et al. 2020. Beyond the rested points it is only shifted.
    """
    soc = np.unique(np.concatenate([slow[0], rested[0]]))
    # The slight tilt gives a flat stretch increments to scale.
    shape, anchors = (extended(*slow, at) + 1e-6 * at for at in (soc, rested[0]))
    return soc, shape + np.interp(shape, anchors, rested[1] - anchors)


def _table(points: Points, soc: Floats) -> Table:
    return Table(rising(extended(*points, soc)), soc=soc)


def _half_gap(falling: Points, climbing: Points, soc: Floats) -> Floats | None:
    """At the ends each branch runs into its cut-off, so the gap is held there."""
    low, high = max(falling[0][0] + 0.05, climbing[0][0]), min(falling[0][-1], climbing[0][-1] - 0.05)
    if high - low < 0.3:
        return None
    inside = np.clip(soc, low + 0.05, high - 0.05)
    return np.maximum(np.interp(inside, *climbing) - np.interp(inside, *falling), 0.0) / 2


def _slow_drop(experiments: Sequence[Experiment]) -> float:
    currents = [
        item.rows.current[item.rows.measured].max() for item in experiments if item.kind == "low-current OCV"
    ]
    return 2 * (step_resistance([item for item in experiments if item.dynamic]) or 0.0) * float(max(currents))


def _slow(experiments: Sequence[Experiment], charging: bool) -> Points | None:
    """The longest low-current discharge, or charge."""
    found = []
    for rows in (item.rows for item in experiments if item.kind == "low-current OCV"):
        current = np.where(rows.measured, -rows.current if charging else rows.current, 0.0)
        for first, stop in stretches(current > 0.3 * np.abs(current).max()):
            if np.ptp(rows.soc[first:stop]) > 0.5:
                found.append(rising_curve(rows.soc[first:stop], rows.voltage[first:stop]))
    return max(found, key=lambda points: float(np.ptp(points[0])), default=None)


def _rested(experiments: Sequence[Experiment], charging: bool) -> Points | None:
    """The most rested points that any one test has, after discharges or after charges."""
    found = []
    for item in experiments:
        if item.points is not None and item.points.charging == charging:
            found.append((item.points.soc, item.points.voltage))
        elif item.kind in ("pulse test", "incremental OCV"):
            found.append(_ends_of_rests(item, charging))
    usable = [rising_curve(*points, 1e-6) for points in found if len(points[0]) >= 4]
    return max(usable, key=lambda points: len(points[0]), default=None)


def _ends_of_rests(experiment: Experiment, charging: bool) -> Points:
    rows, ends = experiment.rows, []
    previous = rows.soc[0]
    for first, stop in stretches(np.abs(rows.current) < RESTING * np.abs(rows.current).max()):
        rested = rows.dt[first:stop].sum()
        if rested >= LONG_REST and rows.measured[stop - 1]:
            soc = rows.soc[stop - 1]
            # A full cell belongs to both branches.
            if (soc > previous + _SPACING / 2) == charging or soc > 0.99:
                ends.append((rested, soc, rows.voltage[stop - 1]))
            previous = soc
    kept: list[tuple[float, float]] = []
    for _, soc, voltage in sorted(ends, reverse=True):
        if all(abs(soc - other) > _SPACING for other, _ in kept):
            kept.append((soc, voltage))
    return np.array([soc for soc, _ in kept]), np.array([voltage for _, voltage in kept])
