"""A cell from its data sheet: a similar cell, scaled to its capacity, voltages and resistance."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import NOMINAL_POINT, Curve, Table, look_up, nominal

from ...cells import Cell, load_cell
from ...cells.fallbacks import MODEL_KEYS
from ...cells.grids import tabulated
from ...cells.values import DEFAULT, FORMAT
from ...errors import CellwireError, listing
from ...files.output import PathLike
from ...files.shipped import shipped_cells
from ..rounding import rising, rounded
from .errors import Mismatch, at_least

AGEING_PATH = ("ageing.ocv", "ageing.resistance", "ageing.fade_per_cycle")
"""The scatter about this path is not borrowed: that between sister cells is too small for another type."""
OTHER_TYPE = Mismatch(volts=0.025, soc=0.08, knee=0.3, resistance=1.0)
_LASTING = 2.5
"""The OCV's error is systematic, so this multiple of it also goes into ``ageing.error``, which a filter does
not average away. These figures were chosen by leaving each shipped cell out, on its `fit` runs."""
_IN_CHARGE = 4.0
"""The error of the losses in a charge is multiplied by this, since its current stays the same for an hour."""
_STATED_RESISTANCE = 0.5
"""The share by which the losses may still be off, once their size after a pulse is known."""
_CAPACITY_SPREAD = 0.06
"""The shipped cells give from 93 to 108% of their rated capacity."""
_PULSE, _RATED_AT = 10.0, 0.2
"""The seconds of a data sheet's DC resistance, and the C-rate of its capacity."""
_FULL_APART, _CUT_OFF_BELOW = 0.25, 0.75
"""Cells whose limits differ by more than these volts have another chemistry."""
_DROP_AT_1C = (0.002, 1.0)
"""A stated resistance is refused unless it drops between these volts at 1C."""


def cell_like(
    like: PathLike | Cell,
    capacity: float,
    *,
    full_voltage: float | None = None,
    cut_off: float | None = None,
    resistance: float | None = None,
    name: str = "cell",
) -> Cell:
    """A cell for which there are no logs. Its known errors are as large as the differences between types.

    Args:
        like: A shipped cell or a cell file, of the same chemistry.
        capacity: The rated Ah, from full to the cut-off.
        full_voltage, cut_off: The volts at which a charge and a discharge end. By default, those of ``like``.
        resistance: The ohms of a 10 s pulse at half charge and 25 °C. By default, it goes by the capacity.
    """
    other = load_cell(like)
    full = other.values["full_voltage"] if full_voltage is None else full_voltage
    empty = other.values["cut_off_voltage"] if cut_off is None else cut_off
    full, empty = float(nominal(full)), float(nominal(empty))
    _check(other, capacity, full, empty, resistance)
    model = {key: other.values[DEFAULT + key] for key in MODEL_KEYS if key not in ("c1", "c2")}
    model["ocv"], top = _charged_to(model["ocv"], full - nominal(other.values["full_voltage"]))
    bottom = _empty_at(other, empty)
    if top - bottom < 0.3:
        raise CellwireError(f"{other.name} holds next to no charge from {empty:g} to {full:g} V. Check both.")
    span, size = top - bottom, capacity / (other.capacity * (top - bottom))
    scale = 1 / size if resistance is None else resistance / pulse_resistance(other)
    factors = {"r0": scale, "r1": scale, "r2": scale, "diffusion_depth": 1 / (size * span)}
    factors |= {"hysteresis_rate": span, "sustained_current": size, "usable_capacity": size}
    kept = ("taper_time", "error_time", "sustained_current", "usable_capacity", *AGEING_PATH)
    borrowed = model | {key: other.written[key] for key in kept if key in other.written}
    values = {
        key: _moved(value * factors.get(key, 1.0), bottom, span, size, is_ocv=key == "ocv")
        for key, value in borrowed.items()
    }
    if usable := values.get("usable_capacity"):
        values["usable_capacity"] = tabulated(lambda x: np.minimum(look_up(usable, x), capacity), usable)
    mismatch = dataclasses.replace(OTHER_TYPE, resistance=_STATED_RESISTANCE) if resistance else OTHER_TYPE
    first: dict[str, Any] = {
        "format": FORMAT,
        "description": f"Scaled from {other.name}, and not fitted to any measurement of this cell",
        "capacity": capacity,
        "full_voltage": full,
        "cut_off_voltage": empty,
        "valid.soc": [0, 1],
        "valid.temperature": other.written.get("valid.temperature", [25, 25]),
    }
    cell = Cell(name, first | values | mismatch.errors(values))
    lasting = {
        "ageing.error": _LASTING * mismatch.at_rest(values["ocv"]),
        "error_per_volt_in_charge": _IN_CHARGE * mismatch.resistance,
        "ageing.resistance_spread": mismatch.resistance,
        "ageing.capacity_spread": _CAPACITY_SPREAD,
    }
    return cell.replace({key: at_least(cell.values[key], floor) for key, floor in lasting.items()})


def pulse_resistance(cell: Cell) -> float:
    """The ohms that a pulse of 10 s shows, at half charge and 25 °C."""
    r0, r1, tau1, r2, tau2 = (nominal(cell.values[DEFAULT + x]) for x in ("r0", "r1", "tau1", "r2", "tau2"))
    return float(r0 - r1 * math.expm1(-_PULSE / tau1) - r2 * math.expm1(-_PULSE / tau2))


def _charged_to(curve: Curve, higher: float) -> tuple[Table, float]:
    """The OCV, extended if need be, and the SOC on it at which a charge to so many more volts ends."""
    table: Table = tabulated(lambda point: look_up(curve, point), curve)
    soc = np.linspace(0, 1, 1001)
    volts = look_up(table, {**NOMINAL_POINT, "soc": soc}, ("soc",))
    if higher <= 0:
        return table, float(np.interp(volts[-1] + higher, volts, soc))
    # The last segment is steep for LFP, but may be flat by chance for other cells.
    top = round(1 + higher / max((volts[-1] - volts[-101]) / 0.1, (volts[-1] - volts[-11]) / 0.01), 3) + 0.001

    def longer(point: dict[str, Any]) -> Any:
        beyond = np.maximum(point["soc"] - 1, 0) / (top - 1)
        return look_up(table, {**point, "soc": np.minimum(point["soc"], 1)}, ("soc",)) + higher * beyond

    return tabulated(longer, table, Table([0, 0], soc=[1, top])), top


def _empty_at(cell: Cell, cut_off: float) -> float:
    """The SOC at which a slow discharge ends, though no lower than the cell's logs went."""
    soc = np.linspace(cell.written.get("valid.soc", [0.0])[0], 1, 1000)
    ocv, hysteresis, r0, r1, r2 = (
        look_up(cell.values[DEFAULT + key], {**NOMINAL_POINT, "soc": soc}, ("soc",) if key == "ocv" else ())
        for key in ("ocv", "hysteresis", "r0", "r1", "r2")
    )
    loaded = ocv - hysteresis - _RATED_AT * cell.capacity * (r0 + r1 + r2)
    return float(soc[loaded < cut_off].max(initial=soc[0]))


def _moved(value: Any, bottom: float, span: float, size: float, *, is_ocv: bool) -> Any:
    """The value over the new cell's SOC and current."""
    table = tabulated(lambda point: look_up(value, point), value)
    if not isinstance(table, Table):
        return float(rounded(table))
    axes = {name: np.array(points) for name, points in table.axes.items()}
    if "soc" in axes:
        axes["soc"] = np.round((axes["soc"] - bottom) / span, 5) + 0.0
    if "current" in axes:
        axes["current"] = rounded(axes["current"] * size)
    numbers = rising(table.values) if is_ocv and next(iter(axes)) == "soc" else rounded(table.values)
    if "soc" in axes:  # A lower full voltage leaves points that the cell never reaches.
        kept = np.arange(min(int(np.searchsorted(axes["soc"], 1.15)) + 1, len(axes["soc"])))
        numbers, axes["soc"] = np.take(numbers, kept, list(axes).index("soc")), axes["soc"][kept]
    return Table(numbers, **axes)


def _check(other: Cell, capacity: float, full: float, cut_off: float, resistance: float | None) -> None:
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")
    if not 0 < cut_off < full < math.inf:
        raise CellwireError(
            f"The cut-off, {cut_off:g} V, must lie between 0 and the full voltage, {full:g} V."
        )
    if not _is_alike(other, full, cut_off):
        alike = [name for name in shipped_cells() if _is_alike(load_cell(name), full, cut_off)]
        advice = f"These are closer: {listing(alike)}." if alike else "No shipped cell is close, so fit logs."
        own = f"{nominal(other.values['cut_off_voltage']):.3g} to {nominal(other.values['full_voltage']):.3g}"
        raise CellwireError(
            f"{other.name} works from {own} V, so a cell of {cut_off:g} to {full:g} V has another chemistry. "
            f"{advice}"
        )
    if resistance is not None and not _DROP_AT_1C[0] <= resistance * capacity <= _DROP_AT_1C[1]:
        low, high = (drop / capacity for drop in _DROP_AT_1C)
        raise CellwireError(
            f"A cell of {capacity:g} Ah has from {low:.2g} to {high:.2g} ohm, not {resistance:g}. "
            "Give the resistance in ohms, as in 0.025 for 25 mΩ."
        )


def _is_alike(cell: Cell, full: float, cut_off: float) -> bool:
    apart = abs(full - nominal(cell.values["full_voltage"]))
    return bool(
        apart <= _FULL_APART + 1e-9 and cut_off >= nominal(cell.values["cut_off_voltage"]) - _CUT_OFF_BELOW
    )
