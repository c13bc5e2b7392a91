"""The published OCV curves as a cell keeps them, or in place of its fitted OCV."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Curve, Polynomial, Table, look_up

from ...cells import Cell
from ...cells.grids import on_grid
from ...errors import CellwireError
from ..data.experiment import Experiment
from ..data.survey import Survey
from ..rounding import rising
from .curves import ocv_curves
from .smoothing import rising_polynomial

_NEEDS = {
    "fused": "both a low-current discharge and rested points (a table, or an incremental or pulse test)",
    "mean": "a charge and a discharge, both at low current or both as rested points",
    "low-current": "a discharge at C/10 or slower",
    "incremental": "rested points: a table, or an incremental or pulse test",
    "polynomial": "a low-current discharge or rested points",
}
OCV_METHODS = ("fitted", *_NEEDS)
_ORDER = 8


def published_curves(experiments: Sequence[Experiment], survey: Survey, cell: Cell) -> dict[str, Any]:
    """Those that the logs allow, near 25 °C. With no OCV test, the polynomial follows the fitted OCV."""
    curves = ocv_curves(experiments, survey.ocv_soc)
    curves["polynomial"] = _polynomial(curves.get("mean", cell.values["two_rc.ocv"]), experiments)
    return {f"curves.{name}": curve for name, curve in curves.items()}


def chosen_ocv(method: str, experiments: Sequence[Experiment], survey: Survey) -> Curve:
    """One method's curve: over temperature, if it can be had at several."""
    key, found = method.replace("-", "_"), {}
    for temperature in sorted({5.0 * round(item.temperature / 5) for item in experiments}):
        near = [item for item in experiments if abs(item.temperature - temperature) <= 2.5]
        curves = ocv_curves(near, survey.ocv_soc, temperature)
        if method == "polynomial" and curves:
            best = next(
                curves[name] for name in ("mean", "fused", "incremental", "low_current") if name in curves
            )
            curves[key] = _polynomial(best, near)
        if key in curves:
            found[temperature] = curves[key]
    if not found:
        raise CellwireError(f"The {method} OCV needs {_NEEDS[method]}. Add that test, or leave --ocv out.")
    if len(found) == 1:
        return next(iter(found.values()))  # type: ignore[no-any-return]
    columns = np.column_stack([on_grid(curve, {"soc": survey.ocv_soc}) for curve in found.values()])
    return Table(rising(columns), soc=survey.ocv_soc, temperature=list(found))


def _polynomial(curve: Curve, experiments: Sequence[Experiment]) -> Polynomial:
    """The last few percent before empty are left out: their knee would bend the whole polynomial."""
    lowest = min(float(item.rows.soc[item.rows.measured].min()) for item in experiments)
    soc = np.linspace(np.clip(lowest + 0.05, 0.03, 0.15), 0.99, 97)
    return rising_polynomial(soc, look_up(curve, {"soc": soc, "temperature": 25.0}), _ORDER)
