"""Heat capacity and thermal resistance, from how a cell warms under load."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from cellwire.blocks.core.curves import look_up

from ...cells import Cell
from ...engine.simulation import Simulation
from ...graph.syntax.diagram import Diagram
from ...logs.arrays import Floats, hold
from ..data.experiment import Experiment
from ..data.rows import Rows
from ..rounding import rounded

_KEYS = ("heat_capacity", "thermal_resistance")
_LEAST_RISE, _MOST_LOGS = 1.5, 4


def thermal_values(experiments: Sequence[Experiment], cell: Cell) -> dict[str, float]:
    """Empty unless the logs show warming that the cell's own losses explain."""
    runs = [_until_last_discharge(item.rows) for item in experiments if item.loaded]
    runs = [rows for rows in runs if rows.temperature.max() - rows.temperature[0] > _LEAST_RISE]
    runs = sorted(runs, key=lambda rows: -len(rows.dt) * np.std(rows.temperature))[:_MOST_LOGS]
    if not runs:
        return {}
    diagram = Diagram(inputs=["current", "overpotential", "ambient"])
    diagram.add("body", "thermal", heat_capacity=1.0, thermal_resistance=1.0, temperature0=0.0)
    diagram.connect(*(f"{name} -> body.{name}" for name in diagram.data["inputs"])).output(
        rise="body.temperature"
    )
    simulation = Simulation(diagram)

    def rise(rows: Rows, current: Floats, ambient: float) -> Floats:
        resting = look_up(cell.values["ocv"], {"soc": rows.soc, "temperature": rows.temperature})
        inputs = {
            "current": current,
            "overpotential": resting - hold(rows.voltage),
            "ambient": 0 * current + ambient,
        }
        return simulation.run({"time": np.cumsum(rows.dt), **inputs})["rise"]

    def errors(logarithms: Floats) -> Floats:
        simulation.set({f"body.{key}": value for key, value in zip(_KEYS, np.exp(logarithms), strict=True)})
        found = []
        for rows in runs:
            error = rise(rows, rows.current, 0.0) - (rows.temperature - rows.temperature[0])
            # The air may be warmer or colder than the cell was at first. Its effect is linear.
            by_air = rise(rows, 0 * rows.current, 1.0)
            found.append(error - by_air * (by_air @ error) / (by_air @ by_air))
        return np.concatenate(found)

    start = np.log([cell.values[f"thermal.{key}"] for key in _KEYS])
    best = least_squares(errors, start, bounds=(start - 3, start + 3), ftol=1e-4, max_nfev=20)
    variation = sum(len(rows.dt) * np.var(rows.temperature) for rows in runs)
    if best.active_mask.any() or best.fun @ best.fun > 0.3 * variation:
        return {}
    return {
        f"thermal.{key}": float(value) for key, value in zip(_KEYS, rounded(np.exp(best.x), 3), strict=True)
    }


def _until_last_discharge(rows: Rows) -> Rows:
    """A recharge often comes with a change of the chamber's temperature."""
    first = int(np.argmax(rows.measured))
    last = np.flatnonzero(rows.current >= 0.05 * rows.current.max()).max(initial=0)
    return rows.take(slice(first, max(last, first) + 1))
