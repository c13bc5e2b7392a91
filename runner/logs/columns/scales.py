"""Which units the columns are in. Labels are checked against ranges, the wall clock and the Ah counter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats, changes, integrate, peak, step_resistance, sums_in_parts
from ..notation.units import ROLES, UNITS, Unit, parse_label, unit_for
from ..options import LogOptions
from .counter import CounterFit
from .parsing import RawRows, epoch_unit
from .physics import voltages_at_one_load
from .roles import Columns

MOST_CELL_VOLTS = 5.5
#: No single cell gives more amperes or ampere-hours than this.
_MOST_AMPERES, _MOST_AH = 1500.0, 1500.0
#: Above this, a current without a unit is as likely to be in mA.
USUAL_AMPERES = 100.0
_LEAST_OHMS = 6e-5
_COUNTER_TOLERANCE = 0.05


@dataclass
class Scales:
    """Works out each role's unit from a sample of rows, and keeps what it found worth saying."""

    source: str
    columns: Columns
    options: LogOptions
    sample: RawRows
    units: dict[str, Unit] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def settle_voltage(self) -> None:
        """A cell has a few volts, so the range alone tells V from mV."""
        self._start("voltage", "V")
        top = np.nanpercentile(np.abs(self.sample.values["voltage"]), 90)
        volts = top * self.units["voltage"].scale
        if self.reasons["voltage"] != "stated":
            if volts > 1000 or (volts < 0.0055 and top > 1):
                self._correct(
                    "voltage", UNITS["V" if top < 1000 else "mV" if top < 1e6 else "uV"], "its range"
                )
            elif (
                volts > 60
                and self.reasons["voltage"] == "assumed"
                and "voltage" not in self.columns.vendor.units
            ):
                raise CellwireError(
                    f"{self.source}: a voltage of {top:g} could be a pack's in V or a half cell's in mV. "
                    "Give --unit voltage=V or --unit voltage=mV."
                )
        if (volts := top * self.units["voltage"].scale) > MOST_CELL_VOLTS:
            self.doubts.append(f"The voltage reaches {volts:.4g} V, which is more than one cell gives.")

    def settle_time(self) -> None:
        """Take the unit from the label, and check it against the wall clock."""
        role, time = self.columns.clock, self.sample.values["time"]
        if self.sample.time_form == "seconds":
            self.units["time"], self.reasons["time"] = UNITS["s"], "written out"
            return
        self._start(role, "s", "time")
        if self.reasons["time"] == "assumed" and (role == "date" or time[0] > 5e11):
            self._correct("time", _unit_near("time", epoch_unit(time)) or UNITS["s"], "its range")
        wall = self.sample.values.get("wall clock", time * np.nan)
        time, wall = time[np.isfinite(wall)], wall[np.isfinite(wall)]
        ticks = np.flatnonzero(changes(wall))
        if len(ticks) < 5:
            return
        # Part by part, so that a pause or a change to summer time does not count.
        passed, logged = (sums_in_parts(np.diff(values[ticks]), 7) for values in (wall, time))
        if not np.all(logged > 0):
            return
        scale = float(np.median(passed / logged))
        unit = _unit_near("time", scale, 0.25)
        if unit == self.units["time"]:
            self.reasons["time"] = self.reasons["time"].replace("assumed", "the wall clock")
        elif unit and self.reasons["time"] != "stated":
            self._correct("time", unit, "the wall clock")
        elif np.ptp(wall) > 600:
            pace = scale / self.units["time"].scale
            self.doubts.append(
                f"The wall clock runs {pace:.3g} times as fast as the time. Check --unit time."
            )

    def settle_current(self, current: Floats, fit: CounterFit | None, capacity: float | None) -> float | None:
        """Settle the current's unit, and time's if still open. Returns Ah per unit of a sound counter."""
        self._start("current", "A")
        self._check_spikes(current)
        if fit:
            self._ask_counter(fit)
        if self.sample.time_form == "two parts" and self.reasons["time"] == "assumed":
            raise CellwireError(
                f"{self.source}: times such as 12:30 could be minutes and seconds, or hours and minutes. "
                "Give the unit of the second part: --unit time=s or --unit time=min."
            )
        self._check_size(current, capacity)
        self._check_pace(current, capacity)
        if not fit:
            return None
        scale = self.units["current"].scale * self.units["time"].scale / 3600 / fit.ratio
        if unit := _unit_near("charge", scale, _COUNTER_TOLERANCE):
            return unit.scale
        ratio = (self._counter_unit(fit) or UNITS["Ah"]).scale / scale
        self.doubts.append(
            f"The cycler's counter moves {ratio:.3g} times as much as the current adds up to, so it is not "
            "used. The current may be rounded, or logged too seldom."
        )
        return None

    def settle_soc(self) -> None:
        """A fraction or a percentage."""
        self._start("soc", "fraction")
        top = peak(self.sample.values["soc"])
        if self.reasons["soc"] != "stated" and top > 1.5:
            self._correct("soc", UNITS["%"], "its range")
        elif self.reasons["soc"] == "labelled" and self.units["soc"].symbol == "%":
            raise CellwireError(
                f"{self.source}: '{self.columns.header('soc')}' never passes {top:.3g}, so it may be a "
                "fraction. Give --unit soc=fraction or --unit soc=%."
            )
        if top * self.units["soc"].scale > 1.5:
            raise CellwireError(
                f"{self.source}: '{self.columns.header('soc')}' reaches {top:g}, which is no SOC. "
                "Give --unit soc=%, or leave it out with --column soc=none."
            )

    def _start(self, role: str, default: str, key: str | None = None) -> None:
        found = starting_unit(self.source, self.columns, self.options, role, default)
        self.units[key or role], self.reasons[key or role] = found

    def _correct(self, key: str, unit: Unit, reason: str) -> None:
        if self.reasons[key] == "labelled" and unit != self.units[key]:
            self.doubts.append(
                f"The {key} is labelled {self.units[key].symbol}, but by {reason} it is in {unit.symbol}, "
                f"and is read so. To insist, give --unit {key}={self.units[key].symbol}."
            )
        self.units[key], self.reasons[key] = unit, reason

    def _counter_unit(self, fit: CounterFit) -> Unit | None:
        role = "charged" if fit.paired else "counter"
        stated = self.options.units.get(role) or self.options.units.get("counter")
        return unit_for(role, stated) if stated else self.columns.labelled_unit(role)

    def _ask_counter(self, fit: CounterFit) -> None:
        """Current times time is charge, so the counter gives one unknown unit, or exposes a wrong one."""
        counter = self._counter_unit(fit)
        amperes, seconds = self.units["current"].scale, self.units["time"].scale
        excess = fit.ratio * 3600 * (counter.scale if counter else amperes) / (amperes * seconds)
        time_open = self.reasons["time"] == "assumed"
        as_time = _unit_near("time", seconds * excess, 0.2)
        as_current = _unit_near("current", amperes * excess, 0.2)
        if abs(excess - 1) < 0.2:
            for key in ("time", "current") if counter else ("time",):
                self.reasons[key] = self.reasons[key].replace("assumed", "the Ah counter")
        elif as_time and not as_current and self.reasons["time"] in ("assumed", "labelled"):
            if not time_open:
                raise self._contradiction(excess, f"time={as_time.symbol}")
            self._correct("time", as_time, "the Ah counter")
        elif counter and (as_current or as_time) and not self.options.units.keys() & {"current", "counter"}:
            too_big = peak(self.sample.values["current"]) * amperes > USUAL_AMPERES
            if as_current and (too_big or (self.reasons["current"] == "assumed" and not time_open)):
                self._correct("current", as_current, "the Ah counter")
            elif as_time and time_open and self.reasons["current"] == "labelled":
                self._correct("time", as_time, "the Ah counter")
            else:
                raise self._contradiction(excess, f"current={(as_current or self.units['current']).symbol}")

    def _contradiction(self, excess: float, remedy: str) -> CellwireError:
        return CellwireError(
            f"{self.source}: the Ah counter moves {excess:.4g} times as much as current and time add up to, "
            f"so a unit is wrong. State it, as in --unit {remedy}, or give --column counter=none."
        )

    def _swing(self, current: Floats) -> float:
        scale = self.units["current"].scale * self.units["time"].scale
        return float(np.ptp(integrate(self.sample.values["time"], current))) * scale

    def _volts(self) -> Floats:
        voltage = self.sample.values.get("voltage", self.sample.values["time"] * np.nan)
        return voltage * self.units.get("voltage", UNITS["V"]).scale

    def _check_spikes(self, current: Floats) -> None:
        """A logger's mark for "no reading", such as -9999, must not pass for a load or decide the unit."""
        sizes = np.abs(current) * self.units["current"].scale
        high = sizes > sizes.max() / 50
        rare = 0 < high.sum() <= max(1, len(sizes) // 100) and np.ptp(sizes[high]) == 0 and sizes[~high].any()
        if rare and sizes.max() > _MOST_AMPERES / 2 and self.reasons["current"] != "stated":
            row, time = int(np.argmax(high)), self.sample.values["time"]
            raise CellwireError(
                f"{self.source}: the current of {self.sample.values['current'][row]:g} at time "
                f"{time[row]:.10g} looks like a mark for a missing value. Empty such cells, or insist with "
                "--unit current=A."
            )

    def _check_size(self, current: Floats, capacity: float | None) -> None:
        """Tell A from mA by what a cell can give."""
        amperes, swing = peak(current) * self.units["current"].scale, self._swing(current)
        large = amperes > USUAL_AMPERES / 2
        ohms = step_resistance(current, self._volts()) or math.inf
        beyond_any = amperes > _MOST_AMPERES or (large and (swing > _MOST_AH or ohms < _LEAST_OHMS))
        beyond_this = capacity is not None and amperes > (10 if swing > 10 * capacity else 100) * capacity
        reason, header = self.reasons["current"], self.columns.header("current")
        if reason in ("assumed", "labelled") and self.units["current"].symbol == "A":
            assumed, customary = reason == "assumed", "current" in self.columns.vendor.units
            beside_millivolts = large and not customary and self.units.get("voltage") == UNITS["mV"]
            if (beyond_any and beyond_this) or (assumed and (beyond_any or beside_millivolts)):
                self._correct("current", UNITS["mA"], "its range")
                if assumed and customary:
                    self.doubts.append(
                        f"'{header}' reaches {amperes:,.0f} and is read as mA (else --unit current=A)."
                    )
                return
            unsure = assumed and large and (amperes > 25 * capacity if capacity else not customary)
            if beyond_any or unsure:
                raise CellwireError(
                    f"{self.source}: '{header}' reaches {amperes:,.0f}, which is a lot for the cell. "
                    "Give --unit current=mA, or --unit current=A if it is right."
                )
            if assumed and amperes > USUAL_AMPERES and capacity is None:
                self.doubts.append(
                    f"'{header}' reaches {amperes:,.0f} and is read as A (else --unit current=mA)."
                )
        if capacity and (beyond_this or 0 < amperes < capacity / 200):
            self.doubts.append(
                f"The current peaks at {amperes:.3g} A, which is odd for a cell of {capacity:g} Ah. "
                "Check the cell, and --unit current."
            )

    def _check_pace(self, current: Floats, capacity: float | None) -> None:
        """Catch minutes, hours or milliseconds that would pass for seconds."""
        time, swing = self.sample.values["time"] * self.units["time"].scale, self._swing(current)
        levels = voltages_at_one_load(current, self._volts())
        emptied = np.ptp(levels) > 0.6 and levels.min() > 2 and levels.max() < MOST_CELL_VOLTS
        too_fast = emptied and (np.ptp(time) < 150 or (capacity is not None and swing < capacity / 30))
        usual_step = np.median(np.diff(time)) if len(time) > 1 else 0.0
        too_slow = usual_step >= 10 and swing > (_MOST_AH if capacity is None else 20 * capacity)
        # Thirty hours at the peak current, of over an ampere, would empty all but the largest cells.
        amperes = peak(current) * self.units["current"].scale
        too_slow |= capacity is None and usual_step >= 100 and amperes > 1 and swing > 30 * amperes
        if not (too_fast or too_slow) or self.reasons["time"] not in ("assumed", "labelled"):
            return
        found = f"{swing:.3g} Ah flow in {np.ptp(time):.4g} s"
        found += f" while the voltage crosses {np.ptp(levels):.1f} V" if too_fast else ""
        if self.reasons["time"] == "assumed":
            raise CellwireError(
                f"{self.source}: if time is in seconds, {found}, which does not fit the cell. "
                "State its unit with --unit time=s (or ms, min, h)."
            )
        self.doubts.append(f"{found}, which does not fit the cell. Check --unit time and --unit current.")


def starting_unit(
    source: str, columns: Columns, options: LogOptions, role: str, default: str
) -> tuple[Unit, str]:
    """A role's unit before any value is looked at, and whether it was stated, labelled or assumed."""
    if stated := options.units.get(role) or options.units.get(ROLES[role] or ""):
        return unit_for(role, stated), "stated"
    if unit := columns.labelled_unit(role):
        return unit, "labelled"
    label = parse_label(columns.header(role))
    if (label.foreign or label.unit) and role in ("time", "current"):
        raise CellwireError(
            f"{source}: the unit of '{columns.header(role)}' is not known. "
            f"State it, as in --unit {role}={default}."
        )
    return UNITS[columns.vendor.units.get(role, default)], "assumed"


def _unit_near(quantity: str, scale: float, tolerance: float = 0.01) -> Unit | None:
    for unit in UNITS.values():
        if unit.quantity == quantity and math.isclose(scale, unit.scale, rel_tol=tolerance):
            return unit
    return None
