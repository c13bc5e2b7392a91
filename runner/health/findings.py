"""What was found of one battery, as figures and in sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import polars as pl

from ..cells import Cell
from ..errors import counted
from .cycles import DAY
from .forecast import END_OF_LIFE, Forecast
from .incremental_capacity import Curve
from .usage import Histogram

COLUMNS = {
    "time": "Seconds from the start of the record to the end of a discharge, or of a day without one.",
    "date": "The same moment by the logs' own clock, if they have dates.",
    "cycle": "The number of the discharge.",
    "usable_capacity": (
        "The Ah from full to the cut-off, at the cell file's reference current and temperature."
    ),
    "usable_capacity_std": "Its standard deviation.",
    "health": (
        "That over the cell file's when new. With no cell file, the measured capacity over the rated one."
    ),
    "health_std": "Its standard deviation.",
    "resistance": "R0 in ohm, at 50% SOC and 25 °C.",
    "resistance_std": "Its standard deviation.",
    "throughput": "All the Ah that have been taken out so far.",
    "equivalent_cycles": "The throughput over the rated capacity.",
    "measured_capacity": (
        "The Ah that were counted, where the discharge ran from a full charge to the cut-off."
    ),
    "measured_at_current": "The mean current of that discharge, in A.",
    "temperature": "The mean since the row before, in °C.",
    "step_resistance": "The median change of voltage over that of current at load steps, in ohm.",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """All figures are of one cell, which for a pack is the mean cell.

    Attributes:
        table: A row for each cycle or day, with the columns of ``COLUMNS``.
        forecast: When the health fell to 80%, or will.
        cells: For a pack, a row for each cell. ``self_discharge`` is the SOC a month beyond the mean cell's.
        faults, limits: Sentences on suspected sensor faults, and on what the logs cannot tell.
        rated: The Ah that were stated in place of a cell file.
        start: The Unix time of the record's start, if it has dates.
        connection: The cells in series and in parallel.
    """

    name: str
    table: pl.DataFrame
    forecast: Forecast
    cells: pl.DataFrame | None
    faults: Sequence[str]
    limits: Sequence[str]
    warnings: Sequence[str]
    notes: Sequence[str]
    cell: Cell | None
    rated: float | None
    cut_off: float | None
    start: float | None
    duration: float
    connection: tuple[int, int]
    curves: Sequence[Curve]
    usage: Sequence[Histogram]

    def __repr__(self) -> str:
        return f"<Health of {self.name}: {' '.join(self.summary())}>"

    def summary(self) -> list[str]:
        """The findings, in sentences."""
        last = self.table.row(-1, named=True)
        used = (
            f"{last['throughput']:,.4g} Ah" if last["throughput"] < 1e3 else f"{last['throughput']:,.0f} Ah"
        )
        used += (
            f", or {last['equivalent_cycles']:,.1f} equivalent full cycles"
            if last["equivalent_cycles"]
            else ""
        )
        cycles = counted(self.table["cycle"].count(), "discharge")
        lines = [f"The logs span {self.duration / DAY:,.1f} days and {cycles}, with a throughput of {used}."]
        if self.cell:
            first = self.table.row(0, named=True)
            lines += [
                f"The health is {last['health']:.1%} ± {300 * last['health_std']:.1f} points: "
                "a usable capacity of "
                f"{last['usable_capacity']:.4g} ± {3 * last['usable_capacity_std']:.2g} Ah (±3σ).",
                f"The resistance at 50% SOC and 25 °C is {1e3 * last['resistance']:.3g} ± "
                f"{3e3 * last['resistance_std']:.2g} mΩ, "
                f"from {1e3 * first['resistance']:.3g} mΩ at the start.",
            ]
            if last["measured_capacity"]:
                lines.append(f"By a plain count, the last discharge gave {last['measured_capacity']:.4g} Ah.")
        elif len(known := self.table.drop_nulls("health")):
            amount, health = known.tail(5)["measured_capacity", "health"].median().row(0)
            basis = "the rated capacity" if self.rated else "what the first ones gave"
            lines.append(
                f"The last deep discharges gave {amount:.4g} Ah to {self.cut_off:g} V, "
                f"which is {health:.1%} of {basis}."
            )
        if self.cells is not None:
            named = [
                f"cell {row[0]} ({row[1]})"
                for row in self.cells.drop_nulls("outlier")["cell", "outlier"].rows()
            ]
            lines.append(
                f"Counted from 0, these stand out: {', '.join(named)}." if named else "No cell stands out."
            )
        return [*lines, self._end_of_life()]

    def when(self, seconds: float) -> str:
        """A time of the record as a day, with its date if that is known."""
        date = (
            "" if self.start is None else f" ({datetime.fromtimestamp(self.start + seconds, UTC):%Y-%m-%d})"
        )
        return f"day {seconds / DAY:,.0f}{date}"

    def _end_of_life(self) -> str:
        kind, earliest, latest = self.forecast
        if kind == "unknown":
            return f"It is too early to say when the health will be {END_OF_LIFE:.0%}."
        span = f"by {self.when(latest)}"
        span = f"between {self.when(earliest)} and {self.when(latest)}" if np.isfinite(earliest) else span
        if kind == "reached":
            return f"The health fell to {END_OF_LIFE:.0%} {span}."
        verb = "reaches" if earliest > self.duration else "has reached or will reach"
        return f"Used as before, the health {verb} {END_OF_LIFE:.0%} {span}."
