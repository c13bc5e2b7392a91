"""What a record cannot tell, and which of its sensors seemed to fail, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..cells import Cell
from ..logs import Log
from ..logs.arrays import Floats, changes, stretches
from .cycles import DAY
from .incremental_capacity import FASTEST, LEAST_SPAN
from .outliers import FEWEST

_FAULTS = (
    "the current sensor seemed dead or stuck",
    "the current seemed to have the wrong sign",
    "the temperature sensor seemed stuck",
    "the voltage sensor seemed stuck",
    "the resistance was not that of the cell file, so check the temperature and the current's unit",
    "the voltage fitted the cell file at no SOC, so check that file and --series",
)
"""By the bits of the output ``faults``."""
_LEAST_SHARE, _LONG = 0.01, 1800.0
"""A fault is told from this part of the time, or from so many seconds on end. Sound logs raise less."""


def suspected_faults(time: Floats, bits: Floats) -> Iterator[str]:
    seconds = np.minimum(changes(time), _LONG / 3)  # A pause shows nothing.
    for place, text in enumerate(_FAULTS):
        is_on = bits.astype(int) >> place & 1 > 0
        longest = max((seconds[first:stop].sum() for first, stop in stretches(is_on)), default=0.0)
        if (share := seconds[is_on].sum() / max(seconds.sum(), 1e-9)) > _LEAST_SHARE or longest > _LONG:
            first, last = (time[is_on][[0, -1]] - time[0]) / DAY
            yield f"For {share:.1%} of the time, between days {first:.1f} and {last:.1f}, {text}."


def untold(
    log: Log, cell: Cell | None, table: pl.DataFrame, period: float, has_curves: bool
) -> Iterator[str]:
    """``period`` is that to which the record was averaged."""
    measured = table.drop_nulls("measured_capacity")
    if cell is None:
        yield (
            "With no cell file, nothing is estimated: the SOC is unknown, "
            "and so is the capacity in partial cycles."
        )
        yield "The resistance is that of the load steps, at whatever SOC and temperature they came."
    elif not any(key.startswith("ageing.") for key in cell.written):
        yield f"{cell.name} has no measured path of ageing, so partial cycles say little about the capacity."
    if cell and not cell.values["shown.cut_off_voltage"]:
        yield (
            f"{cell.name} states no cut-off, so the usable capacity is the charge from an SOC of 1 to 0, "
            "and no deep discharge corrects it. --cut-off states one."
        )
    elif measured.is_empty():
        basis = (
            "rests on the cell file alone"
            if cell
            else "is unknown. State the voltage with --cut-off, if it was reached"
        )
        yield f"No discharge ran from a full charge to the cut-off, so the capacity {basis}."
    elif (days := (table["time"][-1] - measured["time"][-1]) / DAY) > 0.2 * log.duration / DAY + 1:
        yield f"The last discharge from full to the cut-off was {days:.0f} days before the end."
    yield (
        "An error in the gain of the current sensor is the same error in every capacity, "
        "and no reading shows it."
    )
    if log.temperature is None:
        yield "The logs have no temperature, so 25 °C was assumed. A colder cell then reads as an older one."
    elif log.temperature_is_ambient:
        yield (
            "The temperature is the air's or a stated one, "
            "so a cell that warms itself reads as a younger one."
        )
    if (share := float(np.sum(changes(log.time) * (1 - log.logged))) / max(log.duration, 1e-9)) > 0.05:
        yield (
            f"The logger was off for {share:.0%} of the time. "
            "Charge that moved then is not in the throughput."
        )
    if period:
        yield (
            f"The record was averaged to {period:g} s, "
            "so shorter peaks of current are not in the picture of its use."
        )
    if not has_curves:
        yield (
            f"No charge was steady at up to {FASTEST:g}C over {LEAST_SPAN:.0%} of the capacity, "
            "so there is no dQ/dV."
        )
    if log.series > 1 and log.cell_voltage is None:
        yield (
            "The logs have no cell voltages, so all figures are of the mean cell. The pack may deliver less."
        )
    elif log.cell_voltage is not None and (cell is None or log.cell_voltage.shape[1] < FEWEST):
        yield (
            "A cell's capacity or resistance is only named as an outlier with a cell file, "
            f"and {FEWEST} cells or more."
        )
